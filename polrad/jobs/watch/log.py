"""What `polrad watch` has to say, and how it says a lasting thing only once."""

from typing import Protocol

from polrad.jobs.batch.report import Report, Task


class Log(Protocol):
    def volume(self, task: Task, report: Report) -> None:
        """One that was processed, or failed."""

    def note(self, text: str) -> None: ...

    def warning(self, text: str) -> None: ...

    def error(self, text: str) -> None: ...


class Trouble:
    """Tells of a trouble with some subject when it starts or changes."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._told: dict[str, str] = {}

    def fail(self, subject: str, text: str) -> None:
        if self._is_news(subject, text):
            self._log.error(text)

    def warn(self, subject: str, text: str) -> None:
        if self._is_news(subject, text):
            self._log.warning(text)

    def over(self, subject: str) -> bool:
        """Whether there was any."""
        return self._told.pop(subject, None) is not None

    def _is_news(self, subject: str, text: str) -> bool:
        before, self._told[subject] = self._told.get(subject), text
        return text != before
