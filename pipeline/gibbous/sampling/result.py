"""A finished fit."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from gibbous.config.corrections import REVISION, since
from gibbous.likelihood.inputs import FitInputs
from gibbous.sampling.convergence import Mixing

PACKAGES = (
    "gibbous",
    "pymc",
    "pytensor",
    "blackjax",
    "arviz",
    "celerite2",
    "exoplanet-core",
    "lightkurve",
    "astropy",
    "numpy",
    "scipy",
    "jax",
)
LEAST_MAPPING_GAIN = 3.0  # nats

type Draws = dict[str, np.ndarray]


@dataclass
class Diagnostics:
    shortfalls: list[str] = field(default_factory=list)  # why it has not converged
    likelihood: str = "compressed"
    likelihood_error: float | None = None
    rounds: int = 0
    modes: str = "not run"  # or agree, disagree; or in format 1, mended
    jumps: bool = False  # format 1 alone: whether the draws were moved on by Metropolis jumps
    sampler: str = "nuts"  # or metropolis, nested
    sample_size: float | None = None  # the least effective one; Kish's, for nested sampling
    mode_difference: float | None = None
    half_period_gain: float | None = None  # nats
    half_period_amplitude: float | None = None  # ppm
    half_period_dataset: str = ""
    best: dict[str, float] = field(default_factory=dict)  # every parameter, at the posterior's highest draw
    black_body: dict[str, list[float]] = field(default_factory=dict)  # each A_g's percentiles without band_scatter
    mapping_gain: list[float] = field(default_factory=list)  # nats, and its error
    mixing: dict[str, list[float]] = field(default_factory=dict)  # each quantity's `Mixing`
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    revision: int = REVISION
    versions: dict[str, str] = field(default_factory=lambda: {name: version(name) for name in PACKAGES})

    @property
    def is_mapped(self) -> bool:
        return bool(self.mapping_gain) and self.mapping_gain[0] >= LEAST_MAPPING_GAIN


class PlanetSpectrum(NamedTuple):
    """What a fit has found in one dataset's channels."""

    draws: Draws  # (chain, draw, channel), under the plain names
    covariance: np.ndarray  # of the eclipse depths, in ppm²

    def rows(self, base: str) -> np.ndarray:
        """(draws, channels), with the chains joined."""
        return self.draws[base].reshape(-1, len(self.covariance))


@dataclass(frozen=True)
class Fit:
    inputs: FitInputs
    posterior: Draws  # chain by draw, for each quantity that is reported
    prior: Draws
    statistics: Draws
    diagnostics: Diagnostics
    spectra: Mapping[str, PlanetSpectrum] = field(default_factory=dict)  # by dataset

    @property
    def free(self) -> list[str]:
        """The sampled parameters, but for the channels' own."""
        return [name for name in self.inputs.priors.free if name in self.posterior]

    @cached_property
    def draws(self) -> Draws:
        """Every parameter, fixed ones too, with the chains joined."""
        flat = {name: values.ravel() for name, values in self.posterior.items()}
        joint = self.inputs.joint
        for dataset in (dataset for dataset in joint.datasets if dataset.name in self.spectra):
            for index, channel in enumerate(joint.channels_in(dataset)):
                own = self.spectra[dataset.name].draws.items()
                flat |= {joint.naming.of(base, channel): values[..., index].ravel() for base, values in own}
        size = self.statistics["diverging"].size
        fixed = {name: prior.fixed for name, prior in self.inputs.priors.priors.items() if prior.fixed is not None}
        return {name: np.full(size, value) for name, value in fixed.items()} | flat

    @cached_property
    def identity(self) -> str:
        """Evidence and injections carry it, so that they cannot pass for another fit's."""
        draws = np.array([self.posterior[name] for name in sorted(self.posterior)], dtype="<f8")
        return hashlib.sha256(draws.tobytes()).hexdigest()[:20]

    def owns(self, outcome: Mapping[str, Any]) -> bool:
        """Whether an evidence or an injection is of this fit. Those of formats 1 and 2 did not say."""
        return outcome["fit"] == self.identity if "fit" in outcome else not self.diagnostics.revision

    @property
    def outdated(self) -> list[str]:
        """What a later release has corrected in it, or in its light curves."""
        target, prepared = self.inputs.target, self.inputs.prepared.records[0].revision
        return since(prepared, "prepare", target) + since(self.diagnostics.revision, "fit", target)

    def mixing(self, name: str) -> Mixing:
        """Earlier releases did not store it."""
        stored = self.diagnostics.mixing.get(name)
        return Mixing(*stored) if stored else Mixing.of(self.posterior[name])

    def thinning(self, count: int) -> slice:
        """Of the joined chains, to about this many draws."""
        return slice(None, None, max(self.statistics["diverging"].size // count, 1))

    def some_draws(self, count: int) -> Draws:
        return {name: values[self.thinning(count)] for name, values in self.draws.items()}

    @cached_property
    def aliases(self) -> dict[str, str]:
        return self.inputs.joint.naming.aliases(self.posterior)

    def with_aliases[T](self, values: Mapping[str, T]) -> dict[str, T]:
        return {**values, **{alias: values[name] for alias, name in self.aliases.items() if name in values}}

    def first(self, base: str) -> str:
        """The name of the first dataset's quantity that has this plain name."""
        return self.aliases.get(base, base)

    def plain_draws(self, count: int) -> Draws:
        """Under the plain names, each from the first dataset that has it."""
        joint, draws = self.inputs.joint, self.some_draws(count)
        return {
            base: values
            for measurement in reversed(joint.datasets)
            for base, values in joint.seen_in(measurement, draws).items()
        }
