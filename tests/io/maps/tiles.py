"""Made-up terrain around the simulated radar, which stands at 45° N, 10° E and 100 m."""

import numpy as np
import rasterio

RIDGE_KM = 10.0
# The axis of a beam at 0.5° is this high at 10 km, on the 4/3 earth.
AXIS_M = 100 + 10_000 * np.sin(np.radians(0.5)) + 10_000**2 / (2 * 8_494_667)


def ridge_m(east_km, north_km):
    """A wall 10 km out: up to the beam's axis in the north-east, far above in the south-east."""
    is_wall = (np.abs(np.hypot(east_km, north_km) - RIDGE_KM - 0.4) < 0.5) & (east_km > 0)
    return is_wall * np.where(north_km > 0, AXIS_M, 600)


def write_tile(path, heights, transform, crs, **profile):
    rows, columns = heights.shape
    profile |= {"count": 1, "dtype": heights.dtype, "crs": crs, "transform": transform}
    with rasterio.open(path, "w", "GTiff", columns, rows, **profile) as tile:
        tile.write(heights, 1)
    return path


def ridge_tile(path, crs="EPSG:4326", west=9.8, columns=400):
    step = 0.001
    longitude, latitude = np.meshgrid(
        west + step * (np.arange(columns) + 0.5), 45.15 - step * (np.arange(300) + 0.5)
    )
    heights = ridge_m((longitude - 10) * 78.85, (latitude - 45) * 111.13).astype("f4")
    return write_tile(path, heights, rasterio.Affine(step, 0, west, 0, -step, 45.15), crs)
