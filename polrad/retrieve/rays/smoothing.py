"""Take sampling noise out of Z and ZDR, as much as the sweep's own noise calls for.

A gate is moved towards several local means. How far is chosen per sweep by minimizing Stein's
unbiased estimate of the remaining error, so a quiet radar or a rough field is smoothed little.
"""

import numpy as np
from scipy.optimize import nnls

from polrad.model.arrays import Bools, Floats
from polrad.retrieve.rays.gates import Gates

_SHORT_KM, _LONG_KM = 0.75, 1.75
_NEAR_ARC_KM = 0.7  # rays closer than this see much the same rain
_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 15_000
_OUTLIER_SIGMAS = 5.0


def denoise(gates: Gates, values: Floats, *, telling: Bools, most_sigmas: float) -> Floats:
    """`values` may hold NaN. The noise is measured on the gates marked `telling`.

    No gate moves by more than `most_sigmas` of the noise, which keeps real edges and peaks.
    """
    finite = np.isfinite(values)
    inner, outer = gates.along(values)
    curvature = inner + outer - 2 * values
    sample = np.flatnonzero(telling & np.isfinite(curvature))
    if len(sample) < _FEWEST_SAMPLES:
        return values
    sample = sample[:: 1 + len(sample) // _MOST_SAMPLES]
    limit = _OUTLIER_SIGMAS * 1.48 * np.median(np.abs(curvature[sample]))
    sample = sample[np.abs(curvature[sample]) < limit]
    if len(sample) == 0:
        return values
    noise_variance = float(np.mean(curvature[sample] ** 2)) / 6

    departures, own_shares = _departures_from_means(gates, values, finite, sample)
    sampled = np.stack([departure[sample] for departure in departures]).astype(float)
    shares = _best_shares(sampled @ sampled.T / len(sample), noise_variance * np.array(own_shares))
    shift = sum(np.float32(k) * d for k, d in zip(shares, departures, strict=True) if k > 0)
    most = np.float32(most_sigmas * np.sqrt(noise_variance))
    return values - np.clip(shift, -most, most)


def _departures_from_means(
    gates: Gates, values: Floats, finite: Bools, sample: np.ndarray
) -> tuple[list[Floats], list[float]]:
    """Each gate less each of its local means, and how much of its own noise stays in that."""
    filled = np.where(finite, values, 0)
    totals = gates.window_sums(filled, (_SHORT_KM, _LONG_KM))
    counts = [gates.window_count(finite, km) for km in (_SHORT_KM, _LONG_KM)]
    totals.append(totals[0] + sum(gates.beside(totals[0], 0)))
    counts.append(counts[0] + sum(gates.beside(counts[0], 0)))
    departures: list[Floats] = [
        values - t / np.maximum(n, 1) for t, n in zip(totals, counts, strict=True)
    ]
    kept = [1 - 1 / count[sample] for count in counts]

    near = 1 / (
        1 + (gates.range_km * np.float32(np.radians(gates.ray_step_deg) / _NEAR_ARC_KM)) ** 2
    )
    departures.append(departures[-1] * near)
    kept.append(kept[-1] * near[sample])
    return departures, [float(share.mean()) for share in kept]


def _best_shares(covariance: Floats, noise: Floats) -> Floats:
    """Minimize k'Ck - 2k'n for k ≥ 0, and never move a gate past its means."""
    root = np.linalg.cholesky(covariance + 1e-4 * np.trace(covariance) * np.eye(len(noise)))
    shares, _ = nnls(root.T, np.linalg.solve(root, noise))
    return shares / max(1.0, shares[:-1].sum() + shares[-1] / 2)
