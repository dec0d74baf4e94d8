"""The site file: CF netCDF with what is known of a radar, and the sums that it follows from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from polrad import __version__
from polrad.errors import PolradError
from polrad.io.files.netcdf import LIBRARY_LOCK, open_dataset
from polrad.model.arrays import AnyArray
from polrad.model.figures import iso_time
from polrad.model.site import (
    AZIMUTHS,
    GAUGED,
    MOST_RANGE_CELLS,
    RING_EDGES_KM,
    RINGS,
    Horizon,
    KnownSite,
    Readings,
    SiteMemory,
    TiltMap,
)
from polrad.model.volume import Site

FORMAT_VERSION = 1
_VERSION = "polrad_site_format_version"
_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_POSITION = {"latitude": "degrees_north", "longitude": "degrees_east", "altitude": "m"}
_SUMS = "sum_"


def is_site_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if file.read(4) != b"\x89HDF":
                return False
        with open_dataset(path) as file:
            return _VERSION in file.ncattrs()
    except (PolradError, OSError):
        return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    remedy = "`polrad learn` writes those"
    with path.open("rb") as start:
        if start.read(4) != b"\x89HDF":
            raise PolradError(f"is not a site file; {remedy}")
    with open_dataset(path) as file:
        if _VERSION not in file.ncattrs():
            raise PolradError(f"is not a site file; {remedy}")
        if str(file.getncattr(_VERSION)) != str(FORMAT_VERSION):
            raise PolradError("was written by a later release of polrad; upgrade polrad")
        try:
            yield file
        except (IndexError, KeyError, AttributeError) as error:
            raise PolradError(f"has lost a part ({error}); restore it, or learn anew") from None


def read_radar(path: Path) -> tuple[Site, Any]:
    """Whose file it is, and that radar's band."""
    with _opened(path) as file:
        return _radar(file)


def read_counted(path: Path) -> AnyArray:
    with _opened(path) as file:
        return _counted(file)


def read_known_site(path: Path) -> KnownSite:
    with _opened(path) as file:
        maps = [
            TiltMap(
                round(float(elevation_deg), 1),
                file["clutter_ceiling"][at, :, : file["range_cells"][at]],
                file["interference_share"][at],
                file["blockage_loss"][at],
            )
            for at, elevation_deg in enumerate(file["elevation"][:])
        ]
        times_s = file["volume_time"]
        span_s = float(times_s[0]), float(times_s[-1])
        return KnownSite(*_radar(file), len(times_s), span_s, maps, _history(file), _horizon(file))


def read_memory(path: Path) -> SiteMemory:
    with _opened(path) as file:
        names = [name for name in file.variables if name.startswith(_SUMS)]
        sums = {
            round(10 * float(elevation_deg)): {
                name.removeprefix(_SUMS): file[name][at, ..., : file["range_cells"][at]]
                if "range" in file[name].dimensions
                else file[name][at]
                for name in names
            }
            for at, elevation_deg in enumerate(file["elevation"][:])
        }
        site, band = _radar(file)
        return SiteMemory(
            site, band, _counted(file), sums, _history(file), _horizon(file), float(file.reach_km)
        )


def _radar(file: Any) -> tuple[Site, Any]:
    position = (float(file[name][...]) for name in _POSITION)
    return Site(str(file.instrument_name), *position), str(file.band) or None


def _counted(file: Any) -> AnyArray:
    columns = [file[f"volume_{name}"][:] for name in ("time", "lowest_tilt", "mark")]
    return np.column_stack(columns).astype(np.int64)


def _history(file: Any) -> dict[str, Readings]:
    return {
        name: Readings(
            file[f"{name}_time"][:],
            file[name][:].astype(float),
            file[f"{name}_uncertainty"][:].astype(float),
            tuple(file[f"{name}_step_time"][:].tolist()),
        )
        for name in GAUGED
    }


def _horizon(file: Any) -> Horizon | None:
    names = ("horizon_range", "horizon_elevation", "terrain_coverage")
    return Horizon(*(file[name][:] for name in names)) if names[0] in file.variables else None


def write_site(draft: Path, memory: SiteMemory, known: KnownSite) -> None:
    """Into the draft of an atomic write."""
    first, last = (iso_time(datetime.fromtimestamp(each, UTC)) for each in known.span_s)
    with LIBRARY_LOCK, netCDF4.Dataset(draft.absolute(), "w") as file:
        file.setncatts(
            {
                "Conventions": "CF-1.10",
                "title": f"The site of the radar {known.site.name}",
                "source": f"polrad {__version__}",
                _VERSION: np.int32(FORMAT_VERSION),
                "instrument_name": known.site.name,
                "band": known.band or "",
                "volume_count": np.int32(known.volumes),
                "reach_km": memory.reach_km,
                "time_coverage_start": first,
                "time_coverage_end": last,
            }
        )
        site = known.site
        position = (site.latitude_deg, site.longitude_deg, site.altitude_m)
        for (name, units), value in zip(_POSITION.items(), position, strict=True):
            _put(file, name, (), np.float64(value), f"Antenna {name}", units, standard_name=name)
        _put_maps(file, known.tilts, list(memory.sums.values()))
        time_s, tilt, mark = memory.counted.T
        _put(file, "volume_time", ("volume",), time_s, "Start of each volume learnt from", **_TIME)
        _put(file, "volume_lowest_tilt", ("volume",), tilt, "Its lowest tilt", "0.1 degrees")
        _put(file, "volume_mark", ("volume",), mark, "Hash of its files' names, sizes and times")
        for name, readings in known.history.items():
            _put_readings(file, name, readings)
        if horizon := known.horizon:
            _put_horizon(file, horizon)


def _put(
    file: Any,
    name: str,
    dims: tuple[str, ...],
    values: Any,
    text: str,
    units: str = "1",
    **more: Any,
) -> None:
    values = np.asarray(values)
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    variable = file.createVariable(name, values.dtype, dims, zlib=bool(dims), complevel=1)
    variable.setncatts({"long_name": text, "units": units, **more})
    if values.size:
        variable[...] = values


def _put_maps(file: Any, maps: Sequence[TiltMap], sums: Sequence[dict[str, AnyArray]]) -> None:
    for name, values, text, units in (
        ("elevation", [each.elevation_deg for each in maps], "Tilt", "degrees"),
        ("azimuth", np.arange(AZIMUTHS) + 0.5, "Azimuth, clockwise from north", "degrees"),
        ("range", np.arange(MOST_RANGE_CELLS) + 0.5, "Slant range", "km"),
        ("ring", RING_EDGES_KM[:-1], "Range at which the ring begins", "km"),
    ):
        _put(file, name, (name,), np.array(values, float), text, units)
    counts = np.array([each.clutter_dbz.shape[1] for each in maps], np.int32)
    _put(file, "range_cells", ("elevation",), counts, "Range cells in use")
    file.createDimension("memory", 2)

    def by_tilt(
        name: str, rest: tuple[str, ...], arrays: list[AnyArray], **attributes: str
    ) -> None:
        chunks = [1, *(len(file.dimensions[dim]) for dim in rest)]
        how = {"zlib": True, "complevel": 1, "chunksizes": chunks, "fill_value": np.nan}
        variable = file.createVariable(name, "f4", ("elevation", *rest), **how)
        variable.set_var_chunk_cache(0)
        variable.setncatts(attributes)
        for at, values in enumerate(arrays):
            variable[(at, *map(slice, values.shape))] = values

    for name, part, rest, units, text in (
        ("clutter_ceiling", "clutter_dbz", ("range",), "dBZ", "The most that fixed echo gives"),
        ("interference_share", "spoke_share", (), "1", "Share of the volumes with a spoke"),
        ("blockage_loss", "loss_db", ("ring",), "dB", "Loss to blockage, as the echo shows it"),
    ):
        arrays = [getattr(each, part) for each in maps]
        by_tilt(name, ("azimuth", *rest), arrays, units=units, long_name=text)
    for name, example in sums[0].items() if sums else ():
        last = () if example.ndim == 2 else ("ring" if example.shape[2] == RINGS else "range",)
        text = "For polrad learn: a sum over all volumes, and one over recent ones"
        by_tilt(_SUMS + name, ("memory", "azimuth", *last), [s[name] for s in sums], long_name=text)


def _put_readings(file: Any, name: str, readings: Readings) -> None:
    (units, text), dims = GAUGED[name], (f"{name}_reading",)
    when = {"coordinates": f"{name}_time"}
    _put(file, f"{name}_time", dims, readings.time_s, "Time", standard_name="time", **_TIME)
    _put(file, name, dims, np.float32(readings.value), f"{text} in single volumes", units, **when)
    spread = np.float32(readings.uncertainty)
    _put(file, f"{name}_uncertainty", dims, spread, "One standard deviation", units, **when)
    steps_s = np.array(readings.steps_s, float)
    _put(file, f"{name}_step_time", (f"{name}_step",), steps_s, f"{text}: its steps", **_TIME)


def _put_horizon(file: Any, horizon: Horizon) -> None:
    dims = ("horizon_azimuth", "horizon_range")
    azimuth_deg = np.linspace(0, 360, len(horizon.elevation_deg), endpoint=False)
    _put(file, dims[0], dims[:1], azimuth_deg, "Azimuth, clockwise from north", "degrees")
    _put(file, dims[1], dims[1:], horizon.range_km, "Distance along the ground", "km")
    text = "Elevation of the highest terrain up to this distance"
    _put(file, "horizon_elevation", dims, horizon.elevation_deg, text, "degrees")
    _put(file, "terrain_coverage", dims[1:], horizon.covered, "Share with known terrain")
