"""How each field was made, in the words that are stored beside it."""

from polrad.chain.context import Context
from polrad.chain.diagnose.calibration import Calibration
from polrad.chain.sweep.correction import linear_coefficients
from polrad.model import products
from polrad.retrieve.attenuation.classic import ZPHI_EXPONENT
from polrad.retrieve.phase import filters
from polrad.retrieve.phase.kdp import CORRELATION_KM
from polrad.retrieve.rain.relations import zr_relation

_OWN = "polrad, docs/chain.md"
_CLASSES = "polrad, docs/classes.md; after Brandes (2000), section "


def _said(method: str, coefficients: str, references: str) -> dict[str, str]:
    return {"method": method, "coefficients": coefficients, "references": references}


def describe_fields(context: Context, calibration: Calibration) -> dict[str, dict[str, str]]:
    """By field name. The rain and drop size estimators describe their own fields."""
    phase, loss = _phase(context), _attenuation(context)
    smoothed = "; denoised" if context.settings.attenuation_method == "auto" else ""

    def corrected(bias_db: float) -> dict[str, str]:
        coefficients = f"{loss['coefficients']}; bias of {bias_db:g} dB removed{smoothed}"
        return {**loss, "coefficients": coefficients}

    memberships = str(context.settings.memberships or "the membership functions that polrad ships")
    classes = _said("fuzzy logic", memberships, _CLASSES + "4.6")
    by_product = (
        (products.PHIDP, phase),
        (products.KDP, phase),
        (products.DBZ, corrected(calibration.applied.dbz.value)),
        (products.ZDR, corrected(calibration.applied.zdr.value)),
        (products.ATTENUATION, loss),
        (products.PIA, loss),
        (products.CLASSES, classes),
        (products.CLASS_CONFIDENCE, classes),
        (
            products.CLUTTER,
            _said("votes", "rhohv and the textures of PHIDP, ZDR and Z", _CLASSES + "4.7.2"),
        ),
        (products.HAIL, _said("votes", "HDR, rhohv, KDP, Z and height", _CLASSES + "4.3")),
        (
            products.SECOND_TRIP,
            _said("threshold", "LDR > -10 dB, or range-folded code", _CLASSES + "4.7.3"),
        ),
        (
            products.HDR,
            _formula("Z - min(max(27 + 19 ZDR, 27), 60)", "Aydin et al. (1986)", "4.3.2"),
        ),
        (products.ZDP, _formula("10 log10(Zh - Zv)", "Golestani et al. (1989)", "4.3.3")),
        (
            products.RAIN_FRACTION,
            _formula("rain dBZ = (ZDP + 11.6) / 1.17", "Golestani et al. (1989)", "4.4"),
        ),
        (
            products.DBZ_DEPARTURE,
            _formula(
                "Z - (13.86 log10(KDP) + 44), KDP scaled to S band",
                "Balakrishnan and Zrnic (1990)",
                "4.3.4",
            ),
        ),
        (
            products.RAIN_UNCERTAINTY,
            _said("auto", "spread of the ensemble, noise, attenuation and class", _OWN),
        ),
    )
    return {product.name: attributes for product, attributes in by_product}


def describe_auto_rain(context: Context) -> dict[str, str]:
    settings = context.settings
    coefficients = (
        f"mean of a T-matrix ensemble at {context.band} band with the gate's Z and ZDR, scaled by "
        "measured over predicted KDP; Z = {:g} R^{:g} in sweeps with Z alone"
    ).format(*zr_relation(settings))
    if context.known_band is None:
        coefficients = "Z = {:g} R^{:g}".format(*zr_relation(settings))
    caps = f"{settings.max_dbz:g} dBZ in relations on Z alone; {settings.max_rate_mm_h:g} mm/h"
    return {**_said("auto", coefficients, _OWN), "caps": caps}


def _formula(text: str, authors: str, section: str) -> dict[str, str]:
    return _said("formula", text, f"{authors}, through Brandes (2000), section {section}")


def _phase(context: Context) -> dict[str, str]:
    method, given_km = context.settings.kdp_method, context.settings.kdp_window_km
    if method == "lsq":
        km = given_km or filters.LSQ_WINDOW_KM
        windows = f"{km:g} km above {filters.LSQ_HEAVY_DBZ:g} dBZ, else {3 * km:g} km"
        return _said(method, windows, "Ryzhkov and Zrnic (1996), through Brandes (2000)")
    if method == "fir":
        window = f"Hann window of {given_km or filters.FIR_WINDOW_KM:g} km"
        return _said(method, window, "Hubbert et al. (1993), through Brandes (2000)")
    fitted = f"KDP predicted from Z and ZDR, fitted to the phase over about {CORRELATION_KM:g} km"
    return _said(method, fitted, _OWN)


def _attenuation(context: Context) -> dict[str, str]:
    method = context.settings.attenuation_method if context.has("phidp") else "none"
    if method == "auto":
        own = f"from the drops' {context.band}-band scattering, and from ZDR behind cells"
        return _said(method, own, _OWN)
    if method == "none":
        return _said(method, "no attenuation", _OWN)
    text = "alpha {:g} dB/deg, beta {:g} dB/deg".format(*linear_coefficients(context))
    if method == "zphi":
        exponent = context.settings.zphi_exponent or ZPHI_EXPONENT
        return _said(method, f"{text}, b {exponent:g}", "Testud et al. (2000)")
    authors = "Bringi et al. (1990)" if method == "linear" else "Smyth and Illingworth (1998)"
    return _said(method, text, f"{authors}, through Brandes (2000), section 4.7.4")
