"""A fit as an ordinary PyMC model, in which each parameter and each derived quantity is a named variable."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Chain, Interval, Transform
from threadpoolctl import threadpool_limits

from gibbous.config.prior import Prior
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.forward import Forward
from gibbous.model.priors import Priors, transform
from gibbous.physics.backend import Array
from gibbous.sampling.fit import sound_start
from gibbous.sampling.trees import mapped

_OUT_OF_REACH = 8  # standard deviations; a normal prior's bound that lies so far out cuts nothing


class Standardised(Transform):
    """Puts the best fit at 0 and the posterior's width at 1, which suits PyMC's jitter of ±1 and its first steps."""

    name, ndim_supp = "standardised", 0

    def __init__(self, best: Array, width: Array) -> None:
        self.best, self.width = best, width

    def forward(self, value: Array, *inputs: Any) -> Array:
        return (value - self.best) / self.width

    def backward(self, value: Array, *inputs: Any) -> Array:
        return self.best + self.width * value

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        return pt.zeros_like(value) + np.log(self.width)


def _ends(priors: Priors, name: str, p: dict[str, Array]) -> tuple[Array, Array]:
    """What is left to a parameter by its prior, and by the value in `p` of the one that it follows."""
    leaders = [pair.leader for pair in priors.constraints if pair.follower == name and pair.leader in priors.free]
    if not leaders:
        return priors.support(name)
    return mapped(itemgetter(priors.free.index(name)), priors.table.ranges).given(p[leaders[0]])


def _spread(rows: np.ndarray) -> np.ndarray:
    return np.diff(np.percentile(rows, [15.87, 84.13], axis=0), axis=0)[0] / 2


def _within(rows: np.ndarray, low: Array, high: Array) -> Transform:
    """To the whole line, from between the two last inputs of a distribution. `low` and `high` are those for `rows`."""
    interval = Interval(bounds_fn=lambda *inputs: inputs[-2:])
    free = np.log(np.where(np.isfinite(low), rows - low, 1) / np.where(np.isfinite(high), high - rows, 1))
    free = free if np.isfinite(low).all() else -free
    return Chain([interval, Standardised(free[0], _spread(free))])


def _distribution(prior: Prior, low: Array, high: Array) -> tuple[Any, dict[str, Any]]:
    if prior.normal:
        return pm.TruncatedNormal, dict(zip(("mu", "sigma"), prior.normal, strict=True)) | {"lower": low, "upper": high}
    return pm.Uniform, {"lower": low, "upper": high}


def _variable(priors: Priors, name: str, p: dict[str, Array], near: dict[str, np.ndarray]) -> Array:
    """`near` holds rows of parameters around the best fit, which is the first."""
    prior, rows = priors.priors[name], near[name]
    ends, near_ends, whole = _ends(priors, name, p), _ends(priors, name, near), priors.support(name)
    follows = any(isinstance(end, pt.TensorVariable) for end in ends)
    if prior.normal and not follows:
        mean, width = prior.normal
        if min(abs(end - centre) for end in whole for centre in (mean, rows[0])) > _OUT_OF_REACH * width:
            scaled = Standardised(rows[0], _spread(rows))
            return pm.Normal(name, mean, width, default_transform=scaled, initval=rows[0])
    if prior.log_uniform:  # PyMC has no such distribution
        rows, near_ends, whole = np.log(rows), tuple(map(np.log, near_ends)), tuple(map(np.log, whole))
        ends = tuple(map(pt.log, ends))
    kind, arguments = _distribution(prior, *ends)
    own = f"log_{name}" if prior.log_uniform else name
    variable = kind(own, **arguments, default_transform=_within(rows, *near_ends), initval=rows[0])
    if follows:
        # Its range is narrowed so that no step meets a wall. This weight makes that a plain cut of the two priors.
        uncut = _distribution(prior, *whole)[1]
        pm.Potential(f"{name}_cut", pm.logp(kind.dist(**uncut), variable) - pm.logp(kind.dist(**arguments), variable))
    return pm.Deterministic(name, pt.exp(variable)) if prior.log_uniform else variable


def _jointly(priors: Priors, names: Sequence[str], latent_name: str, z: np.ndarray) -> dict[str, Array]:
    """Their joint prior is no named distribution, but a map from standard normal variables."""
    if not (columns := [priors.free.index(name) for name in names]):
        return {}
    scaled = Standardised(z[0, columns], _spread(z[:, columns]))
    latent = pm.Normal(latent_name, shape=len(columns), default_transform=scaled, initval=z[0, columns])
    values = transform(latent @ np.eye(z.shape[1])[columns], mapped(pt.constant, priors.table))[0]
    return {name: pm.Deterministic(name, values[list(priors.priors).index(name)]) for name in names}


def named_model(inputs: FitInputs) -> pm.Model:
    with threadpool_limits(1):
        density, z = sound_start(inputs)
    joint, priors, near = density.joint, density.priors, density.priors.parameters(z)
    followers = {pair.follower for pair in priors.constraints}
    with pm.Model() as model:
        p: dict[str, Array] = {name: prior.fixed for name, prior in priors.priors.items() if prior.fixed is not None}
        p |= _jointly(priors, list(priors.joint_draws), "transits_z", z)
        p |= _jointly(priors, priors.correlated[0] if priors.correlated else (), "temperatures_z", z)
        for name in sorted((name for name in priors.free if name not in p), key=lambda name: name in followers):
            p[name] = _variable(priors, name, p, near)

        values = pt.stack([pt.as_tensor(p[name], dtype="float64") for name in priors.priors])
        arrays = mapped(pt.constant, density.arrays)
        found = (forward := Forward(joint.model, values, arrays.routes)).prediction()
        pm.Potential("light_curve", arrays.log_likelihood(found))
        pm.Potential("limits", pt.as_tensor(found.log_limits + found.log_cut))

        derived = joint.derived(p, sum(forward.light_by_component().values()))
        for name in joint.naming.in_order(derived):
            pm.Deterministic(name, pt.as_tensor(derived[name]))
        for alias, name in joint.naming.aliases([*priors.free, *derived]).items():
            pm.Deterministic(alias, model[name])
    return model
