"""Sampling in rounds until the chains have converged, and by nested sampling where they do not, or miss a mode."""

import logging
from typing import NamedTuple

import numpy as np

from gibbous.config.target import Sampler
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.priors import Parameters
from gibbous.sampling.chains import ACCEPTANCES, Chains, Trace
from gibbous.sampling.compress import Accuracy, Compressed, verify
from gibbous.sampling.convergence import (
    MIN_ESS,
    Mixing,
    divergence_shortfalls,
    mixing_shortfalls,
    nested_shortfalls,
    varies,
)
from gibbous.sampling.density import Density
from gibbous.sampling.jumps import Jumps
from gibbous.sampling.modes import Modes, check_modes
from gibbous.sampling.nested import equal_draws, two_runs
from gibbous.sampling.result import Draws
from gibbous.sampling.run import Run

log = logging.getLogger(__name__)

LONGEST = 16  # times the draws that the config asks for
_LONGEST_IF_SHORT = 4  # for a config that asks for too few to converge, as a quick look does
_COMPARED = 12_000  # draws of each nested run; with few, the luck of choosing them would decide whether two agree
_JUMPED = "NUTS alone mixed slowly, so the chains also jumped between its draws, by iterated importance resampling."


class Start(NamedTuple):
    compressed: Compressed
    density: Density  # the one that is sampled: the compressed one, or the direct one
    peak: np.ndarray
    is_rejected: bool = False  # whether the compressed likelihood failed its check for good

    @property
    def checked_on(self) -> Density:
        """The quickest one that is sound, for the checks."""
        return self.density if self.is_rejected else self.compressed.density

    @property
    def is_direct(self) -> bool:
        return self.density is not self.compressed.density


class Sampled(NamedTuple):
    sampler: str  # nuts, metropolis or nested
    trace: Trace
    posterior: Draws
    best: dict[str, float]
    shortfalls: list[str]
    accuracy: Accuracy | None  # of the compressed likelihood, if that was sampled
    sample_size: float  # the least effective one; Kish's, for nested sampling
    mixing: dict[str, Mixing]
    rounds: int = 1
    modes: Modes | None = None
    note: str = ""

    @property
    def is_faulty(self) -> bool:
        return bool(self.accuracy and self.accuracy.fault)

    @property
    def verdict_on_modes(self) -> str:
        """Nested runs vouch for having all only if they have settled, and agree with each other."""
        if self.sampler == "nested":
            return "disagree" if self.shortfalls else "agree"
        return "not run" if not self.modes else "disagree" if self.modes.missed else "agree"


def reported(inputs: FitInputs, p: Parameters, shape: tuple[int, ...], cores: int = 1) -> Draws:
    """The free parameters and what follows from them."""
    values, priors = inputs.with_derived(p, cores), inputs.priors
    names = [name for name in values if name in priors.free or name not in priors.priors]
    return {name: values[name].reshape(shape) for name in inputs.joint.naming.in_order(names)}


def _posterior(run: Run, density: Density, z: np.ndarray) -> Draws:
    with run.timing("derive"):
        return reported(run.inputs, density.priors.parameters(z.reshape(-1, z.shape[-1])), z.shape[:2], run.cores)


def _moving(posterior: Draws, density: Density) -> Draws:
    """The part that is not fixed."""
    return {name: draws for name, draws in posterior.items() if name in density.priors.free or varies(draws)}


def _best(start: Start, trace: Trace) -> dict[str, float]:
    z = trace.rows[:: max(len(trace.rows) // (20 if start.is_direct else 400), 1)]
    return {name: float(value) for name, value in start.density.priors.parameters(start.density.highest(z)).items()}


def _verified(run: Run, start: Start, trace: Trace) -> Accuracy | None:
    with run.timing("verify"):
        return None if start.is_direct else verify(run.inputs, start.compressed, trace.rows, run.rng)


def _extended(run: Run, density: Density, earlier: Draws, z: np.ndarray, added: int) -> Draws:
    """What follows from a draw can cost as much as the draw, so it is derived only for those that were added."""
    new = _posterior(run, density, z[:, -added:])
    return new if added == z.shape[1] else {name: np.hstack([earlier[name], new[name]]) for name in new}


def _judged(run: Run, start: Start, trace: Trace, posterior: Draws, rounds: int) -> Sampled:
    mixing = {name: Mixing.of(draws) for name, draws in _moving(posterior, start.density).items()}
    shortfalls = mixing_shortfalls(mixing) + divergence_shortfalls(trace.statistics["diverging"])
    size = float(np.nanmin([1e9, *(each.ess_bulk for each in mixing.values())]))
    best, accuracy = _best(start, trace), _verified(run, start, trace)
    return Sampled(run.inputs.target.sampler.method, trace, posterior, best, shortfalls, accuracy, size, mixing, rounds)


def _is_short(settings: Sampler) -> bool:
    return settings.chains * settings.draws < 2 * MIN_ESS


def _may_sample_otherwise(run: Run, start: Start) -> bool:
    """By jumps or by nested sampling.

    Neither stands in for a sampler, a likelihood or short chains that the config asks for. Nor can they cross the
    dozens of dimensions that channels add.
    """
    settings = run.inputs.target.sampler
    return settings.method == "nuts" and not (start.is_direct or _is_short(settings) or run.inputs.joint.channels)


def _in_rounds(run: Run, start: Start) -> Sampled:
    """Chains that mix slowly go on, with jumps. Those that diverge start anew, with smaller steps."""
    settings, acceptances = run.inputs.target.sampler, list(ACCEPTANCES)
    longest = settings.draws * (_LONGEST_IF_SHORT if _is_short(settings) else LONGEST)
    peak, length, rounds, jumps = start.peak, 0, 0, None
    posterior: Draws = {}
    while True:
        with run.timing("sample"):
            if not length:
                chains = Chains(start.density, peak, settings, acceptances.pop(0), run.cores, run.rng, jumps)
            elif jumps:
                chains.go_on_with(jumps)
            trace = chains.extend(added := length or settings.draws)
        rounds, length = rounds + 1, trace.z.shape[1]
        posterior = _extended(run, start.density, posterior, trace.z, added)
        sampled = _judged(run, start, trace, posterior, rounds)._replace(note=_JUMPED if jumps else "")
        if sampled.is_faulty or not sampled.shortfalls:
            return sampled
        if divergence_shortfalls(trace.statistics["diverging"]) and acceptances:
            peak, length = start.density.priors.locate(sampled.best), 0
        elif length >= longest:
            return sampled
        if mixing_shortfalls(sampled.mixing) and _may_sample_otherwise(run, start):
            jumps = Jumps(start.density, trace.rows, run.rng)
        log.info("Not converged: %s. Sampling on.", "; ".join(sampled.shortfalls))


def _with_modes_checked(run: Run, start: Start, sampled: Sampled) -> Sampled:
    with run.timing("modes"):
        density = start.checked_on
        z = density.priors.locate(start.density.priors.parameters(sampled.trace.rows))
        modes = check_modes(density, z, density.priors.locate(sampled.best), run.rng, run.cores)
    missed = [f"an independent sampler puts {modes.difference:.0%} of the posterior elsewhere"] if modes.missed else []
    return sampled._replace(modes=modes, shortfalls=sampled.shortfalls + missed)


def _nested(run: Run, start: Start, failed: Sampled) -> Sampled:
    settings = run.inputs.target.sampler
    note = f"NUTS fell short: {'; '.join(failed.shortfalls)}. So the draws are from nested sampling, from the prior."
    log.info("%s That takes minutes.", note)
    with run.timing("nested"):
        runs = two_runs(start.density, run.rng, run.cores)
    z = equal_draws(runs, settings.chains * settings.draws // 2, run.rng)
    trace, sizes = Trace(z, {"diverging": np.zeros(z.shape[:2], dtype=bool)}), [each.effective for each in runs]
    posterior = _posterior(run, start.density, z)
    compared = _posterior(run, start.density, equal_draws(runs, _COMPARED, run.rng))
    shortfalls = nested_shortfalls(_moving(compared, start.density), sizes)
    best, accuracy = _best(start, trace), _verified(run, start, trace)
    return Sampled("nested", trace, posterior, best, shortfalls, accuracy, sum(sizes), {}, failed.rounds, note=note)


def sample_until_converged(run: Run, start: Start) -> Sampled:
    """It stops early if the compressed likelihood proves faulty."""
    sampled, may_nest = _in_rounds(run, start), _may_sample_otherwise(run, start)
    if sampled.is_faulty or run.inputs.joint.channels:  # which have too many dimensions for the search for modes
        return sampled
    if not (sampled.shortfalls and may_nest):
        sampled = _with_modes_checked(run, start, sampled)
    return _nested(run, start, sampled) if sampled.shortfalls and may_nest else sampled
