import gzip
import os
import sys

import pytest

from polrad.errors import PolradError
from polrad.jobs.batch.inputs import find_inputs
from tests.cli.commands import copies, field, files_under, polrad, records, statuses


def found(*arguments, **how):
    return [each.location for each in find_inputs(arguments, **how)]


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = """b.nc A_V06 A_V06.polrad.nc A_V06_MDM b.polrad.png .b.nc.polrad-tmp c.nc.part
        README site.toml day/c.h5 .git/config"""
    copies(__file__, tmp_path / "in", *names.split())
    (tmp_path / "in" / "loop").symlink_to(tmp_path / "in")
    os.mkfifo(tmp_path / "in" / "pipe")


def test_a_folder_gives_its_volumes_alone(tree):
    assert found("in") == ["in/A_V06", "in/b.nc"]
    assert found("in", recursive=True) == ["in/A_V06", "in/b.nc", "in/day/c.h5"]
    assert found("in", outputs_too=True) == ["in/A_V06.polrad.nc", "in/b.nc"]


def test_each_file_counts_once(tree):
    assert found("in/b.nc", "./in/b.nc", "in") == ["in/b.nc", "in/A_V06"]
    assert found("in/A_V06", "in/A_V06.polrad.nc") == ["in/A_V06"]
    assert found("in/A_V06.polrad.nc") == ["in/A_V06.polrad.nc"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("absent", "no such file"),
        ("in/pipe", "pipe"),
        ("ftp://127.0.0.1/a", "https://"),
        ("", "no such"),
    ],
)
def test_what_cannot_be_an_input(tree, argument, message):
    assert message in find_inputs([argument])[0].error


@pytest.mark.parametrize(
    "listing",
    [
        "a é.nc\nb.nc\n".encode(),
        "\ufeffa é.nc\r\n\r\n# later\r\n b.nc ".encode(),
        "a é.nc\r\nb.nc\r\n".encode("utf-16"),
        "a é.nc\0b.nc\0".encode(),
    ],
)
def test_a_list_on_standard_input(tiny_file, tmp_path, monkeypatch, listing):
    monkeypatch.chdir(tmp_path)
    copies(tiny_file, tmp_path, "a é.nc", "b.nc")
    assert [each["input"] for each in records("info", "-", stdin=listing)] == ["a é.nc", "b.nc"]


def test_a_volume_on_standard_input_is_no_list(tiny_file):
    assert "not a list" in polrad("kdp", "-", stdin=tiny_file.read_bytes(), code=1).stderr


def test_an_empty_spool_is_no_error(tmp_path):
    assert polrad("rainrate", tmp_path, "-q").output == ""
    assert "no volumes" in polrad("rainrate", tmp_path).stderr


def test_the_tree_is_kept_under_an_output_folder_inside_it(tiny_file, tmp_path):
    copies(tiny_file, tmp_path / "in", "mon/v.nc", "tue/v.nc")
    for _ in range(2):
        result = polrad("kdp", tmp_path / "in", "--recursive", "-o", tmp_path / "in" / "out")
        assert result.stdout.endswith("2 volumes: 2 processed, 0 skipped, 0 failed\n")
    assert files_under(tmp_path / "in" / "out") == ["mon/v.nc", "tue/v.nc"]


def test_two_inputs_never_share_an_output(tiny_file, tmp_path):
    inputs = copies(tiny_file, tmp_path, "mon/v.nc", "tue/v.nc", "tue/w.nc")
    first, second, third = records("kdp", *inputs, "-o", f"{tmp_path}/out/", code=1)
    assert str(inputs[1]) in first["error"] and str(inputs[0]) in second["error"]
    assert third["status"] == "ok"
    assert files_under(tmp_path / "out") == ["w.nc"]


def test_an_output_never_replaces_another_input(tiny_file, tmp_path):
    inputs = copies(tiny_file, tmp_path, "mon/v.nc", "tue/v.nc")
    assert statuses("kdp", *inputs, "-o", tmp_path / "tue", code=1) == ["failed", "failed"]
    assert inputs[1].read_bytes() == tiny_file.read_bytes()


def test_a_file_and_a_link_to_it_are_one_volume(tiny_file, tmp_path):
    (tmp_path / "latest.nc").symlink_to(tiny_file)
    assert statuses("rainrate", tmp_path) == ["ok"]
    assert (tmp_path / "latest.nc").is_symlink() and field(tiny_file).size


def test_a_pattern_also_matches_what_an_earlier_run_wrote(tree):
    matches = ("in/A_V06", "in/A_V06.polrad.nc", "in/b.nc", "in/b.polrad.png", "b.polrad.ray.png")
    assert found(*matches) == ["in/A_V06", "in/b.nc"]
    assert found(*matches, outputs_too=True) == ["in/A_V06.polrad.nc", "in/b.nc"]
    assert found(*matches, outputs_too=True, named_pairs=True) == list(matches[:3])
    assert found("in/b.polrad.png") == ["in/b.polrad.png"]


def test_with_merge_an_output_counts_only_where_its_parts_are_not(tree, tmp_path):
    assert found("in", outputs_too=True, merge=True) == ["in/A_V06", "in/b.nc"]
    (tmp_path / "in/A_V06").unlink()
    assert found("in", outputs_too=True, merge=True) == ["in/A_V06.polrad.nc", "in/b.nc"]


def test_a_pattern_also_matches_the_output_folder(tiny_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.gz").write_bytes(gzip.compress(tiny_file.read_bytes()))
    line = ("kdp", "tiny.nc", "v.gz", "-o", "out/", "--skip-done")
    assert statuses(*line) == ["ok", "ok"]
    assert statuses(*line, "out", "out/v.gz.polrad.nc") == ["skipped", "skipped"]


def test_the_only_copy_of_another_volume_is_not_taken_for_a_repeat(
    tiny_file, sample_file, tmp_path
):
    out = f"{tmp_path}/out/"
    (kept,) = (each["output"] for each in records("kdp", tiny_file, "-o", out))
    sample_file.replace(tiny_file)
    assert statuses("kdp", tiny_file, kept, "-o", out, code=1) == ["failed", "failed"]


def test_a_list_on_a_closed_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(PolradError, match="standard input is closed"):
        found("-")


@pytest.mark.skipif(sys.platform == "darwin", reason="its file systems refuse such a name")
def test_a_name_that_is_not_utf8_is_not_called_a_damaged_file(tiny_file):
    renamed = tiny_file.rename(tiny_file.with_name(os.fsdecode(b"l\xe9.nc")))
    assert "rename the file" in records("rainrate", renamed, code=1)[0]["error"]
