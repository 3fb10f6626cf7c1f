"""The star's own variations, as celerite2 kernels in ppm."""

from typing import Any

from gibbous.physics.backend import Array
from gibbous.physics.orbit import Orbit

ROTATION_QUALITY = 6.283185307179586  # 2π: the paper damps it over two rotations
GRANULATION_QUALITY = 0.5**0.5


def stellar_kernel(
    terms: Any, rotation_period: float, sigma_rotation: Array = None, sigma_granulation: Array = None, rho: Array = None
) -> Any:
    """The sum of the terms that have an amplitude, or None. `terms` is celerite2's module for NumPy or for PyMC."""
    kernel = None
    if sigma_rotation is not None:
        kernel = terms.SHOTerm(sigma=sigma_rotation, rho=rotation_period, Q=ROTATION_QUALITY)
    if sigma_granulation is not None:
        granulation = terms.SHOTerm(sigma=sigma_granulation, rho=rho, Q=GRANULATION_QUALITY)
        kernel = granulation if kernel is None else kernel + granulation
    return kernel


def fallback_period(orbit: Orbit) -> float:
    """Long, because a short one would eat the phase curve."""
    return max(15.0, 3 * orbit.period)
