"""All priors of a fit as one map from standard normal variables z to parameters.

The map is driven by arrays, so one compiled graph serves any priors, and the search, the samplers and the prior draws
share it. Each z passes through the normal CDF and then through its prior's quantile function.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gibbous.config.prior import Prior
from gibbous.model.coupling import Coupling
from gibbous.physics.backend import Array, is_tensor, namespace, normal_cdf

_FAR = 1e30
_TAIL = 1e-15
_MARGINAL = ("is_log", "is_normal", "mean", "width", "low", "high")

type Parameters = Mapping[str, Array]


class Constraint(NamedTuple):
    """`follower` ≥ `leader` if `total` is None; otherwise `follower` + `leader` ≤ `total`."""

    leader: str
    follower: str
    total: float | None = None


class PriorTable(NamedTuple):
    """One entry for each free parameter, apart from `embedding` and `fixed`, which place them among all."""

    is_log: Array
    is_normal: Array
    mean: Array
    width: Array
    low: Array
    high: Array
    floor_from: Array  # values @ floor_from + floor_offset is a further lower bound
    floor_offset: Array
    ceiling_from: Array
    ceiling_offset: Array
    embedding: Array
    fixed: Array
    coupling: Coupling


def _normal_quantile(p: Array) -> Array:
    p = namespace(p).clip(p, _TAIL, 1 - _TAIL)
    if is_tensor(p):
        return -(2**0.5) * namespace(p).erfcinv(2 * p)
    from scipy.special import ndtri

    return ndtri(p)


def _cumulative(table: PriorTable, value: Array) -> Array:
    """Each prior's CDF, up to a linear map."""
    xp = namespace(table.is_log)
    plain = xp.where(table.is_log, xp.log(xp.maximum(value, 1e-300)), value)
    return xp.where(table.is_normal, normal_cdf((value - table.mean) / table.width), plain)


def _quantile(table: PriorTable, cumulative: Array) -> Array:
    xp = namespace(table.is_log)
    plain = xp.where(table.is_log, xp.exp(table.is_log * cumulative), cumulative)
    return xp.where(table.is_normal, table.mean + table.width * _normal_quantile(cumulative), plain)


def _constrained_ends(table: PriorTable, values: Array) -> tuple[Array, Array]:
    xp = namespace(table.is_log)
    floor = xp.maximum(table.low, values @ table.floor_from + table.floor_offset)
    ceiling = xp.minimum(table.high, values @ table.ceiling_from + table.ceiling_offset)
    return _cumulative(table, floor), _cumulative(table, ceiling)


def transform(z: Array, table: PriorTable) -> tuple[Array, Array]:
    """All parameters (last axis), and the log of the weight that cutting by the constraints gives this point."""
    xp, share = namespace(z), normal_cdf(table.coupling(z))
    start, end = _cumulative(table, table.low), _cumulative(table, table.high)
    # The first pass settles the leaders, and the second confines the followers to what they leave.
    floor, ceiling = _constrained_ends(table, _quantile(table, start + share * (end - start)))
    room = xp.maximum(ceiling - floor, 1e-100)
    values = _quantile(table, floor + share * room)
    return values @ table.embedding + table.fixed, xp.log(room / (end - start)).sum(-1)


@dataclass(frozen=True)
class Priors:
    priors: Mapping[str, Prior]
    bounds: Mapping[str, tuple[float, float]]
    constraints: Sequence[Constraint] = ()
    joint_draws: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """These parameters' prior follows the draws. Their own entries in `priors` only set its scale."""

    @property
    def free(self) -> list[str]:
        return [name for name, prior in self.priors.items() if prior.fixed is None]

    def within(self, box: Mapping[str, tuple[float, float]]) -> Self:
        narrowed = {
            name: (max(low, self.bounds[name][0]), min(high, self.bounds[name][1])) for name, (low, high) in box.items()
        }
        return replace(self, bounds={**self.bounds, **narrowed})

    def only(self, names: Mapping[str, str]) -> "Priors":
        """The priors of the values, under the names of the keys."""
        return Priors(*({new: part[old] for new, old in names.items()} for part in (self.priors, self.bounds)))  # type: ignore[arg-type]

    def changed(self, **priors: Prior) -> Self:
        return replace(self, priors={**self.priors, **priors})

    def support(self, name: str) -> tuple[float, float]:
        """The range that is open to a parameter, for the most permissive value of its partner."""
        low, high = self.priors[name].support(*self.bounds[name])
        for leader, follower, total in self.constraints:
            if name in (leader, follower):
                partner = follower if name == leader else leader
                least, most = self.priors[partner].support(*self.bounds[partner])
                if total is not None:
                    high = min(high, total - least)
                elif name == leader:
                    high = min(high, most)
                else:
                    low = max(low, least)
        return low, high

    @cached_property
    def table(self) -> PriorTable:
        free, names = self.free, list(self.priors)
        priors, size = [self.priors[name] for name in free], len(free)
        low, high = np.clip([self.support(name) for name in free], -_FAR, _FAR).reshape(size, 2).T
        mean, width = np.array([prior.normal or (0.0, 1.0) for prior in priors]).reshape(size, 2).T
        floor_from, ceiling_from = np.zeros((2, size, size))
        floor_offset, ceiling_offset = np.full(size, -_FAR), np.full(size, _FAR)
        for leader, follower, total in self.constraints:
            if leader in free and follower in free:
                i, j = free.index(leader), free.index(follower)
                if total is None:
                    floor_from[i, j], floor_offset[j] = 1, 0
                else:
                    ceiling_from[i, j], ceiling_offset[j] = -1, total
        table = PriorTable(
            np.array([prior.log_uniform is not None for prior in priors], dtype=float),
            np.array([prior.normal is not None for prior in priors], dtype=float),
            *(mean, width, low, high, floor_from, floor_offset, ceiling_from, ceiling_offset),
            np.eye(len(names))[[names.index(name) for name in free]],
            np.array([prior.fixed or 0.0 for prior in self.priors.values()]),
            Coupling.none(size),
        )
        if not self.joint_draws:
            return table
        columns = [free.index(name) for name in self.joint_draws]
        some = table._replace(**{name: getattr(table, name)[columns] for name in _MARGINAL})
        start, end = _cumulative(some, some.low), _cumulative(some, some.high)
        shares = (_cumulative(some, np.transpose(list(self.joint_draws.values()))) - start) / (end - start)
        return table._replace(coupling=Coupling.following(_normal_quantile(shares), columns, size))

    def transformed(self, z: Array) -> tuple[dict[str, Array], Array]:
        values, log_weight = transform(z, self.table)
        return {name: values[..., index] for index, name in enumerate(self.priors)}, log_weight

    def parameters(self, z: np.ndarray) -> dict[str, np.ndarray]:
        return self.transformed(z)[0]

    def locate(self, parameters: Parameters) -> np.ndarray:
        """The z at which `parameters` lie."""
        values = np.stack(np.broadcast_arrays(*(parameters[name] for name in self.free)), axis=-1)
        floor, ceiling = _constrained_ends(self.table, values)
        shares = (_cumulative(self.table, values) - floor) / np.maximum(ceiling - floor, 1e-100)
        return self.table.coupling.undo(_normal_quantile(shares))

    def log_volume(self) -> float:
        """The log of the prior mass within the bounds, up to a constant that does not depend on them."""
        return float(np.log(_cumulative(self.table, self.table.high) - _cumulative(self.table, self.table.low)).sum())
