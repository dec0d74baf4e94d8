"""The values of the coded fields. They are written to files, so a number never changes meaning."""

from enum import IntEnum


class EchoClass(IntEnum):
    """`radar_echo_classification`: Table 1 of Brandes (2000), and what is not weather."""

    DRIZZLE = 1
    RAIN = 2
    DRY_SNOW = 3
    ICE_CRYSTALS = 4  # the table's "dense snow"
    WET_SNOW = 5
    DRY_GRAUPEL = 6
    WET_GRAUPEL = 7
    SMALL_HAIL = 8
    LARGE_HAIL = 9
    RAIN_HAIL = 10
    CLUTTER = 11
    BIOLOGICAL = 12
    INTERFERENCE = 13


LIQUID_CLASSES = (EchoClass.DRIZZLE, EchoClass.RAIN)
HAIL_CLASSES = (EchoClass.SMALL_HAIL, EchoClass.LARGE_HAIL, EchoClass.RAIN_HAIL)
NOT_WEATHER_CLASSES = (EchoClass.CLUTTER, EchoClass.BIOLOGICAL, EchoClass.INTERFERENCE)


class RainMethod(IntEnum):
    """`rain_rate_method`: what gave a gate its rate."""

    UNKNOWN = 0  # there is echo, but its rate cannot be told
    NOT_WEATHER = 1
    Z = 2
    Z_ZDR = 3
    KDP = 4
    KDP_ZDR = 5
    ATTENUATION = 6
    DSD = 7
    Z_RAIN_FRACTION = 8
    Z_ZDR_KDP = 9
    FALLBACK_Z = 10  # the chosen estimator is not valid at this gate
    FALLBACK_KDP = 11
    WET_SNOW = 12
    DRY_SNOW = 13
    GRAUPEL = 14
    FILLED_ACROSS_CLUTTER = 15
