"""How each quantity is coloured. The maps are cmweather's for colour-vision deficiency."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from cmweather import cm_colorblind
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize

from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.maps import COVERAGE


@dataclass(frozen=True)
class Scale:
    """A continuous scale between two `limits`, or steps if there are more."""

    colours: str
    limits: tuple[float, ...]
    extend: str = "both"

    def colour_map(self) -> Colormap:
        if self.colours == "rain":
            # Dry ground is nearly white, so that it differs from ground that was not seen.
            steps = cm_colorblind.cmap_d["HomeyerRainbow"](np.linspace(0.02, 1, len(self.limits)))
            return ListedColormap(steps[:-1]).with_extremes(under="#eeeeee", over="#5c1a66")
        colours = cm_colorblind.cmap_d.get(self.colours) or colormaps[self.colours]
        return colours if len(self.limits) == 2 else colours.resampled(len(self.limits) - 1)

    def norm(self) -> Normalize:
        if len(self.limits) == 2:
            return Normalize(*self.limits)
        return BoundaryNorm(self.limits, len(self.limits) - 1)


_RAIN_STEPS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000)
REFLECTIVITY = Scale("ChaseSpectral", (-10, 70))
_ZDR = Scale("HomeyerRainbow", (-1, 5))
_KDP = Scale("HomeyerRainbow", (-0.5, -0.1, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6))
_DIAMETER = Scale("viridis", (0.5, 3))
_RAIN = Scale("rain", _RAIN_STEPS[:15])

# By role, or by the name of polrad's field.
_SCALES = {
    "dbz": REFLECTIVITY,
    "zdr": _ZDR,
    "rhohv": Scale("CM_rhohv", (0.7, 1.03)),
    "ldr": Scale("CM_depol", (-35, -5)),
    products.DBZ.name: REFLECTIVITY,
    products.ZDR.name: _ZDR,
    "kdp": _KDP,
    products.KDP.name: _KDP,
    products.DSD_KDP.name: _KDP,
    products.D0.name: _DIAMETER,
    products.DM.name: _DIAMETER,
    products.HDR.name: Scale("balance", (-30, 30)),
    products.DBZ_DEPARTURE.name: Scale("balance", (-15, 15)),
    products.RAIN_UNCERTAINTY.name: Scale("rain", _RAIN_STEPS[:12]),
    COVERAGE.name: Scale("cividis", (0, 1), "neither"),
}

# From the palettes of Okabe and Ito and of Paul Tol. Rain is blue, snow light, hail dark.
CATEGORY_COLOURS = {
    "drizzle": "#a6d8f5",
    "rain": "#3f93cf",
    "dry_snow": "#ccddaa",
    "ice_crystals": "#ffccee",
    "wet_snow": "#009e73",
    "dry_graupel": "#f0e442",
    "wet_graupel": "#e69f00",
    "small_hail": "#aa4499",
    "large_hail": "#332288",
    "rain_hail": "#cc3311",
    "clutter": "#555555",
    "biological": "#cfc6b8",
    "interference": "#999933",
    "weather": "#a6d8f5",
    "no_hail": "#a6d8f5",
    "first_trip": "#a6d8f5",
    "not_weather": "#999999",
    "hail": "#cc3311",
    "second_trip": "#882255",
}
_SPARE_COLOURS = (
    "#000000", "#dddddd", "#88ccee", "#0072b2", "#cc3311", "#332288", "#117733", "#44aa99",
    "#999933", "#e69f00", "#ddcc77", "#882255", "#aa4499", "#ccddaa", "#f0e442", "#777777",
)  # fmt: skip


def scale_for(key: str, values: Floats) -> Scale:
    """The usual scale of a role or a product; for any other field, one that fits its values."""
    finite = values[np.isfinite(values)]
    if key in _SCALES:
        return _SCALES[key]
    if key.startswith(products.RAIN.name):
        return _RAIN
    if key.startswith(products.ACCUMULATION.name):
        above = int(np.searchsorted(_RAIN_STEPS, finite.max(initial=0)))
        return Scale("rain", _RAIN_STEPS[: max(above + 1, 7)])
    low, high = np.percentile(finite, (0.5, 99.9)).tolist() if finite.size else (0, 1)
    if low < 0 < high and 0.5 < -low / high < 2:
        return Scale("balance", (-max(-low, high), max(-low, high)))
    return Scale("viridis", (low, high if high > low else low + 1))


def categories_of(attributes: Mapping[str, Any]) -> dict[int, str] | None:
    """The meaning of each code, if the field is coded."""
    codes = np.atleast_1d(attributes.get("flag_values", []))
    meanings = str(attributes.get("flag_meanings", "")).split()
    if not meanings or len(meanings) != len(codes) or codes.dtype.kind not in "iuf":
        return None
    return dict(zip(codes.astype(int).tolist(), meanings, strict=True))


def category_colours(meanings: list[str]) -> list[str]:
    if all(meaning in CATEGORY_COLOURS for meaning in meanings):
        return [CATEGORY_COLOURS[meaning] for meaning in meanings]
    return [_SPARE_COLOURS[place % len(_SPARE_COLOURS)] for place in range(len(meanings))]
