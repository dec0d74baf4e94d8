"""Everything that polrad prints: results on standard output, the rest on standard error."""

import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import click

from polrad.io.tables.output import json_line

T = TypeVar("T")


@dataclass
class Console:
    quiet: bool = False
    verbose: bool = False
    _bar_width: int = 0  # of the progress bar now on the screen

    def result(self, text: str) -> None:
        """What the user asked for by name, such as JSON or a table. Printed even with -q."""
        self._print(text, err=False)

    def json(self, value: Any) -> None:
        self.result(json_line(value))

    def summary(self, text: str) -> None:
        """An account, for a person, of files that were written."""
        if not self.quiet:
            self.result(text)

    def note(self, text: str) -> None:
        if not self.quiet:
            self._print(text, err=True)

    def warning(self, text: str) -> None:
        self.note(f"Warning: {_one_line(text)}")

    def error(self, text: str, traceback: str | None = None) -> None:
        if traceback and self.verbose:
            self._print(traceback.rstrip(), err=True)
        self._print(f"Error: {_one_line(text)}", err=True)

    def progress(self, items: Iterable[T], total: int) -> Iterator[T]:
        """The items, with a bar under whatever else is printed if that goes to a terminal."""
        if self.quiet or total < 2 or not sys.stderr.isatty():
            yield from items
            return
        start = time.monotonic()
        try:
            self._draw_bar(0, total, 0)
            for done, item in enumerate(items, 1):
                yield item
                self._draw_bar(done, total, time.monotonic() - start)
        finally:
            self._erase_bar()

    def _draw_bar(self, done: int, total: int, seconds: float) -> None:
        bar = f"[{'#' * (24 * done // total):-<24}] {done}/{total} {100 * done // total}%"
        if 0 < done < total:
            minutes, rest = divmod(round(seconds * (total - done) / done), 60)
            bar += f", {minutes}:{rest:02} left"
        bar = bar[: shutil.get_terminal_size().columns - 1]
        self._erase_bar()
        click.echo(bar, err=True, nl=False)
        self._bar_width = len(bar)

    def _erase_bar(self) -> None:
        if self._bar_width:
            click.echo(f"\r{' ' * self._bar_width}\r", err=True, nl=False)
            self._bar_width = 0

    def _print(self, text: str, *, err: bool) -> None:
        self._erase_bar()
        click.echo(text, err=err)


def current_console() -> Console:
    """The console of the running command, as -q and -v have set it."""
    return click.get_current_context().meta.setdefault("polrad.console", Console())


def _one_line(text: str) -> str:
    return " ".join(line.strip() for line in text.splitlines())
