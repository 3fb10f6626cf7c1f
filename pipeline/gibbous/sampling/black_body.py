"""What the albedos would be if every band saw the same temperatures."""

import logging

import numpy as np

from gibbous.config.prior import Prior
from gibbous.config.target import Sampler
from gibbous.model.priors import Parameters
from gibbous.model.quantities import split_name
from gibbous.sampling.chains import sample
from gibbous.sampling.compress import Compressed, Unverified, on_a_sound_likelihood
from gibbous.sampling.run import Run
from gibbous.sampling.search import search

log = logging.getLogger(__name__)

_SHORT = Sampler(chains=2, tune=200, draws=300)  # good to a tenth of an error bar or so


def black_body_albedos(run: Run, compressed: Compressed) -> dict[str, list[float]]:
    """The 15.87th, 50th and 84.13th percentiles of each A_g.

    It is empty for a model that assumes this anyway, and where the likelihood cannot be verified on these draws.
    """
    inputs = run.inputs
    shifts = {name: Prior(fixed=0) for name in inputs.priors.free if split_name(name)[0] == "temperature_shift"}
    if inputs.joint.channels:  # their temperatures are measured to differ
        return {}
    if not (shifts and len(shifts) < len(inputs.priors.free) and "reflection" in inputs.model.components):
        return {}

    def draw(compressed: Compressed) -> tuple[Parameters, np.ndarray]:
        density = compressed.density
        trace = sample(density, search(density, run.rng), _SHORT, run.cores, run.rng)
        return density.priors.parameters(trace.rows), trace.rows

    try:
        found = inputs.with_derived(on_a_sound_likelihood(inputs, compressed, draw, run.rng, **shifts))
    except Unverified as error:
        log.warning("A_g for a black body is not reported, as %s.", error)
        return {}
    albedos = (name for name in found if split_name(name)[0] == "A_g")
    return {name: np.percentile(found[name], (15.87, 50, 84.13)).tolist() for name in albedos}
