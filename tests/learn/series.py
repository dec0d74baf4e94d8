"""Learn from simulated volumes in memory, and process others with what was learnt."""

from datetime import timedelta

from polrad.chain.run import observe_volume, process_volume
from polrad.learn.memory import empty_memory, knowledge_of, remembering
from polrad.model.processed import ProcessedVolume
from polrad.model.settings import Settings
from polrad.model.side_data import SideData
from polrad.simulate import Scan, Storm, simulate
from polrad.simulate.storm import EPOCH

DRY = Storm(stratiform_cover=0, stratiform_mm_h=0)


def seen_at(hours, storm, radar, **scan):
    scan = {"rays": 360, "gates": 60, "gate_km": 1.0, **scan}
    return simulate(storm, radar, Scan(start_time=EPOCH + timedelta(hours=hours), **scan))


def contributions(volumes):
    return [observe_volume(volume, Settings())[0] for volume in volumes]


def memory_of(*batches):
    memory = empty_memory(batches[0][0].site, batches[0][0].band)
    for batch in batches:
        memory = remembering(memory, batch)
    return memory


def learnt(volumes):
    return knowledge_of(memory_of(contributions(volumes)))


def field(volume, site, name, sweep=0):
    result = process_volume(volume, "rainrate", Settings(), SideData(site=site))
    return ProcessedVolume.computed(volume, result).field(name, volume.sweeps[sweep])
