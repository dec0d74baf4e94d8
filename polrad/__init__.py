"""Rain rate, drop sizes and echo classes from dual-polarization weather radar.

`process` runs the chain on a Py-ART Radar, an xradar DataTree or a file, and `findings` tells
what it found. `polrad.formulas` has the formulas on plain arrays.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from polrad.errors import PolradError

if TYPE_CHECKING:
    from polrad.api import findings, process

__all__ = ["PolradError", "findings", "process"]
__version__ = "0.1.0"

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The API is imported when it is first used, so that `import polrad` is instant."""
        if name in __all__:
            return getattr(import_module("polrad.api"), name)
        raise AttributeError(f"module 'polrad' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
