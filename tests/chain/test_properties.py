"""What the rain must not depend on, and what it may depend on only gently."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.chain.running import RAIN, Run, changed, stormy

quickly = settings(max_examples=8, derandomize=True, deadline=None, database=None)
bands, seeds = st.sampled_from("SCX"), st.integers(0, 2**16)


@cache
def clean(band):
    volume = stormy(band, scan={"rays": 120, "gates": 200}).volume
    return volume, np.nan_to_num(Run(volume)[RAIN])


def rain_of(volume):
    return np.nan_to_num(Run(volume)[RAIN])


def moved(rain, reference):
    """The share of the rain that is somewhere else."""
    return np.abs(rain - reference).sum() / reference.sum()


@quickly
@given(bands, st.integers(1, 119), st.booleans())
def test_the_order_of_the_rays_does_not_matter(band, first, backwards):
    volume, rain = clean(band)
    order = np.roll(np.arange(120), first)[:: -1 if backwards else 1]
    sweep = volume.sweeps[0]
    volume = changed(volume, **dict.fromkeys(volume.field_names, lambda values: values[order]))
    volume = replace(volume, sweeps=[replace(sweep, azimuth_deg=sweep.azimuth_deg[order])])
    assert moved(rain_of(volume), rain[order]) < 0.02


@quickly
@given(bands, st.floats(0, 360))
def test_north_may_be_anywhere(band, turn_deg):
    volume, rain = clean(band)
    sweep = volume.sweeps[0]
    turned = replace(sweep, azimuth_deg=(sweep.azimuth_deg + np.float32(turn_deg)) % 360)
    assert moved(rain_of(replace(volume, sweeps=[turned])), rain) < 0.02


@quickly
@given(bands, st.floats(0, 360), st.sampled_from([(0, 360), (-180, 360), (0, 180)]))
def test_neither_system_phase_nor_folding_matters(band, offset_deg, folding):
    volume, rain = clean(band)
    lowest, period = folding
    volume = changed(volume, phidp=lambda phase: (phase + offset_deg) % period + lowest)
    assert moved(rain_of(volume), rain) < 0.02


@quickly
@given(bands, seeds, st.floats(0.02, 0.3))
def test_holes_leave_the_rain_of_the_other_gates(band, seed, share):
    volume, rain = clean(band)
    kept = np.random.default_rng(seed).random(rain.shape) > share
    holed = rain_of(changed(volume, dbz=lambda dbz: np.where(kept, dbz, np.nan)))
    assert holed[kept].sum() == pytest.approx(rain[kept].sum(), rel=0.05)


@quickly
@given(bands, st.floats(-1, 1), st.sampled_from([("dbz", 3.0, 0.5), ("zdr", 0.6, 0.1)]))
def test_a_little_more_bias_moves_the_rain_only_a_little(band, place, moment):
    """Half a dB of Z that nothing corrects is 9% of rain, by Z = 300 R^1.4."""
    role, span_db, step_db = moment
    before, after = (
        rain_of(changed(clean(band)[0], **{role: lambda x, db=bias_db: x + db})).sum()
        for bias_db in (place * span_db, place * span_db + step_db)
    )
    assert after == pytest.approx(before, rel=0.09)
