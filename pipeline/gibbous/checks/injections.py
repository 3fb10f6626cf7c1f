"""Planets drawn from the prior, added to the star's own residuals at other periods, and fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gibbous.likelihood.design import design_matrix
from gibbous.likelihood.study import Study
from gibbous.preparation.cleaning import mask_transits
from gibbous.preparation.lightcurve import LightCurve
from gibbous.sampling.fit import fit
from gibbous.sampling.result import Fit

RECOVERED = ("A_g", "eclipse_depth")
_NEAR_RESONANCES = np.array([2 / 3, 3 / 4, 1, 4 / 3, 3 / 2])


def recovery(result: Fit, truth: Mapping[str, float], names: Sequence[str]) -> dict[str, Any]:
    """Where the truth lies in the posterior. `rank` is the share of the draws below it."""
    found = {
        name: {
            "truth": float(truth[name]),
            "median": float(np.median(draws)),
            "error": float(np.diff(np.percentile(draws, [15.87, 84.13]))[0] / 2),
            "rank": float((draws < truth[name]).mean()),
        }
        for name in names
        if (draws := result.posterior.get(name)) is not None and np.ptp(draws) > 0
    }
    return {"converged": not result.diagnostics.shortfalls, "parameters": found}


def coverage(recoveries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The bias and the coverage over all fits that ran, converged or not: leaving some out would bias both."""
    rows: dict[str, Any] = {}
    for name in dict.fromkeys(name for item in recoveries for name in item["parameters"]):
        found = [item["parameters"][name] for item in recoveries if name in item["parameters"]]
        distance = np.abs(np.array([item["rank"] for item in found]) - 0.5) * 2
        misses, count = np.array([item["median"] - item["truth"] for item in found]), len(found)
        shares = {level: float((distance < level).mean()) for level in (0.6827, 0.95)}
        rows[name] = {
            "fits": count,
            "bias": float(misses.mean()),
            "bias_error": float(misses.std() / count**0.5),
            "coverage_68": shares[0.6827],
            "coverage_95": shares[0.95],
            "passed": all(
                abs(share - level) <= 2.5 * (level * (1 - level) / count) ** 0.5 for level, share in shares.items()
            ),
        }
    return {"count": len(recoveries), "converged": sum(item["converged"] for item in recoveries), "parameters": rows}


def _other_period(period: float, rng: np.random.Generator) -> float:
    """Away from simple ratios, where what is left of the real planet would add up."""
    while np.abs((ratio := rng.uniform(0.7, 1.4)) / _NEAR_RESONANCES - 1).min() < 0.02:
        pass
    return period * ratio


def injected_study(parent: Fit, number: int) -> tuple[Study, dict[str, float]]:
    """The same star and priors. The real planet's eclipse limits do not apply to this one."""
    study, target = parent.study, parent.study.target
    rng = np.random.default_rng([target.sampler.seed, number])
    period = _other_period(target.planet.period, rng)
    planet = target.planet.model_copy(update={"period": period, "t0": target.planet.t0 + period * rng.random()})
    sampler = target.sampler.model_copy(update={"seed": int(rng.integers(2**31)), "start": {}})
    target = target.model_copy(update={"planet": planet, "eclipse_limits": (), "sampler": sampler})

    residual = study.data.residual(study.coefficients(parent.some_draws(500)).mean(0))
    cadences = mask_transits(replace(study.curve.kept, flux=residual), target.orbit)
    bare = LightCurve(cadences[cadences.removed == 0], study.curve.record)
    study = replace(study, target=target, curve=bare, bandpasses=study.bandpasses[:1])
    truth = study.with_derived(study.draw_prior(1, rng))
    flux = bare.cadences.flux + design_matrix(target.orbit, *bare.phases(target.orbit)) @ study.coefficients(truth)[0]
    curve = replace(bare, cadences=replace(bare.cadences, flux=flux))
    return replace(study, curve=curve), {name: float(values[0]) for name, values in truth.items()}


def inject(parent: Fit, number: int, cores: int = 1) -> dict[str, Any]:
    study, truth = injected_study(parent, number)
    return {"period": study.target.planet.period, **recovery(fit(study, cores), truth, RECOVERED)}
