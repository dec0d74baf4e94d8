"""What GIS programs keep beside a map, and would go on showing after the map is replaced."""

from pathlib import Path

# GDAL's statistics, pyramids and masks, and Erdas's pyramids.
_SUFFIXES = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux", ".OVR", ".MSK")


def remove_sidecars(path: Path) -> None:
    for name in {path, path.resolve()}:
        for suffix in _SUFFIXES:
            if (sidecar := Path(f"{name}{suffix}")).is_file():
                sidecar.unlink(missing_ok=True)
