"""From the command line and the config file to Settings. No volume is read."""

import shlex
from dataclasses import fields
from pathlib import Path

import click
import pytest

from polrad.cli import process
from polrad.cli.options.choose import settings_from
from polrad.cli.options.settings import settings_options
from polrad.model.settings import Settings
from tests.cli.commands import polrad, usage_error


@pytest.fixture
def parse(monkeypatch, tmp_path):
    """The Settings and the options of a command line, with site.toml if that is given."""
    monkeypatch.chdir(tmp_path)
    seen = []
    monkeypatch.setattr(
        process, "_run", lambda job, options: seen.append((settings_from(options, job), options))
    )

    def run(line, config=None, *, refused=False):
        words = [*shlex.split(line), "absent.nc"]
        if config is not None:
            Path("etc").mkdir(exist_ok=True)
            Path("etc/site.toml").write_bytes(
                config.encode() if isinstance(config, str) else config
            )
            words += ["--config", "etc/site.toml"]
        if refused:
            return usage_error(*words)
        polrad(*words)
        return seen.pop()

    return run


def test_the_options_can_be_added_to_a_command_that_exists():
    command = settings_options("info")(click.Command("info"))
    assert {each.name: each.heading for each in command.params}["band"] == "Input"


def test_every_setting_has_an_option():
    assert {each.name for each in fields(Settings)} <= {p.name for p in process.process.params}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("rainrate", {}),
        ("kdp --band c --sweeps 4-6,0", {"band": "C", "sweeps": (0, 4, 5, 6)}),
        ("kdp --field DBZ=TH --field zdr=Z", {"field_names": {"dbz": "TH", "zdr": "Z"}}),
        ("kdp --zdr-bias -2,2 --dbz-bias 0", {"zdr_bias_db": -2.2, "dbz_bias_db": 0}),
        ("kdp --freezing-level 0", {"freezing_level_m": 0}),
        ("kdp --freezing-level 3.5km", {"freezing_level_m": 3500}),
        ("kdp --freezing-level 5m", {"freezing_level_m": 5}),
        (
            "rainrate --method auto,Z-NEXRAD --method kdp-aydin --method auto",
            {"rain_methods": ("auto", "z-nexrad", "kdp-aydin")},
        ),
        ("rainrate --zr 250,1.2", {"rain_methods": ("z",), "zr": (250, 1.2)}),
        ("rainrate --zr '250; 1,2'", {"rain_methods": ("z",), "zr": (250, 1.2)}),
        ("rainrate --zr '250 1,2'", {"rain_methods": ("z",), "zr": (250, 1.2)}),
        ("rainrate --zr 250,1.2 --method auto", {"zr": (250, 1.2)}),
        (
            "rainrate --r-kdp 44,0.8 --r-a 300,0.9",
            {"rain_methods": ("kdp", "attenuation"), "r_kdp": (44, 0.8), "r_a": (300, 0.9)},
        ),
        ("attenuation --alpha 0,08", {"attenuation_method": "linear", "alpha_db_deg": 0.08}),
        (
            "attenuation --alpha 0.08 --zphi-exponent 0.7",
            {"attenuation_method": "zphi", "alpha_db_deg": 0.08, "zphi_exponent": 0.7},
        ),
        ("dsd --method gamma", {"dsd_method": "gamma"}),
        ("dsd --mu 0", {"dsd_method": "fixed-mu", "mu": 0}),
        ("dsd --canting 10", {"dsd_method": "gamma", "canting_deg": 10}),
        ("dsd --mu-lambda Zhang", {"mu_lambda": "zhang"}),
        ("dsd --mu-lambda -0.02,0.9,-1.7", {"mu_lambda": (-0.02, 0.9, -1.7)}),
        (
            "process --method z-nexrad --dsd-method exponential",
            {"rain_methods": ("z-nexrad",), "dsd_method": "exponential"},
        ),
    ],
)
def test_settings(parse, line, expected):
    assert parse(line)[0] == Settings(**expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rainrate --method z-nexard", "did you mean z-nexrad?"),
        ("rainrate --method ''", "not a rain estimator"),
        ("dsd --method gama", "did you mean gamma?"),
        ("kdp --kdp-method lsqr", "did you mean lsq?"),
        ("kdp --band K", "choose from S, C, X"),
        ("kdp --field rho=CC", "did you mean rhohv?"),
        ("kdp --field dbz", "ROLE=NAME"),
        ("kdp --field dbz=A --field dbz=B", "keep one"),
        ("kdp --sweeps 3-1", "rising range"),
        ("kdp --sweeps -1", "count from 0"),
        ("kdp --zdr-bias nan", "not a number"),
        ("kdp --dbz-bias 400", "out of range"),
        ("kdp --freezing-level 3.5", "looks like kilometres"),
        ("kdp --freezing-level 3,500", "could be 3.5 or 3500"),
        ("kdp --freezing-level 12000", "out of range"),
        ("kdp --sounding absent.csv", "does not exist"),
        ("kdp --scheduler 127.0.0.1:x", "tcp://HOST:PORT"),
        ("kdp --jobs 0", "--jobs"),
        ("rainrate --zr 1.6,200", "A: 1.6 is out of range"),
        ("rainrate --zr 200,1,6", "not 2 numbers"),
        ("rainrate --method z", "--zr"),
        ("rainrate --method z-nexrad --zr 200,1.6", "--zr would have no effect"),
        ("rainrate --method auto --r-kdp 44,0.8", "--r-kdp would have no effect"),
        ("rainrate --zr-polarization v", "no effect"),
        ("rainrate --canting 5", "--method dsd-gamma"),
        ("kdp --kdp-window 3", "no effect"),
        ("kdp --zr 200,1.6", "No such option"),
        ("rainrate --mu 2", "No such option"),
        ("attenuation --attenuation-method none --beta 0.01", "no effect"),
        ("attenuation --attenuation-method auto --alpha 0.1", "no effect"),
        ("attenuation --attenuation-method linear --zphi-exponent 0.7", "no effect"),
        ("dsd --method gamma --mu 2", "no effect"),
        ("dsd --method exponential --mu-lambda cao", "no effect"),
    ],
)
def test_wrong_usage(parse, line, message):
    assert message in parse(line, refused=True)


def test_side_files_are_checked_first(parse):
    Path("s.csv").write_text("height_m,temperature_c\n0,20\n5000,cold\n")
    assert "line 3" in parse("kdp --sounding s.csv", refused=True)
    assert "give only one" in parse("kdp --sounding s.csv --freezing-level 3000", refused=True)


SITE = """# Säntis
band = "C"
zdr-bias = -0.25
zr = [250, 1.2]
sweeps = [0, 2]
skip-done = true
[field]
dbz = "TH"
"""


@pytest.mark.parametrize(
    "config",
    [
        SITE,
        "\ufeff" + SITE.replace("\n", "\r\n"),
        SITE.replace("\n", "\r").encode("utf-16"),
        SITE.encode("cp1252"),
        f"```toml\n{SITE}```\n",
        SITE.replace(",", ";").replace(".", ","),
        SITE.replace("[250, 1.2]", '"250;1,2"').replace("-0.25", '"−0,25"'),
        SITE.replace("[250, 1.2]", "250, 1,2  # convective").replace("[0, 2]", "0,2"),
        SITE.replace('"C"', "“C”").replace('"TH"', "TH").replace("true", "True"),
        SITE.replace("#", ";").replace("-0.25", "-0.25;").replace('"C"', '"C" ; since May'),
        SITE.replace("zdr-bias = ", "ZDR_bias\u00a0=\u00a0"),
        SITE.replace('[field]\ndbz = "TH"', 'field = ["dbz=TH"]').rstrip(),
    ],
)
def test_a_config_reads_the_same_however_it_is_written(parse, config):
    settings, options = parse("rainrate", config)
    assert options["skip_done"] is True
    assert settings == Settings(
        band="C",
        zdr_bias_db=-0.25,
        zr=(250, 1.2),
        rain_methods=("z",),
        sweeps=(0, 2),
        field_names={"dbz": "TH"},
    )


def test_the_command_line_wins(parse):
    line = "rainrate --band X --no-skip-done --method z-nexrad --field zdr=D --zdr-bias 0"
    settings, options = parse(line, SITE)
    assert options["skip_done"] is False
    assert settings == Settings(
        band="X",
        zdr_bias_db=0,
        rain_methods=("z-nexrad",),
        sweeps=(0, 2),
        field_names={"dbz": "TH", "zdr": "D"},
    )


@pytest.mark.parametrize(
    ("line", "config", "expected"),
    [
        (
            "rainrate --zr 200,1.6",
            'method = "z-nexrad"',
            {"rain_methods": ("z",), "zr": (200, 1.6)},
        ),
        (
            "rainrate --zr 200,1.6",
            'zr = [270, 1.3]\nzr-polarization = "v"',
            {"rain_methods": ("z",), "zr": (200, 1.6)},
        ),
        ("kdp --freezing-level 900", 'temperature = "site.toml"', {"freezing_level_m": 900}),
        ("kdp --kdp-method auto", 'kdp-method = "lsq"\nkdp-window = 3', {}),
        (
            "attenuation --alpha 0.1",
            'attenuation-method = "zphi"',
            {"attenuation_method": "zphi", "alpha_db_deg": 0.1},
        ),
        ("kdp", 'method = "z-nexrad"\nmu = 2', {}),
        ("rainrate", "canting = 5", {}),
        ("kdp", "[field]\n# dbz = 'TH'", {}),
        ("dsd", 'method = ["z-nexrad", "auto"]', {}),
        ("dsd", 'method = "z-nexrad"\ndsd-method = "gamma"', {"dsd_method": "gamma"}),
        ("dsd", 'band = "S"\n[dsd]\nband = "X"\n[kdp]\nband = "C"', {"band": "X"}),
    ],
)
def test_one_config_serves_every_command(parse, line, config, expected):
    assert parse(line, config)[0] == Settings(**expected)


def test_paths_count_from_the_config_file(parse):
    assert parse("kdp", 'output = "rain/"')[1]["output"] == "etc/rain/"
    assert parse("kdp", 'output = "/data/a.nc"')[1]["output"] == "/data/a.nc"
    assert parse("kdp", 'output = "~no-such-user/"')[1]["output"] == "etc/~no-such-user/"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("zdr-bais = 1", "site.toml: unknown key 'zdr-bais'; did you mean zdr-bias?"),
        ("[rainrat]\nband = 'C'", "did you mean rainrate?"),
        ("[dsd]\nmethd = 'gamma'", "unknown key 'methd' in [dsd]; did you mean method?"),
        ("band = 'C'\nband = 'X'", "line 2 repeats"),
        ("zdr-bias = 1\nzdr_bias = 2", "twice"),
        ("\nband: C", "line 2 is not valid TOML"),
        ("band = 'K'", "site.toml: band: 'K' is not a band"),
        ("band = ''", "band is empty"),
        ("zdr-bias = nan", "not a number"),
        ("zdr-bias = true", "not a number"),
        ("zdr-bias = [1, 2]", "zdr-bias"),
        ("output = ['a/', 'b/']", "one value"),
        ("jobs = 2.5", "jobs"),
        ("plot = 'sometimes'", "plot"),
        ("freezing-level = 3,500", "could be 3.5 or 3500"),
        ("freezing-level = 3.500", "looks like kilometres"),
        ("zr = [200, 1,6]", "not 2 numbers"),
        ("method = 'z-nexrad'\nr-kdp = [44, 0.8]", "no effect"),
    ],
)
def test_faults_in_a_config(parse, config, message):
    assert message in parse("rainrate", config, refused=True)


def test_a_missing_config():
    assert "absent.toml: cannot be read" in usage_error("kdp", "a.nc", "--config", "absent.toml")


@pytest.fixture
def handed_to(monkeypatch, tmp_path):
    """The arguments that `plot` or `accumulate` would run with, given a config file."""

    def run(line, config):
        seen, command = [], line.split()[0]
        monkeypatch.setattr(f"polrad.cli.{command}._run", lambda *each: seen.append(each))
        (tmp_path / "site.toml").write_text(f"[{command}]\n{config}")
        polrad(*line.split(), "absent.nc", "--config", tmp_path / "site.toml")
        return seen[0]

    return run


@pytest.mark.parametrize(
    ("line", "config", "expected"),
    [
        ("plot --kind ground", "sweep = 1", ("ground", (), None)),
        ("plot --ray 90", 'kind = "ground"\nfield = "zdr"', ("ray", (), None)),
        ("plot --field zdr", "ray = 90", ("sweep", ("zdr",), None)),
        ("plot", 'field = "zdr"\nsweep = 1', ("sweep", ("zdr",), 1)),
    ],
)
def test_the_command_line_chooses_the_picture(handed_to, line, config, expected):
    kind, drawn, settings, options = handed_to(line, config)
    assert (kind, drawn, options["sweep"]) == expected
    assert settings == Settings()


def test_the_command_line_chooses_between_rates_and_totals(handed_to):
    options = handed_to("accumulate -o t.nc --rate", 'period = "1h"')[-1]
    assert options["rate"] and not options["period"]
    options = handed_to("accumulate -o t.nc --period 1h", "rate = true")[-1]
    assert options["period"] and not options["rate"]
