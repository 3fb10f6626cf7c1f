"""Eclipses and transits, from exoplanet's compiled core."""

from collections.abc import Iterator

import numpy as np
from exoplanet_core import quad_limbdark_light_curve

from gibbous.physics.orbit import Orbit

STEPS_PER_INGRESS = 16
SUNLIKE_LIMB_DARKENING = (0.35, 0.25)


def visible_fraction(orbit: Orbit, phase: np.ndarray) -> np.ndarray:
    """How much of the planet's disc the star leaves in view, without limb darkening."""
    visible, near, k = np.ones(phase.shape), orbit.in_eclipse(phase), orbit.radius_ratio
    if near.any():
        visible[near] += quad_limbdark_light_curve(0, 0, orbit.separation(phase[near]) / k, 1 / k)
    return visible


def transit_dip(
    orbit: Orbit, phase: np.ndarray, limb_darkening: tuple[float, float] = SUNLIKE_LIMB_DARKENING
) -> np.ndarray:
    """The share of the star's light that the planet blocks."""
    dip, near = np.zeros(phase.shape), orbit.in_transit(phase)
    if near.any():
        separation = orbit.separation(phase[near])
        dip[near] = -quad_limbdark_light_curve(*limb_darkening, separation, orbit.radius_ratio)
    return dip


def supersample(orbit: Orbit, phase: np.ndarray, width: np.ndarray | float) -> Iterator[tuple[np.ndarray, float]]:
    """Phases and weights that average over exposures `width` orbits long, finely enough to resolve ingress."""
    ingress = min(orbit.transit.ingress, orbit.eclipse.ingress or np.inf)
    steps = int(np.clip(np.ceil(STEPS_PER_INGRESS * np.max(width) / ingress), 2, 200))
    for node, weight in zip(*np.polynomial.legendre.leggauss(steps), strict=True):
        yield phase + node * width / 2, weight / 2
