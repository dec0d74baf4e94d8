"""Signals as an exception, so that workers are stopped and temporary files removed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Like KeyboardInterrupt, it passes through `except Exception`."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


def _stop(signal_number: int, frame: FrameType | None) -> None:
    # A second signal must not break off the cleaning up that the first one starts.
    signal.signal(signal_number, signal.SIG_IGN)
    raise Stopped(signal_number)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise Stopped on SIGTERM and SIGHUP, unless they are ignored, as under nohup."""
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                before[number] = signal.signal(number, _stop)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
