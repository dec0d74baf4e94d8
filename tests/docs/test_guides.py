"""The guides, followed as they are written, on the data that they simulate."""

import csv
import re
import runpy
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.cli.commands import PATIENCE_S, ROOT, polrad, start, wait_until

OPENING = ". .venv/bin/activate\npython examples/make_demo.py demo\ncd demo\n"


def blocks(guide):
    """Each block of code as its language, its text, and the file that it is to be saved as."""
    page = (ROOT / "docs/guides" / guide).read_text("utf-8")
    found = re.findall(r"(?:Save this as `(\S+)`:\s+)?```(\w+)\n(.*?)```", page, re.DOTALL)
    return [(language, text, name) for name, language, text in found]


def watch_one_volume(*arguments):
    with start(*arguments) as process:
        try:
            wait_until(lambda: Path("rain/1400.nc").exists() or process.poll() is not None)
        finally:
            process.send_signal(signal.SIGTERM)
        printed, errors = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, errors
    return printed


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    runpy.run_path(str(ROOT / "examples/make_demo.py"))["make_demo"](folder)
    return folder


@pytest.fixture
def follow(simulated, tmp_path, monkeypatch):
    """Runs a guide in a fresh copy of the data, and gives each command's result by its name."""
    monkeypatch.chdir(shutil.copytree(simulated, tmp_path / "demo"))

    def run(guide):
        (_, opening, _), *steps = blocks(guide)
        assert opening == OPENING
        results = {}
        for language, text, name in steps:
            if name:
                Path(name).write_text(text)
                continue
            assert language == "sh"
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program != "polrad":
                    subprocess.run([program, *arguments], check=True)
                else:
                    run_it = watch_one_volume if arguments[0] == "watch" else polrad
                    results.setdefault(arguments[0], run_it(*arguments))
        return results

    return run


def table(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_from_an_archive_to_basin_rain(follow):
    results = follow("basin-rain.md")
    # Each fault is told once, though its figure differs a little from volume to volume.
    assert results["accumulate"].stderr.count("ZDR seems to read") == 1
    radar, adjusted = (line.split() for line in results["adjust"].stdout.splitlines()[3:5])
    assert float(radar[4]) == pytest.approx(1.25, abs=0.1)
    assert float(adjusted[-1]) < 0.7 * float(radar[-1])
    for found, true in zip(table("basins.csv"), table("true_basin_rain.csv"), strict=True):
        share = 0.3 if true["basin"] == "Upper Brook" else 0.15
        assert found["basin"] == true["basin"]
        assert float(found["rain_mm"]) == pytest.approx(float(true["rain_mm"]), rel=share)
    assert Path("gauges.png").exists() and Path("adjusted.png").exists()


def test_setting_up_a_site(follow):
    results = follow("radar-site.md")
    assert "rain/1400.nc" in results["watch"]
    learnt = results["learn"].stdout
    assert float(re.search(r"Z bias +(\S+)", learnt)[1]) == pytest.approx(-2, abs=0.5)
    assert float(re.search(r"ZDR bias +(\S+)", learnt)[1]) == pytest.approx(0.5, abs=0.15)
    assert "60-68 deg" in learnt and "200-225 deg" in learnt
    assert all(map(Path.exists, map(Path, ("health.png", "rain/1300.nc", "rain/1300.polrad.png"))))


@pytest.mark.filterwarnings("ignore")
def test_in_a_notebook(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(plt, "show", plt.close)
    plt.switch_backend("agg")
    names = {}
    for _, text, _ in blocks("notebook.md"):
        exec(text, names)
    layer = names["found"]["melting_layer"]
    assert (layer["bottom_m"], layer["top_m"]) == pytest.approx((2600, 3200), abs=200)
    assert len(re.findall(r": \d+ mm/h in the hail core", capsys.readouterr().out)) == 2
