import numpy as np

from gibbous.sampling.result import Diagnostics, Fit


def fit_around(study, spread=1e-3, **values):
    """A stand-in for a fit, with draws scattered closely about these values, to test what follows without sampling."""
    rng = np.random.default_rng(0)

    def reported(p, shape):
        derived = study.with_derived(p)
        return {name: v.reshape(shape) for name, v in derived.items() if name in study.priors.free or name not in p}

    prior = study.draw_prior(400, rng)
    centre = study.priors.locate({name: np.median(draws) for name, draws in prior.items()} | values)
    p = study.priors.parameters(centre + spread * rng.standard_normal((400, len(centre))))
    best = {name: float(value) for name, value in study.priors.parameters(centre).items()}
    diagnostics = Diagnostics(likelihood_error=0, modes="agree", mode_difference=0, half_period_gain=0, best=best)
    statistics = {"diverging": np.zeros((4, 100), dtype=bool)}
    return Fit(study, reported(p, (4, 100)), reported(prior, (1, 400)), statistics, diagnostics)
