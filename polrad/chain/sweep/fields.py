"""Which fields each step gives a sweep, but for those of rain and drop sizes."""

from collections.abc import Iterator

import numpy as np

from polrad.chain.context import Context
from polrad.chain.outputs import Part
from polrad.chain.steps import Step
from polrad.chain.sweep.correction import Corrected
from polrad.chain.sweep.echo import Echo
from polrad.model import products
from polrad.model.arrays import Floats
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.retrieve.classes import hail
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.screen.second_trip import flag_second_trip

_LEAST_KDP_DEG_KM = 0.1  # at S band; less predicts no Z worth comparing with


def common_fields(context: Context, echo: Echo, steps: set[Step]) -> Iterator[Part]:
    """The fields that a sweep has even if it measured Z alone."""
    yield Part(products.CLUTTER, ~echo.weather, echo.gates.flat)
    if "attenuation" in steps:
        yield Part(products.DBZ, echo.dbz, echo.gates.flat)
        if context.has("phidp"):
            yield Part(products.PIA, echo.pia_db, echo.gates.flat)
    if "hail" in steps:
        yield Part(products.HAIL, echo.hail, echo.gates.flat)
    if "classes" in steps:
        yield Part(products.CLASSES, echo.classes, echo.gates.flat)
        yield Part(products.CLASS_CONFIDENCE, echo.confidence, echo.gates.flat)


def phase_fields(
    context: Context, echo: Echo, corrected: Corrected, steps: set[Step]
) -> Iterator[Part]:
    at, kdp = echo.selected_flat, echo.kdp_deg_km[echo.selected]
    yield Part(products.PHIDP, corrected.phidp_deg, at)
    yield Part(products.KDP, kdp, at)
    if "attenuation" in steps:
        yield Part(products.ATTENUATION, corrected.losses.specific_db_km, at)
    if "signatures" in steps:
        is_telling = kdp >= _LEAST_KDP_DEG_KM * NOMINAL_WAVELENGTH_MM["S"] / context.wavelength_mm
        departure_db = echo.dbz[echo.selected] - hail.dbz_from_kdp(kdp, context.wavelength_mm)
        yield Part(products.DBZ_DEPARTURE, np.where(is_telling, departure_db, np.nan), at)


def zdr_fields(echo: Echo, steps: set[Step]) -> Iterator[Part]:
    at = echo.selected_flat
    dbz, zdr_db = echo.dbz[echo.selected], echo.zdr_db[echo.selected]
    if "attenuation" in steps:
        yield Part(products.ZDR, echo.zdr_db, echo.gates.flat)
    if "hail" in steps:
        yield Part(products.HDR, hail.hail_signal_db(dbz, zdr_db), at)
    if "signatures" in steps:
        yield Part(products.ZDP, hail.difference_reflectivity_db(dbz, zdr_db), at)
        yield Part(products.RAIN_FRACTION, hail.rain_fraction(dbz, zdr_db), at)


def second_trip_field(
    context: Context, gates: Gates, ldr_db: Floats | None, noise: Floats | None
) -> Iterator[Part]:
    flagged = np.zeros(gates.size, bool)
    if ldr_db is not None and gates.size:
        flagged = flag_second_trip(gates, ldr_db, noise)
    folded = context.volume.moments.range_folded(gates.sweep)
    if folded is None:
        yield Part(products.SECOND_TRIP, flagged, gates.flat)
        return
    # The radar reports no Z where it marks a gate as overlaid, so these lie outside the echo.
    codes = gates.unpack(flagged.view(np.int8), -1)
    codes[folded] = 1
    at = np.flatnonzero(codes >= 0)
    yield Part(products.SECOND_TRIP, codes.ravel()[at], at)
