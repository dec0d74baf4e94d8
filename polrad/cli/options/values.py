"""The kinds of value that options take, checked before any volume is read."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import click

from polrad.errors import PolradError, about, suggestion
from polrad.io.text.words import parse_number, tidy


class Value(click.ParamType):
    """Parses text, from the command line or a config file, and refuses it with a PolradError."""

    def parse(self, text: str) -> Any:
        raise NotImplementedError

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self.parse(value)
        except PolradError as error:
            self.fail(str(error), param, ctx)


class Number(Value):
    """A finite number in a closed range, with a decimal point or comma."""

    name = "number"

    def __init__(self, low: float, high: float, unit: str = "") -> None:
        self.low, self.high, self.unit = low, high, unit

    def parse(self, text: str) -> float:
        value = parse_number(re.sub(rf"(?i){re.escape(self.unit)}\s*$", "", text))
        if not self.low <= value <= self.high:
            limits = f"{self.low:g} to {self.high:g} {self.unit}".rstrip()
            raise PolradError(f"{text.strip()} is out of range; give {limits}")
        return value


class Height(Number):
    """Metres above sea level, unless the text ends in km."""

    def __init__(self) -> None:
        super().__init__(-5000, 8000, "m")

    def parse(self, text: str) -> float:
        text = tidy(text).lower()
        if text.endswith("km"):
            return 1000 * Number(self.low / 1000, self.high / 1000, "km").parse(text)
        value = super().parse(text)
        if 0 < abs(value) < 10 and not text.endswith("m"):
            raise PolradError(
                f"{text} looks like kilometres, but the unit is metres above sea level; "
                f"write {1000 * value:g}, or {value:g}m if you mean metres"
            )
        return value


class Coefficients(Value):
    """A fixed count of numbers: "200,1.6", or "200;1,6" with decimal commas."""

    name = "numbers"

    def __init__(self, example: str, **parts: Number) -> None:
        self.example, self.parts = example, parts

    def parse(self, text: str) -> tuple[float, ...]:
        text = tidy(text).strip(";")
        if ";" in text:
            pieces = text.split(";")
        elif text.count(",") == len(self.parts) - 1 and not re.search(r"\d [-−\d]", text):
            pieces = text.split(",")
        else:
            pieces = re.split(r" ?, | ", text)
        if len(pieces) != len(self.parts):
            raise PolradError(
                f"{text!r} is not {len(self.parts)} numbers; write them as {self.example}, "
                "or with semicolons between them if they have decimal commas"
            )
        values = []
        for (name, part), piece in zip(self.parts.items(), pieces, strict=True):
            with about(name.upper()):
                values.append(part.parse(piece))
        return tuple(values)


class Name(Value):
    """One of some names, in any letter case. Pass a function to put off importing them."""

    name = "name"

    def __init__(self, what: str, known: Iterable[str] | Callable[[], Iterable[str]]) -> None:
        self.what, self.known = what, known

    def parse(self, text: str) -> Any:
        known = list(self.known() if callable(self.known) else self.known)
        for name in known:
            if name.casefold() == tidy(text).casefold():
                return name
        raise PolradError(f"{text!r} is not {self.what}; {suggestion(text, known)}")


class Names(Name):
    """Several such names, with commas between them."""

    def parse(self, text: str) -> tuple[str, ...]:
        return tuple(Name.parse(self, piece) for piece in _pieces(text) or [text])


class Sweeps(Value):
    """Sweep numbers from 0, such as "0,2,4-6"."""

    name = "sweeps"

    def parse(self, text: str) -> tuple[int, ...]:
        sweeps: set[int] = set()
        for piece in _pieces(text) or [text]:
            match = re.fullmatch(r"(\d{1,4})(?:[-–](\d{1,4}))?", piece)
            span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
            if not span:
                raise PolradError(
                    f"{piece!r} is not a sweep number or a rising range; "
                    "count from 0 as `polrad info` does, as in 0,2,4-6"
                )
            sweeps.update(span)
        return tuple(sorted(sweeps))


class Tilts(Value):
    """Elevations in degrees, such as "0.5,1.5"."""

    name = "tilts"

    def parse(self, text: str) -> tuple[float, ...]:
        return tuple(sorted({Number(-5, 90, "°").parse(each) for each in _pieces(text) or [text]}))


class RoleName(Value):
    """ROLE=NAME: which of a file's fields plays a role."""

    name = "role=name"

    def __init__(self, roles: Iterable[str]) -> None:
        self.role = Name("a role", roles)

    def parse(self, text: str) -> tuple[str, str]:
        role, _, name = text.partition("=")
        if not name.strip():
            raise PolradError(f"{text!r} is not ROLE=NAME; write it as in dbz=DBZH")
        return self.role.parse(role), name.strip()


class Address(Value):
    name = "address"

    def parse(self, text: str) -> str:
        match = re.fullmatch(r"(?:\w+://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", text.strip())
        if not match or int(match[1]) > 65535:
            raise PolradError(f"{text!r} is not an address; write it as tcp://HOST:PORT")
        return match[0]


def _pieces(text: str) -> list[str]:
    return [piece for piece in re.split(r"[,;\s]+", text) if piece]


ZR_FACTOR, ZR_EXPONENT = Number(5, 10_000), Number(0.5, 4)
POLARIZATION = Name("a polarization", ("h", "v", "c"))
