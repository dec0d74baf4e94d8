"""Small simulated CfRadial files, written as sites write them, and results for them."""

import netCDF4
import numpy as np

from polrad.io.radar.read import read_volume
from polrad.io.store.write import write_result
from polrad.model import products
from polrad.model.result import OutputField, PackedSweep, Result

RAYS, GATES = 36, 50
NAMES = {"dbz": "DBZ", "zdr": "ZDR", "phidp": "PHIDP", "rhohv": "RHOHV"}
UNITS = {"DBZ": "dBZ", "ZDR": "dB", "PHIDP": "degrees", "RHOHV": "1"}


def moments(sweeps=2, seed=0, gates=GATES):
    """Random but plausible fields, (all rays, gates), with a third of the gates empty."""
    rng = np.random.default_rng(seed)
    shape = (sweeps * RAYS, gates)
    limits = {"DBZ": (-5, 60), "ZDR": (-1, 4), "PHIDP": (0, 360), "RHOHV": (0.7, 1.04)}
    empty = rng.random(shape) < 1 / 3
    return {
        name: np.where(empty, np.nan, rng.uniform(*span, shape)).astype(np.float32)
        for name, span in limits.items()
    }


def add(file, name, dimensions, values, fill=None, **attributes):
    values = np.asarray(values)
    variable = file.createVariable(name, values.dtype, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[...] = values


def write_cfradial(
    path,
    fields=None,
    *,
    angles=(0.5, 1.5),
    start="2024-06-01T12:00:00Z",
    latitude=45.0,
    first_azimuth=5,
    kind="NETCDF4",
    unlimited=False,
    ray_lengths=None,
):
    fields = moments(len(angles)) if fields is None else fields
    rays, gates = next(iter(fields.values())).shape
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts({"Conventions": "CF/Radial", "instrument_name": "SIM", "history": "made"})
        sizes = {"time": None if unlimited else rays, "range": gates, "sweep": len(angles)}
        for name, size in (sizes | {"string_length": 32, "frequency": 1}).items():
            file.createDimension(name, size)
        _geometry(file, angles, gates, start, latitude, first_azimuth)
        dimensions, stored = ("time", "range"), np.ones((rays, gates), bool)
        if ray_lengths is not None:
            dimensions, stored = ("n_points",), np.arange(gates) < ray_lengths[:, None]
            file.n_gates_vary = "true"
            file.createDimension("n_points", stored.sum())
            add(file, "ray_n_gates", ("time",), np.int32(ray_lengths))
            add(file, "ray_start_index", ("time",), np.int32(np.cumsum(ray_lengths) - ray_lengths))
        for name, values in fields.items():
            values = np.nan_to_num(values if ray_lengths is None else values[stored], nan=-9999)
            add(file, name, dimensions, values, -9999, units=UNITS.get(name, ""))
    return path


def _geometry(file, angles, gates, start, latitude, first_azimuth):
    count = len(angles)
    azimuth = (first_azimuth + np.arange(RAYS) * 10) % 360
    add(file, "time", ("time",), np.arange(count * RAYS) * 0.5, units=f"seconds since {start}")
    add(file, "range", ("range",), np.float32(125 + 250 * np.arange(gates)), units="meters")
    add(file, "azimuth", ("time",), np.float32(np.tile(azimuth, count)))
    add(file, "elevation", ("time",), np.float32(np.repeat(angles, RAYS)))
    add(file, "fixed_angle", ("sweep",), np.float32(angles))
    add(file, "sweep_number", ("sweep",), np.arange(count, dtype="i4"))
    add(file, "sweep_start_ray_index", ("sweep",), np.arange(count, dtype="i4") * RAYS)
    add(file, "sweep_end_ray_index", ("sweep",), np.arange(1, count + 1, dtype="i4") * RAYS - 1)
    modes = np.array(["azimuth_surveillance"] * count, "S32").view("S1").reshape(count, 32)
    add(file, "sweep_mode", ("sweep", "string_length"), modes)
    add(file, "frequency", ("frequency",), [5.6e9], units="s-1")
    for name, value in (("latitude", latitude), ("longitude", 7.0), ("altitude", 300.0)):
        add(file, name, (), value)


def edit(path):
    file = netCDF4.Dataset(path, "a")
    file.set_auto_maskandscale(False)
    return file


def whole(volume, role):
    """A role's values on all rays, padded with NaN to the longest sweep."""
    gates = max(sweep.shape[1] for sweep in volume.sweeps)
    parts = []
    for sweep in volume.sweeps:
        parts.append(np.full((sweep.shape[0], gates), np.nan, np.float32))
        if (values := volume.moments.read(role, sweep)) is not None:
            parts[-1][:, : sweep.shape[1]] = values
    return np.concatenate(parts)


def stored(path, name):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][:].astype(float), np.nan)


def result_for(volume, wanted=(products.DBZ, products.RAIN, products.HAIL), shift=0.0, above=-99):
    """Each product is the reflectivity plus `shift`, or for a flag whether that is over 50."""
    fields = [OutputField(product, {"method": "a copy of Z, for Φ"}) for product in wanted]
    for sweep in volume.sweeps:
        if (dbz := volume.moments.read("dbz", sweep)) is None:
            continue
        at = np.flatnonzero(dbz > above)
        values = dbz.ravel()[at] + np.float32(shift)
        for field in fields:
            coded = (values > 50).astype(np.int8) if field.product.flags else values
            field.sweeps[sweep.index] = PackedSweep(at, coded)
    return Result(fields, {"band": volume.band, "peak_rain_mm_h": np.float32(2)}, [], ["assumed"])


def run(path, output=None, fingerprint="a", keeps_format=False, **options):
    """Read, make a result and write it; returns the writer's warnings."""
    volume = read_volume(path if isinstance(path, list) else [path])
    result = result_for(volume, **options)
    return write_result(
        volume, result, output or path, fingerprint=fingerprint, keeps_format=keeps_format
    ).warnings


def contents(path):
    """Every attribute, dimension and variable of a file and its groups, to compare by."""

    def attributes(item):
        return {name: repr(item.getncattr(name)) for name in item.ncattrs()}

    def walk(group):
        for name, value in attributes(group).items():
            yield f"{group.path}@{name}", value
        for name, each in group.dimensions.items():
            yield f"{group.path}#{name}", (len(each), each.isunlimited())
        for name, each in group.variables.items():
            storage = (each.dtype, each.dimensions, each.chunking(), each.filters())
            values = np.asarray(each[...])
            values = values.tolist() if values.dtype == object else values.tobytes()
            yield f"{group.path}:{name}", (storage, attributes(each), values)
        for child in group.groups.values():
            yield from walk(child)

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return {"format": file.data_model, **dict(walk(file))}
