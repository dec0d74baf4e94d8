"""Made-up soundings in each format, with a lapse rate of 6.5 °C/km."""

import numpy as np

from polrad.io.soundings.files import Soundings
from polrad.model.volume import Site
from polrad.simulate.storm import EPOCH

SITE = Site("test", 45.0, 10.0, 100.0)
HEIGHTS_M = np.array([200, 1500, 3000, 5600])


def read_sounding(path, time=EPOCH):
    return Soundings([path]).at(time, SITE)[0]


def freezing_level_m(sounding):
    return np.interp(0, -sounding.temperatures_c, sounding.heights_m)


def temperature_c(height_m, freezing_m):
    return 0.0065 * (freezing_m - height_m)


def pressure_pa(height_m, freezing_m):
    """The barometric formula."""
    kelvin = 273.15 + temperature_c(np.array([height_m, 0]), freezing_m)
    return 101325 * (kelvin[0] / kelvin[1]) ** 5.2559


def wyoming(title, freezing_m):
    rows = [
        f"{pressure_pa(h, freezing_m) / 100:7.1f}{h:7}{temperature_c(h, freezing_m):7.1f}"
        f"{-40:7.1f}{180:7}{7:7}"
        for h in HEIGHTS_M
    ]
    rows.insert(2, f"{800:7.1f}{2000:7}{'':14}{200:7}{9:7}")  # wind alone
    head = [
        "   PRES   HGHT   TEMP   DWPT   DRCT   SKNT",
        "    hPa     m      C      C     deg   knot",
    ]
    return "\n".join([title, "", "-" * 42, *head, "-" * 42, " 1000.0     36", *rows, ""])


def igra(day, hour, freezing_m, latitude=45.2):
    """Only the lowest level has a height."""
    rows = [
        f"20 -9999 {pressure_pa(h, freezing_m):6.0f}B{h if h == 200 else -9999:5}B"
        f"{10 * temperature_c(h, freezing_m):5.0f}B-9999    50   180    70"
        for h in HEIGHTS_M
    ]
    head = f"#XXM00012345 2024 06 {day:02} {hour:02} 9999    5 ncdc-gts          "
    wind = "30 -9999  -9999  2000 -9999 -9999 -9999   200    90"
    return "\n".join([f"{head}{latitude * 1e4:7.0f} {100000:8}", *rows, wind, ""])
