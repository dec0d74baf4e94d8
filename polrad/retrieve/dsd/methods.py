"""The drop size distribution at each gate from Z and ZDR, by name, and the way back."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from polrad.errors import PolradError, suggestion
from polrad.model.arrays import Bools, Floats
from polrad.model.bands import BANDS, NOMINAL_WAVELENGTH_MM, Band
from polrad.model.settings import Settings
from polrad.physics import power_laws
from polrad.physics.scattering import CANTING_DEG
from polrad.physics.spectra import GammaParameters
from polrad.physics.unmask import as_float32
from polrad.retrieve.dsd import models, tables
from polrad.retrieve.dsd.lookup import TYPICAL_NW, ZDR_STEP_DB, Table, entry_of, look_up
from polrad.retrieve.dsd.models import ModelledRain
from polrad.retrieve.dsd.tables import MU_LIMITS, MuLambda

# Each method's source.
DSD_METHODS = {
    "auto": "Zhang et al. (2001), on T-matrix scattering by the shapes of Thurai et al. (2007)",
    "exponential": "Seliga and Bringi (1976)",
    "gamma": "Zhang et al. (2001)",
    "fixed-mu": "Ulbrich and Atlas (1984), through Brandes (2000), section 4.1",
}

# a, b and c of μ = aΛ² + bΛ + c, with Λ in 1/mm.
MU_LAMBDA_RELATIONS: dict[str, MuLambda] = {
    "zhang": (-0.016, 1.213, -1.957),  # Zhang et al. (2001), eq. 18; Florida
    "cao": (-0.0201, 0.902, -1.718),  # Cao et al. (2008); Oklahoma
}
# At a ZDR of 1, 2 and 3 dB, Zhang's gives a D0 of 1.61, 2.26 and 2.96 mm on T-matrix scattering.
# That lies between two S-band fits, 1.529·ZDR^0.467 (Zhang et al. 2001, eq. 26) and 1.81·ZDR^0.486
# (Bringi et al. 2004, through CSU_RadarTools). Cao's dips below both, to 1.51 mm at 1 dB.
DEFAULT_MU_LAMBDA = "zhang"
DEFAULT_MU = 2.0  # that of Ulbrich and Atlas's gamma distribution
_MAX_CANTING_DEG = 25.0  # Zhang's expressions are of first order in the variance


@dataclass(frozen=True, eq=False)
class Dsd:
    """N(D) = N0·D^μ·exp(-ΛD) and what follows from it; NaN where there is no solution."""

    log10_n0: Floats  # N0 in mm^(-1-μ) m⁻³
    mu: Floats
    slope_per_mm: Floats
    d0_mm: Floats
    dm_mm: Floats
    log10_nw: Floats  # Nw in mm⁻¹ m⁻³
    water_g_m3: Floats
    radar_size_mm: Floats
    kdp_deg_km: Floats
    rain_mm_h: Floats
    fallback: Bools  # ZDR could not be inverted, and the fallback of `attributes` served
    attributes: dict[str, str]  # how it was made, for the file
    warnings: list[str]


def retrieve_dsd(
    dbz: ArrayLike,
    zdr_db: ArrayLike,
    *,
    band: Band,
    method: str = "auto",
    elevation_deg: ArrayLike = 0.0,
    temperature_c: ArrayLike = 20.0,
    mu_lambda: str | MuLambda | None = None,
    mu: float | None = None,
    canting_deg: float = 0.0,
    wavelength_mm: float | None = None,
) -> Dsd:
    """Retrieve the distribution of rain from corrected Z and ZDR; the arrays broadcast.

    Elevation and temperature serve `auto`, `mu_lambda` serves `auto` and `gamma`, `mu` serves
    `fixed-mu`, and `canting_deg` serves `gamma`. The predicted KDP is for `wavelength_mm`, or else
    for the band's nominal wavelength.
    """
    _check_choices(method, band, mu, canting_deg)
    dbz, zdr_db, elevation_deg, temperature_c = map(
        as_float32, (dbz, zdr_db, elevation_deg, temperature_c)
    )
    shape = np.broadcast_shapes(dbz.shape, zdr_db.shape, elevation_deg.shape, temperature_c.shape)
    dbz, zdr_db = (np.broadcast_to(values, shape).ravel() for values in (dbz, zdr_db))

    if method == "auto":
        relation = _mu_lambda(mu_lambda)
        conditions = (_per_gate(values, shape) for values in (temperature_c, elevation_deg))
        found, fallback = tables.invert_t_matrix(dbz, zdr_db, band, relation, *conditions)
        attributes = _t_matrix_attributes(band, relation)
    else:
        table, coefficients = _paper_table(method, mu_lambda, mu, canting_deg)
        found = look_up(table.values, entry_of(zdr_db) * np.isfinite(dbz), dbz)
        fallback = np.zeros(dbz.shape, dtype=bool)
        low_db, high_db = table.first * ZDR_STEP_DB, table.last * ZDR_STEP_DB
        attributes = {
            "coefficients": coefficients,
            "fallback": f"masked unless ZDR is from {low_db:.3f} to {high_db:.3f} dB",
        }
    found["kdp_deg_km"] *= _kdp_scale(method, band, wavelength_mm)
    return Dsd(
        **{name: values.reshape(shape) for name, values in found.items()},
        fallback=fallback.reshape(shape),
        attributes={"method": method, "references": DSD_METHODS[method], **attributes},
        warnings=_band_warnings(method, band) + _unused(method, mu_lambda, mu, canting_deg),
    )


def forward_dsd(
    log10_n0: ArrayLike,
    mu: ArrayLike,
    slope_per_mm: ArrayLike,
    *,
    band: Band,
    method: str = "auto",
    elevation_deg: float = 0.0,
    temperature_c: float = 20.0,
    canting_deg: float = 0.0,
) -> ModelledRain:
    """Z, ZDR, KDP and bulk properties of gamma distributions, by the model `method` inverts."""
    _check_choices(method, band, None, canting_deg)
    parameters = (np.asarray(values, dtype=float) for values in (log10_n0, mu, slope_per_mm))
    dsd = GammaParameters(*np.broadcast_arrays(*parameters))
    if method == "auto":
        return models.t_matrix_model(dsd, band, temperature_c, elevation_deg)
    if method == "exponential":
        rain = models.gans_model(dsd)
    elif method == "gamma":
        rain = models.power_law_model(dsd, canting_deg)
    else:
        rain = models.fixed_mu_model(dsd)
    return replace(rain, kdp_deg_km=rain.kdp_deg_km * _kdp_scale(method, band, None))


def check_dsd_settings(settings: Settings) -> None:
    """Refuse, before any volume is read, settings that no distribution can come from."""
    _mu_lambda(settings.mu_lambda)
    # Whether the choices give a table that can be inverted shows only when it is built.
    retrieve_dsd(
        40.0,
        1.0,
        band=settings.band or "S",
        method=settings.dsd_method,
        mu_lambda=settings.mu_lambda,
        mu=settings.mu,
        canting_deg=settings.canting_deg,
    )


def _per_gate(values: Floats, shape: tuple[int, ...]) -> Floats:
    return values.ravel() if values.size == 1 else np.broadcast_to(values, shape).ravel()


def _unknown(kind: str, name: str, known: list[str]) -> PolradError:
    return PolradError(f"unknown {kind} '{name}'; {suggestion(name, known)}")


def _check_choices(method: str, band: Band, mu: float | None, canting_deg: float) -> None:
    if method not in DSD_METHODS:
        raise _unknown("drop size method", method, list(DSD_METHODS))
    if band not in BANDS:
        raise _unknown("band", str(band), list(BANDS))
    if mu is not None and not MU_LIMITS[0] <= mu <= MU_LIMITS[1]:
        raise PolradError(f"mu is {mu:g}; give a value from {MU_LIMITS[0]:g} to {MU_LIMITS[1]:g}")
    if not 0 <= canting_deg <= _MAX_CANTING_DEG:
        raise PolradError(
            f"the canting is {canting_deg:g} degrees; give a standard deviation from 0 to "
            f"{_MAX_CANTING_DEG:g}"
        )


def _mu_lambda(choice: str | MuLambda | None) -> MuLambda:
    choice = DEFAULT_MU_LAMBDA if choice is None else choice
    if isinstance(choice, str):
        if choice.lower() not in MU_LAMBDA_RELATIONS:
            raise _unknown("mu-lambda relation", choice, [*MU_LAMBDA_RELATIONS, "A,B,C"])
        return MU_LAMBDA_RELATIONS[choice.lower()]
    if len(choice) != 3 or not all(map(math.isfinite, choice)):
        raise PolradError(
            "a mu-lambda relation is three numbers; give A,B,C of mu = A·lambda² + B·lambda + C"
        )
    return (float(choice[0]), float(choice[1]), float(choice[2]))


def _mu_lambda_text(relation: MuLambda) -> str:
    return "mu = {:g} lambda^2 {:+g} lambda {:+g}".format(*relation)


def _paper_table(
    method: str, mu_lambda: str | MuLambda | None, mu: float | None, canting_deg: float
) -> tuple[Table, str]:
    """The table, and its coefficients in words."""
    if method == "exponential":
        index = models.GANS_REFRACTIVE_INDEX
        text = f"mu = 0; Gans spheroids to 10 mm; m = {index.real:g} + {index.imag:g}i"
        return tables.exponential_table(), text
    if method == "gamma":
        relation = _mu_lambda(mu_lambda)
        text = f"{_mu_lambda_text(relation)}; canting {canting_deg:g} deg"
        return tables.gamma_table(relation, canting_deg), text
    mu = DEFAULT_MU if mu is None else mu
    factor = models.zdr_factor(np.array(mu))
    text = f"mu = {mu:g}; ZDR = {factor:.3f} D0^{models.ZDR_POWER:g}"
    return tables.fixed_mu_table(mu), text


def _t_matrix_attributes(band: Band, relation: MuLambda) -> dict[str, str]:
    low, high = tables.LOG10_NW_LIMITS
    return {
        "coefficients": f"{_mu_lambda_text(relation)}; canting {CANTING_DEG:g} deg; "
        f"drops to {models.LARGEST_OVER_D0:g} D0 or 8 mm; "
        f"table for {NOMINAL_WAVELENGTH_MM[band]:g} mm",
        "fallback": f"the distribution with that Z and Nw = {TYPICAL_NW:g} where ZDR is "
        f"below the table or {tables.MIN_ZDR_DB:g} dB, log10 Nw would be outside {low:g} to "
        f"{high:g}, or the elevation is over {tables.MAX_ELEVATION_DEG:g} deg; "
        "the table's largest drops where ZDR is above it",
    }


def _kdp_scale(method: str, band: Band, wavelength_mm: float | None) -> float:
    modelled_mm = NOMINAL_WAVELENGTH_MM[band] if method == "auto" else power_laws.WAVELENGTH_MM
    return modelled_mm / (wavelength_mm or NOMINAL_WAVELENGTH_MM[band])


def _unused(
    method: str, mu_lambda: str | MuLambda | None, mu: float | None, canting_deg: float
) -> list[str]:
    choices = (
        ("--mu-lambda", mu_lambda is not None, ("auto", "gamma")),
        ("--mu", mu is not None, ("fixed-mu",)),
        ("--canting", canting_deg != 0, ("gamma",)),
    )
    return [
        f"{option} has no effect on the drop size method '{method}'; it is for {' and '.join(uses)}"
        for option, given, uses in choices
        if given and method not in uses
    ]


def _band_warnings(method: str, band: Band) -> list[str]:
    if method == "auto" or band == "S":
        return []
    return [
        f"the drop size method '{method}' is for S band and this is {band} band, so large drops "
        f"are misjudged; the method 'auto' is made for {band} band too"
    ]
