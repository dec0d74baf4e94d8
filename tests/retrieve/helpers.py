"""Screen a volume and place it against its melting layer, without the rest of the pipeline."""

from functools import cache

import numpy as np

from polrad.chain.diagnose.melting import find_melting_layer
from polrad.model.settings import Settings
from polrad.model.side_data import NO_SIDE_DATA
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.screen.votes import ScreenedSweep, screen_echo
from polrad.simulate import Cell, Clutter, Radar, Scan, Storm, simulate

HAIL_CELLS = (Cell(20, 10, hail_dbz=60), Cell(-25, -20, 120, 4, 64))
LAYER_M = (2500, 3000)


@cache
def mixed_storm(band="S", **radar):
    """Rain, hail, a melting layer, clutter in and out of rain, and insects."""
    storm = Storm(
        seed=3,
        cells=(*HAIL_CELLS, Cell(-10, 35, 130, 4)),
        clutter=(Clutter(5, 5), Clutter(-20, 3, 4, 35), Clutter(10, -30)),
        insects_dbz=12,
        stratiform_cover=0.6,
        melting_layer_m=LAYER_M,
    )
    return simulate(storm, Radar(band=band, **radar), Scan(angles_deg=(0.5, 4.5)))


def load(volume, index=0):
    sweep = volume.sweeps[index]
    gates = Gates(sweep, np.isfinite(volume.moments.read("dbz", sweep)))
    dbz, zdr, phidp, rhohv, snr = (
        volume.moments.read(role, sweep, gates.flat)
        for role in ("dbz", "zdr", "phidp", "rhohv", "snr")
    )
    polarimetric = (np.full_like(dbz, np.nan) if x is None else x for x in (zdr, phidp, rhohv))
    return gates, Moments(dbz, *polarimetric, snr)


def screen(gates, moments, band="S", period=360):
    screening = screen_echo(gates, moments, band=band, phase_period_deg=period)
    return ScreenedSweep(gates, moments, screening)


def melting_layer(volume, side=NO_SIDE_DATA, **settings):
    screened = [screen(*load(volume, sweep.index), volume.band) for sweep in volume.sweeps]
    return find_melting_layer(volume, screened, Settings(**settings), side)


def full_gates(**scan):
    sweep = Scan(**scan).sweeps()[0]
    return Gates(sweep, np.ones(sweep.shape, bool))


def field(result, volume, name, index=0):
    """One sweep of a processed field, with NaN where it is masked."""
    packed = next(each for each in result.fields if each.product.name == name).sweeps[index]
    values = np.full(volume.sweeps[index].shape, np.nan, np.float32)
    values.ravel()[packed.at] = packed.values
    return values
