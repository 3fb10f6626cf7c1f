"""Range checks for numbers. Tensors have no value yet, and pass."""

import numpy as np

from gibbous.physics.backend import Array, is_tensor

ROUNDING = 1e-12


def require(name: str, value: Array, low: float, high: float, *, open_ends: bool = False, hint: str = "") -> None:
    if is_tensor(value):
        return
    value = np.asarray(value, dtype=float)
    if open_ends:
        inside = (value > low) & (value < high)
    else:
        inside = (value >= low - ROUNDING) & (value <= high + ROUNDING)
    if not inside.all():
        between = "strictly between" if open_ends else "between"
        raise ValueError(f"{name} must lie {between} {low:.4g} and {high:.4g}, but is {value[~inside][0]:g}.{hint}")


def require_radians(name: str, value: Array, limit: float) -> None:
    require(name, value, -limit, limit, hint=" Angles are in radians: if this is in degrees, use numpy.radians.")


def require_phase_angle(alpha: Array) -> None:
    """One turn either way passes, so that both −π…π and 0…2π do."""
    require_radians("alpha", alpha, 2 * np.pi)


def require_choice(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, but is {value!r}.")


def require_spectrum(name: str, wavelength: Array, values: Array) -> None:
    wavelength, values = np.asarray(wavelength), np.asarray(values)
    if wavelength.ndim != 1 or len(wavelength) < 2 or not (wavelength[0] > 0 and np.all(np.diff(wavelength) > 0)):
        raise ValueError("wavelength must hold two or more positive values, in rising order.")
    if values.shape != wavelength.shape or not (np.all(values >= 0) and np.any(values > 0)):
        raise ValueError(f"{name} must hold one value for each wavelength, none negative and not all zero.")
