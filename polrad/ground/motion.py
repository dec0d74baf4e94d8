"""How the rain moved from one map to the next, by OpenCV's dense optical flow."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from polrad.model.arrays import Floats, Ints
from polrad.model.maps import PolarGrid

_FASTEST_KM_S = 0.05
_PIXEL_KM = 1.0
_WIDTH_PIXELS = (96, 512)  # the pixels grow or shrink to keep the picture within these
_FAINT_MM_H, _HEAVY_MM_H = 0.3, 150.0  # the ends of the picture's logarithmic scale
_LEAST_CHANGE = 4.0  # summed squares of the pictures' difference; less is a few specks
_SMOOTH_KM = 7.0  # storms move as wholes, and what differs within one is growth and decay
_FILL_SHARE = 0.05  # the pull of the mean motion, which fills the space between the echoes
# The share of the change that the motion explains: from where it is used, to where in full.
_CLEAR_GAIN = (0.1, 0.25)


@dataclass(frozen=True, eq=False)
class Shift:
    """How far the rain over each bin moves in the whole interval; flat arrays."""

    east_km: Floats
    north_km: Floats
    trust: float  # 0..1


def find_shift(before: Floats, after: Floats, grid: PolarGrid, seconds: float) -> Shift | None:
    """From two maps of mm/h. None if no motion explains the change better than none."""
    canvas = _canvas(grid)
    first, second = canvas.picture(before), canvas.picture(after)
    change = float(np.square(first - second).sum())
    if min(change, np.square(first).sum(), np.square(second).sum()) < _LEAST_CHANGE:
        return None
    reach = _FASTEST_KM_S * seconds / canvas.pixel_km
    # A small, fast cell does not overlap itself, and the flow needs a hint to find it again.
    guesses = np.zeros(2, np.float32), _leap(first, second, reach)
    smooth = _SMOOTH_KM / canvas.pixel_km
    flows = [_flow(first, second, guess, smooth) for guess in guesses]
    flow = _flow(first, second, min(flows, key=partial(_unexplained, first, second)), smooth)
    # Any motion explains some of the change by chance, and the opposite one shows how much.
    gain = (_unexplained(first, second, -flow) - _unexplained(first, second, flow)) / change
    trust = float(np.interp(gain, _CLEAR_GAIN, (0, 1)))
    if trust == 0 or np.abs(flow).mean(axis=(0, 1)).max() > reach:
        return None
    east_km, north_km = (canvas.pixel_km * flow[..., n].take(canvas.pixel_of_bin) for n in (0, 1))
    return Shift(east_km, north_km, trust)


class _Canvas:
    """Square pixels around the radar; rows run north and columns east."""

    def __init__(self, grid: PolarGrid) -> None:
        self.width = int(np.clip(32 * np.ceil(grid.reach_km / _PIXEL_KM / 16), *_WIDTH_PIXELS))
        self.pixel_km = 2 * grid.reach_km / self.width
        column, row = (
            ((km.ravel() + grid.reach_km) / self.pixel_km).astype(np.int32)
            for km in grid.centres_km()
        )
        self.pixel_of_bin: Ints = row * self.width + column
        self._bins = np.bincount(self.pixel_of_bin, minlength=self.width**2)
        centres_km = (np.arange(self.width) + 0.5) * self.pixel_km - grid.reach_km
        self._bin_of_pixel = grid.bin_at(*np.meshgrid(centres_km, centres_km)).ravel()

    def picture(self, mm_h: Floats) -> Floats:
        """0 where it is dry or unknown, and about 1 more for each factor of e."""
        flat = np.append(np.fmax(mm_h.ravel(), 0), 0)
        total = np.bincount(self.pixel_of_bin, flat[:-1], self.width**2)
        mean = np.divide(total, self._bins, out=flat[self._bin_of_pixel], where=self._bins > 0)
        level = np.log1p(np.minimum(mean, _HEAVY_MM_H) / _FAINT_MM_H)
        return level.astype(np.float32).reshape(self.width, self.width)


_canvas = lru_cache(maxsize=1)(_Canvas)


def _leap(first: Floats, second: Floats, reach: float) -> Floats:
    """The one shift, in pixels, that best lays the echo that went on the echo that came."""
    went, came = (np.fft.rfft2(np.maximum(sign * (first - second), 0)) for sign in (1, -1))
    match = np.fft.irfft2(came * went.conj(), first.shape)
    lags = np.fft.fftfreq(len(first), 1 / len(first))
    match[np.hypot(lags[:, None], lags) > reach] = -1
    row, column = np.unravel_index(match.argmax(), match.shape)
    return np.array([lags[column], lags[row]], np.float32)


def _flow(first: Floats, second: Floats, guess: Floats, smooth_pixels: float) -> Floats:
    """(rows, columns, 2): the shift in pixels of what is over each pixel at half time.

    A vector counts as far as it links echo that went with echo that came. Fixed clutter does
    neither, so it has no say. Heavy rain counts most: cells do not move as their anvils do.
    """
    import cv2

    start = np.broadcast_to(guess, (*first.shape, 2))
    passing = np.maximum(_fetch(first, -start), _fetch(second, start))
    still = np.maximum(np.minimum(first, second) - passing, 0)
    scale = 255 / np.log1p(_HEAVY_MM_H / _FAINT_MM_H)
    pair = _at_half_time(first - still, second - still, start)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    found = search.calc(*((scale * each).astype(np.uint8) for each in pair), None)  # type: ignore
    flow = start + _fetch(found, -found / 2)  # it is given at the places of the first picture
    went, came = _at_half_time(np.maximum(first - second, 0), np.maximum(second - first, 0), flow)
    early, late = _at_half_time(first, second, flow)
    weight = np.maximum(went**2 + came**2 - 2 * (early - late) ** 2, 0) * (early + late) ** 2
    if weight.sum() < 1e-3:
        return np.zeros_like(flow)
    weighted = flow * weight[..., None]
    near = _blur(weight, smooth_pixels)[..., None]
    pull = _FILL_SHARE * float(np.average(near[..., 0], weights=weight))
    mean = weighted.sum(axis=(0, 1)) / weight.sum()
    return _without_divergence((_blur(weighted, smooth_pixels) + pull * mean) / (near + pull))


def _without_divergence(flow: Floats) -> Floats:
    """Such a flow neither squeezes nor stretches an area, so it conserves the rain."""
    east, north = np.fft.rfft2(flow[..., 0]), np.fft.rfft2(flow[..., 1])
    along, across = np.fft.rfftfreq(len(flow)), np.fft.fftfreq(len(flow))[:, None]
    source = (along * east + across * north) / np.maximum(along**2 + across**2, 1e-12)
    parts = np.fft.irfft2(east - along * source), np.fft.irfft2(north - across * source)
    return np.stack(parts, axis=-1).astype(np.float32)


def _unexplained(first: Floats, second: Floats, flow: Floats) -> float:
    """The echo of either picture that the other has neither in that place nor along the flow."""
    lost = first - np.maximum(second, _fetch(second, flow))
    new = second - np.maximum(first, _fetch(first, -flow))
    return float(np.square(np.maximum(lost, 0)).sum() + np.square(np.maximum(new, 0)).sum())


def _at_half_time(first: Floats, second: Floats, flow: Floats) -> tuple[Floats, Floats]:
    return _fetch(first, -flow / 2), _fetch(second, flow / 2)


def _fetch(picture: Floats, offset: Floats) -> Floats:
    """For each pixel, the value that lies `offset` away."""
    import cv2

    steps = np.arange(len(picture), dtype=np.float32)
    columns, rows = offset[..., 0] + steps, offset[..., 1] + steps[:, None]
    return np.asarray(cv2.remap(picture, columns, rows, cv2.INTER_LINEAR))


def _blur(picture: Floats, sigma_pixels: float) -> Floats:
    import cv2

    return np.asarray(cv2.GaussianBlur(picture, (0, 0), sigma_pixels))
