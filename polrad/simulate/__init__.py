"""A seeded storm seen by a simulated radar, with the truth at every gate.

storm = Storm(seed=1, cells=(Cell(20, 10, hail_dbz=60),), melting_layer_m=(2500, 3000))
seen = simulate(storm, Radar(band="C", zdr_bias_db=0.5), Scan(angles_deg=(0.5, 4.0)))
seen.volume                 # what a reader would give
seen.truth[0].rain_mm_h     # (rays, gates) of the first sweep
seen.write(path)            # CfRadial 1.4
"""

from polrad.simulate.faults import Faults
from polrad.simulate.radar import BlockedSector, Radar, Scan
from polrad.simulate.run import Simulation, Truth, simulate
from polrad.simulate.storm import CLIMATES, Cell, Clutter, Storm, random_cells, steady_rain

__all__ = [
    "CLIMATES",
    "BlockedSector",
    "Cell",
    "Clutter",
    "Faults",
    "Radar",
    "Scan",
    "Simulation",
    "Storm",
    "Truth",
    "random_cells",
    "simulate",
    "steady_rain",
]
