"""polrad with no options on public radar and gauge data: the tables of docs/accuracy.md.

python -m benchmarks.real FOLDER [chain] [dry] [profile] [motion] [gauges]

benchmarks/real/files.py says which files the folder should hold, and where they are published.
"""

import sys
from pathlib import Path

from benchmarks.real.maps import gauges, motion, profile
from benchmarks.real.volumes import chain, dry

PARTS = {part.__name__: part for part in (chain, dry, profile, motion, gauges)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir() or set(sys.argv[2:]) - set(PARTS):
        sys.exit(__doc__)
    for name in sys.argv[2:] or PARTS:
        print(f"\n{PARTS[name].__doc__.splitlines()[0]}\n")
        for row in PARTS[name](Path(sys.argv[1])):
            print("|", " | ".join(row), "|", flush=True)
