"""Read a user's membership functions for the classes."""

import tomllib
from pathlib import Path
from typing import Any

from polrad.errors import PolradError, about
from polrad.io.text.decoding import read_text
from polrad.retrieve.classes.memberships import check_memberships


def read_memberships(path: Path) -> dict[str, Any]:
    with about(f"memberships {path}"):
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise PolradError(f"is not TOML ({error}); correct it") from None
        check_memberships(document)
    return document
