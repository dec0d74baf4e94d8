"""Everything that a user can choose about how a volume is processed."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from polrad.model.bands import Band
from polrad.model.volume import Role

Job: TypeAlias = Literal["kdp", "attenuation", "flags", "classify", "rainrate", "dsd", "process"]

KDP_METHODS = ("auto", "lsq", "fir")
ATTENUATION_METHODS = ("auto", "linear", "smyth-illingworth", "zphi", "none")


@dataclass(frozen=True)
class Settings:
    """None means "work it out from the volume". A bias is measured minus true."""

    band: Band | None = None
    field_names: dict[Role, str] = field(default_factory=dict)
    sweeps: tuple[int, ...] | None = None
    tilts_deg: tuple[float, ...] | None = None  # further sweeps, by their elevation

    dbz_bias_db: float | None = None
    zdr_bias_db: float | None = None
    system_phase_deg: float | None = None

    freezing_level_m: float | None = None  # above sea level
    soundings: tuple[Path, ...] = ()  # files and folders
    temperature_file: Path | None = None  # a temperature field on the volume's gates
    memberships: Path | None = None  # overrides of the classes' membership functions
    terrain: Path | None = None  # an elevation model, or a folder of its tiles
    site_files: tuple[Path, ...] = ()  # or folders of them; the radar's own serves

    kdp_method: str = "auto"
    kdp_window_km: float | None = None  # for lsq and fir
    attenuation_method: str = "auto"
    alpha_db_deg: float | None = None  # attenuation per degree of ΦDP
    beta_db_deg: float | None = None  # differential attenuation per degree of ΦDP
    zphi_exponent: float | None = None

    rain_methods: tuple[str, ...] = ("auto",)
    zr: tuple[float, float] | None = None  # Z = a·R^b
    zr_polarization: Literal["h", "v", "c"] = "h"
    r_z_zdr: tuple[float, float, float] | None = None  # R = a·Z^b·Zdr^c, Zdr linear
    r_kdp: tuple[float, float] | None = None  # R = a·KDP^b
    r_kdp_zdr: tuple[float, float, float] | None = None  # R = a·KDP^b·Zdr^c, Zdr linear
    r_a: tuple[float, float] | None = None  # R = a·A^b
    max_dbz: float = 53.0  # cap on Z in the relations that use Z alone
    max_rate_mm_h: float = 300.0

    dsd_method: str = "auto"
    mu_lambda: str | tuple[float, float, float] | None = None  # a name, or μ = aΛ² + bΛ + c
    mu: float | None = None  # for the fixed-μ retrieval
    canting_deg: float = 0.0  # for Zhang's constrained gamma
