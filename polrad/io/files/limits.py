"""How large an input may be. Past these sizes it is damaged or hostile, and is refused early."""

from polrad.errors import PolradError

MIB = 1 << 20

# For scale, a NEXRAD volume of 21 sweeps has 23 million gates and unpacks to about 100 MB.
MAX_GATES = 400_000_000
MAX_RAYS = 1_000_000
MAX_GATES_PER_RAY = 100_000
MAX_UNPACKED_BYTES = 2048 * MIB
MAX_NEXRAD_BYTES = 400 * MIB
MAX_NEXRAD_RECORD_BYTES = 16 * MIB
MAX_RAINBOW_BLOB_BYTES = 64 * MIB  # one moment of one sweep
# Only a run of one byte packs this well. The test starts at RATIO_FROM_BYTES.
MAX_PACKING_RATIO = 1000
RATIO_FROM_BYTES = 256 * MIB


def check_gates(rays: int, gates: int) -> None:
    """Refuse a volume of this shape if it is past the limits; call before allocating it."""
    if rays > MAX_RAYS or gates > MAX_GATES_PER_RAY or rays * gates > MAX_GATES:
        raise PolradError(
            f"it declares {rays:,} rays of {gates:,} gates, past the limit of {MAX_GATES:,} gates, "
            f"{MAX_RAYS:,} rays or {MAX_GATES_PER_RAY:,} gates a ray; "
            "check that the file is sound, or split it"
        )


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise PolradError(
            f"it unpacks to more than the limit of {limit // MIB} MiB; "
            "check that it is one sound radar volume"
        )
