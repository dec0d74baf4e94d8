"""`polrad zr`."""

import click

from polrad.cli.console import current_console
from polrad.cli.options.values import POLARIZATION, ZR_EXPONENT, ZR_FACTOR
from polrad.retrieve.rain.zr import ZR, Polarization, convert_zr, wrong_polarization_error

_NAMES = {"h": "horizontal", "v": "vertical", "c": "circular"}
_RATES_MM_H = (1, 10, 50, 100)


@click.command()
@click.argument("a", type=ZR_FACTOR)
@click.argument("b", type=ZR_EXPONENT)
@click.option(
    "--from",
    "polarization",
    type=POLARIZATION,
    default="h",
    show_default=True,
    metavar="h|v|c",
    help="The polarization that the relation was made for: horizontal, vertical or circular.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the three relations as JSON.")
def zr(a: float, b: float, polarization: Polarization, as_json: bool) -> None:
    """Turn Z = A·R^B into the other polarizations, after Zrnić and Balakrishnan (1990).

    Also gives the error in rain rate of using the relation as it is on another polarization.

    \b
    Examples:
      polrad zr 200 1.6
      polrad zr 270 1.3 --from v --json
    """
    relations = convert_zr(a, b, polarization)
    if as_json:
        current_console().json({key: each._asdict() for key, each in relations.items()})
    else:
        current_console().result(_text(relations, polarization))


def _text(relations: dict[Polarization, ZR], given: Polarization) -> str:
    lines = [
        f"{_NAMES[key]:<12}Z{key} = {a:.1f} R^{b:.3f}{'  (given)' if key == given else ''}"
        for key, (a, b) in relations.items()
    ]
    lines += ["", f"Error in rain rate if the {_NAMES[given]} relation is used on"]
    lines += [f"{'at mm/h':>12}" + "".join(f"{rate:>8}" for rate in _RATES_MM_H)]
    for key, measured in relations.items():
        if key != given:
            errors = wrong_polarization_error(
                _RATES_MM_H, measured=measured, applied=relations[given]
            )
            lines.append(f"{_NAMES[key]:<12}" + "".join(f"{error:>+8.0%}" for error in errors))
    return "\n".join(lines)
