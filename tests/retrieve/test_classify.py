import numpy as np
import pytest

from polrad.chain.diagnose.melting import find_melting_layer
from polrad.chain.run import process_volume
from polrad.errors import PolradError
from polrad.io.tables.memberships import read_memberships
from polrad.model.bands import NOMINAL_WAVELENGTH_MM
from polrad.model.codes import HAIL_CLASSES, LIQUID_CLASSES, EchoClass
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.retrieve.classes.fuzzy import classify
from polrad.retrieve.classes.hail import flag_hail
from polrad.retrieve.classes.memberships import load_memberships
from polrad.retrieve.melting.layer import MeltingLayer
from polrad.retrieve.rays.gates import Gates
from polrad.retrieve.rays.moments import Moments
from polrad.retrieve.screen.votes import Screening
from polrad.simulate import Radar, Scan, Storm, simulate
from tests.retrieve.helpers import field, full_gates, mixed_storm, screen

MEMBERSHIPS = load_memberships()
# From within the ranges of Table 1 of Brandes (2000): Z, ZDR, ρhv, KDP, LDR; then °C.
TABLE_1 = {
    EchoClass.DRIZZLE: (15, 0, 0.995, 0, -36, 12),
    EchoClass.RAIN: (42, 1.5, 0.985, 1, -30, 12),
    EchoClass.DRY_SNOW: (25, 0.2, 0.995, 0.1, -36, -8),
    EchoClass.ICE_CRYSTALS: (15, 2.5, 0.97, 0.4, -29, -15),
    EchoClass.WET_SNOW: (35, 1.5, 0.88, 0.5, -15, 1.5),
    EchoClass.DRY_GRAUPEL: (45, 0.2, 0.995, 0, -33, -15),
    EchoClass.WET_GRAUPEL: (47, 1.5, 0.992, 1, -22, -2),
    EchoClass.SMALL_HAIL: (55, 0, 0.97, 0, -24, 8),
    EchoClass.LARGE_HAIL: (64, -1, 0.965, 0, -12, 8),
    EchoClass.RAIN_HAIL: (60, 0.5, 0.93, 4, -15, 12),
}


def class_of(dbz, zdr_db, rhohv, kdp, ldr_db, celsius, *, hail=False, band="S", given=MEMBERSHIPS):
    gates = full_gates(rays=1, gates=1)
    kdp *= NOMINAL_WAVELENGTH_MM["S"] / NOMINAL_WAVELENGTH_MM[band]
    moments = np.array([[dbz], [zdr_db], [rhohv], [kdp], [ldr_db]], np.float32)
    one = np.ones(1, np.float32)
    level_m = celsius / 0.0065
    classes, confidence = classify(
        gates,
        *moments,
        screening=Screening(np.zeros(1, np.int8), one, 0 * one, moments[2], 2 * one),
        hail=np.array([hail]),
        position=MeltingLayer(level_m - 500, level_m, "freezing_level").position(gates, 0),
        band=band,
        memberships=given,
    )
    return classes[0], confidence[0]


@pytest.mark.parametrize("band", ["S", "C", "X"])
@pytest.mark.parametrize("has_ldr", [True, False])
def test_each_row_of_table_1_gets_its_class(band, has_ldr):
    for expected, (*moments, ldr_db, celsius) in TABLE_1.items():
        ldr_db = ldr_db if has_ldr else np.nan
        found, _ = class_of(*moments, ldr_db, celsius, hail=expected in HAIL_CLASSES, band=band)
        assert found == expected


@pytest.mark.parametrize(
    ("dbz", "celsius", "expected"),
    [(35, 10, "RAIN"), (30, 1.5, "WET_SNOW"), (25, -10, "DRY_SNOW"), (46, -15, "DRY_GRAUPEL")],
)
def test_z_and_height_alone_still_give_a_class(dbz, celsius, expected):
    assert class_of(dbz, *[np.nan] * 4, celsius)[0] == EchoClass[expected]


def test_rain_aloft_needs_an_updraught():
    assert class_of(48, 3, 0.985, 1, np.nan, -6)[0] == EchoClass.RAIN
    assert class_of(30, 1, 0.99, 0.1, np.nan, -6)[0] not in LIQUID_CLASSES
    assert class_of(48, 3, 0.985, 1, np.nan, -25)[0] not in LIQUID_CLASSES


def test_an_assumed_layer_draws_no_ring_of_wet_snow_in_z_alone():
    radar, scan = Radar(polarimetric=False), Scan((5.0,), rays=30)
    volume = simulate(Storm(stratiform_cover=1), radar, scan).volume
    result = process_volume(volume, "classify", Settings())
    assert not np.any(field(result, volume, "radar_echo_classification") == EchoClass.WET_SNOW)


def test_confidence_falls_when_a_gate_fits_badly():
    _, typical = class_of(*TABLE_1[EchoClass.RAIN])
    _, odd = class_of(42, -2, 0.9, -2, -10, 12)
    assert typical > 0.9
    assert odd < 0.3


@pytest.mark.parametrize("band", ["S", "C"])
def test_a_simulated_storm(band):
    seen = mixed_storm(band)
    result = process_volume(seen.volume, "classify", Settings())
    for index, truth in enumerate(seen.truth):
        classes = field(result, seen.volume, "radar_echo_classification", index)
        echo, hail = np.isfinite(classes), np.isin(classes, HAIL_CLASSES)
        assert hail[echo & (truth.hail_share > 0.7) & (truth.dbz > 50)].mean() > 0.9
        assert hail[echo & (truth.hail_share < 0.05)].mean() < 0.002
    for kind, classes_of_kind in (
        (EchoClass.WET_SNOW, [EchoClass.WET_SNOW]),
        (EchoClass.DRY_SNOW, [EchoClass.DRY_SNOW, EchoClass.ICE_CRYSTALS, EchoClass.WET_SNOW]),
    ):
        assert np.isin(classes[echo & (truth.echo_class == kind)], classes_of_kind).mean() > 0.9
    assert not np.isin(classes[truth.height_m < 2000], [3, 4, 5]).any()
    assert not np.isin(classes[truth.height_m > 4500], LIQUID_CLASSES).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_any_mask_and_geometry_gives_classes_that_agree_with_the_flags(seed):
    rng = np.random.default_rng(seed)
    mode = ("ppi", "rhi", "vertical")[seed % 3]
    sweep = Scan(
        (90 if mode == "vertical" else rng.uniform(-1, 30),),
        mode,
        rays=int(rng.choice([1, 2, 7, 90])),
        gates=int(rng.choice([1, 3, 150])),
        gate_km=rng.choice([0.03, 0.25, 4]),
        azimuth_span_deg=rng.choice([0, 20, 360]),
    ).sweeps()[0]
    gates = Gates(sweep, rng.random(sweep.shape) < rng.choice([0, 0.05, 0.7, 1]))
    centres = np.array([[48], [0.5], [100], [0.96], [20], [-25], [1]])
    spreads = np.array([[8], [1], [10], [0.03], [15], [8], [2]]) * rng.choice([0, 0.2, 3])
    values = (centres + spreads * rng.standard_normal((7, gates.size))).astype(np.float32)
    for row in values[1:]:
        row[rng.random(gates.size) < rng.choice([0, 0.3, 1])] = np.nan
    values.flags.writeable = False
    screened = screen(gates, Moments(*values[:6]), "C")
    settings = Settings(freezing_level_m=rng.choice([None, 0, 2000]))
    position = find_melting_layer(mixed_storm().volume, [screened], settings, SideData()).position(
        gates, 100
    )
    screening = screened.screening
    fields = (gates, values[0], values[1], screening.rhohv, values[6])
    place = {"position": position, "band": "C"}
    hail = flag_hail(*fields, weather=screening.weather, wavelength_mm=53.5, **place)
    classes, confidence = classify(
        *fields, values[5], screening=screening, hail=hail, memberships=MEMBERSHIPS, **place
    )
    assert (classes.dtype, confidence.dtype) == (np.int8, np.float32)
    assert np.isin(classes, list(EchoClass)).all()
    assert np.array_equal(np.isin(classes, HAIL_CLASSES), hail)
    assert np.array_equal(np.where(classes > 10, classes, 0), screening.not_weather)
    assert np.all((confidence >= 0) & (confidence <= 1))


def override(tmp_path, text):
    path = tmp_path / "mine.toml"
    path.write_text(text, "utf-8-sig")
    return load_memberships(read_memberships(path))


def test_an_override_changes_only_what_it_names(tmp_path):
    mine = override(tmp_path, "[drizzle.X]\ndbz = [-inf, -inf, 0, 5]\n")
    drizzle = TABLE_1[EchoClass.DRIZZLE]
    assert class_of(*drizzle, band="X", given=mine)[0] == EchoClass.RAIN
    assert class_of(*drizzle, band="S", given=mine)[0] == EchoClass.DRIZZLE


def test_a_class_can_be_turned_off(tmp_path):
    mine = override(tmp_path, "[ice_crystals]\nweight = 0\n")
    assert class_of(*TABLE_1[EchoClass.ICE_CRYSTALS], given=mine)[0] == EchoClass.DRY_SNOW


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[rian]\ndbz = [1, 2, 3, 4]", "rian is not a known key; did you mean rain"),
        ("[rain.C]\nzdr = [1, 2, 3, 4]", "rain.C.zdr is not a known key; did you mean zdr_db"),
        ("[rain]\ndbz = [4, 3, 2, 1]", "rain.dbz is"),
        ("[rain]\ndbz = [1, 2, 3]", "rain.dbz is"),
        ("[rain]\ndbz = [1, 2, nan, 4]", "rain.dbz is"),
        ("[rain]\ndbz = [-inf, 2, 3, 4]", "rain.dbz is"),
        ("[weights]\nrhohv = -1", "weights.rhohv is -1"),
        ("rain = 3", "make it a table"),
        ("[rain", "is not TOML"),
    ],
)
def test_a_bad_override_names_the_key(tmp_path, text, cause):
    with pytest.raises(PolradError, match=f"mine.toml.*{cause}"):
        override(tmp_path, text)
