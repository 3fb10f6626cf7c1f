"""Planets drawn from the prior, added to the star's own residuals at other periods or to new noise, and fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gibbous.likelihood.inputs import Dataset, FitInputs
from gibbous.model.eclipse import PLACE_THE_ECLIPSE
from gibbous.model.keys import Key
from gibbous.physics.orbit import Orbit
from gibbous.preparation.cleaning import mask_transits
from gibbous.preparation.lightcurve import LightCurve
from gibbous.sampling.fit import sample_posterior
from gibbous.sampling.noise_alone import fit_the_noise_alone
from gibbous.sampling.result import Fit

RECOVERED = ("A_g", "eclipse_depth")
LEVELS = {68: 0.6827, 95: 0.95}  # of the intervals whose coverage is counted
FAR_OFF = 2.5  # binomial errors
_NEAR_RESONANCES = np.array([2 / 3, 3 / 4, 1, 4 / 3, 3 / 2])


def recovery(result: Fit, truth: Mapping[str, float], names: Sequence[str]) -> dict[str, Any]:
    """Where the truth lies in the posterior, by name. `rank` is the share of the draws below it."""
    found = {
        name: {
            "truth": float(truth[name]),
            "median": float(np.median(draws)),
            "error": float(np.diff(np.percentile(draws, [15.87, 84.13]))[0] / 2),
            "rank": float((draws < truth[name]).mean()),
        }
        for name, draws in result.naming.named(result.posterior).items()
        if name in names and np.ptp(draws) > 0
    }
    return {"converged": not result.diagnostics.shortfalls, "parameters": found}


def binomial_errors(share: float, level: float, count: int) -> float:
    """How far the share of truths that so many intervals held is above the intervals' level."""
    return float((share - level) / (level * (1 - level) / count) ** 0.5)


def coverage(recoveries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The bias and the coverage over all fits that ran, converged or not: leaving some out would bias both."""
    rows: dict[str, Any] = {}
    for name in dict.fromkeys(name for item in recoveries for name in item["parameters"]):
        found = [item["parameters"][name] for item in recoveries if name in item["parameters"]]
        distance = np.abs(np.array([item["rank"] for item in found]) - 0.5) * 2
        misses, count = np.array([item["median"] - item["truth"] for item in found]), len(found)
        shares = {level: float((distance < level).mean()) for level in LEVELS.values()}
        rows[name] = {
            "fits": count,
            "bias": float(misses.mean()),
            "bias_error": float(misses.std() / count**0.5),
            **{f"coverage_{percent}": shares[level] for percent, level in LEVELS.items()},
            "passed": all(abs(binomial_errors(share, level, count)) <= FAR_OFF for level, share in shares.items()),
        }
    return {"count": len(recoveries), "converged": sum(item["converged"] for item in recoveries), "parameters": rows}


def truths_held(row: Mapping[str, Any]) -> list[int]:
    """How many truths the 68 % and the 95 % intervals held, from one of the `parameters` of `coverage`."""
    return [round(row["fits"] * row[f"coverage_{percent}"]) for percent in LEVELS]


def _other_period(period: float, rng: np.random.Generator) -> float:
    """Away from simple ratios, where what is left of the real planet would add up."""
    while True:
        ratio = rng.uniform(0.7, 1.4)
        if np.abs(ratio / _NEAR_RESONANCES - 1).min() >= 0.02:
            return period * ratio


def _real_noise(parent: Fit, dataset: Dataset, orbit: Orbit) -> LightCurve:
    """What is left without the real planet, with the transits of another masked."""
    planet = parent.inputs.coefficients(parent.some_draws(500))[:, dataset.index].mean(0)
    cadences = mask_transits(replace(dataset.curve.kept, flux=dataset.data.residual(planet)), orbit)
    return replace(dataset.curve, cadences=cadences[cadences.removed == 0], channels=None)


def _drawn_noise(parent: Fit, dataset: Dataset, rng: np.random.Generator) -> LightCurve:
    """New noise from the fitted model. Levels and systematics are left out, as a fit is blind to their size."""
    own = parent.inputs.joint.seen_in(dataset.measurement, parent.draws)
    sigma, kernel = parent.inputs.model.noise.level(own).at(rng.integers(parent.size))
    noise = sigma * dataset.data.covariance(kernel).colour(rng.standard_normal(len(dataset.data)))
    return replace(dataset.curve, cadences=replace(dataset.curve.kept, flux=noise), channels=None)


def _with_curves(inputs: FitInputs, curves: Sequence[LightCurve]) -> FitInputs:
    fitted = iter(curves)
    everything = [next(fitted) if curve.record.fitted else curve for curve in inputs.prepared.curves]
    return replace(inputs, prepared=replace(inputs.prepared, curves=everything))


def _planet_from_the_prior(inputs: FitInputs, rng: np.random.Generator) -> tuple[FitInputs, dict[Key, np.ndarray]]:
    """With B built for its eclipse, as `prepare` would find it: the prior reaches beyond B's derivatives."""
    first = inputs.draw_prior(1, rng)
    inputs = inputs.built_for({key: values[0] for key, values in first.items()})
    if inputs.joint.reference.eccentricity_is == "fixed":
        return inputs, inputs.with_derived(first)
    # The others are drawn anew, as the prior of the distance follows the eccentricity.
    placed = {key: values for key, values in first.items() if key.quantity in PLACE_THE_ECLIPSE}
    return inputs, inputs.with_derived(inputs.draw_prior(1, rng) | placed)


def injected_inputs(parent: Fit, number: int) -> tuple[FitInputs, dict[Key, float]]:
    """The same star and priors. The real planet's eclipse limits do not apply to this one."""
    real, target = parent.inputs, parent.inputs.target
    rng, solution = np.random.default_rng([target.sampler.seed, number]), real.prepared.solution
    same = real.has_visits
    if not same:  # at another period, a single visit would miss its eclipse
        period = _other_period(real.orbit.period, rng)
        solution = replace(solution, period=period, t0=real.orbit.t0 + period * rng.random())
    sampler = target.sampler.model_copy(update={"seed": int(rng.integers(2**31)), "start": {}})
    target = target.model_copy(update={"eclipse_limits": (), "sampler": sampler})
    prepared = replace(real.prepared, solution=solution)
    inputs = replace(real, target=target, prepared=prepared, bands=real.bands[: len(target.photometry)])

    noises = [
        _drawn_noise(parent, d, rng) if same else _real_noise(parent, d, d.curve.own(inputs.orbit))
        for d in real.datasets
    ]
    inputs, truth = _planet_from_the_prior(_with_curves(inputs, noises), rng)
    curves = []
    for dataset, coefficients in zip(inputs.datasets, inputs.coefficients(truth)[0], strict=True):
        cadences = dataset.curve.cadences
        flux = cadences.flux + dataset.data.design @ coefficients
        curves.append(replace(dataset.curve, cadences=replace(cadences, flux=flux)))
    return _with_curves(inputs, curves), {key: float(values[0]) for key, values in truth.items()}


def inject(parent: Fit, number: int, cores: int = 1) -> dict[str, Any]:
    inputs, truth = injected_inputs(parent, number)
    result = fit_the_noise_alone(inputs, cores) or sample_posterior(inputs, cores).fit
    names = [
        result.name(key) for key in result.posterior if key.quantity in RECOVERED and not result.naming.is_a_repeat(key)
    ]
    return {"period": inputs.orbit.period, **recovery(result, result.naming.named(truth), names)}
