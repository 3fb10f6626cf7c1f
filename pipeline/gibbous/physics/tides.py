"""The planet's marks on the star's own light: its tidal bulge, and Doppler beaming."""

import numpy as np

from gibbous.physics.backend import Array
from gibbous.physics.orbit import DAY, GRAVITY, JUPITER_MASS, LIGHT_SPEED, SOLAR_RADIUS, Orbit


def tidal_amplitudes(
    mass: Array, period: Array, a_over_rstar: Array, sin_inclination: Array, star_radius: Array
) -> tuple[Array, Array]:
    """The ellipsoidal and beaming semi-amplitudes in ppm, for α_e = α_b = 1.

    The mass is in Jupiter masses, the period in days and the star's radius in solar radii.
    """
    a = a_over_rstar * star_radius * SOLAR_RADIUS
    speed = 2 * np.pi * a / (period * DAY)
    mass_ratio = mass * (JUPITER_MASS * GRAVITY) / (speed**2 * a)
    return (
        1e6 * mass_ratio * sin_inclination**2 / a_over_rstar**3,
        4e6 * speed / LIGHT_SPEED * mass_ratio * sin_inclination,
    )


def tidal_shapes(orbit: Orbit, phase: np.ndarray) -> np.ndarray:
    """The bulge's and the beaming's (last axis). On a circular orbit they are −cos 2φ and sin φ."""
    angle, e = orbit.angle(phase), orbit.eccentricity
    # The bulge is (1 − 3 sin²i cos²φ)/r³. Its part that does not turn with the planet still changes with r.
    strength, steady = orbit.distance(angle) ** -3, 2 / (3 * orbit.sin_inclination**2) - 1
    bulge = steady * (strength - 1) - strength * np.cos(2 * angle)
    approach = (np.sin(angle) - e * np.cos(np.radians(orbit.periastron))) / (1 - e**2) ** 0.5
    return np.stack([bulge, approach], axis=-1)
