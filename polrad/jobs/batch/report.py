"""A volume to work on, and the account of what became of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from polrad.io.files.remote import shown
from polrad.model.figures import iso_time
from polrad.model.result import Result
from polrad.model.volume import Volume

# Keys that every line of --json has, whatever became of the volume.
ALWAYS_REPORTED = ("band", "system_phase_deg", "dbz_bias_db", "zdr_bias_db", "melting_layer")


@dataclass(frozen=True)
class Task:
    locations: tuple[str, ...]  # the files of one volume, as the user named them
    folder: Path = Path()  # under the folder that was searched
    error: str | None = None  # why it cannot be done, if that is known already
    traceback: str | None = None

    @property
    def name(self) -> str:
        first, others = shown(self.locations[0]), len(self.locations) - 1
        return f"{first} (+{others} more)" if others else first


@dataclass(frozen=True)
class Report:
    status: Literal["ok", "skipped", "failed"] = "ok"
    output: Path | None = None
    plot: Path | None = None
    error: str | None = None
    traceback: str | None = None
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    findings: dict[str, Any] = field(default_factory=dict)
    fields: list[str] = field(default_factory=list)
    seconds: float = 0.0
    value: Any = None  # for a job that goes on to combine the volumes

    @classmethod
    def of(cls, volume: Volume, result: Result) -> "Report":
        found = {"site": volume.site.name, "time": iso_time(volume.start_time)}
        return cls(
            warnings=list(dict.fromkeys(volume.warnings + result.warnings)),
            assumptions=list(dict.fromkeys(volume.assumptions + result.assumptions)),
            findings=found | result.findings,
        )

    def record(self, task: Task) -> dict[str, Any]:
        """The volume's line of --json."""
        return {
            "input": shown(task.locations[0]),
            "output": self.output,
            "status": self.status,
            "error": self.error,
            "warnings": self.warnings,
            **dict.fromkeys(ALWAYS_REPORTED),
            "fields": self.fields,
            "seconds": round(self.seconds, 2),
            **self.findings,
            "assumptions": self.assumptions,
            "plot": self.plot,
            "inputs": [shown(location) for location in task.locations],
        }
