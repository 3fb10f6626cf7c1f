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
from gibbous.model.keys import Key, Quantity
from gibbous.model.naming import Naming
from gibbous.model.quantities import OF_THE_LITERATURE
from gibbous.sampling.convergence import Mixing
from gibbous.version import __version__

PACKAGES = (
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
JUMPED = "NUTS alone mixed slowly, so the chains also jumped between its draws, by iterated importance resampling."
JUMPED_ACROSS = (
    "The first chains missed a mode of the posterior, so new ones jumped between the modes, by iterated importance "
    "resampling."
)

type Draws = dict[Key, np.ndarray]


@dataclass
class Diagnostics:
    """What is stored of how a fit went. Quantities stand under their flat names."""

    shortfalls: list[str] = field(default_factory=list)  # why it has not converged
    likelihood: str = "compressed"
    likelihood_error: float | None = None  # nats: the scatter of the compressed less the exact log-likelihood
    likelihood_offset: float | None = None  # nats: the mean of that
    pareto_k: float | None = None  # of the weights, if the draws were reweighted with the exact likelihood
    rounds: int = 0
    modes: str = "not run"  # or agree, disagree; or in format 1, mended
    jumps: bool = False  # format 1 alone: whether the draws were moved on by Metropolis jumps
    sampler: str = "nuts"  # or metropolis, nested, importance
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
    versions: dict[str, str] = field(
        default_factory=lambda: {"gibbous": __version__} | {name: version(name) for name in PACKAGES}
    )

    @property
    def is_mapped(self) -> bool:
        return bool(self.mapping_gain) and self.mapping_gain[0] >= LEAST_MAPPING_GAIN


class PlanetSpectrum(NamedTuple):
    """What a fit has found in one dataset's channels."""

    draws: dict[str, np.ndarray]  # (chain, draw, channel), by the quantity's name
    covariance: np.ndarray  # of the eclipse depths, in ppm²

    def rows(self, quantity: str) -> np.ndarray:
        """(draws, channels), with the chains joined."""
        return self.draws[quantity].reshape(-1, len(self.covariance))


@dataclass(frozen=True)
class Fit:
    inputs: FitInputs
    posterior: Draws  # chain by draw, for each quantity that is reported
    prior: Draws
    statistics: dict[str, np.ndarray]
    diagnostics: Diagnostics
    spectra: Mapping[str, PlanetSpectrum] = field(default_factory=dict)  # by dataset

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        return self.statistics["diverging"].shape  # type: ignore[return-value]

    @property
    def size(self) -> int:
        """The number of draws."""
        return self.statistics["diverging"].size

    @property
    def naming(self) -> Naming:
        return self.inputs.joint.naming

    def name(self, key: Key) -> str:
        """As it stands in files and pages."""
        return self.naming.name(key)

    def describe(self, key: Key) -> Quantity:
        return self.naming.describe(key)

    @property
    def free(self) -> list[Key]:
        """The sampled parameters, but for the channels' own."""
        return [key for key in self.inputs.priors.free if key in self.posterior]

    @cached_property
    def draws(self) -> Draws:
        """Every parameter, fixed ones too, with the chains joined."""
        flat = {key: values.ravel() for key, values in self.posterior.items()}
        joint = self.inputs.joint
        for channel in (channel for channel in joint.channels if channel.name in self.spectra):
            own = self.spectra[channel.name].draws.items()
            flat |= {joint.key(name, channel): values[..., channel.channel - 1].ravel() for name, values in own}
        fixed = {key: prior.fixed for key, prior in self.inputs.priors.priors.items() if prior.fixed is not None}
        return {key: np.full(self.size, value) for key, value in fixed.items()} | flat

    @property
    def best(self) -> dict[Key, float]:
        """Every parameter, at the posterior's highest draw."""
        return {key: values[0] for key, values in self.draws.items()} | self.naming.keyed(self.diagnostics.best)

    @cached_property
    def identity(self) -> str:
        """Evidence and injections carry it, so that they cannot pass for another fit's."""
        added = OF_THE_LITERATURE if self.inputs.model.is_a_description else {}  # also to fits that were stored without
        keys = sorted((key for key in self.posterior if key.quantity not in added), key=self.name)
        draws = np.array([self.posterior[key] for key in keys], dtype="<f8")
        return hashlib.sha256(draws.tobytes()).hexdigest()[:20]

    def owns(self, outcome: Mapping[str, Any]) -> bool:
        """Whether an evidence or an injection is of this fit. Those of formats 1 and 2 did not say."""
        return outcome["fit"] == self.identity if "fit" in outcome else not self.diagnostics.revision

    @property
    def outdated(self) -> list[str]:
        """What a later release has corrected in it, or in its light curves."""
        target, prepared = self.inputs.target, self.inputs.prepared.records[0].revision
        return since(prepared, "prepare", target) + since(self.diagnostics.revision, "fit", target)

    def mixing(self, key: Key) -> Mixing:
        """Earlier releases did not store it."""
        stored = self.diagnostics.mixing.get(self.name(key))
        return Mixing(*stored) if stored else Mixing.of(self.posterior[key])

    def thinning(self, count: int) -> slice:
        """Of the joined chains, to about this many draws."""
        return slice(None, None, max(self.size // count, 1))

    def some_draws(self, count: int) -> Draws:
        return {key: values[self.thinning(count)] for key, values in self.draws.items()}

    @cached_property
    def aliases(self) -> dict[str, Key]:
        return self.naming.aliases(self.posterior)

    def named[T](self, values: Mapping[Key, T]) -> dict[str, T]:
        """For output: under their flat names, and then under their aliases."""
        return self.naming.named(values) | {alias: values[key] for alias, key in self.aliases.items() if key in values}

    def key_of(self, name: str) -> Key:
        """For a name or an alias that this fit has put out."""
        return self.aliases.get(name) or self.naming.by_name[name]

    def first(self, quantity: str) -> Key | None:
        """The key of this quantity in the first dataset that has it."""
        return next((key for key in self.posterior if key.quantity == quantity), None)

    def plain_draws(self, count: int) -> dict[str, np.ndarray]:
        """By the quantities' names, each from the first dataset that has it."""
        joint, draws = self.inputs.joint, self.some_draws(count)
        return {
            name: values
            for measurement in reversed(joint.datasets)
            for name, values in joint.seen_in(measurement, draws).items()
        }
