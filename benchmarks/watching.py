"""A `polrad watch` process for the benchmarks, with what it prints."""

import json
import queue
import subprocess
import sys
import threading

PATIENCE_S = 600


class Watching:
    """Started with `--json`. Leaving the block stops it with SIGTERM."""

    def __init__(self, *arguments):
        command = [sys.executable, "-m", "polrad", "watch", *map(str, arguments), "--json"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.records, self.messages = queue.Queue(), []
        self._is_ready = threading.Event()
        self._readers = [threading.Thread(target=each) for each in (self._results, self._notes)]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.terminate()
        self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join()

    def wait_until_ready(self):
        if not self._is_ready.wait(PATIENCE_S) or self.process.poll() is not None:
            sys.exit(f"polrad watch did not start: {self.messages}")

    def _results(self):
        for line in self.process.stdout:
            self.records.put(json.loads(line))

    def _notes(self):
        for line in self.process.stderr:
            self.messages.append(line.rstrip())
            if "waiting for volumes" in line:
                self._is_ready.set()
        self._is_ready.set()
