"""The three terms of the integral phase function, for a whole planet or a strip of longitudes.

The paper's I_S, I_L and I_C are written here in u = Φ − α/2, the longitude from the point midway between star and
observer. Then μ·μ★ ∝ cos²u − sin²(α/2) and μ + μ★ ∝ 2 cos(α/2) cos u, each antiderivative is odd in u, and the lit
and visible crescent is |u| ≤ (π − |α|)/2. Clipping u to it covers all six rows of the paper's table 1.
"""

from typing import NamedTuple

import numpy as np

from gibbous.physics.backend import Array, as_array, namespace
from gibbous.physics.ranges import require_phase_angle


class PhaseTerms(NamedTuple):
    """Ψ_S (single-scattering-like), Ψ_L (Lambert-like) and Ψ_C (the correction)."""

    S: Array
    L: Array
    C: Array


def wrap(alpha: Array) -> Array:
    """The phase angle within ±π."""
    xp, alpha = namespace(alpha), as_array(alpha)
    return xp.where(xp.abs(alpha) > np.pi, alpha - 2 * np.pi * xp.sign(alpha), alpha)


def _half_width(alpha: Array) -> Array:
    return (np.pi - namespace(alpha).abs(alpha)) / 2


def _antiderivatives(alpha: Array, u: Array) -> PhaseTerms:
    xp = namespace(alpha)
    # At new phase the terms vanish as c² or faster. The floor keeps rounding errors from being divided by zero.
    s2, c = xp.sin(alpha / 2) ** 2, xp.maximum(xp.cos(alpha / 2), 1e-7)
    xp = namespace(u)
    sin_u = xp.sin(u)
    # Ψ₀ diverges on the limb at full phase while its factor s2 vanishes; their product tends to 0.
    psi_0 = xp.arctanh(sin_u * (1 - 1e-15))
    return PhaseTerms(
        (sin_u - s2 * psi_0) / (2 * c),
        (u * (1 - 2 * s2) + sin_u * xp.cos(u)) / np.pi,
        (sin_u * (1 - 2 * s2 - sin_u**2 / 3) + s2**2 * psi_0) / (2 * c),
    )


def phase_terms(alpha: Array) -> PhaseTerms:
    """Ψ_S, Ψ_L and Ψ_C of a whole planet at the phase angle α. They are `.S`, `.L` and `.C`, each of α's shape.

    Every law's phase curve is a sum of these three; see Heng, Morris & Kitzmann (2021, Nature Astronomy 5, 1001).

    Example:
        >>> print(np.round(phase_terms(0.0), 3))
        [1.    1.    0.667]
    """
    require_phase_angle(alpha)
    alpha = wrap(alpha)
    return PhaseTerms(*(2 * term for term in _antiderivatives(alpha, _half_width(alpha))))


def strip_terms(alpha: Array, x1: Array, x2: Array) -> PhaseTerms:
    """The part of each term that comes from between the local longitudes x1 and x2."""
    xp, alpha = namespace(alpha, x1, x2), wrap(alpha)
    limb = _half_width(alpha)
    west, east = (_antiderivatives(alpha, xp.clip(as_array(x) + alpha / 2, -limb, limb)) for x in (x1, x2))
    return PhaseTerms(*(high - low for low, high in zip(west, east, strict=True)))
