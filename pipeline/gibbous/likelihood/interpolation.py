"""Fits the compressed likelihood's basis to exact values at nodes.

χ₀², b and ln|C| must be known to parts in a million, but cost one solve each, so they get many nodes. H costs a
hundred solves and needs only parts in a thousand, so it gets few.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls

from gibbous.likelihood.compressed import Compression, Spectrum
from gibbous.likelihood.covariance import Covariance, Observations, Shape, gaussian_log_likelihood

_NEGLIGIBLE_CURVATURE = 5e-4


class Node(NamedTuple):
    """Exact values for the residuals from c₀, at one shape of the noise."""

    shape: Shape
    square: float  # χ₀²
    slope: np.ndarray  # b
    log_det: float  # without the part that depends on σ

    @classmethod
    def at(cls, data: Observations, shape: Shape, residual: np.ndarray) -> Self:
        covariance = Covariance(data, shape)
        sigma = (covariance.square(data.about_means(residual)) / len(data)) ** 0.5 + 1e-9
        gram = data.gram(covariance, sigma, residual[:, None])
        slope = data.design.T @ covariance.solve(residual - data.levels @ gram.levels[:, 0])
        constant = len(gram.levels) * np.log(2 * np.pi * sigma**2)
        return cls(shape, gram.matrix[0, 0], slope, gram.log_det + constant)

    def log_likelihood(self, count: int, sigma: float) -> float:
        return gaussian_log_likelihood(self.square, self.log_det, count, sigma)


def tolerance(depth: np.ndarray) -> np.ndarray:
    """How closely, in nats, to match a point that lies `depth` nats below the best."""
    depth = np.maximum(depth, 0)
    return 0.002 + 2e-4 * depth**2 / (1 + depth / 500)


def _ridge(basis: np.ndarray, prior: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The map from values at the nodes to coefficients, and a square root of the coefficients' covariance."""
    left, singular, right = np.linalg.svd(basis * prior / allowed[:, None])
    rank, right = len(singular), prior[:, None] * right.T
    solver = (right[:, :rank] * (singular / (1 + singular**2))) @ left[:, :rank].T / allowed
    return solver, right / np.hypot(1, np.pad(singular, (0, len(right) - rank)))


def _positive_fit(
    basis: np.ndarray, values: np.ndarray, allowed: np.ndarray, expected: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """Coefficients near those `expected`. Keeping the spectrum's positive leaves no false peak far from the nodes."""
    floor = np.where(expected > 0, -0.9 * expected / prior, -30)
    matrix = np.vstack([basis * prior / allowed[:, None], np.eye(len(prior))])
    wanted = np.pad((values - basis @ expected) / allowed, (0, len(prior)))
    return expected + prior * (floor + nnls(matrix, wanted - matrix @ floor, maxiter=50 * len(prior))[0])


class Interpolation:
    """χ₀², b and ln|C|. Where there are no nodes they tend to those of noise that the best node describes exactly."""

    def __init__(self, spectrum: Spectrum, nodes: Sequence[Node], count: int) -> None:
        self.spectrum = spectrum
        shapes, squares, slopes, log_dets = map(np.array, zip(*nodes, strict=True))
        heights = -(count * np.log(squares) + log_dets) / 2
        best = int(heights.argmax())
        self.best, self.variance, self.depths = nodes[best], squares[best] / count, heights.max() - heights

        power = spectrum.power(Shape(*shapes.T))
        self.reference_power = power[best]
        basis, log_basis = spectrum.bases(self.reference_power / power)
        expected = np.pad(count * spectrum.share, (0, spectrum.ripples.shape[1]))
        prior = np.where(expected > 0, expected + 5 * expected**0.5 + 5, count / 1000 + 5)
        allowed = 2 * tolerance(self.depths)
        allowed_square = allowed * squares / squares[best]
        solver, self._spread = _ridge(basis, prior, allowed_square)
        self._slope = np.ascontiguousarray(-2 * (solver @ slopes).T)
        self.at_centre = Compression(
            spectrum,
            self.reference_power,
            np.array([count, log_dets[best], 0]),
            _positive_fit(log_basis, log_dets - log_dets[best], allowed, expected, prior),
            _positive_fit(basis, squares / self.variance, allowed_square, expected, prior) * self.variance,
        )

    def ratio(self, shape: Shape) -> np.ndarray:
        return self.reference_power / self.spectrum.power(shape)

    def doubt(self, shape: Shape) -> np.ndarray:
        """Rows whose dot products are the covariance of the errors at these shapes, in nats."""
        return self.spectrum.bases(self.ratio(shape))[0] @ self._spread / 2

    def compression(self, centre: np.ndarray, curvature: "Curvature") -> Compression:
        slope = curvature.whiten.T @ self.best.slope
        constants = self.at_centre.constants + np.array([0, 0, 50 + 2 * slope @ slope / self.variance])
        return Compression(*self.at_centre[:5], centre, self._slope, *curvature.factors())._replace(constants=constants)


class Curvature:
    """H, kept in coordinates in which it is the identity at the best node."""

    def __init__(self, data: Observations, fit: Interpolation) -> None:
        self.data, self.fit = data, fit
        values, vectors = np.linalg.eigh(self._exact(fit.best.shape))
        seen = values > 1e-12 * values[-1]
        self.whiten, self.unwhiten = vectors[:, seen] / values[seen] ** 0.5, vectors[:, seen] * values[seen] ** 0.5
        self.bases, self.matrices = [fit.ratio(fit.best.shape)], [np.eye(seen.sum()).ravel()]

    def _exact(self, shape: Shape) -> np.ndarray:
        return self.data.gram(Covariance(self.data, shape), self.fit.variance**0.5, self.data.design).matrix

    @property
    def _solver(self) -> np.ndarray:
        return np.linalg.pinv(np.array(self.bases), rcond=1e-7)

    def doubt(self, shape: Shape) -> np.ndarray:
        """How much of the basis at each of these shapes the nodes do not span."""
        basis = self.fit.ratio(shape)
        return np.abs(basis - basis @ self._solver @ np.array(self.bases)).max(-1)

    def add(self, shape: Shape) -> float:
        """Returns the relative error that H had there, in its worst direction."""
        basis, exact = self.fit.ratio(shape), self.whiten.T @ self._exact(shape) @ self.whiten
        foretold = (basis @ self._solver @ np.array(self.matrices)).reshape(exact.shape)
        self.bases.append(basis)
        self.matrices.append(exact.ravel())
        return float(np.abs(np.linalg.eigvalsh(exact - foretold)).max())

    def factors(self) -> list[np.ndarray]:
        """H as few patterns of few rank-one terms: the axes, their weights in the patterns, and the patterns' basis."""
        left, singular, patterns = np.linalg.svd(np.array(self.matrices), full_matrices=False)
        sizes = np.abs(left * singular).max(0)
        needed = np.flatnonzero(sizes > _NEGLIGIBLE_CURVATURE)
        axes, weights = [], []
        for index in needed:
            values, vectors = np.linalg.eigh(patterns[index].reshape(self.whiten.shape[1], -1))
            matters = np.abs(values) * sizes[index] > _NEGLIGIBLE_CURVATURE
            axes.append(self.unwhiten @ vectors[:, matters])
            weights.append(np.outer(values[matters], needed == index))
        factors = np.hstack(axes), np.vstack(weights), self._solver @ (left * singular)[:, needed]
        return [np.ascontiguousarray(factor) for factor in factors]
