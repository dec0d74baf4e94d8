"""What Py-ART, wradlib and CSU_RadarTools make of a scene.

The peers are told what polrad must find out: the band, the system phase, the folds and where the
clutter is. Each product is tried in several ways, so that the best can be picked afterwards.
"""

import numpy as np
import pyart
import wradlib
from csu_radartools import csu_blended_rain, csu_blended_rain_tropical, csu_dsd, csu_kdp

from benchmarks.scenes import error
from polrad.model.bands import NOMINAL_WAVELENGTH_MM, SPEED_OF_LIGHT_M_S

BAD = -32768


def peer_products(scene):
    """{product: {method: field}}. Later steps build on the best KDP and the best correction."""
    radar = _as_pyart_radar(scene)
    kdps, phase = _kdps(scene, radar)
    kdp = _best("kdp", kdps, scene)
    radar.add_field_like("reflectivity", "corrected_differential_phase", phase)
    radar.add_field_like("reflectivity", "specific_differential_phase", np.ma.masked_invalid(kdp))

    dbzs, zdrs, specific = _corrections(radar)
    dbz, zdr = _best("dbz", dbzs, scene), _best("zdr", zdrs, scene)
    radar.add_field_like("reflectivity", "corrected_reflectivity", np.ma.masked_invalid(dbz))
    radar.add_field("specific_attenuation", specific)

    d0s = {"1.529 ZDR^0.467": 1.529 * np.maximum(zdr, 0.05) ** 0.467}
    if scene.radar.band != "X":
        d0s["CSU"] = csu_dsd.calc_dsd(dz=dbz, zdr=zdr, kdp=kdp, band=scene.radar.band)[0]
    depolarization = wradlib.dp.depolarization(
        scene.measured("zdr"), np.minimum(scene.measured("rhohv"), 0.9999)
    )
    return {
        "rain": _rain_rates(scene, radar, dbz, zdr, np.nan_to_num(kdp)),
        "kdp": kdps,
        "dbz": dbzs,
        "zdr": zdrs,
        "d0": d0s,
        "hail": {"HDR > 0 and Z > 50": (dbz > np.clip(27 + 19 * zdr, 27, 60)) & (dbz > 50)},
        "clutter": {
            "wradlib depolarization": depolarization > -12,
            "rhohv < 0.8": scene.measured("rhohv") < 0.8,
        },
    }


def _plain(field):
    return np.ma.filled(np.ma.asarray(field, float), np.nan)


def _best(product, fields, scene):
    return _plain(min(fields.values(), key=lambda field: error(product, field, scene)))


def _as_pyart_radar(scene):
    sweep, truth = scene.seen.volume.sweeps[0], scene.seen.truth[0]
    radar = pyart.testing.make_empty_ppi_radar(sweep.shape[1], sweep.shape[0], 1)
    radar.range["data"] = 1000.0 * sweep.range_km
    radar.azimuth["data"], radar.elevation["data"] = sweep.azimuth_deg, sweep.elevation_deg
    frequency_hz = SPEED_OF_LIGHT_M_S / NOMINAL_WAVELENGTH_MM[scene.radar.band] * 1000
    radar.instrument_parameters = {
        "frequency": {"data": np.array([frequency_hz])},
        "radar_beam_width_h": {"data": np.array([1.0])},
    }
    noise_deg = scene.measured("phidp") - scene.radar.system_phase_deg - truth.phidp_deg
    for name, values in (
        ("reflectivity", scene.measured("dbz")),
        ("differential_reflectivity", scene.measured("zdr")),
        ("differential_phase", truth.phidp_deg + (noise_deg + 180) % 360 - 180),
    ):
        hidden = np.isnan(values) | (truth.clutter_share > 0.3)
        radar.add_field(name, {"data": np.ma.array(values.astype(float), mask=hidden)})
    return radar


def _kdps(scene, radar):
    """KDP by each method, and a phase filtered for the attenuation corrections."""
    phase, dbz = (radar.fields[name]["data"] for name in ("differential_phase", "reflectivity"))
    range_km = scene.seen.volume.sweeps[0].range_km.astype(float)
    gate_km = float(range_km[1] - range_km[0])
    kdp, forward, _ = pyart.retrieve.kdp_maesaka(radar)
    kdps = {"Py-ART maesaka": kdp["data"]}
    for window_km in (3, 5):
        kdp, _, _ = csu_kdp.calc_kdp_bringi(
            dp=phase.filled(BAD),
            dz=dbz.filled(BAD),
            rng=np.broadcast_to(range_km, phase.shape).copy(),
            gs=1000 * gate_km,
            window=window_km,
            bad=BAD,
        )
        kdps[f"CSU bringi {window_km} km"] = np.where(kdp == BAD, np.nan, kdp)
    for window_km in (3, 5, 7):
        kdps[f"wradlib lanczos {window_km} km"] = wradlib.dp.kdp_from_phidp(
            _plain(phase), winlen=round(window_km / gate_km) | 1, dr=gate_km
        )
    return kdps, np.ma.array(forward["data"], mask=phase.mask)


def _corrections(radar):
    options = {
        "fzl": 20_000.0,
        "temp_ref": "fixed_fzl",
        "phidp_field": "corrected_differential_phase",
    }
    zphi = pyart.correct.calculate_attenuation_zphi(radar, **options)
    linear = pyart.correct.calculate_attenuation_philinear(radar, **options)
    dbzs = {"uncorrected": radar.fields["reflectivity"]["data"]}
    zdrs = {"uncorrected": radar.fields["differential_reflectivity"]["data"]}
    for name, fields in (("Py-ART zphi", zphi), ("Py-ART philinear", linear)):
        dbzs[name], zdrs[name] = fields[2]["data"], fields[5]["data"]
    return dbzs, zdrs, zphi[0]


def _rain_rates(scene, radar, dbz, zdr, kdp):
    names = {"refl_field": "corrected_reflectivity", "main_field": "corrected_reflectivity"}
    moments = {"dz": dbz, "zdr": zdr, "kdp": kdp, "band": scene.radar.band}
    rates = {
        "Z = 300 R^1.4": (10 ** (np.minimum(dbz, 53) / 10) / 300) ** (1 / 1.4),
        "Py-ART zkdp": pyart.retrieve.est_rain_rate_zkdp(radar, thresh=10, **names)["data"],
        "Py-ART za": pyart.retrieve.est_rain_rate_za(radar, thresh=10, thresh_max=True, **names)[
            "data"
        ],
        "CSU tropical blend": csu_blended_rain_tropical.calc_blended_rain_tropical(**moments)[0],
    }
    if scene.radar.band == "S":
        rates["CSU blend"] = csu_blended_rain.calc_blended_rain(**moments)[0]
    return rates
