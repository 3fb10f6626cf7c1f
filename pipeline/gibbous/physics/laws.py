"""Scattering laws P(cos β), normalised to a mean of 1 over the sphere."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gibbous.physics.backend import Array, as_array
from gibbous.physics.ranges import require

type Law = Callable[[Array], Array]


@dataclass(frozen=True)
class Isotropic:
    """P = 1: a particle that scatters evenly. Call any law with the cosine of the scattering angle β, of any shape."""

    def __call__(self, cos_beta: Array) -> Array:
        return 1 + 0 * as_array(cos_beta)


@dataclass(frozen=True)
class Rayleigh:
    """P = ¾·(1 + cos²β), for molecules and for particles far smaller than the wavelength, without polarisation."""

    def __call__(self, cos_beta: Array) -> Array:
        return 0.75 * (1 + as_array(cos_beta) ** 2)


@dataclass(frozen=True)
class HenyeyGreenstein:
    """P = (1 − g²)/(1 + g² − 2g·cos β)^(3/2), of Henyey & Greenstein (1941, ApJ 93, 70).

    Args:
        g: The asymmetry, between −1 and 1. It scatters forwards for g > 0, and backwards for g < 0.

    Example:
        >>> print(HenyeyGreenstein(0.5)(1.0))  # straight on
        6.0
    """

    g: Array

    def __post_init__(self) -> None:
        require("g", self.g, -1, 1, open_ends=True)

    def __call__(self, cos_beta: Array) -> Array:
        g = as_array(self.g)
        base = 1 + g**2 - 2 * g * as_array(cos_beta)
        return (1 - g**2) / (base * base**0.5)


@dataclass(frozen=True)
class DoubleHenyeyGreenstein:
    """f·P(g1) + (1 − f)·P(g2), of two `HenyeyGreenstein` lobes, as Jupiter's clouds need.

    Args:
        g1, g2: The asymmetry of each, between −1 and 1.
        f: The share of the first, from 0 to 1.
    """

    g1: Array
    g2: Array
    f: Array

    def __post_init__(self) -> None:
        require("g1", self.g1, -1, 1, open_ends=True)
        require("g2", self.g2, -1, 1, open_ends=True)
        require("f", self.f, 0, 1)

    def __call__(self, cos_beta: Array) -> Array:
        f = as_array(self.f)
        return f * HenyeyGreenstein(self.g1)(cos_beta) + (1 - f) * HenyeyGreenstein(self.g2)(cos_beta)


@dataclass(frozen=True)
class Lambertian:
    """Stands in for a law where the surface is matt: the reflection coefficient is ω in every direction."""


@dataclass(frozen=True)
class Tabulated:
    """A law known at evenly spaced scattering angles from 0 to π, in any normalisation. For NumPy only."""

    values: tuple[float, ...]

    def __call__(self, cos_beta: Array) -> Array:
        angles = np.linspace(0, np.pi, len(self.values))
        fine = np.linspace(0, np.pi, 20_001)
        mean = np.trapezoid(np.interp(fine, angles, self.values) * np.sin(fine), fine) / 2
        return np.interp(np.arccos(np.clip(cos_beta, -1, 1)), angles, self.values) / mean
