"""Read a user's membership functions for the classes."""

import tomllib
from pathlib import Path
from typing import Any

from polrad.errors import PolradError
from polrad.io.text import read_text
from polrad.retrieve.classes.memberships import check_memberships


def read_memberships(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
        check_memberships(document)
    except tomllib.TOMLDecodeError as error:
        raise PolradError(f"memberships {path}: is not TOML ({error}); correct it") from None
    except PolradError as error:
        raise PolradError(f"memberships {path}: {error}") from None
    return document
