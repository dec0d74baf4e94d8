"""What the radar measured in one sweep."""

from dataclasses import dataclass

from polrad.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Moments:
    """Packed on the sweep's echo gates. Z is finite; the others are NaN where they are missing."""

    dbz: Floats
    zdr_db: Floats
    phidp_deg: Floats
    rhohv: Floats
    snr_db: Floats | None = None
    ldr_db: Floats | None = None
