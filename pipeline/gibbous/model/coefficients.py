"""The few numbers that a model gives for a light curve.

They are the planet's flux at evenly spaced phase angles, and then the star's ellipsoidal and beaming amplitudes, all
in ppm.
"""

import numpy as np

from gibbous.physics.backend import Array, namespace
from gibbous.physics.orbit import Orbit

NODES = 96
NODE_ANGLES = 2 * np.pi * (np.arange(NODES) / NODES - 0.5)
FULL_PHASE = NODES // 2
ELLIPSOIDAL, BEAMING = np.eye(NODES + 2)[NODES:]
"""The coefficients of 1 ppm of each."""


def pad(flux: Array) -> Array:
    """The coefficients of a planet with this flux at the nodes (last axis), around a star without tides."""
    return namespace(flux).concatenate([flux, 0 * flux[..., :2]], axis=-1)


def peak_angle(flux: Array) -> Array:
    """The α of the maximum in degrees, from a parabola through the three brightest nodes."""
    xp, peak = namespace(flux), flux.argmax(-1)[..., None]
    left, top, right = (xp.take_along_axis(flux, (peak + step) % NODES, -1)[..., 0] for step in (-1, 0, 1))
    shift = (right - left) / (2 * xp.maximum(2 * top - left - right, 1e-100))
    return (peak[..., 0] - FULL_PHASE + shift) * 360 / NODES


def node_distances(orbit: Orbit) -> np.ndarray:
    """From the star, over a."""
    return orbit.distance(NODE_ANGLES + np.pi)
