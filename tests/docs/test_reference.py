"""The manual's options, fields, codes, keys and links, against the code."""

import re

import click
import pytest

from polrad.cli.main import COMMANDS, main
from polrad.ground.integrate import MAX_PERIODS
from polrad.ground.raster import MAX_PIXELS
from polrad.io.files.limits import MAX_GATES
from polrad.model import maps, products
from polrad.model.codes import EchoClass, RainMethod
from tests.cli.commands import ROOT, records

PATHS = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {str(path.relative_to(ROOT)): path.read_text("utf-8") for path in PATHS}
MANUAL = "\n".join(PAGES.values())
LONG_OPTION = re.compile(r"(?<![\w#-])--[a-z][a-z-]*")
OF_OTHER_PROGRAMS = {"--dist", "--now"}  # pytest's and systemctl's


def options_of(name):
    command = main.get_command(click.Context(main), name)
    return [each for each in command.params if isinstance(each, click.Option)]


def flags_of(*names):
    options = [option for name in names for option in options_of(name)]
    return {flag for option in options for flag in option.opts + option.secondary_opts}


def rows(page):
    lines = (line for line in PAGES[page].splitlines() if line.startswith("| "))
    return [line[2:-2].split(" | ") for line in lines]


def test_every_command_and_option_is_described():
    assert [name for name in COMMANDS if f"`{name}`" not in PAGES["docs/commands.md"]] == []
    named = set(LONG_OPTION.findall(MANUAL))
    options = [option for name in COMMANDS for option in options_of(name)]
    assert {
        each.opts[-1] for each in options if named.isdisjoint(each.opts + each.secondary_opts)
    } == set()


def test_every_option_that_is_named_exists():
    known = flags_of(*COMMANDS) | {"--help", "--version"} | OF_OTHER_PROGRAMS
    assert set(LONG_OPTION.findall(MANUAL)) - known == set()


def test_examples_give_a_command_only_its_own_options():
    examples = re.findall(rf"polrad ({'|'.join(COMMANDS)}) ([^`\n]*)", MANUAL)
    assert len(examples) > 20
    for name, rest in examples:
        assert set(LONG_OPTION.findall(rest)) <= flags_of(name) | {"--help"}, f"{name} {rest}"


@pytest.mark.parametrize("page", ["docs/fields.md", "docs/hydrology.md"])
def test_fields_have_their_units(page):
    everything = (vars(products) | vars(maps)).values()
    known = {each.name: each for each in everything if isinstance(each, products.Product)}
    checked = 0
    for first, units, *_ in (row for row in rows(page) if len(row) == 3):
        for name in known.keys() & re.findall(r"`(\w+)`", first):
            assert known[name].flags or units == known[name].units, name
            checked += 1
    assert checked > 5


@pytest.mark.parametrize(
    ("page", "codes"), [("docs/fields.md", RainMethod), ("docs/classes.md", EchoClass)]
)
def test_codes_have_their_meanings(page, codes):
    listed = {}
    for numbers, names, *_ in (row for row in rows(page) if row[0][0].isdigit()):
        listed |= zip(map(int, numbers.split(",")), re.findall(r"`(\w+)`", names), strict=True)
    assert listed == {code.value: code.name.lower() for code in codes}


@pytest.mark.parametrize("command", ["rainrate", "info", "calibrate"])
def test_every_json_key_is_described(command, tiny_file):
    (record,) = records(command, tiny_file)
    assert [key for key in record if f"`{key}`" not in PAGES["docs/commands.md"]] == []


def test_limits_are_those_of_the_code():
    text = " ".join(MANUAL.split())
    assert f"{MAX_PERIODS:,} periods" in text
    assert f"{MAX_PIXELS // 10**6} million pixels" in text
    assert f"{MAX_GATES // 10**6} million gates" in text


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", PAGES[page]):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, link
