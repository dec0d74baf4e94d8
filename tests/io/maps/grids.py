"""CF grids as other programs write them."""

import numpy as np
import pyproj
import xarray as xr

UTM = pyproj.CRS(32632)
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


def cf_grid(mm, step_km=1.0):
    """Hourly amounts from noon on 1 June 2024, as (time, south to north, west to east)."""
    hours, rows, columns = np.shape(mm)
    rain = {"units": "mm", "standard_name": "precipitation_amount", "grid_mapping": "crs"}
    time = {"units": "hours since 2024-06-01 12:00", "bounds": "time_bnds"}
    return xr.Dataset(
        {
            "precip": (("time", "y", "x"), np.asarray(mm, np.float32), rain),
            "time_bnds": (("time", "nv"), np.arange(hours)[:, None] + [0, 1]),
            "crs": ((), 0, UTM.to_cf()),
        },
        {
            "time": ("time", np.arange(hours) + 1, time),
            "y": ("y", 5e6 + 1000 * step_km * np.arange(rows), {"units": "m"}),
            "x": ("x", 5e5 + 1000 * step_km * np.arange(columns), {"units": "m"}),
        },
    )


def cell_degrees(row, column, step_km=1.0):
    """Longitude and latitude."""
    return TO_DEGREES.transform(5e5 + 1000 * step_km * column, 5e6 + 1000 * step_km * row)
