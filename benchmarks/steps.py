"""Times the inner steps of a prepared target's fit, in the present workspace, and prints the results as JSON."""

import json
import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.likelihood.study import Study
from gibbous.sampling.compiled import gradient_of
from gibbous.sampling.compress import compress
from gibbous.sampling.convergence import Mixing
from gibbous.sampling.density import Density
from gibbous.sampling.rounds import ACCEPTANCES
from gibbous.sampling.samplers import metropolis, nuts
from gibbous.sampling.search import search
from gibbous.workflow.stages import load_study
from gibbous.workflow.workspace import Workspace


def gradient_seconds(densities: list[Density], z: np.ndarray, turns: int, calls: int) -> list[float]:
    """The median for each. They take turns, so that a machine's changing speed affects all alike."""
    gradients, times = [gradient_of(density) for density in densities], np.zeros((turns, len(densities), calls))
    for place in np.ndindex(times.shape):
        start = time.perf_counter()
        gradients[place[1]](z)
        times[place] = time.perf_counter() - start
    return np.median(times, axis=(0, 2)).tolist()


def set_up(target: str, rng: np.random.Generator) -> tuple[Study, Density, float]:
    study, start = load_study(Workspace(), target, "heng2021"), time.perf_counter()
    density = compress(study, rng).density
    return study, density, time.perf_counter() - start


def main(target: str, larger: str = "") -> None:
    """With a `larger` target to compare, it times the gradients and the samplers too."""
    study, density, seconds = set_up(target, rng := np.random.default_rng(1))
    found, peak = {"cadences": len(study.datasets[0].data), "set-up": seconds}, search(density, rng)
    if larger:
        found["compressed"], found["larger"] = gradient_seconds([density, set_up(larger, rng)[1]], peak, 100, 200)
        import nutpie  # noqa: F401  (so that importing is not timed)
        import pymc  # noqa: F401

        direct = replace(density, likelihood=study.direct)
        (found["direct"],) = gradient_seconds([direct], peak, 1, 21)
        settings = study.target.sampler
        for name in ("nuts", "metropolis"):
            start = time.perf_counter()
            if name == "nuts":
                chains = nuts(density, peak, settings, ACCEPTANCES[0], 1, rng)
            else:
                chains = metropolis(density, peak, settings, rng)
            seconds = time.perf_counter() - start
            found[name] = min(min(Mixing.of(axis)[1:]) for axis in np.moveaxis(chains.z, -1, 0)) / seconds
    print(json.dumps(found))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
