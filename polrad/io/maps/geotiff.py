"""Maps of rain as GeoTIFF: a band for each period of the first layer, then of the next."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from polrad.errors import PolradError
from polrad.io.files.atomic import atomic_write
from polrad.io.maps.sidecars import remove_sidecars
from polrad.model.maps import (
    MAP_MARK,
    Frame,
    FrameSink,
    MapFile,
    MapLayout,
    Period,
    PixelGrid,
    site_attributes,
    site_from_attributes,
)

_NO_DATA = -9999.0
_MAX_BANDS = 65_535
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CACHE_MB = 32  # GDAL would keep written bands in up to 5% of the machine's memory


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


@contextmanager
def geotiff_writer(path: Path, layout: MapLayout, pixels: PixelGrid) -> Iterator[FrameSink]:
    """Takes frames that are already on the pixels."""
    import rasterio

    count = len(layout.layers) * len(layout.periods)
    if count > _MAX_BANDS:
        raise PolradError(f"{path} would need {count} bands; use fewer periods, or write .nc")
    west, north = pixels.x[0] - pixels.size / 2, pixels.y[0] + pixels.size_y / 2
    profile = {
        "driver": "GTiff",
        "width": len(pixels.x),
        "height": len(pixels.y),
        "count": count,
        "dtype": "float32",
        "nodata": _NO_DATA,
        "crs": pixels.crs.to_wkt(),
        "transform": rasterio.Affine(pixels.size, 0, west, 0, -pixels.size_y, north),
        "compress": "deflate",
        "interleave": "band",
        "photometric": "minisblack",
        "tiled": True,
        "bigtiff": "if_safer",
    }
    with atomic_write(path) as draft, rasterio.Env(GDAL_CACHEMAX=_CACHE_MB << 20):
        with rasterio.open(draft, "w", **profile) as file:
            first_band = _describe(file, layout)

            def write(number: int, frame: Frame) -> None:
                for name, values in frame.items():
                    file.write(np.nan_to_num(values, nan=_NO_DATA), first_band[name] + number)

            yield write
        # GDAL only logs a write that fails on closing, as on a full disk; reading back raises.
        with rasterio.open(draft) as file:
            for band in file.indexes:
                file.read(band)
    remove_sidecars(path)


def _describe(file: Any, layout: MapLayout) -> dict[str, int]:
    file.update_tags(**{**layout.attributes, **site_attributes(layout.site), MAP_MARK: "geotiff"})
    first_band = {}
    for place, layer in enumerate(layout.layers):
        product = layer.product
        first_band[product.name] = 1 + place * len(layout.periods)
        for band, period in enumerate(layout.periods, first_band[product.name]):
            file.set_band_description(band, f"{product.name} {period}")
            file.set_band_unit(band, product.units)
            file.update_tags(
                band,
                name=product.name,
                long_name=product.long_name,
                units=product.units,
                **period.record(),
                **layer.attributes,
            )
    return first_band


@contextmanager
def open_geotiff_map(path: Path) -> Iterator[MapFile]:
    import rasterio

    try:
        with rasterio.open(path.absolute()) as file:
            yield _map_file(file)
    except rasterio.errors.RasterioError as error:
        raise PolradError(f"the GeoTIFF is damaged ({error}); make it again") from error


def _map_file(file: Any) -> MapFile:
    tags = [file.tags(band) for band in file.indexes]
    if MAP_MARK not in file.tags() or not all({"name", "start", "end"} <= set(t) for t in tags):
        raise PolradError("is not a map that polrad wrote; make it with polrad accumulate")
    names = [each["name"] for each in tags]
    periods = [
        Period(datetime.fromisoformat(each["start"]), datetime.fromisoformat(each["end"]))
        for each in tags[: names.count(names[0])]
    ]
    size, west, north = file.transform.a, file.transform.c, file.transform.f
    pixels = PixelGrid(
        pyproj.CRS.from_wkt(file.crs.to_wkt()),
        west + (np.arange(file.width) + 0.5) * size,
        north - (np.arange(file.height) + 0.5) * -file.transform.e,
        size,
    )

    def read(name: str, number: int) -> np.ndarray:
        return file.read(names.index(name) + 1 + number, masked=True).filled(np.nan)

    layers = dict(zip(names, tags, strict=True))
    return MapFile(site_from_attributes(file.tags()), pixels, periods, layers, read, file.tags())
