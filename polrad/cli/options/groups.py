"""Options in groups: as one decorator, and under a heading in --help."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import click

Decorator: TypeAlias = Callable[[Any], Any]

# The everyday options, which have no heading, come first; then any other heading; then these.
_SHARED = ("Input", "Rain rate", "Drop sizes", "Site", "Calibration", "Melting layer and classes",
           "Phase and attenuation", "Many volumes")  # fmt: skip


def stack(*options: Decorator) -> Decorator:
    """One decorator for several, which --help lists in the order given."""
    return lambda function: reduce(lambda done, option: option(done), reversed(options), function)


def under(heading: str, *options: Decorator) -> Decorator:
    """The same, listed under the heading by a `Command`. A heading may be used many times."""

    def apply(target: Any) -> Any:
        is_command = isinstance(target, click.Command)
        params = target.params if is_command else vars(target).setdefault("__click_params__", [])
        earlier = len(params)
        stack(*options)(target)
        for param in params[earlier:]:
            param.heading = heading
        return target

    return apply


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {"Options": []}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx)):
                rows.setdefault(getattr(param, "heading", "Options"), []).append(row)
        for heading in sorted(
            rows, key=lambda each: _SHARED.index(each) if each in _SHARED else -1
        ):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])
