"""Looks for modes that the chains missed, with an independent sampler that starts from the prior.

That is tempered sequential Monte Carlo. Its moves work well only in a dozen dimensions or so, so it takes the planet
and each dataset's noise in turn, with the other parameters at values that the chains found. Even so it leaves
clumps on a thin ridge, so where it puts more of the posterior than the chains do, new chains start there.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gibbous.config.target import SamplerSettings
from gibbous.likelihood.smc import LogWeight, Mixture, Particles
from gibbous.model.keys import Key
from gibbous.model.quantities import OF_THE_SYSTEM
from gibbous.sampling.chains import sample
from gibbous.sampling.density import Density

_PARTICLES, _NOISE_PARTICLES = 1200, 300
_REGIONS = 6
_MOST_JUMPS = 10
_PROBE, _PROBE_SIZE = (
    SamplerSettings(chains=2, tune=300, draws=500),
    50,
)  # and the independent draws that those are worth
_HELD = (*OF_THE_SYSTEM, "a_before_eccentricity", "eclipse_shift")  # with the noise, while the planet is searched


class MissedMode(NamedTuple):
    draws: np.ndarray  # of chains that started in it
    is_reached_by: Callable[[np.ndarray], bool]  # whether these draws have more of it than the first chains had


class Modes(NamedTuple):
    difference: float = 0.0  # the largest in any region, as a share of the posterior
    elsewhere: tuple[MissedMode, ...] = ()

    @property
    def missed(self) -> bool:
        return bool(self.elsewhere)


def _some(z: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return z[rng.choice(len(z), count, replace=len(z) < count)]


def _shuffle(
    particles: Particles, columns: np.ndarray, components: int, renewed: float, guides: np.ndarray | None = None
) -> float:
    """Jumps until a share `renewed` of the points have moved, within a bound. Returns the share that did.

    Each half is moved by a proposal fitted to the other half. One fitted to the points that it moves would shrink them.
    """
    first, second, shares = slice(len(particles.z) // 2), slice(len(particles.z) // 2, None), []
    for rows, others in ((first, second), (second, first)):
        points = particles.z[others] if guides is None else np.vstack([particles.z[others], guides])
        mixture, moved = Mixture(points[:, columns], components, particles.rng, iterations=2 * components), np.False_
        for _ in range(_MOST_JUMPS):
            moved = moved | particles.jump(mixture, rows, columns)
            if moved.mean() > renewed:
                break
        shares.append(moved.mean())
    particles.walk(columns)
    return float(np.mean(shares))


def _tempered(
    log_weight: LogWeight, typical: np.ndarray, columns: np.ndarray, count: int, rng: np.random.Generator
) -> Particles:
    z = np.where(columns, rng.standard_normal((count, len(columns))), typical)
    particles = Particles(z, log_weight, rng, beta=0.0)
    particles.anneal(1.0, lambda particles: _shuffle(particles, columns, 3, 0.6))
    return particles


def _regions(draws: np.ndarray, reference: np.ndarray, rng: np.random.Generator) -> Mixture:
    return Mixture(np.vstack([_some(draws, len(reference), rng), reference]), _REGIONS, rng, 25)


def _probed(
    density: Density, reference: Particles, regions: Mixture, columns: np.ndarray, region: int, ours: float, cores: int
) -> tuple[MissedMode, ...]:
    """This region, if chains that start there stay, or come back to it. From a false mode they leave."""

    def excess(z: np.ndarray) -> float:
        return float(regions.shares(z[:, columns])[region] - ours)

    inside = regions.log_densities(reference.z[:, columns]).argmax(0) == region
    heights = np.where(inside, reference.values - (reference.z**2).sum(-1) / 2, -np.inf)
    probe = sample(density, reference.z[heights.argmax()], _PROBE, cores, reference.rng).rows
    chance = 3 * (ours * (1 - ours) / _PROBE_SIZE) ** 0.5
    least = max(chance, 0.02)
    return (MissedMode(probe, lambda z: excess(z) > least / 2),) if excess(probe) > least else ()


def _of_the_planet(
    density: Density, draws: np.ndarray, typical: np.ndarray, rng: np.random.Generator, cores: int
) -> Modes:
    model = density.joint.model
    columns = np.array([key.quantity not in (*_HELD, *model.noise.quantities) for key in density.priors.free])
    # A sinusoid or a map is linear in its parameters, so it has one mode. An eclipse's length may suit two orbits.
    if not columns.any() or (model.is_linear and not density.joint.target.planet.fits_eccentricity):
        return Modes()
    log_weight = partial(density.log_weight, cores=cores)
    found = _tempered(log_weight, typical, columns, _PARTICLES, rng).z
    # Each point takes the rest from a draw of its own. Jumps between the regions of both samples then correct the
    # weights that tempering left.
    reference = Particles(np.where(columns, found, _some(draws, _PARTICLES, rng)), log_weight, rng)
    renewed = np.mean([_shuffle(reference, columns, _REGIONS, 0.9, _some(draws, _PARTICLES, rng)) for _ in range(2)])
    regions = _regions(draws[:, columns], reference.z[:, columns], rng)
    ours, theirs = (regions.shares(z[:, columns]) for z in (draws, reference.z))
    # Where few jumps succeed, the reference's own weights are less sure.
    noise = np.sqrt(theirs * (1 - theirs) * 2 / _PARTICLES) / max(renewed, 0.3)
    suspect = ((theirs > 0.02) & (ours < theirs / 4)) | (theirs - ours > 0.015 + 2.5 * noise)
    probes = (
        _probed(density, reference, regions, columns, region, ours[region], cores)
        for region in np.flatnonzero(suspect).tolist()
    )
    return Modes(float(np.abs(ours - theirs).max()), next(filter(None, probes), ()))


def _of_the_noise(
    density: Density, draws: np.ndarray, typical: np.ndarray, keys: set[Key], rng: np.random.Generator, cores: int
) -> Modes:
    """With the planet held still, the noise's posterior is narrower than the chains'. So only absence counts.

    In a single visit it is also shifted, as the planet's curve can stand in for slow noise.
    """
    columns = np.array([key in keys for key in density.priors.free])
    if columns.sum() < 3:  # an amplitude alone has one mode, but a free time-scale can have several
        return Modes()
    reference = _tempered(partial(density.log_weight, cores=cores), typical, columns, _NOISE_PARTICLES, rng)
    regions = _regions(draws[:, columns], reference.z[:, columns], rng)
    ours, theirs = (regions.shares(z[:, columns]) for z in (draws, reference.z))
    for region in np.flatnonzero((theirs > 0.1) & (ours < theirs / 8)).tolist():
        if probe := _probed(density, reference, regions, columns, region, ours[region], cores):
            return Modes(float(theirs[region] - ours[region]), probe)
    return Modes()


def check_modes(
    density: Density, draws: np.ndarray, typical: np.ndarray, rng: np.random.Generator, cores: int
) -> Modes:
    """`typical` is one of the best of these rows of draws."""
    joint, found = density.joint, [_of_the_planet(density, draws, typical, rng, cores)]
    for measurement in joint.datasets:
        keys = {joint.key(name, measurement) for name in joint.model.noise.quantities}
        found.append(_of_the_noise(density, draws, typical, keys, rng, cores))
    worst = max(found, key=lambda each: (each.missed, each.difference))
    return Modes(worst.difference, tuple(mode for each in found for mode in each.elsewhere))
