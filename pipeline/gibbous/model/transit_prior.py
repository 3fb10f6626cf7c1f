"""A joint prior that follows a set of draws, such as the transits' of Rp/R★, a/R★ and b.

Those lie along a curved ridge that b runs along, and b is far from normal. So one variable leads: it is bent to its own
distribution by a sum of smooth steps, and the others follow it by the same steps, with normal scatter about that.
"""

from typing import NamedTuple, Self

import numpy as np

from gibbous.model.padding import padded
from gibbous.physics.backend import Array, normal_cdf, trailing

KNOTS = np.linspace(-3.2, 3.2, 9)
_STEEPNESS = 1.4
_SLOPE = 0.02  # keeps the leader rising beyond the last steps


def steps(leader: Array) -> Array:
    return normal_cdf(_STEEPNESS * (trailing(leader) - KNOTS))


class TransitPrior(NamedTuple):
    """From independent standard normal variables z to z @ mixing + shift + steps(z @ lead) @ bends."""

    mixing: Array
    shift: Array
    lead: Array
    bends: Array

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.eye(size), np.zeros(size), np.zeros(size), np.zeros((len(KNOTS), size)))

    @classmethod
    def following(cls, draws: np.ndarray, columns: list[int], size: int) -> Self:
        """It gives these columns the distribution of `draws`, of which the last leads."""
        from scipy.optimize import lsq_linear
        from scipy.special import ndtri

        prior, leader, others = cls.none(size), columns[-1], columns[:-1]
        score = ndtri((np.argsort(np.argsort(draws[:, -1])) + 0.5) / len(draws))
        basis = np.column_stack([np.ones(len(draws)), steps(score)])
        rising = np.append(-np.inf, np.zeros(len(KNOTS)))
        own = lsq_linear(basis, draws[:, -1] - _SLOPE * score, (rising, np.inf)).x
        # Few draws fall under the outermost steps, and a slight ridge keeps those tame.
        theirs = np.linalg.solve(basis.T @ basis + 0.1 * np.eye(basis.shape[1]), basis.T @ draws[:, :-1])
        scatter = draws[:, :-1] - basis @ theirs
        prior.mixing[np.ix_(others, others)] = np.linalg.cholesky(
            scatter.T @ scatter / len(draws) + 1e-8 * np.eye(len(others))
        ).T
        prior.mixing[leader, leader], prior.lead[leader] = _SLOPE, 1
        prior.shift[columns], prior.bends[:, columns] = (
            np.append(theirs[0], own[0]),
            np.column_stack([theirs[1:], own[1:]]),
        )
        return prior

    def padded(self, size: int) -> "TransitPrior":
        mixing = padded(self.mixing, size, size)
        return TransitPrior(
            mixing, padded(self.shift, size), padded(self.lead, size), padded(self.bends, len(KNOTS), size)
        )

    def __call__(self, z: Array) -> Array:
        return z @ self.mixing + self.shift + steps(z @ self.lead) @ self.bends

    def undo(self, dependent: np.ndarray) -> np.ndarray:
        if not self.lead.any():
            return dependent @ np.linalg.inv(self.mixing)
        grid = np.linspace(-8, 8, 16_001)
        leader = np.interp(dependent @ self.lead, self(np.outer(grid, self.lead)) @ self.lead, grid)
        z = (dependent - self.shift - steps(leader) @ self.bends) @ np.linalg.inv(self.mixing)
        return np.where(self.lead > 0, leader[..., None], z)
