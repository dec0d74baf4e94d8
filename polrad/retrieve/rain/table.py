"""Every rain estimator. `--method`, `polrad estimators` and the Python API all read this table.

Its text is ASCII, since it goes into files' attributes and onto any terminal.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from polrad.retrieve.rain import relations
from polrad.retrieve.rain.relations import MIN_ZDR_DB, Relation

Input: TypeAlias = Literal["dbz", "zdr_db", "kdp_deg_km", "attenuation_db_km"]

_UNITS: dict[Input, str] = {
    "dbz": "Z in mm^6/m^3",
    "zdr_db": "ZDR in dB, Zdr linear",
    "kdp_deg_km": "KDP in deg/km",
    "attenuation_db_km": "A in dB/km, one-way",
}


@dataclass(frozen=True)
class Estimator:
    name: str
    formula: str
    needs: tuple[Input, ...]
    band: str  # "S" brings a warning at other bands
    valid_range: str
    source: str
    function: Relation | None  # None where it takes more than one gate's values
    setting: str | None = None  # the field of Settings that holds the user's coefficients

    @property
    def takes_only_own_coefficients(self) -> bool:
        # R(A) has published ones to go on.
        return self.setting not in (None, "r_a")

    @property
    def units(self) -> str:
        return "; ".join(["R in mm/h", *(_UNITS[name] for name in self.needs)])


_Z: tuple[Input, ...] = ("dbz",)
_Z_ZDR: tuple[Input, ...] = ("dbz", "zdr_db")
_KDP: tuple[Input, ...] = ("kdp_deg_km",)
_KDP_ZDR: tuple[Input, ...] = ("kdp_deg_km", "zdr_db")
_Z_ZDR_KDP: tuple[Input, ...] = ("dbz", "zdr_db", "kdp_deg_km")

_ALL_BANDS = "S, C, X"
_CAPPED = "any Z, capped at --max-dbz"
_ZDR_IN_DB = f"ZDR >= {MIN_ZDR_DB:g} dB, no hail"
_ZDR_LINEAR = "ZDR >= 0 dB, no hail"
_POSITIVE_KDP = "KDP >= 0"
_TABLE_5 = "through Brandes (2000), Table 5"
_TABLE_6 = "through Brandes (2000), Table 6"
_COMBINED = "through Brandes (2000), section 4.2.5"
_OWN = "the user's own"


def _z(name: str, a: float, b: float, source: str) -> Estimator:
    law = relations.z_law(a, b)
    return Estimator(name, f"Z = {a:g} R^{b:g}", _Z, _ALL_BANDS, _CAPPED, source, law)


def _zdr(name: str, a: float, b: float, c: float, authors: str, *, in_db: bool) -> Estimator:
    z = "Z" if b == 1 else f"Z^{b:g}"
    formula = f"R = {a:g} {z} {'ZDR' if in_db else 'Zdr'}^{c:g}"
    law = (relations.z_zdr_db_law if in_db else relations.z_zdr_ratio_law)(a, b, c)
    valid_range = _ZDR_IN_DB if in_db else _ZDR_LINEAR
    return Estimator(name, formula, _Z_ZDR, "S", valid_range, f"{authors}, {_TABLE_5}", law)


def _kdp(name: str, a: float, b: float, authors: str) -> Estimator:
    formula, law = f"R = {a:g} KDP^{b:g}", relations.s_band_kdp_law(a, b)
    return Estimator(name, formula, _KDP, "S", _POSITIVE_KDP, f"{authors}, {_TABLE_6}", law)


_ROWS = (
    Estimator(
        "auto",
        "Z, ZDR and KDP together, each weighed by its error at the gate",
        _Z_ZDR_KDP,
        _ALL_BANDS,
        "any echo; Z alone on a single-polarization radar",
        "polrad, from T-matrix scattering",
        None,
    ),
    _z("z-marshall-palmer", 200, 1.6, "Marshall et al. (1955), through Brandes (2000), eq. 6"),
    _z("z-nexrad", *relations.NEXRAD_ZR, "WSR-88D default, through Brandes (2000), eq. 7"),
    _z(
        "z-joss-waldvogel",
        300,
        1.5,
        "Joss and Waldvogel (1970), through Zrnic and Balakrishnan (1990)",
    ),
    _z("z-crozier", 295, 1.43, "Crozier et al. (1989), through Zrnic and Balakrishnan (1990)"),
    Estimator(
        "z",
        "Z = a R^b, with --zr A,B and --zr-polarization",
        _Z,
        _ALL_BANDS,
        _CAPPED,
        f"{_OWN}, converted as in Zrnic and Balakrishnan (1990)",
        relations.own_z,
        "zr",
    ),
    _zdr("zdr-ulbrich-atlas", 1.93e-3, 1, -1.5, "Ulbrich and Atlas (1984)", in_db=True),
    _zdr("zdr-ulbrich-atlas-gamma", 1.70e-3, 1, -1.5, "Ulbrich and Atlas (1984)", in_db=True),
    _zdr("zdr-sachidananda", 6.84e-3, 1, -4.86, "Sachidananda and Zrnic (1987)", in_db=False),
    Estimator(
        "zdr-chandrasekar",
        "R = 0.002397 Z^0.94 ZDR^-1.08",
        _Z_ZDR,
        "S",
        _ZDR_IN_DB,
        f"Chandrasekar and Bringi (1988), {_TABLE_5}",
        relations.zdr_chandrasekar,
    ),
    _zdr("zdr-jameson", 9.797e-3, 1, -5.80, "Jameson (1991)", in_db=False),
    Estimator(
        "zdr-gorgucci",
        "R = 0.01 Z^0.92 10^(-0.369 ZDR)",
        _Z_ZDR,
        "S",
        _ZDR_LINEAR,
        f"Gorgucci et al. (1994), {_TABLE_5}",
        relations.z_zdr_ratio_law(1e-2, 0.92, -3.69),
    ),
    Estimator(
        "zdr-seliga",
        "R = 0.00195 Z ZDR^-1.04 up to 0.7 dB, 0.00159 Z ZDR^-1.67 above",
        _Z_ZDR,
        "S",
        "0.2 <= ZDR <= 2.6 dB, no hail",
        f"Seliga et al. (1986), {_TABLE_5}",
        relations.zdr_seliga,
    ),
    _zdr("zdr-aydin", 2.38e-3, 0.943, -1.23, "Aydin and Giridhar (1992)", in_db=True),
    Estimator(
        "z-zdr",
        "R = a Z^b Zdr^c, with --r-z-zdr A,B,C",
        _Z_ZDR,
        _ALL_BANDS,
        _ZDR_LINEAR,
        _OWN,
        relations.own_z_zdr,
        "r_z_zdr",
    ),
    _kdp("kdp-sachidananda", 40.56, 0.866, "Sachidananda and Zrnic (1987)"),
    Estimator(
        "kdp-signed",
        "R = sign(KDP) 40.56 abs(KDP)^0.866",
        _KDP,
        "S",
        "any KDP; negative rates are kept, for unbiased totals",
        "Ryzhkov and Zrnic (1996), through Brandes (2000), eq. 10",
        relations.kdp_signed,
    ),
    Estimator(
        "kdp-chandrasekar",
        "R = 40.5 KDP^0.85",
        _KDP,
        "S",
        _POSITIVE_KDP,
        f"Chandrasekar et al. (1990), {_TABLE_6}",
        relations.kdp_chandrasekar,
    ),
    _kdp("kdp-jameson", 41.46, 0.838, "Jameson (1991)"),
    Estimator(
        "kdp-aydin",
        "R = 36.15 KDP^0.84 below 1.5 deg/km, 33.77 KDP^0.97 from there",
        _KDP,
        "S",
        "0.01 < KDP < 7 deg/km",
        f"Aydin and Giridhar (1992), {_TABLE_6}",
        relations.kdp_aydin,
    ),
    Estimator(
        "kdp-band",
        "R = "
        + ", ".join(f"{a:g} KDP^{b:g} at {band}" for band, (a, b) in relations.KDP_BY_BAND.items()),
        _KDP,
        _ALL_BANDS,
        _POSITIVE_KDP,
        "Py-ART's coefficients",
        relations.kdp_band,
    ),
    Estimator(
        "kdp",
        "R = a KDP^b, with --r-kdp A,B",
        _KDP,
        _ALL_BANDS,
        _POSITIVE_KDP,
        _OWN,
        relations.own_kdp,
        "r_kdp",
    ),
    Estimator(
        "kdp-zdr-jameson",
        "R = 6.242 KDP^0.975 (1 - Zdr^(-3/7))^-0.975",
        _KDP_ZDR,
        "S",
        f"{_POSITIVE_KDP}, {_ZDR_IN_DB}",
        f"Jameson (1991), {_COMBINED}",
        relations.kdp_zdr_jameson,
    ),
    Estimator(
        "kdp-zdr-ryzhkov",
        "R = 52.0 KDP^0.96 ZDR^-0.447 if that is 20 or more, else 57.4 KDP^0.935 ZDR^-0.704",
        _KDP_ZDR,
        "S",
        f"{_POSITIVE_KDP}, {_ZDR_IN_DB}",
        f"Ryzhkov and Zrnic (1995), {_COMBINED}",
        relations.kdp_zdr_ryzhkov,
    ),
    Estimator(
        "kdp-zdr",
        "R = a KDP^b Zdr^c, with --r-kdp-zdr A,B,C",
        _KDP_ZDR,
        _ALL_BANDS,
        f"{_POSITIVE_KDP}, {_ZDR_LINEAR}",
        _OWN,
        relations.own_kdp_zdr,
        "r_kdp_zdr",
    ),
    Estimator(
        "blend-chandrasekar",
        "R(Z) if that is 20 or less, else zdr-chandrasekar if below 70, else kdp-chandrasekar",
        _Z_ZDR_KDP,
        "S",
        "that of the relation chosen",
        f"Chandrasekar et al. (1990), {_COMBINED}",
        relations.blend_chandrasekar,
    ),
    Estimator(
        "z-rain-fraction",
        "R(Z) of the rain's dBZ = (ZDP + 11.6) / 1.17, at most the measured dBZ",
        _Z_ZDR,
        "S",
        "ZDR > 0 dB, with or without hail",
        "Golestani et al. (1989), through Brandes (2000), section 4.4",
        relations.z_rain_fraction,
    ),
    Estimator(
        "dsd-exponential",
        "R of the exponential drop size distribution with that Z and ZDR",
        _Z_ZDR,
        "S",
        "where the exponential retrieval has a solution, no hail",
        "Seliga and Bringi (1976), eq. 28",
        relations.from_drop_sizes("exponential"),
    ),
    Estimator(
        "dsd-gamma",
        "R of the constrained gamma drop size distribution with that Z and ZDR",
        _Z_ZDR,
        "S",
        "where the gamma retrieval has a solution, no hail",
        "Zhang et al. (2001), eq. 21",
        relations.from_drop_sizes("gamma"),
    ),
    Estimator(
        "attenuation",
        "R = a A^b, by band and temperature or with --r-a A,B",
        ("attenuation_db_km",),
        _ALL_BANDS,
        "A > 0, no hail",
        "Ryzhkov et al. (2014), through the code of other radar libraries",
        relations.attenuation,
        "r_a",
    ),
)

ESTIMATORS: dict[str, Estimator] = {row.name: row for row in _ROWS}
