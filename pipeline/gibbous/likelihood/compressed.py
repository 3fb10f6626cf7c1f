"""The compressed likelihood, whose cost does not depend on the number of cadences.

    −2 ln L = [χ₀²(η) − 2·b(η)·δ + δᵀH(η)δ] / σ² + ln|C(η)| + N ln 2πσ²,    δ = c − c₀

On an endless, even series each of χ₀², b and H would be a sum over frequencies of (something)/S(η), and ln|C| a sum of
ln S(η), with S the noise's power spectrum. Those are the basis functions, with some smooth ripples in ln S for what
gaps add, and their coefficients are fitted to exact values at a few shapes η, the nodes. Unlike polynomials on a box,
they stay true where an amplitude is consistent with zero and its time-scale is unconstrained.
"""

from typing import NamedTuple

import numpy as np

from gibbous.likelihood.covariance import Observations, Shape, gaussian_log_likelihood, scale_and_shape
from gibbous.model.priors import Parameters
from gibbous.physics.backend import Array, namespace, trailing
from gibbous.physics.variability import ROTATION_QUALITY

_FREQUENCIES = 56
_RIPPLES = 40


class Spectrum(NamedTuple):
    """Frequencies, each with a cadence and a level of white noise, at which the basis samples the power spectrum."""

    white: Array
    rotation: Array  # the rotation term's power for unit amplitude
    step: Array  # days
    versine: Array  # 1 − cos(2π·frequency·step)
    share: Array  # of the series' own frequencies that each stands for
    ripples: Array  # wave vectors in ln S (columns)

    @classmethod
    def of(cls, data: Observations, gp: bool) -> "Spectrum":
        if not gp:
            return cls._make([*np.ones((4, 2)), np.full(2, 0.5), np.zeros((2, _RIPPLES))])
        exposure = data.cadences.exposure
        kinds = np.unique(np.round(np.log(exposure) * 2), return_inverse=True)[1]
        along = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
        # Spreading the white level lets the basis follow uneven errors.
        spread = np.arange(_FREQUENCIES) * 0.6180339887 % 1 * 2 - 1
        parts = []
        for rows in (kinds == kind for kind in range(kinds.max() + 1)):
            step, log_white = exposure[rows].mean(), np.log(data.white[rows])
            lowest, highest = min(0.2 / data.rotation_period, 0.01 / step), 0.5 / step
            frequency = lowest * (highest / lowest) ** along**0.8
            # The rotation term's peak is narrow, and needs frequencies of its own.
            frequency[np.abs(np.log(frequency * data.rotation_period)).argmin()] = min(
                1 / data.rotation_period, highest
            )
            ratio, quality = frequency * data.rotation_period, ROTATION_QUALITY
            widths = np.gradient(frequency)
            parts.append(
                [
                    np.exp(log_white.mean() + spread * (0.2 + 2 * log_white.std())),
                    data.rotation_period / (np.pi * quality * step) / ((ratio**2 - 1) ** 2 + (ratio / quality) ** 2),
                    np.full(_FREQUENCIES, step),
                    2 * np.sin(np.pi * frequency * step) ** 2,
                    rows.mean() * widths / widths.sum(),
                ]
            )
        size = len(parts) * _FREQUENCIES
        return cls._make([*np.hstack(parts), np.random.default_rng(0).normal(0, size**-0.5, (size, _RIPPLES))])

    def power(self, shape: Shape) -> Array:
        """S(η) along the last axis."""
        xp = namespace(shape.rho)
        # The granulation kernel e^(−x)(cos x + sin x), summed over all lags, so that aliasing is included.
        x = xp.minimum(2**0.5 * np.pi * self.step / trailing(shape.rho), 30.0)
        sinh, cosh, sin, cos = xp.sinh(x), xp.cosh(x), xp.sin(x), xp.cos(x)
        real, imaginary = cosh * cos - 1 + self.versine, sinh * sin
        granulation = (sinh * cos * (imaginary + real) + cosh * sin * (imaginary - real)) / (real**2 + imaginary**2)
        return (
            self.white + trailing(shape.rotation) ** 2 * self.rotation + trailing(shape.granulation) ** 2 * granulation
        )

    def bases(self, ratio: Array) -> tuple[Array, Array]:
        """The basis of the quadratic terms and that of ln|C|, from the best node's S over S(η)."""
        xp, level = namespace(ratio), trailing(ratio @ self.share)
        logs = xp.log(ratio)
        ripples = xp.cos((logs - xp.log(level)) @ self.ripples + np.arange(_RIPPLES))
        return xp.concatenate([ratio, level * ripples], axis=-1), xp.concatenate([-logs, ripples], axis=-1)


class Compression(NamedTuple):
    """The arrays of the compressed likelihood. Those with an axis of frequencies hold coefficients of the basis."""

    spectrum: Spectrum
    reference_power: Array  # S at the best node
    constants: Array  # N less the number of levels; the rest of ln|C|; a bound on what δ can gain, in χ²
    log_det: Array
    offset: Array  # χ₀²
    centre: Array = None  # c₀
    slope: Array = None  # −2b
    axes: Array = None  # columns v, with H = Σ curvature·v·vᵀ
    curvature: Array = None  # a matrix, to be multiplied by `patterns`
    patterns: Array = None

    def log_likelihood(self, coefficients: Array | None, p: Parameters) -> Array:
        """With no coefficients, at c₀."""
        sigma, shape = scale_and_shape(p)
        xp, (count, constant, most_gain) = namespace(sigma), (self.constants[i] for i in range(3))
        ratio = self.reference_power / self.spectrum.power(shape)
        basis, log_basis = self.spectrum.bases(ratio)
        square = xp.abs((basis * self.offset).sum(-1))
        if coefficients is not None:
            delta = coefficients - self.centre
            linear = (delta @ self.slope * basis).sum(-1)
            quadratic = ((delta @ self.axes) ** 2 @ self.curvature * (ratio @ self.patterns)).sum(-1)
            # Far from the nodes H may not be positive, which must not make a false peak.
            square = square + xp.maximum(linear + xp.abs(quadratic), -most_gain * sigma**2)
        return gaussian_log_likelihood(square, constant + (log_basis * self.log_det).sum(-1), count, sigma)
