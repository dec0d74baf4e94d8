"""Run the chain on a volume in memory, and look at its fields as (rays, gates) arrays."""

from dataclasses import replace

import numpy as np

from polrad.chain.run import process_volume
from polrad.model.settings import Settings
from polrad.simulate import Radar, Scan, Storm, random_cells, simulate
from polrad.simulate.receiver import MomentsInMemory

PHIDP, KDP = "corrected_differential_phase", "corrected_specific_differential_phase"
DBZ, ZDR = "corrected_reflectivity", "corrected_differential_reflectivity"
PIA, RAIN = "path_integrated_attenuation", "radar_estimated_rain_rate"
METHOD, CLASSES = "rain_rate_method", "radar_echo_classification"


class Run:
    def __init__(self, volume, job="rainrate", **settings):
        self.volume = volume
        self.result = process_volume(volume, job, Settings(**settings))
        self.findings = self.result.findings
        self.fields = {field.product.name: field for field in self.result.fields}

    def __getitem__(self, name):
        return self.sweep(name, 0)

    def sweep(self, name, index):
        values = np.full(self.volume.sweeps[index].shape, np.nan, np.float32)
        if packed := self.fields[name].sweeps.get(index):
            values.ravel()[packed.at] = packed.values
        return values

    def measured(self, role, index=0):
        return self.volume.moments.read(role, self.volume.sweeps[index])


def stormy(band="C", *, scan=None, storm=None, **radar):
    """Widespread rain with a dozen cells, out to 60 km."""
    weather = Storm(seed=3, stratiform_cover=0.85, cells=random_cells(3, 12, 60))
    scan = Scan(**{"rays": 180, "gates": 240, **(scan or {})})
    return simulate(replace(weather, **(storm or {})), Radar(band=band, **radar), scan)


def changed(volume, sweeps=None, **changes):
    """The volume with each named moment passed through a function; None takes the moment out."""
    moments = []
    for sweep in volume.sweeps:
        fields = {role: volume.moments.read(role, sweep) for role in volume.field_names}
        for role, change in changes.items():
            if sweeps is None or sweep.index in sweeps:
                fields[role] = change and change(fields[role]).astype(np.float32)
        moments.append(fields)
    names = {r: n for r, n in volume.field_names.items() if any(m[r] is not None for m in moments)}
    return replace(volume, moments=MomentsInMemory(moments), field_names=names)


def rms(error):
    return float(np.sqrt(np.nanmean(np.square(error))))
