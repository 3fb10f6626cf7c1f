"""Sampling in rounds, until the chains have converged and miss no mode."""

import logging
from typing import NamedTuple

import numpy as np

from gibbous.likelihood.study import Study
from gibbous.model.priors import Parameters
from gibbous.sampling.compress import Accuracy, Compressed, verify
from gibbous.sampling.convergence import (
    MAX_DIVERGENT,
    MIN_ESS,
    Mixing,
    divergence_shortfalls,
    mixing_shortfalls,
    varies,
)
from gibbous.sampling.density import Density
from gibbous.sampling.modes import ModeCheck
from gibbous.sampling.result import Draws
from gibbous.sampling.run import Run
from gibbous.sampling.samplers import Chains, metropolis, nuts

log = logging.getLogger(__name__)

ROUNDS = 3
ACCEPTANCES = (0.92, 0.98, 0.997)


class Start(NamedTuple):
    compressed: Compressed
    density: Density  # the one that is sampled: the compressed one, or the direct one
    peak: np.ndarray

    @property
    def is_direct(self) -> bool:
        return self.density is not self.compressed.density


class Effort(NamedTuple):
    """How hard a round tries."""

    caution: int = 0  # index into ACCEPTANCES
    length: int = 1  # times the draws that the config asks for

    def after(self, diverged: float) -> "Effort":
        """Divergences call for smaller steps. If those are not the trouble, or were tried, it needs more draws."""
        smaller_steps = diverged > MAX_DIVERGENT / 2
        more_draws = diverged < MAX_DIVERGENT or self.caution > 0
        return Effort(
            self.caution + 1 if smaller_steps else self.caution, self.length * 2 if more_draws else self.length
        )


class Modes(NamedTuple):
    verdict: str  # agree, mended or disagree
    difference: float
    jumps: bool = False


class Sampled(NamedTuple):
    chains: Chains
    posterior: Draws
    best: dict[str, float]
    shortfalls: list[str]
    modes: Modes
    accuracy: Accuracy | None  # of the compressed likelihood, if that was sampled
    rounds: int


def reported(study: Study, p: Parameters, shape: tuple[int, ...]) -> Draws:
    """The free parameters and what follows from them."""
    values, priors = study.with_derived(p), study.priors
    names = [name for name in values if name in priors.free or name not in priors.priors]
    return {name: values[name].reshape(shape) for name in study.joint.naming.in_order(names)}


def _draw(run: Run, density: Density, peak: np.ndarray, effort: Effort) -> Chains:
    asked = run.study.target.sampler
    lengths = {"draws": effort.length * asked.draws, "tune": min(effort.length, 2) * asked.tune}
    settings = asked.model_copy(update=lengths)
    if settings.method == "metropolis":
        return metropolis(density, peak, settings, run.rng)
    return nuts(density, peak, settings, ACCEPTANCES[effort.caution], run.cores, run.rng)


def _assess(study: Study, density: Density, chains: Chains) -> tuple[Draws, list[str]]:
    """What is reported of these chains, and how that falls short of having mixed."""
    posterior = reported(study, density.priors.parameters(chains.rows), chains.z.shape[:2])
    moving = {name: draws for name, draws in posterior.items() if name in density.priors.free or varies(draws)}
    return posterior, mixing_shortfalls({name: Mixing.of(draws) for name, draws in moving.items()})


def _has_mixed(study: Study, density: Density, chains: Chains) -> bool:
    """The free parameters are asked first, as the derived ones are slow to compute."""
    p = density.priors.parameters(chains.z)
    if mixing_shortfalls({name: Mixing.of(p[name]) for name in density.priors.free}):
        return False
    return not _assess(study, density, chains)[1]


def _weigh_modes(
    run: Run, start: Start, chains: Chains, check: ModeCheck, slow: bool, may_mend: bool
) -> tuple[Chains, Modes]:
    """Chains that miss a mode, or that cross between its parts too slowly, get moves that can jump."""
    z = start.compressed.density.priors.locate(start.density.priors.parameters(chains.rows))
    wrong, difference = check.compare(z)
    if not (may_mend and (wrong or slow)):
        return chains, Modes("disagree" if wrong else "agree", difference)

    def moved(z: np.ndarray) -> Chains:
        return Chains(z.reshape(chains.z.shape), chains.statistics)

    log.info("The chains %s. Adding moves that can jump.", "miss part of the posterior" if wrong else "mix slowly")
    z, agreed, left = check.mend(z, lambda z: _has_mixed(run.study, start.density, moved(z)))
    if agreed and wrong:
        return moved(z), Modes("mended", difference, jumps=True)
    return moved(z), Modes("agree" if agreed else "disagree", left, jumps=True)


def _best(start: Start, chains: Chains) -> dict[str, float]:
    z = chains.rows[:: max(len(chains.rows) // (20 if start.is_direct else 400), 1)]
    best = z[(start.density.log_weight(z) - (z**2).sum(-1) / 2).argmax()]
    return {name: float(value) for name, value in start.density.priors.parameters(best).items()}


def _round(run: Run, start: Start, effort: Effort, check: ModeCheck, number: int) -> Sampled:
    with run.timing("sample"):
        chains = _draw(run, start.density, start.peak, effort)
    with run.timing("derive"):
        posterior, slow = _assess(run.study, start.density, chains)
    with run.timing("check"):
        diverged = divergence_shortfalls(chains.statistics["diverging"])
        to_be_redrawn = bool(diverged) and number < ROUNDS
        # The jumps use the compressed likelihood, and are no substitute for chains that were asked to be short.
        may_mend = not (start.is_direct or to_be_redrawn or len(chains.rows) < 2 * MIN_ESS)
        chains, modes = _weigh_modes(run, start, chains, check, bool(slow), may_mend)
        accuracy = None if start.is_direct else verify(run.study, start.compressed, chains.rows, run.rng)
        if modes.jumps:
            posterior, slow = _assess(run.study, start.density, chains)
        best = _best(start, chains)
    shortfalls = slow + diverged
    if modes.verdict == "disagree":
        shortfalls.append(f"an independent sampler puts {modes.difference:.0%} of the posterior elsewhere")
    return Sampled(chains, posterior, best, shortfalls, modes, accuracy, number)


def sample_until_converged(run: Run, start: Start) -> Sampled:
    """It stops early if the compressed likelihood proves faulty."""
    with run.timing("check"):
        check = ModeCheck(start.compressed.density, run.rng, run.cores)
    effort = Effort()
    for number in range(1, ROUNDS + 1):
        sampled = _round(run, start, effort, check, number)
        faulty = sampled.accuracy is not None and bool(sampled.accuracy.fault)
        if faulty or not sampled.shortfalls or number == ROUNDS:
            break
        log.info("Not converged: %s. Sampling on.", "; ".join(sampled.shortfalls))
        start = start._replace(peak=start.density.priors.locate(sampled.best))
        effort = effort.after(sampled.chains.statistics["diverging"].mean())
    return sampled
