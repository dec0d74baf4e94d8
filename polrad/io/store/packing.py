"""Turns a product's values into the numbers that are stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.model.products import Product

FLOAT_FILL = -9999.0
_FLOAT32_BITS = 23
_WIDEST = 16  # times the product's step; beyond it, one wild value would blunt all the rest


@dataclass(frozen=True)
class Encoding:
    dtype: np.dtype[Any]
    fill: Any
    step: float | None = None  # of an integer that stands for a quantity
    significant_bits: int = _FLOAT32_BITS  # of a float

    def encode(self, values: NDArray[Any]) -> NDArray[Any]:
        """Masked values become the fill; those that do not fit saturate, and never wrap."""
        if values.dtype.kind != "f":
            return np.where(values < 0, self.fill, values).astype(self.dtype, copy=False)
        if self.dtype.kind == "f":
            codes = _rounded(values, self.significant_bits)
        else:
            with np.errstate(over="ignore"):
                codes = values * np.float32(1 / (self.step or 1))
            np.rint(codes, out=codes)
            np.clip(codes, *_code_limits(self.dtype, self.fill), out=codes)
        np.copyto(codes, self.fill, where=~np.isfinite(values), casting="unsafe")
        return codes.astype(self.dtype, copy=False)


def storage_of(product: Product) -> tuple[np.dtype[Any], Any]:
    """The type and fill value of a new variable. Signed, since classic NetCDF has no other."""
    if product.flags is not None:
        return np.dtype(np.int8), np.int8(-1)
    if product.step is not None:
        return np.dtype(np.int16), np.int16(-32768)
    return np.dtype(np.float32), np.float32(FLOAT_FILL)


def choose_encoding(
    product: Product, dtype: np.dtype[Any], fill: Any, values: Iterable[NDArray[Any]]
) -> Encoding:
    """How to store `values` in a variable of this type, whose step widens if they need it."""
    if product.flags is not None:
        return Encoding(dtype, fill)
    if dtype.kind == "f":
        bits = _FLOAT32_BITS if product.step else product.significant_bits
        return Encoding(dtype, fill, significant_bits=bits)
    reach = max((_reach(part) for part in values if part.size), default=0.0)
    highest = _code_limits(dtype, fill)[1]
    step = finest = product.step or max(reach, 1e-3) / highest
    while reach > step * highest and step < _WIDEST * finest:
        step *= 2
    return Encoding(dtype, fill, step)


def _reach(values: NDArray[Any]) -> float:
    reach = max(float(np.fmax.reduce(values)), -float(np.fmin.reduce(values)))
    if np.isfinite(reach):
        return reach
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _code_limits(dtype: np.dtype[Any], fill: Any) -> tuple[int, int]:
    """The codes that are free for values, and that a float32 holds exactly."""
    low, high = max(np.iinfo(dtype).min, -(2**24)), min(np.iinfo(dtype).max, 2**24)
    return (max(low, int(fill) + 1), high) if fill <= 0 else (low, min(high, int(fill) - 1))


def _rounded(values: NDArray[Any], significant_bits: int) -> NDArray[np.float32]:
    """A float32 copy, rounded to nearest, whose low bits are zero and so compress to nothing."""
    rounded = np.clip(values, -1e38, 1e38).astype(np.float32, copy=False)
    if (dropped := _FLOAT32_BITS - significant_bits) > 0:
        bits = rounded.view(np.uint32)
        bits += np.uint32(1 << (dropped - 1))
        bits &= np.uint32(0xFFFFFFFF >> dropped << dropped)
    return rounded
