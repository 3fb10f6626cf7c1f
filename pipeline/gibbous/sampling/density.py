"""The posterior over z, written once for NumPy's rows of points and for PyTensor's graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from gibbous.likelihood.channels import Differences
from gibbous.likelihood.compressed import JointCompression
from gibbous.model.definition import Model
from gibbous.model.forward import Forward, Prediction, Routes
from gibbous.model.joint import JointModel
from gibbous.model.priors import Parameters, Priors, PriorTable, transform
from gibbous.physics.backend import Array
from gibbous.sampling.compiled import Compiled


class Likelihood(Protocol):
    """A named tuple of arrays."""

    def log_likelihood(self, coefficients: Array, p: Parameters) -> Array: ...


class Arrays(NamedTuple):
    """All the numbers of a fit. They reach the compiled graph as arguments, so that it serves any target."""

    table: PriorTable
    routes: Routes
    likelihood: Likelihood
    differences: tuple[Differences, ...]

    def log_likelihood(self, found: Prediction) -> Array:
        """Of the light curves."""
        of_channels = sum(each.log_likelihood(found.curves) for each in self.differences)
        return self.likelihood.log_likelihood(found.coefficients, found.noise) + of_channels

    def log_weight(self, model: Model, z: Array) -> Array:
        """The log of the posterior over z's standard normal prior."""
        values, log_constraints = transform(z, self.table)
        found = Forward(model, values, self.routes).prediction()
        return self.log_likelihood(found) + found.log_limits + log_constraints + found.log_cut


@dataclass(frozen=True)
class Density:
    joint: JointModel
    priors: Priors
    likelihood: Likelihood
    differences: tuple[Differences, ...] = ()

    @classmethod
    def before_compressing(cls, joint: JointModel) -> Self:
        """With no data, but with the shapes that most data give."""
        return cls(joint, joint.priors, JointCompression.blank(len(joint.datasets), joint.blocks.size))

    @property
    def arrays(self) -> Arrays:
        return Arrays(self.priors.table, self.joint.routes, self.likelihood, self.differences)

    @cached_property
    def compiled(self) -> Compiled:
        return Compiled(self.joint.model, self.arrays._replace(table=self.priors.table.padded()), len(self.priors.free))

    def gradient(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-density and its gradient at one point."""
        values, gradients = self.compiled.evaluate(z[None])
        return float(values[0]), gradients[0]

    def log_density(self, z: np.ndarray, cores: int = 1) -> np.ndarray:
        """For each row, with z's prior."""
        values = self.compiled.heights(z, cores)
        return np.where(np.isfinite(values), values, -np.inf)

    def log_weight(self, z: np.ndarray, cores: int = 1) -> np.ndarray:
        """The same without z's prior."""
        return self.log_density(z, cores) + (z**2 + np.log(2 * np.pi)).sum(-1) / 2

    def highest(self, z: np.ndarray) -> np.ndarray:
        """The best of these rows."""
        return z[self.log_density(z).argmax()]
