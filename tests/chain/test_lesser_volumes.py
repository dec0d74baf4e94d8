"""Volumes with KDP for a phase, with Z alone and no band, and with their tilts out of order."""

from dataclasses import replace

import numpy as np
import pytest

from polrad.chain.run import process_volume
from polrad.errors import PolradError
from polrad.io.radar.read import read_volume
from polrad.model import products
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from tests.io.radar.cfradial_files import RAYS, moments, write_cfradial


def test_the_files_kdp_stands_in_for_the_phase(tmp_path):
    """Rain of 2°/km at C band takes 0.08 dB a degree from Z (Bringi et al. 1990: 0.054 to 0.11)."""
    range_km = 0.25 * (np.arange(120) + 0.5)
    noise = np.random.default_rng(0).normal(0, 1, (RAYS, 120))
    fields = {"DBZ": 47 - 0.08 * 4 * range_km + noise, "KDP": 2 + 0.3 * noise[::-1]}
    fields["RHOHV"] = 0.99 + 0 * noise
    fields = {name: values.astype(np.float32) for name, values in fields.items()}
    volume = read_volume([write_cfradial(tmp_path / "v.nc", fields, angles=(0.5,))])
    result = process_volume(volume, "rainrate", Settings(freezing_level_m=4500))
    field = ProcessedVolume.computed(volume, result).field
    assert np.nanmean(field(products.KDP.name, volume.sweeps[0])) == pytest.approx(2, rel=0.1)
    assert 0.054 < np.nanmean(field(products.PIA.name, volume.sweeps[0])[:, -1]) / 120 < 0.11
    assert result.findings["system_phase_deg"] is None
    assert any("integral of KDP" in note for note in result.assumptions)


def test_z_alone_needs_no_band_and_none_is_reported(tmp_path):
    only_z = {"DBZ": 30 + moments()["ZDR"] / 2}
    volume = read_volume([write_cfradial(tmp_path / "z.nc", only_z)])
    result = process_volume(replace(volume, band=None), "rainrate", Settings())
    assert result.findings["band"] is None and result.findings["peak_rain_mm_h"] > 0
    polarimetric = read_volume([write_cfradial(tmp_path / "v.nc")])
    with pytest.raises(PolradError, match="give --band"):
        process_volume(replace(polarimetric, band=None), "rainrate", Settings())


def test_tilts_are_chosen_by_angle_and_named(tmp_path):
    volume = read_volume([write_cfradial(tmp_path / "v.nc", angles=(9.0, 0.48, 0.48))])
    result = process_volume(volume, "kdp", Settings(tilts_deg=(0.5,)))
    assert list(result.fields[0].sweeps) == [1, 2]
    assert any("1 (0.5°), 2 (0.5°)" in note for note in result.assumptions)
    warnings = process_volume(volume, "kdp", Settings(sweeps=(0,))).warnings
    assert any("sweep 0 is at 9.0°" in note for note in warnings)
    with pytest.raises(PolradError, match=r"give --tilts from 0\.5, 9\.0"):
        process_volume(volume, "kdp", Settings(tilts_deg=(3.0,)))
