"""Any bytes give a volume or a PolradError. Set POLRAD_FUZZ_ROUNDS for a longer search."""

import os
import random
from contextlib import suppress

import h5py
import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.io.files.netcdf3 import check_complete, check_written
from polrad.io.radar.read import read_volume
from polrad.io.radar.times import seconds_since_1970
from tests.io.radar import other_files as files
from tests.io.radar.cfradial_files import write_cfradial

ROUNDS = int(os.environ.get("POLRAD_FUZZ_ROUNDS", "40"))
CODES = np.resize(np.arange(200, dtype=np.uint8), (12, 10))
ODD_VALUES = [
    None,
    0,
    -1,
    1e300,
    -1e300,
    np.nan,
    np.inf,
    2**40,
    "",
    "x",
    "1e9",
    b"\xff",
    np.zeros(0),
]
ODD_VALUES += [np.ones((2, 2)), np.full(12, np.nan), np.full(12, 1e300), np.arange(12)]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at = int(len(content) * rng.random() ** 2)  # headers come first
        change = rng.choice([rng.randbytes(1), b"\0\0", b"\xff\xff", b"\x7f\xff", b"9", b"-", b""])
        content[at : at + (len(change) or rng.randint(1, 9))] = change
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.1 else content)


def read(path):
    with suppress(PolradError):
        volume = read_volume([path])
        assert volume.start_time.year > 1900
        for sweep in volume.sweeps:
            assert np.isfinite([*sweep.azimuth_deg, *sweep.time_s, *sweep.range_km]).all()
            for name in volume.fields:
                values = volume.read_field(name, sweep)
                assert values is None or values.shape == sweep.shape


@pytest.mark.parametrize(
    "write",
    [
        lambda path: files.write_uf(path, [(250, {"DZ": 35, "VR": 1})] * 2, rays=4),
        lambda path: files.write_rainbow(path, "dBZ", -31.5, 95.5, CODES),
        lambda path: files.write_furuno(path, CODES / 4),
        lambda path: path.write_bytes(files.nexrad_header() + b"".join(files.nexrad_records())),
    ],
    ids=["uf", "rainbow", "furuno", "nexrad"],
)
def test_changed_bytes(tmp_path, write):
    write(path := tmp_path / "v")
    content, rng = path.read_bytes(), random.Random(1)
    for _ in range(ROUNDS):
        path.write_bytes(mutated(content, rng))
        read(path)


@pytest.mark.parametrize("kind", ["odim", "gamic"])
def test_changed_attributes(tmp_path, kind):
    path, names = tmp_path / "v", []
    if kind == "odim":
        files.write_odim(path, [(250, {"DBZH": CODES})])
        optional = ("startazA", "stopazA", "startelA", "startazT", "stopazT", "astart", "NI", "rpm")
        names = [f"dataset1/how/{name}" for name in optional] + ["where/startaz", "where/az_angle"]
    else:
        files.write_gamic(path, CODES)
    with h5py.File(path) as file:
        file.visititems(lambda place, item: names.extend(f"{place}/{key}" for key in item.attrs))
    content, rng = path.read_bytes(), random.Random(2)
    for _ in range(ROUNDS):
        path.write_bytes(content)
        read(files.edit_hdf5(path, {name: rng.choice(ODD_VALUES) for name in rng.sample(names, 3)}))


def test_netcdf3_headers(tmp_path):
    path = write_cfradial(tmp_path / "v.nc", kind="NETCDF3_CLASSIC")
    content, rng = path.read_bytes(), random.Random(3)
    for _ in range(3 * ROUNDS):
        path.write_bytes((mutated(content[:2000], rng) + content[2000:30_000]).ljust(70_000, b"\0"))
        with suppress(PolradError):
            check_complete(path)
            check_written(path)


def test_time_units():
    rng = random.Random(4)
    for _ in range(20 * ROUNDS):
        units = mutated(b"seconds since 2024-06-01T12:00:00.5 UTC+05:30", rng).decode("latin-1")
        time_s = seconds_since_1970([1.0], units, [])
        assert time_s is None or np.isfinite(time_s).all()
