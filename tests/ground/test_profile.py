"""The rain at the ground under a bright band, against the simulator's truth."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from polrad.chain.run import process_volume
from polrad.ground.accumulate import Timing
from polrad.ground.passes import Mapper
from polrad.ground.tilts import tilts_of
from polrad.jobs.accumulate import combine
from polrad.jobs.volume_maps import MapRequest, volume_map
from polrad.model.codes import RainMethod
from polrad.model.processed import Field, ProcessedVolume
from polrad.model.settings import Settings
from polrad.model.volume import Site
from polrad.simulate import Cell, Radar, Scan, Storm, simulate, steady_rain
from tests.ground.volumes import NOON, with_fields

RATE = "radar_estimated_rain_rate"
SCAN = Scan((0.5, 1.5, 3.0, 7.0), rays=60, gates=150, gate_km=1)
BAND = steady_rain(4, melting_layer_m=(1300, 1800), thin_air=True)
Z_ALONE = Radar(polarimetric=False)


def by_z(seen, findings=None):
    """With the rate of the simulated rain's own relation, and no word of the melting layer."""
    truth = seen.truth[0]
    offset_db = np.nanmean(truth.dbz[:, :3]) - 14 * np.log10(truth.rain_mm_h[:, :3].mean())
    dbz = [seen.volume.moments.read("dbz", sweep) for sweep in seen.volume.sweeps]
    return with_fields(seen, findings, RAIN=[10 ** ((each - offset_db) / 14) for each in dbz])


def mapped(source, profile=True):
    return next(Mapper(source, tilts_of(source), 8, profile).maps())


def in_rings(values, rings=10):
    return values[:, :150].reshape(len(values), rings, -1).mean(axis=(0, 2))


def frames(sources, folder, timing):
    request = MapRequest(Settings(), 8, False, folder)
    maps = [volume_map(request, source, str(n)) for n, source in enumerate(sources)]
    return [frame for frame, _ in combine(maps, timing, [], False).steps()]


def later(minutes, scan=SCAN):
    return replace(scan, start_time=NOON + timedelta(minutes=minutes))


@cache
def banded():
    return by_z(simulate(BAND, Z_ALONE, SCAN))


def test_z_alone_finds_the_bright_band_and_leaves_no_ring():
    in_beam, at_ground = (mapped(banded(), on).rates_mm_h[RATE] for on in (False, True))
    assert in_rings(in_beam).max() > 1.3 * 4 and in_rings(in_beam)[-1] < 0.75 * 4
    np.testing.assert_allclose(in_rings(at_ground, 30), 4, rtol=0.15)
    assert np.abs(np.diff(np.log(in_rings(at_ground, 30)))).max() < 0.08


def test_one_tilt_takes_a_typical_profile_at_the_melting_layer():
    layer = {"melting_layer": {"bottom_m": 1300, "top_m": 1800}}
    source = by_z(simulate(BAND, Z_ALONE, replace(SCAN, angles_deg=(0.5,))), layer)
    np.testing.assert_allclose(in_rings(mapped(source).rates_mm_h[RATE]), 4, rtol=0.2)


def test_a_cell_loses_nothing_to_the_bright_band_around_it():
    storm = replace(BAND, cells=(Cell(0, 95, peak_mm_h=60, radius_km=5),))
    seen = simulate(storm, Z_ALONE, replace(SCAN, rays=180))
    source, core_mm_h = by_z(seen), seen.truth[0].rain_mm_h[0, 93:97].mean()
    in_beam, at_ground = (mapped(source, on).rates_mm_h[RATE] for on in (False, True))
    assert at_ground[0, 93:97].mean() == pytest.approx(core_mm_h, rel=0.15)
    assert (at_ground / in_beam)[300:400, 93:97].mean() < 0.8


def test_the_correction_is_limited_and_an_overshooting_beam_is_not_sure_of_dry_ground():
    storm = steady_rain(4, melting_layer_m=(500, 1000))
    source = by_z(simulate(storm, Z_ALONE, replace(SCAN, angles_deg=(1.5, 3.0, 7.0), gates=200)))
    in_beam, ground = mapped(source, False).rates_mm_h[RATE], mapped(source)
    rate, error = ground.rates_mm_h[RATE], ground.error_mm_h
    # Ten times for the profile, and a little for thin air and attenuation.
    assert (in_rings(rate) <= 12.5 * in_rings(in_beam)).all()
    assert rate[:, -10:].mean() < 1 < error[:, -10:].min()
    assert np.all(np.diff(in_rings(error, 3) / in_rings(rate, 3)) > 0)


@pytest.mark.parametrize("method", [RainMethod.Z, RainMethod.KDP])
def test_thin_air_and_gases_are_made_up_for_but_gases_take_nothing_of_the_phase(method):
    radar = Radar(band="X", site=Site("HIGH", 0, 10, 2000), noise=0)
    storm = steady_rain(0.5, thin_air=True, gases=True)
    seen = simulate(storm, radar, replace(SCAN, angles_deg=(0.5,), gates=60))
    plain = simulate(steady_rain(0.5), radar, replace(SCAN, angles_deg=(0.5,), gates=60)).truth[0]
    lost_db = plain.dbz - seen.truth[0].dbz
    lost_db += (seen.truth[0].pia_db - plain.pia_db) * (method == RainMethod.Z)
    in_beam = 0.5 * 10 ** (-lost_db / 14)
    source = with_fields(seen, RAIN=[in_beam], RAIN_METHOD=[in_beam * 0 + method])
    assert in_beam[0, -1] < 0.46
    np.testing.assert_allclose(mapped(source).rates_mm_h[RATE], 0.5, rtol=0.03)


def test_the_loss_in_gases_that_calibration_absorbs_counts_once_whatever_the_sign_of_the_bias():
    storm = Storm(stratiform_mm_h=6, stratiform_cover=1, melting_layer_m=(4000, 4500))

    def mean_mm_h(gases, bias_db):
        volume = simulate(replace(storm, gases=gases), Radar(dbz_bias_db=bias_db), SCAN).volume
        source = ProcessedVolume.computed(volume, process_volume(volume, "rainrate", Settings()))
        return mapped(source).rates_mm_h[RATE][:, :150].mean()

    low, high = (mean_mm_h(True, db) / mean_mm_h(False, db) for db in (-2, 2))
    assert low == pytest.approx(high, rel=0.03)
    assert high == pytest.approx(1, rel=0.05)


def test_the_more_terrain_blocks_a_tilt_the_more_the_next_one_serves():
    seen = simulate(steady_rain(4), Z_ALONE, replace(SCAN, angles_deg=(0.5, 1.5), gates=60))
    source, share = by_z(seen), np.linspace(0, 0.7, 60, dtype=np.float32)[:, None] + np.zeros(60)
    blockage = Field({}, lambda sweep: share * (sweep.index == 0))
    source = replace(source, fields=source.fields | {"cumulative_beam_blockage": blockage})
    height_km = mapped(source).height_km[:, 40]
    assert height_km[[0, -1]] == pytest.approx([0.45, 1.16], abs=0.02)
    assert np.all(np.diff(height_km) > -1e-3) and np.diff(height_km).max() < 0.2


def test_a_volume_with_one_tilt_learns_the_profile_from_its_neighbours(tmp_path):
    alone = by_z(simulate(BAND, Z_ALONE, replace(later(5), angles_deg=(0.5,))))
    sources = [banded(), alone, by_z(simulate(BAND, Z_ALONE, later(10)))]
    assert in_rings(mapped(alone).rates_mm_h[RATE]).max() > 1.3 * 4
    np.testing.assert_allclose(in_rings(frames(sources, tmp_path, None)[1][RATE]), 4, rtol=0.15)


def test_every_pass_of_a_repeated_tilt_counts_at_its_own_time(tmp_path):
    scan = Scan((0.5, 4.0, 0.5), rays=30, gates=20, gate_km=0.5, sweep_seconds=60)
    sources = [
        with_fields(
            simulate(steady_rain(5), Radar(site=Site("", 0, 0, 0)), later(minutes, scan)),
            RAIN=[np.full((30, 20), rate, np.float32) for rate in (6, 6, 36)],
        )
        for minutes in (0, 10)
    ]
    (frame,) = frames(sources, tmp_path, Timing(end=NOON + timedelta(minutes=10)))
    np.testing.assert_allclose(frame["rain_accumulation"], 21 / 6, rtol=0.01)


def test_the_whole_chain_totals_the_rain_at_the_ground_and_knows_how_well(tmp_path):
    storm = Storm(stratiform_mm_h=4, stratiform_cover=1, melting_layer_m=(1600, 2100))
    seen = [simulate(storm, scan=later(minutes)) for minutes in (0, 5, 10)]
    results = [process_volume(each.volume, "rainrate", Settings()) for each in seen]
    sources = map(ProcessedVolume.computed, [each.volume for each in seen], results)
    (frame,) = frames(sources, tmp_path, Timing())
    total, error = (frame[f"rain_accumulation{k}"][6::12] for k in ("", "_uncertainty"))
    truth = np.average([each.truth[0].rain_mm_h for each in seen], axis=0, weights=(1, 2, 1)) / 6
    np.testing.assert_allclose(in_rings(total), in_rings(truth), rtol=0.15)
    assert 0.55 < (np.abs(total - truth) < error).mean() < 0.85
