"""Loads Py-ART: the whole of it, or only the module that reads a format.

`import pyart` brings in its plotting, gridding and retrievals, with Matplotlib, Cartopy and
pandas. That takes longer than all of polrad's work on a volume, and the readers need none of it.
"""

import os
import struct
import sys
import threading
import warnings
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

_Structure: TypeAlias = tuple[tuple[str, str], ...]  # names and their `struct` codes

# Under a name of our own, so that a program's `import pyart` still gets all of it, untouched.
_ALIAS = "_polrad_pyart"
_PACKAGES = ((), ("io",), ("core",))  # whose __init__ imports everything
_LOADING = threading.Lock()


@cache
def import_pyart() -> Any:
    """Py-ART, without its banner and without its silencing every warning in the process."""
    was_quiet = "PYART_QUIET" in os.environ
    os.environ.setdefault("PYART_QUIET", "1")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import pyart
    finally:
        if not was_quiet:
            del os.environ["PYART_QUIET"]
    return pyart


@cache
def pyart_module(name: str) -> Any:
    """A module of the installed Py-ART, such as "io.cfradial", with only what that imports."""
    with _LOADING:
        try:
            _add_bare_packages()
            return import_module(f"{_ALIAS}.{name}")
        except ImportError:  # in a later Py-ART, it may need more of its package
            import_pyart()
            return import_module(f"pyart.{name}")


def _add_bare_packages() -> None:
    installed = find_spec("pyart")
    if installed is None or installed.origin is None:
        raise ImportError("pyart")
    for parts in _PACKAGES:
        spec = ModuleSpec(".".join((_ALIAS, *parts)), None, is_package=True)
        spec.submodule_search_locations = [str(Path(installed.origin).parent.joinpath(*parts))]
        sys.modules.setdefault(spec.name, module_from_spec(spec))


class _Layout(NamedTuple):
    structure: _Structure  # held, so that its id is not used again
    names: tuple[str, ...]
    packing: struct.Struct


@cache
def nexrad_decoder() -> Any:
    """Py-ART's decoder of Level II messages.

    It spends most of its time spelling out the same few layouts anew for every block of every
    radial, so our copy of the module is made to remember them.
    """
    module = pyart_module("io.nexrad_level2")
    layouts: dict[int, _Layout] = {}

    def learn(structure: _Structure) -> _Layout:
        names, codes = zip(*structure, strict=True)
        layout = _Layout(structure, names, struct.Struct(">" + "".join(codes)))
        return layouts.setdefault(id(structure), layout)

    def size(structure: _Structure) -> int:
        return (layouts.get(id(structure)) or learn(structure)).packing.size

    def unpack(content: bytes, position: int, structure: _Structure) -> dict[str, Any]:
        _, names, packing = layouts.get(id(structure)) or learn(structure)
        return dict(zip(names, packing.unpack_from(content, position), strict=True))

    if module.__name__.startswith(_ALIAS):
        module._structure_size, module._unpack_from_buf = size, unpack
    return module.NEXRADLevel2File
