"""Takes the gates of all the radials of a cut at once, where these are laid out alike.

They nearly always are. Py-ART would make an array of every moment of every radial, which takes
several times as long as all else that it decodes. Offsets are those of message 31.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from polrad.io.radar.formats.nexrad.messages import BODY
from polrad.model.arrays import AnyArray

_TYPE_AT = 15
_POINTERS = slice(BODY + 32, BODY + 72)
_NEEDLESS = b"D", b"RVOL", b"RELV"  # moments, and what holds for the whole volume or cut
_MOMENT = struct.Struct(">x3s4xH9xB8x")  # its name, number of gates and bits per gate


def take_codes(radials: NDArray[np.uint8]) -> dict[str, AnyArray]:
    """Each moment's (rays, gates) codes from a row of bytes per radial; none if rows differ.

    The blocks that need no more decoding lose their pointers, in all rows but the first.
    """
    first = radials[0].tobytes()
    if first[_TYPE_AT] != 31 or len(first) < _POINTERS.stop:
        return {}
    pointers = radials[:, _POINTERS].view(">u4")
    starts = [BODY + pointer for pointer in pointers[0].tolist()]
    codes, layout = {}, [radials[:, _TYPE_AT], pointers]
    for start in starts:
        if start == BODY or not first.startswith(b"D", start):
            continue
        name, count, bits = _MOMENT.unpack_from(first, start)
        gates = radials[:, start + _MOMENT.size :][:, : count * bits // 8]
        if bits not in (8, 16) or gates.shape[1] < count * bits // 8:
            return {}
        codes[name.decode().strip()] = gates.view(f">u{bits // 8}").astype(f"u{bits // 8}")
        layout.append(radials[:, start : start + _MOMENT.size])
    if not all((each == each[0]).all() for each in layout):
        return {}
    # Where a radial has only nine pointers, Py-ART's tenth leads past its end.
    pointers[1:, [at >= len(first) or first.startswith(_NEEDLESS, at) for at in starts]] = 0
    return codes
