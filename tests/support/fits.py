from unittest.mock import patch

import numpy as np

from gibbous.sampling import rounds
from gibbous.sampling.fit import sample_posterior
from gibbous.sampling.result import Diagnostics, Fit
from support.names import keyed, named

BRIEF = {"chains": 2, "tune": 200, "draws": 300}
"""Chains that are long enough to show a gross fault. A coverage that the manual quotes needs converged ones."""


def fit_around(inputs, spread=1e-3, **values):
    """A stand-in for a fit, with draws scattered closely about these values, to test what follows without sampling."""
    rng = np.random.default_rng(0)

    prior = inputs.draw_prior(400, rng)
    centre = inputs.priors.locate({key: np.median(draws) for key, draws in prior.items()} | keyed(inputs, values))
    p = inputs.priors.parameters(centre + spread * rng.standard_normal((400, len(centre))))
    best = {name: float(value) for name, value in named(inputs, inputs.priors.parameters(centre)).items()}
    diagnostics = Diagnostics(likelihood_error=0, modes="agree", mode_difference=0, half_period_gain=0, best=best)
    statistics = {"diverging": np.zeros((4, 100), dtype=bool)}
    return Fit(
        inputs, rounds.reported(inputs, p, (4, 100)), rounds.reported(inputs, prior, (1, 400)), statistics, diagnostics
    )


def recovering(inputs, cores=1):
    """A fit of which only the draws are wanted."""
    return sample_posterior(inputs, cores).fit


def unsearched(**more):
    """Within it, no fit searches for other modes, which takes as long as its chains do on simple data."""
    return patch.multiple(rounds, _with_modes_checked=lambda run, start, sampled: sampled, **more)


def briefly(longest=1):
    """Within it, `BRIEF` chains go on to at most so many times their length.

    Nor are modes searched for, which changes no draw of such chains.
    """
    return unsearched(_LONGEST_IF_SHORT=longest)
