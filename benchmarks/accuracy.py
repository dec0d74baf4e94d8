"""polrad with no options, beside the best of its peers, on simulated storms.

python -m benchmarks.accuracy [SEED]
"""

import contextlib
import io
import sys
import warnings

import numpy as np

from benchmarks.scenes import PRODUCTS, error, make_scenes
from polrad.chain.run import process_volume
from polrad.model.settings import Settings


def polrad_fields(scene):
    volume, fields = scene.seen.volume, {}
    for field in process_volume(volume, "process", Settings()).fields:
        values = np.full(volume.sweeps[0].shape, np.nan)
        values.ravel()[field.sweeps[0].at] = field.sweeps[0].values
        fields[field.product.name] = values
    return fields


def quietly_run_peers(scene):
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        from benchmarks.peers import peer_products

        return peer_products(scene)


def main(seed=0):
    print("Each cell is polrad's error, and its ratio to the best peer's.\n")
    print("| Scene |", " | ".join(PRODUCTS), "| rain bias | within 1 sd |")
    print("|---" * (len(PRODUCTS) + 3) + "|")
    ratios = {name: [] for name in PRODUCTS}
    for scene in make_scenes(int(seed)):
        own, peers, cells = polrad_fields(scene), quietly_run_peers(scene), []
        for name, field in PRODUCTS.items():
            if (value := error(name, own[field], scene)) is None:
                cells.append("")
                continue
            ratios[name].append(value / min(error(name, f, scene) for f in peers[name].values()))
            cells.append(f"{value:.2f} ({ratios[name][-1]:.2f})")
        rainy = scene.rainy
        rain, true = own[PRODUCTS["rain"]][rainy], scene.seen.truth[0].rain_mm_h[rainy]
        covered = np.mean(np.abs(rain - true) < own["rain_rate_uncertainty"][rainy])
        cells += [f"{rain.sum() / true.sum() - 1:+.0%}", f"{covered:.0%}"]
        print(f"| {scene.name} |", " | ".join(cells), "|", flush=True)
    print("| **Mean ratio** |", " | ".join(f"{np.mean(r):.2f}" for r in ratios.values()), "| | |")


if __name__ == "__main__":
    main(*sys.argv[1:])
