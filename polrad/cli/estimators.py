"""`polrad estimators`."""

import click

from polrad.cli.console import current_console
from polrad.cli.options.values import Name
from polrad.retrieve.rain.table import ESTIMATORS

_KEYS = ("name", "formula", "units", "band", "valid_range", "source")


@click.command()
@click.argument("names", nargs=-1, type=Name("a rain estimator", ESTIMATORS), metavar="[NAME]...")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list of objects.")
def estimators(names: tuple[str, ...], as_json: bool) -> None:
    """List the rain estimators that `rainrate --method` takes, or only the named ones.

    \b
    Examples:
      polrad estimators
      polrad estimators kdp-sachidananda --json
    """
    rows = [{key: getattr(ESTIMATORS[name], key) for key in _KEYS} for name in names or ESTIMATORS]
    if as_json:
        current_console().json(rows)
    else:
        current_console().result("\n\n".join(map(_text, rows)))


def _text(row: dict[str, str]) -> str:
    details = (f"  {key.replace('_', ' '):<13}{row[key]}" for key in _KEYS[1:])
    return "\n".join([row["name"], *details])
