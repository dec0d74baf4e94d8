"""A volume together with polrad's fields, whether they come from its file or from memory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.products import STALE, product_name
from polrad.model.result import OutputField, Result
from polrad.model.volume import Sweep, Volume


@dataclass(frozen=True, eq=False)
class Field:
    """`read` gives a (rays, gates) array with NaN for no value, or None for a sweep without it."""

    attributes: Mapping[str, Any]
    read: Callable[[Sweep], Floats | None]


@dataclass(frozen=True, eq=False)
class ProcessedVolume:
    volume: Volume
    fields: dict[str, Field]  # polrad's own, by Product.name
    findings: dict[str, Any]

    @classmethod
    def stored(cls, volume: Volume, findings: dict[str, Any]) -> "ProcessedVolume":
        """With the fields that earlier runs wrote into the volume's file, which may be none."""
        fields = {product_name(name): file_field(volume, name) for name in volume.own_fields}
        return cls(volume, fields, findings)

    @classmethod
    def computed(cls, volume: Volume, result: Result) -> "ProcessedVolume":
        fields = {
            each.product.name: Field(_attributes(each), partial(_unpack, each))
            for each in result.fields
        }
        return cls(volume, fields, result.findings)

    @property
    def rate_names(self) -> list[str]:
        """The main rain rate, then that of each further estimator."""
        return sorted(name for name in self.fields if name.startswith(products.RAIN.name))

    def is_stale(self, name: str) -> bool:
        return STALE in self.fields[name].attributes

    def stale_rate_warnings(self) -> list[str]:
        stale = ", ".join(filter(self.is_stale, self.rate_names))
        cause = "used though stale, since a later run had other settings"
        return [f"{cause}: {stale}; run the command that wrote them again"] if stale else []

    def warned(self, *warnings: str) -> "ProcessedVolume":
        """A copy whose volume has these warnings too."""
        once_each = list(dict.fromkeys([*self.volume.warnings, *warnings]))
        return replace(self, volume=replace(self.volume, warnings=once_each))

    def field(self, name: str, sweep: Sweep) -> Floats | None:
        return self.fields[name].read(sweep) if name in self.fields else None

    def field_or_empty(self, name: str, sweep: Sweep) -> Floats:
        values = self.field(name, sweep)
        return np.full(sweep.shape, np.nan, np.float32) if values is None else values

    def has_values(self, name: str, sweep: Sweep) -> bool:
        return _any(self.field(name, sweep))

    def is_polarimetric(self, sweep: Sweep) -> bool:
        moments = self.volume.moments
        return any(_any(moments.read(role, sweep)) for role in ("phidp", "zdr", "kdp"))


def file_field(volume: Volume, name: str) -> Field:
    return Field(volume.fields[name], partial(volume.read_field, name))


def _any(values: Floats | None) -> bool:
    return values is not None and bool(np.isfinite(values).any())


def _attributes(field: OutputField) -> dict[str, Any]:
    product = field.product
    attributes: dict[str, Any] = {"units": product.units, "long_name": product.long_name}
    if product.flags:
        attributes["flag_values"] = list(product.flags)
        attributes["flag_meanings"] = " ".join(product.flags.values())
    return attributes | field.attributes


def _unpack(field: OutputField, sweep: Sweep) -> Floats | None:
    packed = field.sweeps.get(sweep.index)
    if packed is None:
        return None
    values = np.full(sweep.shape, np.nan, np.float32)
    is_coded = packed.values.dtype.kind == "i"
    values.ravel()[packed.at] = (
        np.where(packed.values < 0, np.nan, packed.values) if is_coded else packed.values
    )
    return values
