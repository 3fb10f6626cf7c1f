"""Isotropic multiple scattering in a semi-infinite atmosphere, after Hapke (1981)."""

import numpy as np

from gibbous.physics.backend import Array, as_array, namespace
from gibbous.physics.ranges import require, require_choice


def albedo_factor(omega: Array) -> Array:
    """γ = √(1 − ω)."""
    # dγ/dω diverges at ω = 1. The floor changes no value, and makes the gradient there 0 and not NaN.
    return namespace(omega).maximum(1 - as_array(omega), 1e-300) ** 0.5


def bihemispherical_reflectance(omega: Array) -> Array:
    """Hapke's ε = (1 − γ)/(1 + γ), in a form that keeps its digits at small ω."""
    return as_array(omega) / (1 + albedo_factor(omega)) ** 2


def h_function(mu: Array, omega: Array, form: str = "linear") -> Array:
    """Chandrasekhar's H(μ) for isotropic scattering, as Hapke (1981, JGR 86, 3039) approximates it.

    Args:
        mu: The cosine of the angle from the vertical, from 0 to 1.
        omega: The single-scattering albedo, from 0 to 1. It broadcasts against `mu`.
        form: "two-stream", or the "linear" one behind the closed forms.

    Example:
        >>> print(h_function(1.0, 1.0, "two-stream"))
        3.0
    """
    require("mu", mu, 0, 1)
    require("omega", omega, 0, 1)
    require_choice("form", form, "linear", "two-stream")
    mu = as_array(mu)
    if form == "two-stream":
        return (1 + 2 * mu) / (1 + 2 * albedo_factor(omega) * mu)
    epsilon = bihemispherical_reflectance(omega)
    return (1 + epsilon) * (1 - epsilon / 2 + epsilon * mu)


def multiple_scattering_coefficients(omega: Array) -> tuple[Array, Array, Array]:
    """The paper's ρ_S − P★, ρ_L and ρ_C."""
    epsilon = bihemispherical_reflectance(omega)
    return (
        ((1 + epsilon) * (2 - epsilon)) ** 2 / 4 - 1,
        epsilon / 2 * (1 + epsilon) ** 2 * (2 - epsilon),
        (epsilon * (1 + epsilon)) ** 2,
    )


def multiple_scattering_spherical_albedo(omega: Array) -> Array:
    """The paper's A_s,M, found through the plane albedo."""
    epsilon = bihemispherical_reflectance(omega)
    return 5 * epsilon / 6 + epsilon**2 / 6 - 2 / 3 * as_array(omega) * (1 - np.log(2))
