"""The same work on a Dask cluster.

Each Dask thread hands its volumes to a process of its own. So a crash in native code costs no
Dask worker, the time limit holds, and netCDF, which is not thread-safe, meets no threads.
"""

import logging
import multiprocessing
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from polrad import __version__
from polrad.errors import PolradError
from polrad.jobs.batch.workers import Failure, R, T, Workers

_CONNECT_S = 10
_QUEUED = 1000  # tasks that the scheduler knows of at a time; an adaptive cluster scales to them
_local = threading.local()


class Cluster:
    def __init__(self, address: str, *, timeout_s: float) -> None:
        try:
            import distributed
        except ImportError:
            raise PolradError(
                "--scheduler needs Dask; install polrad with its extra `dask`, "
                "or run: pip install distributed"
            ) from None
        for name in ("distributed", "distributed.client"):  # they log what we report in a line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.timeout_s = timeout_s
        try:
            self.client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise PolradError(
                f"no Dask scheduler answers at {address} ({error}); "
                "check that it runs, and give its address as tcp://HOST:PORT"
            ) from error

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R | Failure]:
        waiting = iter(items)
        futures = [self._submit(function, item) for item in islice(waiting, _QUEUED)]
        while futures:
            outcome = _outcome(futures.pop(0))
            futures += [self._submit(function, item) for item in islice(waiting, 1)]
            yield outcome

    def _submit(self, function: Callable[[T], R], item: T) -> Any:
        arguments = (function, item, self.timeout_s, __version__)
        return self.client.submit(_in_own_process, *arguments, pure=False)


def _outcome(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure("every Dask worker that took it died; see the workers' logs")
    except Exception as error:
        # The work reports its own errors, so this one is the cluster's.
        raise PolradError(
            f"the Dask cluster failed ({type(error).__name__}: {error}); check that it runs and "
            "that its workers have polrad, then resume with --skip-done"
        ) from error
    finally:
        future.release()


def _in_own_process(function: Callable[[T], R], item: T, timeout_s: float, version: str) -> Any:
    if version != __version__:
        return Failure(f"the Dask worker has polrad {__version__}; install {version} there")
    if not hasattr(_local, "workers"):
        # A daemon may have no children, lest they outlive it; ours end with their parent.
        multiprocessing.current_process().daemon = False
        _local.workers = Workers(1, timeout_s=timeout_s)
    _local.workers.timeout_s = timeout_s
    return next(_local.workers.map(function, [item]))
