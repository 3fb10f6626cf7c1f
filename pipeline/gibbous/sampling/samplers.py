"""NUTS through nutpie, and the paper's Metropolis through PyMC."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gibbous.config.target import Sampler
from gibbous.sampling.density import Density
from gibbous.sampling.graph import Gradient, gradient_of
from gibbous.sampling.parallel import run_chains

METROPOLIS_THINNING = 25
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


class Chains(NamedTuple):
    z: np.ndarray  # chain, draw, parameter
    statistics: dict[str, np.ndarray]


def curvature_root(gradient: Gradient, peak: np.ndarray) -> np.ndarray:
    """A square root of the Laplace approximation's covariance, no wider than the prior in any direction."""
    steps = 1e-4 * np.eye(len(peak))
    hessian = np.nan_to_num([(gradient(peak - step)[1] - gradient(peak + step)[1]) / 2e-4 for step in steps])
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return vectors / np.maximum(values, 1) ** 0.5


def nuts(
    density: Density, peak: np.ndarray, settings: Sampler, acceptance: float, cores: int, rng: np.random.Generator
) -> Chains:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    root = curvature_root(gradient_of(density), peak)
    compiled = from_pyfunc(
        len(peak),
        lambda: gradient_of(density),
        lambda *_: lambda z: {"z": np.array(z)},
        [np.dtype(float)],
        [peak.shape],
        ["z"],
        make_initial_point_fn=lambda seed: peak + 0.5 * root @ np.random.default_rng(seed).standard_normal(len(peak)),
    )
    seeds = rng.integers(2**31, size=settings.chains)

    def chain(index: int, report: Callable[[int], None]) -> Chains:
        trace = nutpie.sample(
            compiled,
            draws=settings.draws,
            tune=settings.tune,
            chains=1,
            cores=1,
            seed=int(seeds[index]),
            target_accept=acceptance,
            adaptation="low_rank",
            save_warmup=False,
            progress_bar=False,
            progress_rate=500,
            progress_callback=lambda chains: report(chains[0].finished_draws),
        )
        statistics = {ours: trace.sample_stats[its].values[0] for its, ours in _STATISTICS.items()}
        return Chains(trace.posterior["z"].values[0], statistics)

    chains = run_chains(chain, settings.chains, settings.tune + settings.draws, cores)
    statistics = {name: np.array([one.statistics[name] for one in chains]) for name in _STATISTICS.values()}
    return Chains(np.array([one.z for one in chains]), statistics)


def metropolis(density: Density, peak: np.ndarray, settings: Sampler, cores: int, rng: np.random.Generator) -> Chains:
    """Random-walk Metropolis. A first run learns the proposal's shape, and every 25th step of a second is kept."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    gradient = gradient_of(density)
    last: dict[bytes, np.ndarray] = {}

    @pytensor.wrap_py(itypes=[pt.dvector], otypes=[pt.dscalar])
    def log_density(z: np.ndarray) -> np.ndarray:
        # PyMC asks for the present point again at each step.
        if (key := z.tobytes()) not in last:
            if len(last) > 100:
                last.clear()
            last[key] = np.array(np.nan_to_num(gradient(np.array(z))[0], nan=-np.inf))
        return last[key]

    def run(starts: np.ndarray, covariance: np.ndarray, tune: int, draws: int) -> np.ndarray:
        options: dict[str, Any] = {"mode": pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")}
        with pm.Model(), warnings.catch_warnings(action="ignore"):
            z = pm.Flat("z", shape=len(peak))
            pm.Potential("posterior", log_density(pt.specify_shape(z, (None,))))
            proposal = covariance * 2.4**2 / len(peak)
            steps = [
                pm.Metropolis(S=proposal, blocked=True, compile_kwargs=options, rng=own)
                for own in rng.spawn(len(starts))
            ]

        def chain(index: int, report: Callable[[int], None]) -> list[np.ndarray]:
            step, point, kept = steps[index], {"z": starts[index]}, []
            step.elemwise_update = False  # all parameters move at once
            for draw in range(tune + draws):
                step.tune = draw < tune
                for _ in range(METROPOLIS_THINNING):
                    point = step.step(point)[0]
                kept.append(point["z"])
                report(draw)
            return kept[tune:]

        return np.array(run_chains(chain, len(starts), tune + draws, cores))

    root = curvature_root(gradient, peak)
    pilot = run(np.tile(peak, (settings.chains, 1)), root @ root.T, settings.tune // 4, settings.tune // 2)
    covariance = np.atleast_2d(np.cov(pilot.reshape(-1, len(peak)).T)) + 0.01 * root @ root.T
    z = run(pilot[:, -1], covariance, settings.tune // 4, settings.draws)
    return Chains(z, {"diverging": np.zeros(z.shape[:2], dtype=bool)})
