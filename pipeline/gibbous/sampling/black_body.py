"""What the albedos would be if every band saw the same temperatures."""

from dataclasses import replace

import numpy as np

from gibbous.config.prior import Prior
from gibbous.config.target import Sampler
from gibbous.model.quantities import split_name
from gibbous.sampling.density import Density
from gibbous.sampling.run import Run
from gibbous.sampling.samplers import nuts
from gibbous.sampling.search import search

_SHORT = Sampler(chains=2, tune=200, draws=300)  # good to a tenth of an error bar or so
_ACCEPTANCE = 0.85


def black_body_albedos(run: Run, density: Density) -> dict[str, list[float]]:
    """The 15.87th, 50th and 84.13th percentiles of each A_g. It is empty for a model that assumes this anyway."""
    shifts = {name: Prior(fixed=0) for name in density.priors.free if split_name(name)[0] == "temperature_shift"}
    plain = replace(density, priors=density.priors.changed(**shifts))
    if not (shifts and plain.priors.free and "reflection" in run.study.model.components):
        return {}
    chains = nuts(plain, search(plain, run.rng), _SHORT, _ACCEPTANCE, run.cores, run.rng)
    found = run.study.with_derived(plain.priors.parameters(chains.rows))
    return {
        name: np.percentile(found[name], (15.87, 50, 84.13)).tolist() for name in found if split_name(name)[0] == "A_g"
    }
