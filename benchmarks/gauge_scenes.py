"""Simulated hours of rain, as they fell and as a radar with the usual errors saw them."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pyproj
from scipy import fft, ndimage

from polrad.ground.gauges import Gauge
from polrad.model.maps import MapFile, Period, PixelGrid
from polrad.model.volume import Site

CRS = pyproj.CRS(proj="aeqd", lat_0=50, lon_0=10, datum="WGS84")
START = datetime(2024, 6, 1, tzinfo=UTC)


@dataclass
class Scene:
    true_mm: np.ndarray  # (hour, row, column), on pixels of 1 km
    radar_mm: np.ndarray  # on pixels of `pixel_km`
    pixel_km: int

    @property
    def periods(self):
        hours = [START + timedelta(hours=n) for n in range(len(self.true_mm) + 1)]
        return list(map(Period, hours, hours[1:]))

    def map_file(self):
        size = 1000.0 * self.pixel_km
        centres = size * (np.arange(self.radar_mm.shape[1]) + 0.5)
        layers = {"rain_accumulation": {"method": "simulated"}, "coverage": {}}

        def read(name, hour):
            return np.ones_like(self.radar_mm[0]) if name == "coverage" else self.radar_mm[hour]

        pixels = PixelGrid(CRS, centres, -centres, size)
        return MapFile(Site("", np.nan, np.nan, np.nan), pixels, self.periods, layers, read)

    def gauges(self, rng, count, width_km):
        """Buckets of 0.2 mm in a square, each with its own catch and scatter."""
        cells = rng.choice(width_km**2, count, replace=False)
        row, column = np.array(np.divmod(cells, width_km)) + (self.true_mm.shape[1] - width_km) // 2
        mm = self.true_mm[:, row, column] * rng.lognormal(0, 0.05, count)
        mm *= rng.lognormal(0, 0.08, mm.shape)
        mm = 0.2 * np.diff(
            np.floor(np.cumsum(mm, axis=0) / 0.2 + rng.random(count)), axis=0, prepend=0
        )
        east, north = pyproj.Proj(CRS)(1000.0 * column + 500, -1000.0 * row - 500, inverse=True)
        return [
            Gauge(
                f"G{n}", north[n], east[n], round(float(mm[hour, n]), 1), period, hour * count + n
            )
            for hour, period in enumerate(self.periods)
            for n in range(count)
        ]


def noise(rng, size, scale_km, slope=2.7):
    """A Gaussian field whose spectrum is a power law up to the scale."""
    frequency = np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size))
    spectrum = (1 + (2 * np.pi * scale_km * frequency) ** 2) ** (-slope / 4)
    field = fft.irfft2(fft.rfft2(rng.standard_normal((size, size))) * spectrum)
    return ((field - field.mean()) / field.std()).astype(np.float32)


def scene(seed, size=128, hours=12):
    """From widespread rain to showers, and from a good radar to a poor one, by the seed."""
    rng = np.random.default_rng(seed)
    showery, poor = rng.random(), rng.uniform(0.3, 1.3)
    scale_km, pixel_km = 30 * 0.15**showery, int(rng.choice([1, 2]))
    wind_km_h = rng.normal(0, 25, 2)
    fall_h = poor * rng.uniform(0.02, 0.1)  # from the beam to the ground
    misplaced_km = rng.normal(0, 0.5 * poor, 2)
    lasting = np.exp(0.15 * poor * noise(rng, size, 20) + rng.normal(-0.1, 0.35 * poor))
    exponent, bias, scan_min = rng.normal(1, 0.12 * poor), 0.0, rng.choice([5, 5, 10])
    true_mm, radar_mm = [], []
    for _ in range(hours):
        wind_km_h = wind_km_h + rng.normal(0, 5, 2)
        first, last = (noise(rng, size, scale_km, 3.2) for _ in range(2))
        level = rng.normal(0.9 - 1.5 * showery, 0.5)

        def rate(hour, wind=wind_km_h, first=first, last=last, level=level):
            turn = np.float32(hour * (0.6 + 1.5 * showery))  # cells grow and die
            field = np.maximum(np.cos(turn) * first + np.sin(turn) * last + np.float32(level), 0)
            rain = np.float32(1 + 5 * showery) * field ** np.float32(1.3 + 0.9 * showery)
            return np.roll(rain, np.rint(wind * hour).astype(int), (0, 1))

        true_mm.append(np.mean([rate(minute / 60) for minute in range(1, 60, 2)], axis=0))
        aloft = [rate(minute / 60 - fall_h) for minute in range(0, 60, scan_min)]
        seen = np.mean([3 * (each / 3) ** np.float32(exponent) for each in aloft], axis=0)
        # Shear under the beam carries the rain off the cells' own track.
        shift_km = misplaced_km + fall_h * (0.4 * wind_km_h[::-1] * [1, -1] + rng.normal(0, 8, 2))
        seen = ndimage.shift(
            ndimage.gaussian_filter(seen, 0.6), shift_km, order=1, mode="grid-wrap"
        )
        bias = 0.7 * bias + rng.normal(0, 0.2 * poor)
        errors = 0.3 * noise(rng, size, 15, 3.2) + 0.2 * noise(rng, size, 2)
        seen = seen * lasting * np.exp(bias + poor * errors)
        seen = seen.reshape(-1, pixel_km, size // pixel_km, pixel_km).mean(axis=(1, 3))
        radar_mm.append(np.where(seen > 0.03, seen, 0))
    return Scene(np.array(true_mm), np.array(radar_mm, np.float32), pixel_km)
