"""Times the inner steps of a prepared target's fit, in the present workspace, and prints the results as JSON."""

import json
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.likelihood.study import Study
from gibbous.physics import HenyeyGreenstein
from gibbous.physics.exact_strips import strips_for, table_for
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


def set_up(target: str, rng: np.random.Generator, model: str = "heng2021") -> tuple[Study, Density, float]:
    study, start = load_study(Workspace(), target, model), time.perf_counter()
    density = compress(study, rng).density
    return study, density, time.perf_counter() - start


def inner(target: str, larger: str = "") -> dict[str, float]:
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
    return found


def compiling(target: str, model: str) -> dict[str, float]:
    density, start = set_up(target, np.random.default_rng(1), model)[1], time.perf_counter()
    gradient_of(density)
    return {"seconds": time.perf_counter() - start}


def scattering(target: str) -> dict[str, float]:
    """Against a model `exact`, which is `heng2021` but for its reflection."""
    start = time.perf_counter()
    strips_for(table_for(HenyeyGreenstein(0.5)), 1.3)
    seconds = time.perf_counter() - start
    densities = [set_up(target, np.random.default_rng(1), model)[1] for model in ("heng2021", "exact")]
    closed, exact = gradient_seconds(densities, np.zeros(len(densities[0].priors.free)), 100, 200)
    return {"table": seconds, "closed": closed, "exact": exact}


if __name__ == "__main__":
    with threadpool_limits(1):
        step: Any = {"inner": inner, "compile": compiling, "scattering": scattering}[sys.argv[1]]
        print(json.dumps(step(*sys.argv[2:])))
