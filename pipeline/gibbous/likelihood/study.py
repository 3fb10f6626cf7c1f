"""One model of one target's light curve: all that a fit starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gibbous.config.target import Target
from gibbous.likelihood.covariance import Observations
from gibbous.model.components.base import Bands
from gibbous.model.definition import Model, bands_for
from gibbous.model.priors import Parameters, Priors
from gibbous.physics.bandpass import Bandpass
from gibbous.preparation.lightcurve import LightCurve

_RESOLVED = 3  # exposures
_BATCH = 500


@dataclass(frozen=True)
class Study:
    target_name: str
    model_name: str
    target: Target
    model: Model
    curve: LightCurve
    bandpasses: Sequence[Bandpass]

    @cached_property
    def data(self) -> Observations:
        return Observations.of(self.curve, self.target.orbit, self.curve.record.rotation.get("period", 1.0))

    @cached_property
    def bands(self) -> Bands:
        return bands_for(self.target, self.bandpasses)

    @cached_property
    def shortest_granulation(self) -> float | None:
        """Where the prior of its time-scale is cut, if it is.

        Granulation that is faster than a few exposures is white noise, so the two could not be told apart.
        """
        shortest = _RESOLVED * float(self.curve.kept.exposure.min())
        low, high = self.model.priors(self.target).support("rho_granulation")
        return shortest if low < shortest < high / 2 else None

    @cached_property
    def priors(self) -> Priors:
        return self.model.priors(self.target).within({"rho_granulation": (self.shortest_granulation or 0, np.inf)})

    def coefficients(self, p: Parameters) -> np.ndarray:
        return self.model.signal(p, self.bands).coefficients

    def with_derived(self, p: Parameters) -> dict[str, np.ndarray]:
        """Rows of draws, and what follows from them."""
        size = len(next(iter(p.values())))
        batches = [{name: p[name][start : start + _BATCH] for name in p} for start in range(0, size, _BATCH)]
        derived = [self.model.derived(batch, self.bands) for batch in batches]
        return {**p, **{name: np.concatenate([part[name] for part in derived]) for name in derived[0]}}

    def prior_weights(self, z: np.ndarray) -> np.ndarray:
        """The weight that cutting the priors to what is physical gives each row."""
        p, log_weight = self.priors.transformed(z)
        cuts = (
            self.model.signal({name: p[name][i : i + _BATCH] for name in p}, self.bands).log_cut
            for i in range(0, len(z), _BATCH)
        )
        if np.ndim(first := next(cuts)):
            log_weight = log_weight + np.concatenate([first, *cuts])
        return np.exp(log_weight)

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        z = rng.standard_normal((10 * count + 1000, len(self.priors.free)))
        weights = self.prior_weights(z)
        return self.priors.parameters(z[rng.choice(len(z), count, p=weights / weights.sum())])
