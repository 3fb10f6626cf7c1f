"""Importance nested sampling by nautilus (Lange 2023, MNRAS 525, 3181), for posteriors that NUTS cannot cross.

It is also the reference for the evidence.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gibbous.sampling.density import Density
from gibbous.threads import in_threads

_MOST_EVALUATIONS = 3_000_000
_LIVE, _EFFECTIVE = 1500, 1500
# A new bound costs as much as 100,000 of our likelihoods. So the long way in from the prior takes fewer, larger steps.
_BOLDER = 4


class Nested(NamedTuple):
    log_evidence: float
    effective: float  # Kish's sample size; 0 if the run did not settle
    z: np.ndarray
    weights: np.ndarray


@contextmanager
def quietly() -> Iterator[None]:
    """nautilus's networks only guide it, so they are stopped early, and complain."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.filterwarnings("ignore", "Got `batch_size`")
        yield


def nested_run(density: Density, guide: np.ndarray | None, seed: int, live: int, effective: int) -> Nested:
    """The sampler starts from a wide logistic distribution around `guide`, or around the prior if there is none.

    The likelihood is multiplied by the prior over that distribution, which leaves the evidence as it was.
    """
    from nautilus import Sampler

    size = len(density.priors.free)
    mean, root = np.zeros(size), 0.6 * np.eye(size)
    if guide is not None:
        mean, root = guide.mean(0), 0.75 * np.linalg.cholesky(np.atleast_2d(np.cov(guide.T)) + 1e-12 * np.eye(size))

    def place(cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u = cube[:, :size].clip(1e-15, 1 - 1e-15)
        z = mean + np.log(u / (1 - u)) @ root.T
        return z, np.log(root.diagonal()).sum() - (np.log(u * (1 - u)) + (z**2 + np.log(2 * np.pi)) / 2).sum(-1)

    def log_likelihood(cube: np.ndarray) -> np.ndarray:
        z, log_ratio = place(cube)
        return density.log_weight(z) + log_ratio

    step = _BOLDER if guide is None else 1
    sampler = Sampler(
        lambda cube: cube,
        log_likelihood,
        n_dim=max(size, 2),  # nautilus needs two dimensions, and an idle one changes nothing
        n_live=live,
        n_update=step * live,
        n_like_new_bound=step * 10 * live,
        n_batch=step * 600,
        n_networks=1,
        neural_network_kwargs={"hidden_layer_sizes": (32, 16), "max_iter": 40, "batch_size": step * 200},
        vectorized=True,
        pass_dict=False,
        seed=seed,
    )
    # Keeping the points that shaped the bounds would bias the result.
    sampler.run(f_live=0.1, n_eff=effective, n_like_max=_MOST_EVALUATIONS, discard_exploration=True)
    cube, log_weights, _ = sampler.posterior()
    weights = np.exp(log_weights) / np.exp(log_weights).sum()
    return Nested(float(sampler.log_z), float(sampler.n_eff) if sampler.explored else 0.0, place(cube)[0], weights)


def two_runs(density: Density, rng: np.random.Generator, cores: int) -> list[Nested]:
    """From the prior, with different seeds."""
    seeds = rng.integers(2**31, size=2).tolist()
    with quietly():
        return in_threads(lambda seed: nested_run(density, None, seed, _LIVE, _EFFECTIVE), seeds, cores)


def equal_draws(runs: Sequence[Nested], count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` draws of equal weight from each run (first axis)."""
    marks = (rng.permutation(count) + rng.random()) / count
    return np.array([run.z[np.searchsorted(np.cumsum(run.weights)[:-1], marks)] for run in runs])
