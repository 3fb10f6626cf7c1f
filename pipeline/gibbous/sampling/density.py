"""The posterior over z, written once for NumPy's batches of points and for PyTensor's graph."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from gibbous.model.joint import JointModel, Wiring
from gibbous.model.priors import Parameters, Priors, PriorTable, transform
from gibbous.physics.backend import Array

_BATCH = 500  # rows


class Likelihood(Protocol):
    def log_likelihood(self, coefficients: Array, p: Parameters) -> Array: ...


class Inputs(NamedTuple):
    """All the numbers of a fit. They reach the compiled graph as arguments, so that it serves any target."""

    table: PriorTable
    wiring: Wiring
    likelihood: Likelihood


@dataclass(frozen=True)
class Density:
    joint: JointModel
    priors: Priors
    likelihood: Likelihood

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.priors.table, self.joint.wiring, self.likelihood)

    def terms(self, z: Array, inputs: Inputs) -> tuple[Array, Array]:
        """The log-likelihood, and the log of the weight that the cuts to the priors give."""
        values, log_weight = transform(z, inputs.table)
        signal, p = self.joint.observed(values, inputs.wiring)
        return inputs.likelihood.log_likelihood(signal.coefficients, p) + signal.log_limits, log_weight + signal.log_cut

    def _batch(self, z: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.add(*self.terms(z, self.inputs))

    def log_weight(self, z: np.ndarray, cores: int = 1) -> np.ndarray:
        """The log of the posterior over the standard normal, for each row."""
        batches = np.array_split(z, -(-len(z) // _BATCH))
        if cores == 1:
            values = np.concatenate([self._batch(rows) for rows in batches])
        else:
            with ThreadPoolExecutor(cores) as pool:
                values = np.concatenate(list(pool.map(self._batch, batches)))
        return np.where(np.isfinite(values), values, -np.inf)
