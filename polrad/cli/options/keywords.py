"""A command's options as Python keywords, which go through the command's own parser."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import click

from polrad.cli.main import main
from polrad.cli.options.choose import settings_from
from polrad.cli.options.config import config_option
from polrad.cli.options.settings import settings_options
from polrad.cli.options.values import Value
from polrad.errors import PolradError, suggestion
from polrad.model.settings import Job, Settings

_OPTION_AND_WORD = re.compile(r"(?<![\w-])--([a-z][a-z-]*)(?: ([\w=-]+))?")


def _command(job: Job) -> click.Command:
    return click.command(job)(settings_options(job)(config_option(lambda: None)))


def keyword_options(job: Job = "process") -> dict[str, click.Option]:
    options = (each for each in _command(job).params if isinstance(each, click.Option))
    return {
        flag[2:].replace("-", "_"): option
        for option in options
        for flag in option.opts
        if flag.startswith("--")
    }


def settings_from_keywords(keywords: Mapping[str, Any], job: Job) -> Settings:
    options, arguments = keyword_options(job), []
    for keyword, value in keywords.items():
        if keyword not in options and keyword not in keyword_options():
            raise PolradError(f"there is no keyword {keyword}; {suggestion(keyword, options)}")
        if value is None:
            continue
        if keyword not in options:
            raise PolradError(f"{keyword}= has no effect with command={job!r}; leave one out")
        arguments += _arguments(f"--{keyword.replace('_', '-')}", options[keyword], value)
    try:
        # With the other commands in sight, a config file may hold their options too.
        with _command(job).make_context(job, arguments, click.Context(main)) as context:
            return settings_from(context.params, job)
    except click.BadParameter as error:
        flag = error.param.opts[0] if error.param else "a keyword"
        raise PolradError(f"bad value for {flag}: {error.message}") from None
    except click.UsageError as error:
        raise PolradError(error.message) from None


def _arguments(flag: str, option: click.Option, value: Any) -> list[str]:
    """The value as it would be typed."""
    if option.is_flag:
        return [flag] if value else option.secondary_opts[:1]
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        texts = [f"{role}={name}" for role, name in value.items()]
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
        texts = [str(item) for item in value]
    else:
        texts = [str(value)]
    if isinstance(option.type, click.Path):
        texts = [os.path.expanduser(text) for text in texts]  # noqa: PTH111  (it never raises)
    if option.nargs > 1:
        return [flag, *texts]
    return [f"{flag}={text}" for text in (texts if option.multiple else ["; ".join(texts)])]


def in_keywords(message: str) -> str:
    """A message for the command line in Python's words: `--band S` becomes `band='S'`."""
    options = keyword_options()

    def reworded(match: re.Match[str]) -> str:
        keyword, word = match[1].replace("-", "_"), match[2]
        rest = f" {word}" if word else ""
        if keyword not in options:
            return f"a list of the files{rest}" if keyword == "merge" else match[0]
        if word and isinstance(kind := options[keyword].type, Value):
            with suppress(PolradError):
                value = kind.parse(word)
                return f"{keyword}={(dict([value]) if '=' in word else word)!r}"
        return f"{keyword}={rest}"

    message = message.replace("--r-*", "r_*")
    return _OPTION_AND_WORD.sub(reworded, message).replace("=: ", ": ")
