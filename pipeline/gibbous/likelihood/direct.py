"""The direct likelihood: celerite2 on every cadence, at every step. It is the compressed one's reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gibbous.likelihood.covariance import LEVEL_PRIOR, Observations, gaussian_log_likelihood, scale_and_shape
from gibbous.model.priors import Parameters, Priors
from gibbous.physics.backend import Array, is_tensor
from gibbous.physics.variability import stellar_kernel


@dataclass(frozen=True)
class Direct:
    data: Observations
    priors: Priors  # of this dataset's noise

    def log_likelihood(self, coefficients: Array, p: Parameters) -> Array:
        if is_tensor(coefficients):
            return self._graph(coefficients, p)
        rows = [{name: p[name][row] for name in p} for row in range(len(coefficients))]
        return np.array([self.data.log_likelihood(*pair) for pair in zip(coefficients, rows, strict=True)])

    def _whiten(self, columns: Array, p: Parameters) -> tuple[Array, Array]:
        """L⁻¹ times the columns, and ln|C|. Where C cannot be factorised these are NaN, and the step is rejected."""
        import pytensor.tensor as pt

        data, shape = self.data, scale_and_shape(p)[1]
        present = [self.priors.support(name)[1] > 0 for name in ("sigma_rotation", "sigma_granulation")]
        variance: Any = pt.constant(data.white)
        if any(present):
            from celerite2.pymc import ops, terms

            rotation, granulation = (sigma if used else None for sigma, used in zip(shape, present, strict=False))
            kernel = stellar_kernel(terms, np.float64(data.rotation_period), rotation, granulation, shape.rho)
            time = pt.constant(data.elapsed)
            c, a, U, V = kernel.get_celerite_matrices(time, variance)
            variance, W, _ = ops.factor_quiet(time, c, a, U, V)
            columns = ops.solve_lower(time, c, U, W, columns)[0]
        return columns / pt.sqrt(variance)[:, None], pt.log(variance).sum()

    def _graph(self, coefficients: Array, p: Parameters) -> Array:
        import pytensor.tensor as pt
        from pytensor import sparse
        from scipy.sparse import csr_matrix

        data, sigma = self.data, scale_and_shape(p)[0]
        model = sparse.structured_dot(sparse.as_sparse_variable(csr_matrix(data.design)), coefficients[:, None])
        white, log_det = self._whiten(
            pt.concatenate([data.cadences.flux[:, None] - model, data.nuisance.toarray()], 1), p
        )
        # Woodbury's identity integrates the levels and systematics out.
        gram, variance = white.T @ white, (LEVEL_PRIOR / sigma) ** 2
        inner = variance * gram[1:, 1:] + np.eye(data.nuisance.shape[1])
        square = gram[0, 0] - variance * gram[0, 1:] @ pt.linalg.inv(inner) @ gram[1:, 0]
        factor = pt.linalg.cholesky(inner)
        return gaussian_log_likelihood(square, log_det + 2 * pt.log(pt.diagonal(factor)).sum(), len(data), sigma)


@dataclass(frozen=True)
class JointDirect:
    """The sum over datasets, which lie on the last axis of the parameters and the one before it of the coefficients."""

    parts: Sequence[Direct]

    def log_likelihood(self, coefficients: Array, p: Parameters) -> Array:
        return sum(
            part.log_likelihood(coefficients[..., index, :], {name: values[..., index] for name, values in p.items()})
            for index, part in enumerate(self.parts)
        )
