"""The log evidence of a model, by nautilus's importance nested sampling."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from gibbous.model.priors import Parameters
from gibbous.sampling.compress import compress
from gibbous.sampling.density import Density
from gibbous.sampling.result import Fit

_MOST_EVALUATIONS = 1_500_000
_FEWEST_EFFECTIVE = 50


class Evidence(NamedTuple):
    log_evidence: float
    error: float
    draws: Parameters
    weights: np.ndarray


def _nested(density: Density, guide: np.ndarray | None, seed: int, live: int, effective: int) -> Evidence:
    """The sampler starts from a wide logistic distribution around `guide`, or around the prior if there is none.

    The likelihood is multiplied by the prior over that distribution, which leaves the evidence as it was.
    """
    from nautilus import Sampler
    from sklearn.exceptions import ConvergenceWarning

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

    sampler = Sampler(
        lambda cube: cube,
        log_likelihood,
        n_dim=max(size, 2),  # nautilus needs two dimensions, and an idle one changes nothing
        n_live=live,
        n_batch=600,
        n_networks=1,
        neural_network_kwargs={"hidden_layer_sizes": (32, 16), "max_iter": 40},
        vectorized=True,
        pass_dict=False,
        seed=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # Keeping the points that shaped the bounds would bias the result.
        sampler.run(f_live=0.1, n_eff=effective, n_like_max=_MOST_EVALUATIONS, discard_exploration=True)
    if not (sampler.explored and sampler.n_eff >= _FEWEST_EFFECTIVE):
        raise RuntimeError(f"nested sampling had not settled after {sampler.n_like:,} evaluations")
    cube, log_weights, _ = sampler.posterior()
    draws = density.priors.parameters(place(cube)[0])
    return Evidence(float(sampler.log_z), float(sampler.n_eff**-0.5), draws, np.exp(log_weights))


def evidence(fit: Fit, seed: int, live: int = 1000, effective: int = 2000, guided: bool = True) -> Evidence:
    """Unless `guided`, the search for the posterior owes nothing to the fit's draws, and takes much longer."""
    study, rng = fit.study, np.random.default_rng(seed)
    with threadpool_limits(1):
        fixed = {name: values[0] for name, values in fit.draws.items()}
        density = compress(study, rng, about=fixed | fit.diagnostics.best).density
        guide = density.priors.locate(fit.draws).clip(-5, 5) if guided else None
        found = _nested(density, guide, seed, live, effective)
        # Outside the compressed likelihood's box the likelihood is negligible, but the prior is not.
        inside = density.priors.log_volume() - study.priors.log_volume()
        cube = qmc.Sobol(len(study.priors.free), rng=rng).random(2**14)
        physical = np.log(study.prior_weights(ndtri(cube.clip(1e-12, 1 - 1e-12))).mean())
    return found._replace(log_evidence=float(found.log_evidence + inside - physical))
