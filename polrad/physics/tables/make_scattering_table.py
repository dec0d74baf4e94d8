"""Compute scattering.npz by the T-matrix method.

pip install ".[tables]"
python -m polrad.physics.tables.make_scattering_table
"""

import numpy as np
from rustmatrix import Scatterer, orientation, radar

from polrad.model.arrays import Floats
from polrad.model.bands import BANDS, NOMINAL_WAVELENGTH_MM
from polrad.physics import scattering
from polrad.physics.drops import axis_ratio, water_refractive_index


def scatter_one_drop(
    diameter_mm: float, wavelength_mm: float, temperature_c: float, shape: str
) -> Floats:
    """(elevation, quantity) for one drop per m³, averaged over its canting."""
    drop = Scatterer(
        radius=diameter_mm / 2,
        wavelength=wavelength_mm,
        m=water_refractive_index(wavelength_mm, temperature_c),
        axis_ratio=1 / float(axis_ratio(diameter_mm, shape)),
        Kw_sqr=scattering.DIELECTRIC_FACTOR,
        ddelt=1e-4,
        orient=orientation.orient_averaged_fixed,
        or_pdf=orientation.gaussian_pdf(scattering.CANTING_DEG),
        n_alpha=5,
        n_beta=5,
    )
    return np.array([_observe(drop, angle) for angle in scattering.TABLE_ELEVATIONS_DEG])


def _observe(drop: Scatterer, elevation_deg: float) -> list[float]:
    """The values of `scattering.QUANTITIES`."""
    zenith_deg = 90.0 - elevation_deg
    drop.set_geometry((zenith_deg, 180.0 - zenith_deg, 0.0, 180.0, 0.0, 0.0))
    z_h, z_v = radar.refl(drop, h_pol=True), radar.refl(drop, h_pol=False)
    covariance = radar.rho_hv(drop) * np.sqrt(z_h * z_v) * np.exp(1j * radar.delta_hv(drop))
    drop.set_geometry((zenith_deg, zenith_deg, 0.0, 0.0, 0.0, 0.0))
    a_h, a_v = radar.Ai(drop, h_pol=True), radar.Ai(drop, h_pol=False)
    return [z_h, z_v, covariance.real, covariance.imag, radar.Kdp(drop), a_h, a_v]


def _scatter_all_sizes(wavelength_mm: float, temperature_c: float, shape: str) -> Floats:
    drops = [
        scatter_one_drop(diameter_mm, wavelength_mm, temperature_c, shape)
        for diameter_mm in scattering.DIAMETERS_MM
    ]
    return np.stack(drops, axis=-1)


def main() -> None:
    """Write (band, shape, temperature, elevation, quantity, diameter)."""
    per_drop = [
        [
            [
                _scatter_all_sizes(NOMINAL_WAVELENGTH_MM[band], temperature_c, shape)
                for temperature_c in scattering.TABLE_TEMPERATURES_C
            ]
            for shape in scattering.TABLE_SHAPES
        ]
        for band in BANDS
    ]
    np.savez_compressed(scattering.TABLE_PATH, per_drop=np.array(per_drop, dtype=np.float32))


if __name__ == "__main__":
    main()
