"""Sampling in rounds until the chains have converged and miss no mode, and by nested sampling where that fails."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gibbous.likelihood.inputs import FitInputs
from gibbous.model.keys import Key, Parameters
from gibbous.sampling.chains import ACCEPTANCES, Chains
from gibbous.sampling.convergence import MIN_ESS, divergence_shortfalls, lengthening, mixing_shortfalls, varies
from gibbous.sampling.density import Density
from gibbous.sampling.jumps import Jumps
from gibbous.sampling.modes import Modes, check_modes
from gibbous.sampling.nested import NestedRuns
from gibbous.sampling.refine import StartingPoint
from gibbous.sampling.result import JUMPED, JUMPED_ACROSS, Draws
from gibbous.sampling.run import Run
from gibbous.sampling.sampler import Convergence, Sampler, Trace
from gibbous.sampling.verify import LikelihoodCheck
from gibbous.threads import importing_meanwhile

log = logging.getLogger(__name__)

_FOR_THE_CHECKS = ("arviz_stats.base", "sklearn.mixture")  # which judge the chains
LONGEST = 16  # times the draws that the config asks for
_LONGEST_IF_SHORT = 4  # for a config that asks for too few to converge, as a quick look does
_MARGIN, _LEAST_GROWTH = 1.2, 0.25  # chains that nearly converged go on by what they seem to lack, and not to twice
_PRIOR_DRAWS = 1000


class Sampled(NamedTuple):
    sampler: str  # its name
    drawn: Trace  # of the density that was sampled
    verified: LikelihoodCheck
    posterior: Draws  # of the exact likelihood: from those draws, once they are resampled
    best: dict[Key, float]
    convergence: Convergence
    rounds: int = 1
    modes: Modes | None = None
    notes: tuple[str, ...] = ()

    @property
    def shortfalls(self) -> list[str]:
        """Why the fit has not converged."""
        if not (self.modes and self.modes.missed):
            return self.convergence.shortfalls
        missed = f"an independent sampler puts {self.modes.difference:.0%} of the posterior elsewhere"
        return [*self.convergence.shortfalls, missed]

    @property
    def verdict_on_modes(self) -> str:
        """Nested runs vouch for having all only if they have settled, and agree with each other."""
        if self.sampler == NestedRuns.name:
            return "disagree" if self.shortfalls else "agree"
        return "not run" if not self.modes else "disagree" if self.modes.missed else "agree"


def reported(inputs: FitInputs, p: Parameters, shape: tuple[int, ...], cores: int = 1) -> Draws:
    """The free parameters and what follows from them."""
    values, priors = inputs.with_derived(p, cores), inputs.priors
    keys = {key for key in values if key not in priors.priors or priors.priors[key].fixed is None}
    return {key: values[key].reshape(shape) for key in inputs.joint.naming.in_order(keys)}


def reported_prior(inputs: FitInputs, run: Run) -> Draws:
    with run.timing("derive"):
        return reported(inputs, inputs.draw_prior(_PRIOR_DRAWS, run.rng), (1, _PRIOR_DRAWS), run.cores)


def _posterior(run: Run, density: Density, z: np.ndarray) -> Draws:
    with run.timing("derive"):
        return reported(run.inputs, density.priors.parameters(z.reshape(-1, z.shape[-1])), z.shape[:2], run.cores)


def _extended(run: Run, density: Density, earlier: Draws, z: np.ndarray, added: int) -> Draws:
    """What follows from a draw can cost as much as the draw, so it is derived only for those that were added."""
    new = _posterior(run, density, z[:, -added:])
    return new if added == z.shape[1] else {key: np.hstack([earlier[key], new[key]]) for key in new}


def _moving(posterior: Draws, density: Density) -> Mapping[str, np.ndarray]:
    """The part that is not fixed, by name."""
    moving = {key: draws for key, draws in posterior.items() if key in density.priors.priors or varies(draws)}
    return density.joint.naming.named(moving)


def _best(start: StartingPoint, trace: Trace) -> dict[Key, float]:
    z = trace.rows[:: max(len(trace.rows) // (20 if start.is_direct else 400), 1)]
    return {key: float(value) for key, value in start.density.priors.parameters(start.density.highest(z)).items()}


def _judged(
    run: Run, start: StartingPoint, sampler: Sampler, drawn: Trace, derived: Draws, known: np.ndarray | None = None
) -> Sampled:
    """Verifies the likelihood on a sampler's draws, reweights them if need be, and asks if they have converged."""
    verified = start.verify(run, drawn.z, known=known)
    posterior = {key: verified.resampled(draws) for key, draws in derived.items()}
    if run.complete and not verified.fault:
        with run.timing("eclipse time"):
            posterior = run.complete(posterior)
    with run.timing("convergence"):
        convergence = sampler.convergence(drawn, _moving(posterior, start.density))
    return Sampled(sampler.name, drawn, verified, posterior, _best(start, drawn), convergence)


def _is_short(run: Run) -> bool:
    settings = run.inputs.target.sampler
    return settings.chains * settings.draws < 2 * MIN_ESS


def _may_sample_otherwise(run: Run, start: StartingPoint) -> bool:
    """By jumps or by nested sampling.

    Neither stands in for a sampler, a likelihood or short chains that the config asks for. Nor can they cross the
    dozens of dimensions that channels add.
    """
    is_nuts = run.inputs.target.sampler.method == "nuts"
    return is_nuts and not (start.is_direct or _is_short(run) or run.inputs.joint.channels)


def _in_rounds(run: Run, start: StartingPoint, modes: np.ndarray | None = None) -> Sampled:
    """Chains that mix slowly go on, with jumps. Those that diverge start anew, with smaller steps.

    `modes` are rows of draws from several modes, between which the chains then jump from their start.
    """
    jumps = None if modes is None else Jumps(start.density, modes, run.rng)
    settings, acceptances = run.inputs.target.sampler, list(ACCEPTANCES)
    longest = settings.draws * (_LONGEST_IF_SHORT if _is_short(run) else LONGEST)
    peak, length, rounds, errors = start.peak, 0, 0, None
    derived: Draws = {}
    growth = 1.0
    while True:
        added = min(round(growth * length), longest - length) or settings.draws
        with run.timing("sample"), importing_meanwhile(_FOR_THE_CHECKS, run.cores):
            if not length:
                chains = Chains(start.density, peak, settings, acceptances.pop(0), run.cores, run.rng, jumps)
            elif jumps:
                chains.go_on_with(jumps)
            drawn = chains.draw(added)
        rounds, length = rounds + 1, drawn.z.shape[1]
        derived = _extended(run, start.density, derived, drawn.z, added)
        sampled = _judged(run, start, chains, drawn, derived, errors if added < length else None)
        sampled, errors = sampled._replace(rounds=rounds, notes=(JUMPED,) if jumps else ()), sampled.verified.errors
        if sampled.verified.fault or not sampled.shortfalls:
            return sampled
        if divergence_shortfalls(drawn.statistics["diverging"]) and acceptances:
            peak, length = start.density.priors.locate(sampled.best), 0
        elif length >= longest:
            return sampled
        if mixing_shortfalls(sampled.convergence.mixing) and _may_sample_otherwise(run, start):
            shaping = drawn.rows if modes is None else np.vstack([run.rng.choice(drawn.rows, len(modes)), modes])
            jumps = Jumps(start.density, shaping, run.rng)
        lacking = _MARGIN * lengthening(sampled.convergence.mixing) - 1
        growth = 1.0 if jumps else min(max(lacking, _LEAST_GROWTH), 1.0)  # the first jumps replace all earlier draws
        log.info("Not converged: %s. Sampling on.", "; ".join(sampled.shortfalls))


def _with_modes_checked(run: Run, start: StartingPoint, sampled: Sampled) -> Sampled:
    with run.timing("modes"):
        density = start.quickest
        z = density.priors.locate(start.density.priors.parameters(sampled.drawn.rows))
        return sampled._replace(modes=check_modes(density, z, density.priors.locate(sampled.best), run.rng, run.cores))


def _across_modes(run: Run, start: StartingPoint, first: Sampled, missed: Modes) -> Sampled:
    """New chains, which jump between the first ones' mode and those that they missed, and so weigh them.

    Unless they are seen to reach each of those, the first finding stands, whatever another search might say.
    """
    quickest, priors = start.quickest.priors, start.density.priors
    log.info("The chains missed a mode. Sampling again, with jumps between the modes.")
    elsewhere = priors.locate(quickest.parameters(np.vstack([mode.draws for mode in missed.elsewhere])))
    sampled = _in_rounds(run, start, np.vstack([run.rng.choice(first.drawn.rows, len(elsewhere)), elsewhere]))
    sampled = sampled._replace(rounds=first.rounds + sampled.rounds, modes=missed, notes=(JUMPED_ACROSS,))
    z = quickest.locate(priors.parameters(sampled.drawn.rows))
    if (
        sampled.verified.fault
        or sampled.convergence.shortfalls
        or not all(m.is_reached_by(z) for m in missed.elsewhere)
    ):
        return sampled
    return _with_modes_checked(run, start, sampled)


def _nested(run: Run, start: StartingPoint, failed: Sampled) -> Sampled:
    settings, density = run.inputs.target.sampler, start.density
    note = f"NUTS fell short: {'; '.join(failed.shortfalls)}. So the draws are from nested sampling, from the prior."
    log.info("%s That takes minutes.", note)
    with run.timing("nested"):
        runs = NestedRuns(density, lambda z: _moving(_posterior(run, density, z), density), run.cores, run.rng)
    drawn = runs.draw(settings.chains * settings.draws // 2)
    sampled = _judged(run, start, runs, drawn, _posterior(run, density, drawn.z))
    size = sampled.convergence.sample_size * sampled.verified.efficiency
    return sampled._replace(
        convergence=sampled.convergence._replace(sample_size=size), rounds=failed.rounds, notes=(note,)
    )


def sample_until_converged(run: Run, start: StartingPoint) -> Sampled:
    """It stops early if the compressed likelihood proves faulty."""
    sampled, may_nest = _in_rounds(run, start), _may_sample_otherwise(run, start)
    if sampled.verified.fault or run.inputs.joint.channels:  # which have too many dimensions for the search for modes
        return sampled
    if not (sampled.shortfalls and may_nest):
        sampled = _with_modes_checked(run, start, sampled)
    if may_nest and sampled.modes and sampled.modes.missed:
        sampled = _across_modes(run, start, sampled, sampled.modes)
    return _nested(run, start, sampled) if sampled.shortfalls and may_nest and not sampled.verified.fault else sampled
