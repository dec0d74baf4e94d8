"""Times and numbers as every report and file gives them."""

import math
from datetime import datetime


def iso_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


def rounded(value: float | None, digits: int) -> float | None:
    """None stands for an unknown value, in CSV and in JSON alike."""
    return None if value is None or not math.isfinite(value) else round(float(value), digits) + 0.0
