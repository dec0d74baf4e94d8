"""What processing a volume gives: the fields to write and what was found on the way."""

from dataclasses import dataclass, field
from typing import Any

from polrad.model.arrays import AnyArray, Ints
from polrad.model.products import Product


@dataclass(frozen=True, eq=False)
class PackedSweep:
    """A field's values at the flat indices `at` of a (rays, gates) sweep; the rest is masked.

    Values are floats, with NaN for masked, or int8 codes, with -1 for masked.
    """

    at: Ints
    values: AnyArray


@dataclass(eq=False)
class OutputField:
    product: Product
    attributes: dict[str, str | float]  # method, coefficients, references
    sweeps: dict[int, PackedSweep] = field(default_factory=dict)  # by Sweep.index


@dataclass(eq=False)
class Result:
    """`findings` is ready for JSON; its keys join the volume's `--json` line and its file."""

    fields: list[OutputField]
    findings: dict[str, Any]
    warnings: list[str]
    assumptions: list[str]
