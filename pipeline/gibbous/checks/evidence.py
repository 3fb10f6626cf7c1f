"""The log evidence of a model: by bridge sampling from the fit's own draws, or by nested sampling as a reference."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from gibbous.model.priors import Parameters
from gibbous.sampling.bridge import Evidence, bridge_sampling
from gibbous.sampling.compress import Compressed, compress, on_a_sound_likelihood
from gibbous.sampling.density import Density
from gibbous.sampling.nested import equal_draws, nested_run, quietly
from gibbous.sampling.result import Fit

_FEWEST_EFFECTIVE = 50
# Kish's sample size knows nothing of rare, large weights that a run has not met. On folded Kepler-7 in `patchy`, five
# runs scattered by twice the error that it implies.
_UNSEEN_WEIGHTS = 2
_EDGE = 5  # in z; a draw beyond it lies outside the range of this compression


class NestedEvidence(NamedTuple):
    log_evidence: float
    error: float
    draws: Parameters
    weights: np.ndarray


def _on_the_fits_likelihood[T](
    fit: Fit, work: Callable[[Density], tuple[T, np.ndarray]], rng: np.random.Generator
) -> tuple[T, float]:
    """The result of `work`, and what to add to its log evidence for the prior to be the model's own."""
    inputs = fit.inputs
    if fit.spectra:
        raise RuntimeError("it is not computed for channels. To rank models, fit the white curve or a few bands")

    def run(compressed: Compressed) -> tuple[tuple[T, Density], np.ndarray]:
        result, z = work(compressed.density)
        return (result, compressed.density), z

    with threadpool_limits(1):
        fixed = {name: values[0] for name, values in fit.draws.items()}
        result, density = on_a_sound_likelihood(inputs, compress(inputs, rng, fixed | fit.diagnostics.best), run, rng)
        # Outside the compressed likelihood's box the likelihood is negligible, but the prior is not.
        inside = density.priors.log_volume() - inputs.priors.log_volume()
        cube = qmc.Sobol(len(inputs.priors.free), rng=rng).random(2**14)
        physical = np.log(inputs.prior_weights(ndtri(cube.clip(1e-12, 1 - 1e-12))).mean())
    return result, float(inside - physical)


def evidence(fit: Fit, seed: int, cores: int = 1) -> Evidence:
    """It sees only the modes that the fit's draws do."""
    rng = np.random.default_rng(seed)

    def bridge(density: Density) -> tuple[Evidence, np.ndarray]:
        z = density.priors.locate(fit.draws).clip(-_EDGE, _EDGE)
        return bridge_sampling(z.reshape(*fit.statistics["diverging"].shape, -1), density, rng, cores), z

    found, shift = _on_the_fits_likelihood(fit, bridge, rng)
    return found._replace(log_evidence=found.log_evidence + shift)


def nested_evidence(
    fit: Fit, seed: int, live: int = 1000, effective: int = 2000, guided: bool = True
) -> NestedEvidence:
    """Unless `guided`, the search for the posterior owes nothing to the fit's draws, and takes much longer."""
    rng = np.random.default_rng(seed)

    def nest(density: Density) -> tuple[NestedEvidence, np.ndarray]:
        guide = density.priors.locate(fit.draws).clip(-_EDGE, _EDGE) if guided else None
        with quietly():
            run = nested_run(density, guide, seed, live, effective)
        if run.effective < _FEWEST_EFFECTIVE:
            raise RuntimeError("nested sampling did not settle")
        error = _UNSEEN_WEIGHTS * run.effective**-0.5
        found = NestedEvidence(run.log_evidence, error, density.priors.parameters(run.z), run.weights)
        return found, equal_draws([run], effective, rng)[0]

    found, shift = _on_the_fits_likelihood(fit, nest, rng)
    return found._replace(log_evidence=found.log_evidence + shift)
