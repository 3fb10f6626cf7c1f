"""Measurements in sentences."""

import math


def with_error(value: float, error: float, decimals: int, sign: str = "") -> str:
    """To so many decimals, or to the error's first digit if those would show it as zero."""
    if 0 < error <= 10**-decimals / 2:
        decimals = -math.floor(math.log10(error))
    return f"{value:{sign}z.{decimals}f} ± {error:.{decimals}f}"
