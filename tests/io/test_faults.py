"""Bad input, full disks, kills and rivals: one clear line, and nothing lost."""

import bz2
import errno
import fcntl
import gzip
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest

from polrad.errors import PolradError
from polrad.io.files import limits
from polrad.io.radar.formats.pyart_adapter import import_pyart
from polrad.io.radar.read import read_volume
from polrad.io.store.write import write_result
from polrad.model import products
from tests.io.radar.cfradial_files import contents, moments, result_for, run, stored, write_cfradial
from tests.io.radar.other_files import (
    nexrad_chunks,
    nexrad_header,
    write_odim,
    write_rainbow,
    write_sweep_groups,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
ONES = np.ones((36, 10), np.uint8)


@pytest.fixture
def path(tmp_path):
    import_pyart()  # once, and not in every child
    return write_cfradial(tmp_path / "volume.nc")


def start(work, *arguments):
    child = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    child.start()
    return child


def exit_code(child):
    child.join(600)  # only a hang takes so long, however busy the machine
    child.kill()
    return child.exitcode


def listing(path):
    return sorted(each.name for each in path.parent.iterdir())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html><html>404</html>", "HTML"),
        (b'<?xml version="1.0"?><Error>NoSuchKey</Error>', "XML"),
        (b"UFO sightings, 2024\n", "not a radar volume"),
        (b"PK\x03\x04....", "zip archive"),
        (gzip.compress(b"text", mtime=0), "not a radar volume"),
        (b"\x1f\x8b\x08 rubbish", "cut off or damaged"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "cut off, damaged"),
        (b"CDF\x01" + b"\xff" * 99, "cut off"),
    ],
)
def test_what_is_not_a_volume(tmp_path, content, cause):
    (tmp_path / "v.nc").write_bytes(content)
    with pytest.raises(PolradError, match=cause):
        read_volume([tmp_path / "v.nc"])


def test_a_missing_file_and_a_netcdf_that_is_not_radar(tmp_path):
    with pytest.raises(PolradError, match="no such file"):
        read_volume([tmp_path / "v.nc"])
    with netCDF4.Dataset(tmp_path / "v.nc", "w") as file:
        file.createVariable("pressure", "f4")
    with pytest.raises(PolradError, match="not a radar volume"):
        read_volume([tmp_path / "v.nc"])


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [False, True])
def test_netcdf_that_lacks_its_last_value(tmp_path, kind, unlimited):
    path = write_cfradial(tmp_path / "v.nc", kind=kind, unlimited=unlimited)
    os.truncate(path, path.stat().st_size - 4)
    with pytest.raises(PolradError, match="cut off"):
        read_volume([path])


def huge_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        for name, dimension in (("azimuth", "time"), ("elevation", "time"), ("range", "range")):
            if dimension not in file.dimensions:
                file.createDimension(dimension, 90_000)
            file.createVariable(name, "f4", (dimension,), compression="zlib")


def huge_odim(path):
    with h5py.File(write_odim(path, [(250, {"DBZH": ONES})]), "r+") as file:
        del file["dataset1/data1/data"]
        file.create_dataset("dataset1/data1/data", (90_000, 90_000), "u1", chunks=True)


def zeros_after(head):
    return lambda path: path.write_bytes(bz2.compress(head) + bz2.compress(bytes(2**22)) * 2000)


BOMBS = {
    "netcdf gates": huge_netcdf,
    "odim gates": huge_odim,
    "wrapped netcdf": zeros_after(b"CDF\x01"),
    "wrapped nexrad": zeros_after(nexrad_header()),
    "nexrad record": lambda path: path.write_bytes(nexrad_chunks(records=[bytes(17 << 20)])[0]),
    "rainbow blob": lambda path: write_rainbow(path, "dBZ", 0, 1, ONES, padding=65 << 20),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_past_the_limits_a_file_is_refused_in_little_memory(path, bomb):
    import xradar  # noqa: F401  (its import is not what is measured)

    BOMBS[bomb](path)
    tracemalloc.start()
    try:
        with pytest.raises(PolradError, match="limit of"):
            read_volume([path])
        assert tracemalloc.get_traced_memory()[1] < 64 * limits.MIB
    finally:
        tracemalloc.stop()


def write_until(step, volume, output):
    """Die without warning at the `step`th call that the writer makes of its own functions."""
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        calls += event == "call" and frame.f_globals.get("__name__", "").startswith("polrad.io")
        if calls == step:
            os.kill(os.getpid(), signal.SIGKILL)

    result = result_for(volume)
    sys.setprofile(count)
    write_result(volume, result, output, fingerprint="a", keeps_format=True)


def test_killed_at_any_moment(path):
    original, volume, left_a_draft = path.read_bytes(), read_volume([path]), False
    for step in range(1, 10_000, 37):
        code = exit_code(start(write_until, step, volume, path))
        if path.read_bytes() != original:
            break
        assert code == -signal.SIGKILL
        left_a_draft |= ".volume.nc.polrad-tmp" in listing(path)
    assert left_a_draft
    assert (
        np.isfinite(stored(path, products.HAIL.name)).sum() == np.isfinite(moments()["DBZ"]).sum()
    )
    run(path)
    assert listing(path) == ["volume.nc"]


@pytest.fixture(params=["odim", "cfradial2"])
def grouped(request, tmp_path):
    if request.param == "odim":
        return write_odim(tmp_path / "v", [(250, {"DBZH": 100 * ONES})] * 2)
    return write_sweep_groups(tmp_path / "v", ["sweep_0", "sweep_1"])


def test_killed_at_any_moment_while_writing_in_the_same_format(grouped):
    original, volume, drafts = grouped.read_bytes(), read_volume([grouped]), 0
    for step in range(1, 100_000, 53):
        code = exit_code(start(write_until, step, volume, grouped))
        if grouped.read_bytes() != original:
            break
        assert code == -signal.SIGKILL
        drafts += ".v.polrad-tmp" in listing(grouped)
    assert drafts > 5
    assert len(read_volume([grouped]).own_fields) == 3
    run(grouped, keeps_format=True)
    assert listing(grouped) == ["v"]


@pytest.mark.parametrize("room", [-1000, 10, 50_000])
def test_a_disk_that_fills_while_writing_in_the_same_format(grouped, room):
    original, volume = grouped.read_bytes(), read_volume([grouped])
    assert exit_code(start(write_within, len(original) + room, volume, grouped, True)) == 0
    assert grouped.read_bytes() == original and listing(grouped) == ["v"]


def write_within(size, volume, output, keeps_format=False):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    with pytest.raises(PolradError, match=r"cannot write .*: file too large"):
        write_result(volume, result_for(volume), output, fingerprint="a", keeps_format=keeps_format)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("room", [-1000, 10, 50_000, 400_000])
def test_a_disk_that_fills(path, kind, room):
    write_cfradial(path, moments(gates=4000), kind=kind)
    original, volume = path.read_bytes(), read_volume([path])
    assert exit_code(start(write_within, len(original) + room, volume, path)) == 0
    assert path.read_bytes() == original and listing(path) == ["volume.nc"]


@pytest.mark.parametrize("room", [1, 5000, 200_000])
def test_a_disk_that_fills_during_a_conversion(path, room):
    codes = np.random.default_rng(0).integers(0, 255, (360, 1000), np.uint8)
    volume = read_volume([write_odim(path, [(250, {"DBZH": codes})])])
    assert exit_code(start(write_within, room, volume, path.with_name("out.nc"))) == 0
    assert listing(path) == ["volume.nc"]


def read_within(size, path):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    with pytest.raises(PolradError, match=r"no room in the temporary folder .*TMPDIR"):
        read_volume([path])


def test_a_full_temporary_folder_is_not_blamed_on_the_input(path):
    path.write_bytes(bz2.compress(path.read_bytes()))
    assert exit_code(start(read_within, 1000, path)) == 0


def test_a_flush_that_fails(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "full")

    original = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(PolradError, match="no space left on device; free some space"):
        run(path)
    assert path.read_bytes() == original and listing(path) == ["volume.nc"]


def write_as_a_user(volume, output):
    if os.getuid() == 0:  # who may write anywhere
        os.setuid(65534)
    with pytest.raises(PolradError, match="permission denied; write to another folder with -o"):
        write_result(volume, result_for(volume), output, fingerprint="a")


def test_a_read_only_folder(path):
    original, volume = path.read_bytes(), read_volume([path])
    path.parent.chmod(0o555)
    try:
        assert exit_code(start(write_as_a_user, volume, path)) == 0
    finally:
        path.parent.chmod(0o755)
    assert path.read_bytes() == original and listing(path) == ["volume.nc"]


def write_with_rivals(barrier, volume, product, output):
    barrier.wait()
    write_result(volume, result_for(volume, [product]), output, fingerprint=product.name)


@pytest.mark.parametrize("converted", [False, True])
def test_runs_at_once_lose_no_fields(path, converted):
    output = path.with_name("out.nc") if converted else path
    if converted:
        path.write_bytes(b"".join(nexrad_chunks()))
    wanted = (products.DBZ, products.RAIN, products.HAIL, products.KDP)
    barrier, volume = multiprocessing.get_context("fork").Barrier(4), read_volume([path])
    children = [start(write_with_rivals, barrier, volume, each, output) for each in wanted]
    assert [exit_code(child) for child in children] == [0] * 4
    assert len({np.isfinite(stored(output, each.name)).sum() for each in wanted} - {0}) == 1
    assert listing(path) == sorted({path.name, output.name})


def test_a_file_system_without_locks(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    run(path)
    assert len(read_volume([path]).own_fields) == 3 and listing(path) == ["volume.nc"]


def test_a_reader_that_holds_the_file_keeps_its_view(path):
    with netCDF4.Dataset(path) as held:
        run(path)
        np.testing.assert_array_equal(held["ZDR"][:].filled(np.nan), moments()["ZDR"])
    assert len(read_volume([path]).own_fields) == 3


def test_a_volume_that_is_replaced_during_the_run_does_not_get_the_old_ones_fields(path):
    volume = read_volume([path])
    write_cfradial(path, moments(seed=9))
    newer = contents(path)
    with pytest.raises(PolradError, match="changed while it was processed"):
        write_result(volume, result_for(volume), path, fingerprint="a")
    assert contents(path) == newer


@pytest.mark.parametrize("mode", [0o640, 0o444])
def test_mode_group_and_symbolic_links_are_kept(path, mode):
    group = 4242 if os.getuid() == 0 else max([os.getgid(), *os.getgroups()])
    os.chown(path, -1, group)
    path.chmod(mode)
    link = path.with_name("latest.nc")
    link.symlink_to(path.name)
    run(link)
    assert link.readlink() == Path(path.name)
    assert (path.stat().st_mode & 0o7777, path.stat().st_gid) == (mode, group)
    assert len(read_volume([path]).own_fields) == 3


def test_the_longest_file_name_and_an_output_that_is_no_file(path):
    run(path, path.with_name("n" * 255))
    os.mkfifo(path.with_name("pipe"))
    with pytest.raises(PolradError, match="not a regular file"):
        run(path, path.with_name("pipe"))
    assert listing(path) == ["n" * 255, "pipe", "volume.nc"]


@pytest.mark.parametrize("offset", [60, 200, 1000])
def test_hdf5_with_damaged_metadata(path, offset):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + b"\xaa" * 64 + content[offset + 64 :])
    with pytest.raises(PolradError, match="damaged"):
        run(path)
    assert listing(path) == ["volume.nc"]


def test_the_libraries_neither_print_nor_silence_warnings(path):
    write_cfradial(path, kind="NETCDF3_CLASSIC")
    code = (
        "import os, pathlib, sys, warnings, tests.io.radar.cfradial_files as files;"
        "os.environ.pop('PYART_QUIET', None); files.run(pathlib.Path(sys.argv[1]));"
        "assert 'PYART_QUIET' not in os.environ; warnings.warn('heard')"
    )
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code, path], cwd=root, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"")
    assert done.stderr.startswith(b"<string>:1: UserWarning: heard") and b"Error" not in done.stderr
