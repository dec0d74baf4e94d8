"""Seeded property test: whatever the masks and the geometry, no crash and no infinity."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.chain.run import process_volume
from polrad.model.codes import HAIL_CLASSES, NOT_WEATHER_CLASSES
from polrad.model.settings import ATTENUATION_METHODS, KDP_METHODS, Settings
from polrad.simulate import Cell, Clutter, Radar, Scan, Storm, simulate
from tests.chain.running import CLASSES, RAIN, Run, changed, stormy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def any_scan(rng):
    return Scan(
        angles_deg=tuple(rng.choice([-0.5, 0.5, 0.5, 4, 30, 80], rng.integers(1, 4)).tolist()),
        mode=rng.choice(["ppi", "ppi", "rhi"]),
        rays=int(rng.choice([1, 2, 3, 17, 90])),
        gates=int(rng.choice([1, 2, 5, 60, 150])),
        gate_km=float(rng.choice([0.03, 0.25, 0.25, 1, 4])),
        azimuth_span_deg=float(rng.choice([0, 40, 360, 360, 400])),
        rhi_top_deg=float(rng.choice([20, 180])),
    )


def any_damage(rng):
    def damage(field):
        field = field.copy()
        kind = rng.choice(["none"] * 5 + ["speckle", "rays", "rings", "all", "flat", "wild"])
        hidden = {"speckle": field.shape, "rays": (len(field), 1), "rings": field.shape[1:]}
        if kind in hidden:
            return np.where(rng.random(hidden[kind]) < rng.random(), np.nan, field)
        if kind == "wild":
            odd = rng.choice([np.inf, -np.inf, 1e30, -9999, 0, 95], field.shape)
            return np.where(rng.random(field.shape) < 0.1, odd, field)
        return {"all": field * np.nan, "flat": np.ones_like(field), "none": field}[kind]

    return damage


@pytest.mark.parametrize("seed", range(120))
def test_any_masks_and_geometry(seed):
    rng = np.random.default_rng(seed)
    layer = [None, (1500, 2000)][rng.integers(2)]
    storm = Storm(
        seed, cells=(Cell(5, 5, hail_dbz=62),), clutter=(Clutter(-3, 2),), melting_layer_m=layer
    )
    volume = simulate(storm, Radar(band=rng.choice(list("SCX"))), any_scan(rng)).volume
    volume = changed(volume, **{role: any_damage(rng) for role in volume.field_names})
    for sweep in volume.sweeps:
        sweep.azimuth_deg[:] = rng.permutation(sweep.azimuth_deg) if seed % 3 else sweep.azimuth_deg
        for field in volume.moments.sweeps[sweep.index].values():
            field.flags.writeable = False  # so that any change to the input raises

    run = Run(
        volume,
        "process",
        kdp_method=KDP_METHODS[seed % 3] if seed % 2 else "auto",
        attenuation_method=ATTENUATION_METHODS[seed % 5] if seed % 2 else "auto",
        rain_methods=("auto", "kdp-zdr-ryzhkov", "dsd-gamma"),
        freezing_level_m=[None, None, -500.0, 2000.0][rng.integers(4)],
    )
    for index in range(len(volume.sweeps)):
        for name in run.fields:
            assert not np.isinf(run.sweep(name, index)).any(), name
        classes, rain = run.sweep(CLASSES, index), run.sweep(RAIN, index)
        echo = np.isfinite(classes)
        assert not (echo & np.isnan(run.measured("dbz", index))).any()
        assert ((rain >= 0) & (rain <= 300))[echo].all()
        assert np.isfinite(run.sweep("rain_rate_uncertainty", index)[echo]).all()
        for flag, codes in (("hail_flag", HAIL_CLASSES), ("clutter_flag", NOT_WEATHER_CLASSES)):
            np.testing.assert_array_equal(run.sweep(flag, index) == 1, np.isin(classes, codes))


def test_threads_change_no_value():
    volume = stormy("C", scan={"angles_deg": (0.5, 1.5, 3.0), "rays": 60}).volume
    one, two = (process_volume(volume, "process", Settings(), threads=n) for n in (1, 2))
    assert one.findings == two.findings
    for first, second in zip(one.fields, two.fields, strict=True):
        for index, packed in first.sweeps.items():
            np.testing.assert_array_equal(packed.values, second.sweeps[index].values)


def test_rays_without_an_angle_are_left_out():
    volume = stormy("C").volume
    azimuth_deg = volume.sweeps[0].azimuth_deg.copy()
    azimuth_deg[5] = np.nan
    run = Run(replace(volume, sweeps=[replace(volume.sweeps[0], azimuth_deg=azimuth_deg)]))
    assert np.isnan(run[RAIN][5]).all()
    assert np.nansum(run[RAIN]) == pytest.approx(np.nansum(Run(volume)[RAIN]), rel=0.03)
