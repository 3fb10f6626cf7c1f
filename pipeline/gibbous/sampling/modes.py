"""Looks for modes that the chains missed, with an independent sampler that starts from the prior, and mends them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gibbous.likelihood.population import Mixture, Population
from gibbous.model.noise import NOISE
from gibbous.model.quantities import split_name
from gibbous.sampling.density import Density

_PARTICLES = 1200
_REGIONS = 6
_MOST_JUMPS, _MOST_MENDING_ROUNDS = 14, 20
_CLOSE = 0.035  # of the posterior


def _halves(count: int) -> tuple[slice, slice]:
    return slice(count // 2), slice(count // 2, None)


def _some(z: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return z[rng.choice(len(z), min(len(z), count), replace=False)]


def _shuffle(
    populations: Sequence[Population],
    components: int,
    renewed: float,
    guides: np.ndarray | None = None,
    columns: np.ndarray | slice = slice(None),
) -> float:
    """Jumps until a share `renewed` of the points have moved, within a bound. Returns the share that did.

    Each half is moved by a proposal fitted to the other half. One fitted to the points that it moves would shrink them.
    """
    rng, shares = populations[0].rng, []
    for half in (0, 1):
        known = [_some(each.z[_halves(len(each.z))[1 - half]], 2 * _PARTICLES, rng) for each in populations]
        points = np.vstack(known if guides is None else [*known, guides])
        mixture = Mixture(points[:, columns], components, rng, iterations=2 * components)
        for population in populations:
            moved, rows = np.False_, _halves(len(population.z))[half]
            for _ in range(_MOST_JUMPS):
                if (moved := moved | population.jump(mixture, rows, columns)).mean() > renewed:
                    break
            shares.append(moved.mean())
    for population in populations:
        population.walk()
    return float(np.mean(shares))


class ModeCheck:
    """Tempered sequential Monte Carlo, from the prior to the posterior."""

    def __init__(self, density: Density, rng: np.random.Generator, cores: int = 1) -> None:
        self.density, self.rng, self.renewed = density, rng, 1.0
        self.log_weight = partial(density.log_weight, cores=cores)
        prior = rng.standard_normal((_PARTICLES, len(density.priors.free)))
        self.reference = Population(prior, self.log_weight, rng, beta=0.0)
        self.reference.cool(1.0, lambda population: _shuffle([population], 3, 0.7))

    def _disagreement(self, draws: np.ndarray) -> tuple[bool, float]:
        """Whether the two samples weigh some region differently, beyond their noise, and the largest difference."""
        regions = Mixture(np.vstack([_some(draws, _PARTICLES, self.rng), self.reference.z]), _REGIONS, self.rng, 25)
        ours, theirs = regions.shares(draws), regions.shares(self.reference.z)
        # Where few jumps succeed, the reference's own weights are less sure.
        noise = np.sqrt(theirs * (1 - theirs) * 2 / _PARTICLES) / max(self.renewed, 0.3)
        missing = (theirs > 0.03) & (ours < theirs / 4)
        return bool((missing | (np.abs(ours - theirs) > 0.015 + 2.5 * noise)).any()), float(np.abs(ours - theirs).max())

    def compare(self, draws: np.ndarray) -> tuple[bool, float]:
        # Jumps between the regions of both samples correct the weights that tempering left.
        for _ in range(2):
            self.renewed = _shuffle([self.reference], _REGIONS, 0.9, _some(draws, _PARTICLES, self.rng))
        return self._disagreement(draws)

    def mend(self, draws: np.ndarray, mixed: Callable[[np.ndarray], bool]) -> tuple[np.ndarray, bool, float]:
        """Each draw after Metropolis steps that can jump between modes, whether the samples now agree, and how well.

        The steps leave the posterior unchanged, so agreement from two different starts shows the weights to be right.
        """
        population = Population(draws, self.log_weight, self.rng)
        # The noise hardly depends on the planet, and jumps that leave it be succeed more often.
        planet = np.array([split_name(name)[0] not in NOISE for name in self.density.priors.free])
        for step in range(_MOST_MENDING_ROUNDS):
            columns = planet if planet.any() and step % 4 != 1 else slice(None)
            self.renewed = _shuffle([population, self.reference], 12, 0.95, columns=columns)
            wrong, difference = self._disagreement(population.z)
            if not wrong and (difference < _CLOSE or step >= 6) and mixed(population.z):
                break
        return population.z, not wrong, difference
