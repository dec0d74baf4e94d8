"""One sweep's part of a field, and the parts joined into a volume's fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from polrad.model.arrays import AnyArray, Ints
from polrad.model.products import Product
from polrad.model.result import OutputField, PackedSweep


@dataclass(frozen=True, eq=False)
class Part:
    product: Product
    values: AnyArray
    at: Ints  # flat indices in the sweep
    attributes: Mapping[str, str] = field(default_factory=dict)


def join_sweeps(
    parts_by_sweep: Iterable[tuple[int, list[Part]]], described: Mapping[str, Mapping[str, str]]
) -> list[OutputField]:
    """In the order of the sweep that has the most. `described` has more attributes, by name."""
    joined: dict[str, OutputField] = {}
    for index, parts in sorted(parts_by_sweep, key=lambda sweep: (-len(sweep[1]), sweep[0])):
        for part in parts:
            name, values = part.product.name, part.values
            whole = OutputField(part.product, {**part.attributes, **described.get(name, {})})
            packed = PackedSweep(part.at, values.view("i1") if values.dtype == bool else values)
            joined.setdefault(name, whole).sweeps[index] = packed
    return list(joined.values())
