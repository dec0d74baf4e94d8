"""What a step has to say besides its result."""

from dataclasses import dataclass

ONLY_SWEEPS = "only these sweeps are processed: "  # begins the assumption that names them


@dataclass(frozen=True)
class Notes:
    """A sum of notes has each sentence once."""

    warnings: tuple[str, ...] = ()  # what the user should hear about
    assumptions: tuple[str, ...] = ()  # recorded in the output

    def __add__(self, other: "Notes") -> "Notes":
        return Notes(
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            tuple(dict.fromkeys(self.assumptions + other.assumptions)),
        )


def warned(*sentences: str) -> Notes:
    return Notes(warnings=sentences)


def assumed(*sentences: str) -> Notes:
    return Notes(assumptions=sentences)
