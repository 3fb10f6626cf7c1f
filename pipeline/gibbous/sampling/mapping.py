"""Whether the data ask for a map: its evidence, over that of the same planet eclipsed as a uniform disc.

Both have the same priors, phase curves and freedom in the eclipse's time, so only the eclipse's shape decides.
"""

import logging

import numpy as np

from gibbous.config.prior import Prior
from gibbous.config.target import Sampler
from gibbous.likelihood.inputs import Dataset
from gibbous.model.priors import Parameters
from gibbous.sampling.bridge import Evidence, bridge_sampling
from gibbous.sampling.chains import sample
from gibbous.sampling.compress import Compressed, on_a_sound_likelihood
from gibbous.sampling.density import Density
from gibbous.sampling.run import Run
from gibbous.sampling.search import climb

log = logging.getLogger(__name__)

_SHORT = Sampler(chains=2, tune=200, draws=600)
_PROPOSALS = 6000
_LONGEST_EXPOSURE = 0.5  # of ingress


def resolves_the_limb(dataset: Dataset) -> bool:
    """Whether it has exposures in ingress or egress that are short enough to show their shape."""
    phase, width = dataset.curve.phases(dataset.orbit)
    passage = dataset.orbit.eclipse
    phase = dataset.design.covered_phase(phase)
    crossing = passage.covers(phase) & ~passage.covers(phase, -passage.ingress)
    return bool((crossing & (width < _LONGEST_EXPOSURE * passage.ingress)).any())


def _evidence(run: Run, density: Density, z: np.ndarray) -> Evidence:
    """Up to a constant that all share, whatever range the likelihood was compressed for."""
    found = bridge_sampling(z, density, run.rng, run.cores, _PROPOSALS)
    return found._replace(log_evidence=found.log_evidence + density.priors.log_volume())


def mapping_gain(run: Run, compressed: Compressed, density: Density, z: np.ndarray, best: Parameters) -> list[float]:
    """In nats, and its error, from the draws z of `density`. It is empty where it cannot be measured."""
    if not (run.inputs.model.mapped and any(map(resolves_the_limb, run.inputs.datasets))):
        return []

    def of_a_disc(compressed: Compressed) -> tuple[Evidence, np.ndarray]:
        disc = compressed.density
        trace = sample(disc, climb(disc.gradient, disc.priors.locate(best))[1], _SHORT, run.cores, run.rng)
        return _evidence(run, disc, trace.z), trace.rows

    try:
        disc = on_a_sound_likelihood(run.inputs, compressed, of_a_disc, run.rng, resolved=Prior(fixed=0))
        mapped = _evidence(run, density, z)
    except RuntimeError as error:
        log.warning("The map's gain is not reported, as %s.", error)
        return []
    return [mapped.log_evidence - disc.log_evidence, float(np.hypot(mapped.error, disc.error))]
