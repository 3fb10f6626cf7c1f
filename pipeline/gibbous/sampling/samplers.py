"""NUTS through nutpie, and the paper's Metropolis through PyMC."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from gibbous.config.target import Sampler
from gibbous.sampling.compiled import functions_of, gradient_of, is_compiled, packed
from gibbous.sampling.density import Density
from gibbous.sampling.graph import Gradient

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

    @property
    def rows(self) -> np.ndarray:
        """With the chains joined."""
        return self.z.reshape(-1, self.z.shape[-1])


def curvature_root(gradient: Gradient, peak: np.ndarray) -> np.ndarray:
    """A square root of the Laplace approximation's covariance, no wider than the prior in any direction."""
    steps = 1e-4 * np.eye(len(peak))
    hessian = np.nan_to_num([(gradient(peak - step)[1] - gradient(peak + step)[1]) / 2e-4 for step in steps])
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return vectors / np.maximum(values, 1) ** 0.5


@contextmanager
def _progress(steps: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of steps that are done."""
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    is_wanted = logging.getLogger("gibbous").isEnabledFor(logging.INFO)
    with tqdm(desc="Sampling", total=steps, unit=" draws", leave=False, disable=not (is_watched and is_wanted)) as bar:
        yield lambda done: bar.update(done - bar.n)


def _nutpie_model(density: Density, start: Callable[[int], np.ndarray]) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel
    from nutpie.compiled_pyfunc import from_pyfunc

    size = len(density.priors.free)
    if not is_compiled(density):
        functions = lambda: gradient_of(density), lambda *_: lambda z: {"z": np.array(z)}
        return from_pyfunc(size, *functions, [np.dtype(float)], [(size,)], ["z"], make_initial_point_fn=start)
    # nutpie's own route to this class compiles the data in, and keeps nothing on disk.
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=functions_of(density).log_density,
        compiled_expand_func=functions_of(density).copy,
        initial_point_func=start,
        user_data=packed(density),
        n_expanded=size,
        shape_info=(["z"], [slice(size)], [(size,)]),
        _n_dim=size,
        _shapes={"z": (size,)},
        _coords={},
        **dict.fromkeys(("shared_data", "shared_var_keys", "logp_func", "expand_func")),
    )


def nuts(
    density: Density, peak: np.ndarray, settings: Sampler, acceptance: float, cores: int, rng: np.random.Generator
) -> Chains:
    import nutpie

    root = curvature_root(gradient_of(density), peak)
    model = _nutpie_model(density, lambda seed: peak + root @ np.random.default_rng(seed).normal(0, 0.5, len(peak)))
    with _progress(settings.chains * (settings.tune + settings.draws)) as report:
        # When it blocks, nutpie answers Ctrl-C with the draws so far, as if they were all.
        running = nutpie.sample(
            model,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=cores if is_compiled(density) else 1,
            seed=int(rng.integers(1, 2**31)),
            target_accept=acceptance,
            adaptation="low_rank",
            save_warmup=False,
            blocking=False,
            progress_bar=False,
            progress_callback=lambda chains: report(sum(chain.finished_draws for chain in chains)),
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
    return Chains(
        trace.posterior["z"].values, {ours: trace.sample_stats[its].values for its, ours in _STATISTICS.items()}
    )


def metropolis(density: Density, peak: np.ndarray, settings: Sampler, rng: np.random.Generator) -> Chains:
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

        kept = np.zeros((len(starts), tune + draws, len(peak)))
        with _progress(kept[..., 0].size) as report:
            for chain, step in enumerate(steps):
                point, step.elemwise_update = {"z": starts[chain]}, False  # all parameters move at once
                for draw in range(tune + draws):
                    step.tune = draw < tune
                    for _ in range(METROPOLIS_THINNING):
                        point = step.step(point)[0]
                    kept[chain, draw] = point["z"]
                    report(chain * (tune + draws) + draw)
        return kept[:, tune:]

    root = curvature_root(gradient, peak)
    pilot = run(np.tile(peak, (settings.chains, 1)), root @ root.T, settings.tune // 4, settings.tune // 2)
    covariance = np.atleast_2d(np.cov(pilot.reshape(-1, len(peak)).T)) + 0.01 * root @ root.T
    z = run(pilot[:, -1], covariance, settings.tune // 4, settings.draws)
    return Chains(z, {"diverging": np.zeros(z.shape[:2], dtype=bool)})
