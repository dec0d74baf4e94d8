import os
import re
import shlex
from dataclasses import replace
from datetime import timedelta

import click
import pytest

from polrad import __version__
from polrad.cli.main import COMMANDS, main
from polrad.retrieve.rain.estimators import ESTIMATORS
from polrad.simulate import Radar, Scan, Storm, simulate
from tests.cli.commands import PATIENCE_S, imports_of, polrad, records, start, usage_error


def test_version():
    assert polrad("--version").stdout == f"polrad {__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_with_options_that_exist(name):
    examples = re.findall(rf"^ +polrad {name}\b(.*)", polrad(name, "--help").stdout, re.MULTILINE)
    assert examples
    context = click.Context(main)
    known = {flag for each in main.get_command(context, name).params for flag in each.opts}
    words = [word for line in examples for word in shlex.split(line.rstrip("\\"))]
    assert {word for word in words if re.match("--?[a-z]", word)} <= known


@pytest.mark.parametrize("line", ["--help", "estimators", "zr 200 1.6", "rainrate --help"])
def test_small_commands_import_nothing_heavy(line):
    imported = imports_of(*line.split())
    assert "click" in imported
    assert not imported & {"pyart", "scipy", "netCDF4", "matplotlib", "xarray", "h5py", "fsspec"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_and_no_heading_has_many(name):
    sections = help_sections(name)
    params = main.get_command(click.Context(main), name).params
    flags = [
        next(f for f in each.opts if f[:2] == "--") for each in params if each.opts[0][0] == "-"
    ]
    listed = [flag for section in sections.values() for flag in section]
    assert sorted(listed) == sorted([*flags, "--help"])
    assert next(iter(sections)) == "Options"
    assert max(map(len, sections.values())) <= 14


def test_everyday_options_come_before_a_commands_own_and_the_shared():
    assert {"--output", "--kind", "--field", "--json"} <= set(help_sections("plot")["Options"])
    sections = help_sections("accumulate")
    assert list(sections)[:5] == [
        "Options",
        "Grids",
        "From the beam to the ground",
        "Input",
        "Rain rate",
    ]
    assert sections["Many volumes"] == ["--min-age", "--jobs", "--timeout"]


def help_sections(name):
    """The first long flag of each option, by heading."""
    _, *parts = re.split(r"^(\w[\w ]+):$", polrad(name, "--help").stdout, flags=re.MULTILINE)
    flags = [re.findall(r"^  (?:-\w, )?(--[\w-]+)", part, re.MULTILINE) for part in parts[1::2]]
    return dict(zip(parts[::2], flags, strict=True))


def test_a_mistyped_or_forgotten_command(tiny_file):
    assert "did you mean rainrate?" in usage_error("rainrat")
    assert f"polrad rainrate {tiny_file}" in usage_error(tiny_file)
    assert "--skip-done" in usage_error("rainrate", tiny_file, "--skipdone")
    assert "INPUT" in usage_error("rainrate")


def test_estimators():
    (rows,) = records("estimators")
    assert [row["name"] for row in rows] == list(ESTIMATORS)
    keys = ("formula", "units", "band", "valid_range", "source")
    assert all(row[key] for row in rows for key in keys)
    assert "Z = 300 R^1.4" in polrad("estimators", "z-nexrad").stdout
    assert "z-marshall-palmer" in usage_error("estimators", "marshall")


def test_zr_gives_the_relations_of_zrnic_and_balakrishnan():
    (relations,) = records("zr", 200, 1.6, "--from", "h")
    rounded = {key: (round(each["a"]), round(each["b"], 2)) for key, each in relations.items()}
    assert rounded == {"h": (200, 1.6), "v": (188, 1.48), "c": (192, 1.54)}
    assert records("zr", 200, "1,6", "--from", "V")[0]["h"]["a"] == pytest.approx(217, abs=0.5)


def test_zr_gives_the_error_of_the_wrong_polarization():
    # (188 R^1.48 / 200)^(1/1.6) is two thirds of R at 100 mm/h.
    assert re.search(r"^vertical .* -3[23]%$", polrad("zr", 200, 1.6).stdout, re.MULTILINE)


@pytest.mark.parametrize("line", ["1.6 200", "nan 1.6", "200 0", "200 1.6 --from x"])
def test_zr_refuses_nonsense(line):
    assert "Invalid value" in usage_error("zr", *line.split())


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("estimators", stdout=writing)
    os.close(writing)
    assert process.communicate(timeout=PATIENCE_S)[1] == ""
    assert process.returncode == 141


def test_a_run_with_every_standard_stream_closed(tmp_path):
    (tmp_path / "v.nc").write_text("no radar")
    process = start(
        "kdp",
        tmp_path / "v.nc",
        "--skip-done",
        "--min-age",
        600,
        preexec_fn=lambda: os.closerange(0, 3),
    )
    process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0


def test_help_on_a_console_without_greek():
    process = start(
        "dsd", "--help", env=os.environ | {"PYTHONIOENCODING": "latin-1"}, errors="replace"
    )
    assert "--mu-lambda" in process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 0


def test_an_option_before_the_command():
    assert "after the command" in usage_error("-q", "rainrate", "v.nc")


def test_a_home_that_cannot_be_written_sends_no_mail(tiny_file):
    unset = ("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    process = start("plot", tiny_file, "-q", env=environment | {"HOME": str(tiny_file)})
    assert process.communicate(timeout=PATIENCE_S) == ("", "")
    assert process.returncode == 0


def test_totals_and_their_scores_send_no_mail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    radar, scan = Radar(), Scan(angles_deg=(0.5,), rays=60, gates=60)
    for minute in (0, 5):
        later = replace(scan, start_time=scan.start_time + timedelta(minutes=minute))
        simulate(Storm(), radar, later).write(tmp_path / f"{minute}.nc")
    place = f"{radar.site.latitude_deg + 0.05},{radar.site.longitude_deg}"
    (tmp_path / "g.csv").write_text(f"name,latitude,longitude,amount\nA,{place},1\n")
    assert polrad("accumulate", "0.nc", "5.nc", "-o", "total.nc", "-q").output == ""
    assert polrad("verify", "total.nc", "g.csv", "-o", "pairs.csv", "-q").output == ""
    assert "bias factor" in polrad("verify", "total.nc", "g.csv", "-q").stdout
