"""Settings that suit a worker, which holds large arrays briefly, on several threads.

They hold for the whole process, so they are not for a program that only imports polrad.
"""

import ctypes
import gc
import platform
import sys

# The parameters of glibc's mallopt(3).
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_MIB = 1 << 20


def tune_process() -> None:
    # A thread that comes back from bzip2 or NumPy would wait 5 ms for its turn, every time.
    sys.setswitchinterval(0.0005)
    # The radials of one NEXRAD cut would set off collection after collection, with no garbage.
    gc.set_threshold(5000)
    if platform.libc_ver()[0] == "glibc":
        # Reuse the memory of freed arrays, among all threads, rather than fault in new pages.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_ARENA_MAX, 1)
        mallopt(_MMAP_THRESHOLD, 32 * _MIB)
        mallopt(_TRIM_THRESHOLD, 256 * _MIB)
