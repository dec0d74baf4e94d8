import pytest

from polrad.errors import PolradError
from polrad.model.side_data import SideData
from tests.io.soundings.writing import read_sounding
from tests.retrieve.helpers import melting_layer, mixed_storm

PLAIN = "height_m,temperature_C\n0,20\n1524,10\n3048,0\n"


def write(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "sounding.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        ("Altitude (km);Temp (°C)\n0;20,0\n1,524;10,0\n3,048;0,0\n", "cp1252"),
        ("Temperature [K]\tHeight [m]\n273.15\t3048\n283.15\t1524\n293.15\t0\n", "utf-16"),
        ("height_ft,temp_F\n0,68\n5000,50\n10000,32\n", "utf-8"),
        ("PRES,HGHT,TEMP\nhPa,m,C\n1000,0,20\n850,1524,10\n800,2000,\n700,3048,0\n", "utf-8"),
        ("height_m,temperature_C\n0,19\n0,21\n900,-9999\n1524,10\n3048,0\n", "utf-8"),
    ],
)
def test_every_spelling_gives_the_same_levels(tmp_path, text, encoding):
    sounding = read_sounding(write(tmp_path, text, encoding))
    assert sounding.heights_m == pytest.approx([0, 1524, 3048])
    assert sounding.temperatures_c == pytest.approx([20, 10, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("height,temperature_C\n0,20\n3,0\n", "'height' states no unit"),
        ("height_m,temperature\n0,20\n3000,0\n", "'temperature' states no unit"),
        ("height_m,temperature_C\n0,293\n3000,273\n", "line 2"),
        ("height_km,temperature_C\n0,20\n3000,0\n", "line 3"),
        ("height_m,temperature_C\n0,20\n3,0\n", "spans only 3 m"),
        ("height_m,temperature_C\n500,20\n1.500,12\n3.000,0\n900,17\n", "line 3"),
        ("height_m,temperature_C\n0,20\n3000,warm\n", "line 3"),
        ("height_m,temperature_C\n0,20\n", "fewer than two"),
        ("pressure_hPa,temperature_C\n1000,20\n700,0\n", "height"),
    ],
)
def test_a_bad_file_gets_its_name_and_the_cause(tmp_path, text, cause):
    with pytest.raises(PolradError, match=f"sounding.csv.*{cause}"):
        read_sounding(write(tmp_path, text))


def test_a_sounding_sets_the_layer(tmp_path):
    layer = melting_layer(mixed_storm().volume, SideData(read_sounding(write(tmp_path, PLAIN))))
    assert layer.source == "sounding"
    assert layer.top_m == pytest.approx(3048, abs=15)
