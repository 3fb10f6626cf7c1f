"""The paper's re-parameterisation: the Henyey-Greenstein g that gives a geometric albedo."""

import numpy as np

from gibbous.physics.atmospheres import PatchyAtmosphere
from gibbous.physics.backend import Array, as_array, is_tensor


def asymmetry_from_albedo(
    A_g: Array, omega_0: Array, omega_prime: Array = 0.0, x1: Array = 0.0, x2: Array = 0.0, combine: str = "additive"
) -> Array:
    """The g at which a patchy planet has the geometric albedo `A_g`. The defaults make it uniform, with ω = ω₀.

    Multiple scattering alone sets a floor under A_g. At or below it no g exists: numbers raise a ValueError, and
    tensors give a g of 1 or more, or NaN. The other arguments are `PatchyAtmosphere`'s, and all broadcast.
    The method is that of Heng, Morris & Kitzmann (2021, Nature Astronomy 5, 1001), for their closed forms.

    Example:
        >>> print(f"{asymmetry_from_albedo(0.252, 0.0136, 0.975, *np.radians([-6, 40])):.2f}")
        0.07
    """

    def albedo(p_0: float) -> Array:
        return PatchyAtmosphere(omega_0, omega_prime, x1, x2, lambda _: p_0, combine).geometric_albedo()

    # A_g is linear in the law's value at full phase, P₀, which the paper calls C₃.
    floor = albedo(0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_0 = (as_array(A_g) - floor) / (albedo(1.0) - floor)
    if not is_tensor(p_0) and (impossible := ~(np.isfinite(p_0) & (p_0 > 0))).any():
        wanted, least = (np.broadcast_to(value, impossible.shape)[impossible][0] for value in (A_g, floor))
        raise ValueError(
            f"No g gives A_g = {wanted:g}: with these single-scattering albedos A_g must exceed {least:g}, "
            "and a black planet has no g."
        )
    # Of the two roots of P₀ = (1 − g)/(1 + g)², this is the one above −1.
    return 2 * (1 - p_0) / (1 + 2 * p_0 + (1 + 8 * p_0) ** 0.5)
