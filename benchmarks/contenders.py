"""The processes that polrad's speed is compared with. Each prints the seconds that it timed.

python -m benchmarks.contenders floor|script|polrad|warm_floor|warm_polrad VOLUME OUTPUT
"""

import os
import sys
import time
from pathlib import Path

BAD = -32768


def floor(volume, output):
    """Py-ART importing, reading and writing, with nothing computed."""
    import pyart

    pyart.io.write_cfradial(output, pyart.io.read(volume))
    return 0.0


def script(volume, output):
    """What users write today for a NEXRAD volume: CSU's KDP, classes and rain, Py-ART's losses."""
    import numpy as np
    import pyart
    from csu_radartools import csu_blended_rain, csu_fhc, csu_kdp

    radar = pyart.io.read(volume)
    started = time.perf_counter()
    dbz, phase, rhohv = (
        radar.fields[name]["data"]
        for name in ("reflectivity", "differential_phase", "cross_correlation_ratio")
    )
    range_km = np.broadcast_to(radar.range["data"] / 1000.0, dbz.shape)
    kdp, filtered, _ = csu_kdp.calc_kdp_bringi(
        dp=phase.filled(BAD), dz=dbz.filled(BAD), rng=range_km, gs=250.0, window=5, bad=BAD
    )
    kdp = np.ma.masked_equal(kdp, BAD)
    radar.add_field(
        "corrected_differential_phase", {"data": np.ma.masked_equal(filtered, BAD) - 60}
    )
    _, pia, corrected, _, _, zdr = pyart.correct.calculate_attenuation_philinear(
        radar,
        fzl=4000.0,
        temp_ref="fixed_fzl",
        pia_coef=0.04,
        pida_coef=0.004,
        phidp_field="corrected_differential_phase",
    )
    moments = {"dz": corrected["data"], "zdr": zdr["data"], "kdp": kdp}
    temperature_c = (4000 - radar.gate_altitude["data"]) * 0.0065
    classes = csu_fhc.csu_fhc_summer(rho=rhohv, T=temperature_c, band="S", **moments)
    rain, _ = csu_blended_rain.csu_hidro_rain(fhc=classes, **moments)
    seconds = time.perf_counter() - started

    fields = {"kdp": kdp, "pia": pia["data"], "classes": classes, "rain": rain}
    for name, values in {**moments, **fields}.items():
        radar.add_field(name, {"data": np.ma.asarray(values, np.float32)})
    pyart.io.write_cfradial(output, radar)
    return seconds


def polrad(volume, _):
    """The computing of `polrad rainrate` alone, on as many threads as the command uses."""
    from polrad.chain.run import process_volume
    from polrad.io.radar.read import read_volume
    from polrad.jobs.batch.tuning import tune_process
    from polrad.model.settings import Settings

    tune_process()
    loaded = read_volume([Path(volume)])
    started = time.perf_counter()
    process_volume(loaded, "rainrate", Settings(), threads=min(os.cpu_count() or 1, 4))
    return time.perf_counter() - started


def second_pass_on_one_core(work, volume, output):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    work(volume, output)
    Path(output).unlink()
    started = time.perf_counter()
    work(volume, output)
    return time.perf_counter() - started


def warm_floor(volume, output):
    return second_pass_on_one_core(floor, volume, output)


def warm_polrad(volume, output):
    """All that a worker of `polrad rainrate` does with a volume."""

    def work(volume, output):
        from polrad.jobs.batch.plan import Destination
        from polrad.jobs.batch.report import Task
        from polrad.jobs.batch.tuning import tune_process
        from polrad.jobs.process import Request, process_one
        from polrad.model.settings import Settings

        tune_process()
        request = Request("rainrate", Settings(), "", Destination(Path(output), is_folder=False))
        assert process_one(request, Task((volume,))).status == "ok"

    return second_pass_on_one_core(work, volume, output)


if __name__ == "__main__":
    contenders = {each.__name__: each for each in (floor, script, polrad, warm_floor, warm_polrad)}
    print(contenders[sys.argv[1]](*sys.argv[2:]))
