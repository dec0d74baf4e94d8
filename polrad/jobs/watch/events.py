"""What the system tells of changes in a folder. It may tell nothing, as on NFS."""

import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeAlias

from watchdog import events
from watchdog.observers import Observer

Sign: TypeAlias = Literal["appeared", "written to", "finished"]

_SIGNS: dict[type, Sign] = {
    events.FileCreatedEvent: "appeared",  # also one that is moved in from elsewhere, or linked
    events.FileAttribEvent: "appeared",  # a downloader sets the time after closing
    # Only Linux goes on to say when the writer is done.
    events.FileModifiedEvent: "written to" if sys.platform == "linux" else "appeared",
    events.FileClosedEvent: "finished",
    events.FileMovedEvent: "finished",
}


class Bell:
    """Ends a wait on pipes, from a thread or a signal handler."""

    def __init__(self) -> None:
        self.ear, self._clapper = socket.socketpair()
        self.ear.setblocking(False)
        self._clapper.setblocking(False)

    def ring(self) -> None:
        with suppress(OSError):
            self._clapper.send(b"!")

    def hush(self) -> None:
        with suppress(OSError):
            self.ear.recv(1 << 16)

    def close(self) -> None:
        self.ear.close()
        self._clapper.close()


class Events(events.FileSystemEventHandler):
    def __init__(self, folder: Path, recursive: bool, bell: Bell) -> None:
        self._folder, self._recursive, self._bell = folder, recursive, bell
        self._signs: dict[str, Sign] = {}
        self._lock = threading.Lock()
        self._observer: Any = None
        self._followed: tuple[int, int] | None = None

    def follow(self) -> None:
        """Listen to the folder that now has the name, unless that is done. Raises OSError once."""
        status = self._folder.stat()
        # A folder that is made anew often gets the old one's number, but its emitter has ended.
        has_ended = self._observer and not all(e.is_alive() for e in self._observer.emitters)
        if self._followed == (status.st_dev, status.st_ino) and not has_ended:
            return
        self.close()
        self._followed, observer = (status.st_dev, status.st_ino), Observer()
        observer.schedule(
            self, os.path.realpath(self._folder), recursive=self._recursive, event_filter=[*_SIGNS]
        )
        observer.start()
        self._observer = observer

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        if sign := _SIGNS.get(type(event)):
            path = os.fsdecode(event.dest_path or event.src_path)
            with self._lock:
                if sign != "appeared" or path not in self._signs:
                    self._signs[path] = sign
            if sign != "written to":
                self._bell.ring()

    def take(self) -> dict[str, Sign]:
        """The last sign of each file since the last call, by its name below the folder."""
        with self._lock:
            signs, self._signs = self._signs, {}
        top = os.path.realpath(self._folder) if signs else ""
        return {os.path.relpath(path, top): sign for path, sign in signs.items()}

    def close(self) -> None:
        observer, self._observer = self._observer, None
        if observer:
            with suppress(OSError):
                observer.stop()
