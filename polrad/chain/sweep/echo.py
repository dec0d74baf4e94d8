"""Put together what is known of every echo gate of a sweep: corrected fields, hail and class."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration
from polrad.chain.diagnose.diagnosis import Diagnosis
from polrad.chain.diagnose.precipitation import Precipitation
from polrad.chain.split_cuts import nearest_in_twin
from polrad.chain.sweep.correction import Corrected
from polrad.model import products
from polrad.model.arrays import Bools, Floats, Ints
from polrad.model.codes import EchoClass
from polrad.retrieve.classes.fuzzy import classify
from polrad.retrieve.classes.hail import flag_hail
from polrad.retrieve.classes.memberships import Memberships
from polrad.retrieve.melting.layer import BeamPosition
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.screen.points import lone_peaks

# Weather does not grow this much in the seconds between the halves of a split cut.
_OVERLAID_DB = 12.0


@dataclass(frozen=True, eq=False)
class Echo:
    """Z, ZDR and KDP are rounded as in the file, so that what follows can be checked by hand."""

    gates: Gates
    position: BeamPosition
    weather: Bools
    selected: Bools  # weather, and the clutter inside it
    dbz: Floats
    zdr_db: Floats
    kdp_deg_km: Floats
    pia_db: Floats
    hail: Bools
    classes: Ints
    confidence: Floats

    @cached_property
    def selected_flat(self) -> Ints:
        """One array for all the fields on these gates, so that the writer places them once."""
        return self.gates.flat[self.selected]

    def is_in(self, classes: tuple[EchoClass, ...]) -> Bools:
        return np.logical_or.reduce([self.classes == np.int8(code) for code in classes])


def describe_echo(
    context: Context,
    calibration: Calibration,
    sweep: Precipitation,
    corrected: Corrected,
    memberships: Memberships | None,
) -> Echo:
    """Without memberships, the weather is not classified."""
    screened, position = sweep.screened, sweep.position
    gates, screening = screened.gates, screened.screening
    dbz, zdr_db, kdp, pia_db = _on_all_echo(calibration, sweep, corrected)
    believed_db = zdr_db.copy()
    believed_db[sweep.selected] += corrected.believed_zdr_db - corrected.zdr_db
    fields = (gates, dbz, believed_db, screening.rhohv, kdp)
    hail = flag_hail(
        *fields,
        weather=screening.weather,
        position=position,
        band=context.band,
        wavelength_mm=context.wavelength_mm,
    )
    classes, confidence = screening.not_weather, screening.confidence
    if memberships is not None:
        classes, confidence = classify(
            *fields,
            screened.moments.ldr_db,
            screening=screening,
            hail=hail,
            position=position,
            band=context.band,
            memberships=memberships,
        )
    masks = (screening.weather, sweep.selected)
    return Echo(gates, position, *masks, dbz, zdr_db, kdp, pia_db, hail, classes, confidence)


def borrow_echo(
    context: Context, diagnosis: Diagnosis, gates: Gates, measured_dbz: Floats, twin: Echo
) -> Echo:
    """For the half of a split cut that has Z alone."""
    nearest = nearest_in_twin(gates, twin.gates)

    def borrowed(values: NDArray[Any], unseen: float) -> NDArray[Any]:
        return np.append(values, np.array(unseen, values.dtype)).take(nearest)

    # Echo that the twin does not see at all is a stray: an aircraft, noise or a second trip.
    weather, selected = borrowed(twin.weather, False), borrowed(twin.selected, False)
    pia_db, calibration = borrowed(twin.pia_db, 0), diagnosis.calibration
    error_db = twin.gates.per_gate(calibration.dbz_error_by_ray(twin.gates.sweep))
    dbz = measured_dbz + pia_db - borrowed(error_db, calibration.applied.dbz.value)
    twin_dbz = borrowed(twin.dbz, np.nan)
    is_stray = (dbz > twin_dbz + _OVERLAID_DB) | (lone_peaks(gates, measured_dbz) > 0)
    dbz = np.where(selected & (~weather | is_stray), twin_dbz, dbz)
    unknown = np.full(gates.size, np.nan, np.float32)
    return Echo(
        gates=gates,
        position=diagnosis.layer.position(gates, context.volume.site.altitude_m),
        weather=weather,
        selected=selected,
        dbz=_as_stored(products.DBZ, dbz),
        zdr_db=unknown,
        kdp_deg_km=unknown,
        pia_db=pia_db,
        hail=borrowed(twin.hail, False),
        classes=borrowed(twin.classes, EchoClass.CLUTTER),
        confidence=borrowed(twin.confidence, 0),
    )


def _on_all_echo(
    calibration: Calibration, sweep: Precipitation, corrected: Corrected
) -> tuple[Floats, Floats, Floats, Floats]:
    """Z, ZDR, KDP and PIA. Other echo keeps what was measured, with the loss up to it made up."""
    gates, moments = sweep.screened.gates, sweep.screened.moments
    other = np.flatnonzero(~sweep.selected)
    last = other - np.arange(len(other)) - 1  # the precipitation gate before each of them
    behind = last >= sweep.gates.ray_start[gates.ray[other]]
    other, last = other[behind], last[behind]
    pia_db, zdr_db = (
        np.zeros(gates.size, np.float32),
        moments.zdr_db - calibration.applied.zdr.value,
    )
    pia_db[other] = corrected.pia_db[last]
    zdr_db[other] += corrected.differential_pia_db[last]
    dbz = moments.dbz + pia_db - gates.per_gate(calibration.dbz_error_by_ray(gates.sweep))
    kdp = np.full(gates.size, np.nan, np.float32)

    at = np.flatnonzero(sweep.selected)
    dbz[at], zdr_db[at], pia_db[at] = corrected.dbz, corrected.zdr_db, corrected.pia_db
    kdp[at] = _as_stored(products.KDP, corrected.kdp.kdp_deg_km)
    return _as_stored(products.DBZ, dbz), _as_stored(products.ZDR, zdr_db), kdp, pia_db


def _as_stored(product: products.Product, values: Floats) -> Floats:
    step = np.float32(product.step)
    return np.rint(values / step) * step
