"""--config: a TOML file gives the defaults of a command's options, so the command line wins."""

import os
import re
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from polrad.cli.main import COMMANDS, main
from polrad.cli.options.settings import dsd_method_names, rain_method_names
from polrad.cli.options.values import Value
from polrad.errors import PolradError, suggestion
from polrad.io.tables.config import read_config
from polrad.io.text.words import normalise


def _load(ctx: click.Context, param: click.Parameter, path: Path | None) -> None:
    if path is None or ctx.resilient_parsing:
        return
    try:
        ctx.default_map = _defaults(ctx, read_config(path), path.parent)
    except PolradError as error:
        raise click.UsageError(f"{path}: {error}", ctx) from None


config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load,
    help="A TOML file that holds any of these options. Those given directly override it.",
)


def is_typed(name: str) -> bool:
    """Whether the option is on the command line, and not merely in the config file."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def settle(options: dict[str, Any], name: str, *, against: str, message: str) -> None:
    """Of two options that exclude each other, keep the one on the command line."""
    if is_typed(name) == is_typed(against):
        raise click.UsageError(message)
    options[against if is_typed(name) else name] = None


def _defaults(ctx: click.Context, config: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Keys at the top serve every command that has the option; [rainrate] serves that alone."""
    entries = _by_key(config)
    tables = {k: v for k, v in entries.items() if k in COMMANDS and isinstance(v, dict)}
    own = _options(ctx.command)
    # `watch` makes what `rainrate` makes, so that one's table serves it too, under its own.
    served = ["rainrate", "watch"] if ctx.command.name == "watch" else [ctx.command.name]
    chosen = {}
    for key, value in entries.items():
        if key in own and key not in tables:
            # The folder for processed volumes is no place for a total, a picture or a table.
            is_for_others = key == "output" and not {"skip-done", "poll"} & own.keys()
            if not is_for_others and not _is_rain_method_given_to_dsd(own[key], key, value):
                chosen[own[key]] = key, value
        elif key not in tables and not any(key in _options_of(ctx, name) for name in COMMANDS):
            known = {each for name in COMMANDS for each in _options_of(ctx, name)}
            known = set(COMMANDS) if isinstance(value, dict) else known
            raise PolradError(f"unknown key {key!r}; {suggestion(key, sorted(known))}")
    for name, table in sorted(tables.items()):
        options = _options_of(ctx, name)
        for key, value in _by_key(table).items():
            if key not in options:
                raise PolradError(f"unknown key {key!r} in [{name}]; {suggestion(key, options)}")
            if name in served and key in own:
                chosen[own[key]] = key, value
    return {
        str(option.name): _checked(ctx, option, key, value, folder)
        for option, (key, value) in chosen.items()
    }


def _is_rain_method_given_to_dsd(option: click.Option, key: str, value: Any) -> bool:
    """At the top of the file, `method` may name rain estimators, which not every command takes."""
    if (key, option.name) != ("method", "dsd_method"):
        return option.name == "adjust_method"

    return str(value).lower() not in dsd_method_names() and any(
        name in re.split(r"[^\w-]+", str(value).lower()) for name in rain_method_names()
    )


def _by_key(table: dict[str, Any]) -> dict[str, Any]:
    """The table with zdr_bias and ZDR-Bias both spelled zdr-bias."""
    entries = {}
    for written, value in table.items():
        key = normalise(written.lower()).replace(" ", "-")
        if key in entries:
            raise PolradError(f"the key {key!r} is there twice; keep one")
        entries[key] = value
    return entries


def _options_of(ctx: click.Context, name: str) -> dict[str, click.Option]:
    return _options(main.get_command(ctx, name) or ctx.command)


def _options(command: click.Command) -> dict[str, click.Option]:
    return {
        flag[2:]: param
        for param in command.params
        if isinstance(param, click.Option) and param.opts != ["--config"]
        for flag in param.opts
        if flag.startswith("--")
    }


def _checked(ctx: click.Context, option: click.Option, key: str, value: Any, folder: Path) -> Any:
    """The value as it would have been typed, once the option has accepted it."""
    if isinstance(value, dict):
        texts = [f"{role}={name}" for role, name in value.items()]
    else:
        texts = [str(item) for item in (value if isinstance(value, list) else [value])]
    if value == [] or not all(text.strip() for text in texts):
        raise PolradError(f"{key} is empty; give it a value or remove it")
    takes_many = option.multiple or option.nargs > 1
    if len(texts) > 1 and not takes_many and not isinstance(option.type, Value):
        raise PolradError(f"{key} takes one value; keep one")
    if isinstance(option.type, click.Path):
        texts = [_beside(folder, text) for text in texts]
    typed = texts if takes_many else "; ".join(texts)
    try:
        option.type_cast_value(ctx, typed)
    except click.BadParameter as error:
        raise PolradError(f"{key}: {error.message}") from None
    return typed


def _beside(folder: Path, text: str) -> str:
    """Paths count from the config file, so that it works from any folder, as under cron."""
    if text == "-":
        return text
    # Path.expanduser would fail where there is no home folder to be found.
    path = folder / os.path.expanduser(text)  # noqa: PTH111
    return str(path) + ("/" if text.endswith(("/", "\\")) else "")
