"""One model of one target's light curves: all that a fit starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.config.target import Target
from gibbous.likelihood.channels import Differences
from gibbous.likelihood.covariance import Observations
from gibbous.likelihood.design import Design
from gibbous.likelihood.direct import Direct, JointDirect
from gibbous.model.coefficients import ELLIPSOIDAL
from gibbous.model.definition import Model
from gibbous.model.joint import JointModel
from gibbous.model.measurement import Measurement, channels_of, measurements_of
from gibbous.model.noise import NOISE
from gibbous.model.priors import Parameters, Priors
from gibbous.physics.orbit import DAY, Orbit
from gibbous.preparation.coverage import Coverage
from gibbous.preparation.lightcurve import LightCurve, Prepared
from gibbous.readers.responses import SeenBand
from gibbous.readers.standard import stored_baseline
from gibbous.threads import in_threads

_BATCH = 500  # rows
_PLANETS = 400


def _batches(p: Parameters, rows: int = _BATCH) -> Iterator[Parameters]:
    size = len(next(iter(p.values())))
    for start in range(0, size, rows):
        yield {name: values[start : start + rows] for name, values in p.items()}


@dataclass(frozen=True)
class Dataset:
    """One light curve that is fitted."""

    index: int  # on the model's axis of datasets
    measurement: Measurement
    photometry: Photometry
    curve: LightCurve
    design: Design
    band: SeenBand

    @property
    def orbit(self) -> Orbit:
        """As its own clock has it."""
        return self.design.orbit

    @property
    def name(self) -> str:
        return self.measurement.name

    def own_name(self, base: str) -> str:
        """Of a figure or an array. The first dataset's have the plain names."""
        return f"{base}_{self.name}" if self.index else base

    @cached_property
    def channels(self) -> list[Measurement]:
        return channels_of(self.measurement, self.curve.channels, self.band) if self.curve.channels else []

    @cached_property
    def data(self) -> Observations:
        return Observations.of(self.curve, self.design, stored_baseline(self.photometry, self.curve.record))


@dataclass(frozen=True)
class FitInputs:
    target_name: str
    model_name: str
    target: Target
    model: Model
    prepared: Prepared
    bands: Sequence[SeenBand]  # one for each of `target.bands`

    @cached_property
    def orbit(self) -> Orbit:
        return self.prepared.solution.orbit(self.target)

    @cached_property
    def joint(self) -> JointModel:
        measurements = measurements_of(self.target, self.bands, self.prepared.curves, self.orbit)
        channels: list[Measurement] = []
        for white, (_, curve, band) in zip(measurements, self._fitted, strict=False):
            if curve.channels and self.samples_channels:
                channels += channels_of(white, curve.channels, band)
        return JointModel(self.model, self.target, self.orbit, measurements, self.prepared.solution, channels)

    @property
    def samples_channels(self) -> bool:
        """Whether each channel is a band of the joint model. A linear model's are drawn exactly, after the rest."""
        return self.model.is_physical

    @property
    def _fitted(self) -> list[tuple[Photometry, LightCurve, SeenBand]]:
        entries = zip(self.target.photometry, self.prepared.curves, self.bands, strict=False)
        return [(entry, curve, band) for entry, curve, band in entries if curve.record.fitted]

    @cached_property
    def datasets(self) -> list[Dataset]:
        joint, found = self.joint, []
        for index, (measurement, (entry, curve, band)) in enumerate(zip(joint.datasets, self._fitted, strict=True)):
            design = Design(joint.blocks, curve.own(self.orbit), joint.eclipse.late(measurement))
            found.append(Dataset(index, measurement, entry, curve, design, band))
        return found

    @cached_property
    def differences(self) -> tuple[Differences, ...]:
        """For each dataset whose channels are sampled."""
        joint, found = self.joint, []
        for dataset in (dataset for dataset in self.datasets if joint.channels_in(dataset.measurement)):
            channels, is_own = dataset.curve.channels, joint.are_channels_of(dataset.measurement)
            assert channels and channels.gain is not None
            z = np.random.default_rng(0).standard_normal((_PLANETS // len(channels) + 100, len(self.priors.free)))
            curves = joint.predict(self.priors.parameters(z)).curves[:, is_own].reshape(-1, joint.blocks.size)
            curves[::10] += joint.blocks.join({"tides": 1e4 * ELLIPSOIDAL})
            own = channels.own_light[:, None] * np.eye(len(is_own))[is_own]
            of_curves = own - np.outer(channels.gain, joint.to_white[dataset.index])
            found.append(Differences.of(dataset.data, channels, curves).for_sampling(of_curves))
        return tuple(found)

    @property
    def has_visits(self) -> bool:
        """Whether any dataset covers only an orbit or two, or single eclipses."""
        return any(Coverage.of(dataset.curve, self.orbit).are_visits for dataset in self.datasets)

    @property
    def priors(self) -> Priors:
        return self.joint.priors

    @property
    def truth(self) -> dict[str, float]:
        """Of simulated datasets. What they share is the first one's."""
        return {
            self.joint.naming.of(base, dataset.measurement): value
            for dataset in reversed(self.datasets)
            for base, value in dataset.curve.record.truth.items()
            if "@" not in base  # a channel's
        }

    def eclipse_strain(self, p: Parameters) -> np.ndarray:
        """How far the eclipse's contacts are from those of B, in lengths of an ingress: the most, for each row."""
        before, middle, after, _ = np.moveaxis(self.joint.moves(p), -1, 0)
        # z² spans 4·Rp/R★ in an ingress. A change of the ingress's own length shows as one of the parabola's curvature.
        passage = self.orbit.eclipse
        at_its_ends = (
            np.abs(before + after - 2 * middle) * passage.ingress / max(passage.duration - passage.ingress, 1e-9)
        )
        return (np.maximum(np.abs(before), np.abs(after)) + at_its_ends).max(-1) / (4 * self.orbit.radius_ratio)

    def built_for(self, p: Parameters) -> "FitInputs":
        """With B built for the eclipse of these values of the parameters."""
        solution, curves = self.prepared.solution, list(self.prepared.curves)
        if self.joint.reference.eccentricity_is != "fixed":
            orbit = self.joint.reference.orbit(p)
            solution = solution.with_eccentricity(self.target, float(orbit.e_cos_omega), float(orbit.e_sin_omega))
        for dataset in self.datasets:
            shift = float(p[self.joint.naming.of("eclipse_shift", dataset.measurement)])
            record = replace(dataset.curve.record, eclipse_built_at=shift / DAY)
            curves[self.target.dataset_names.index(dataset.name)] = replace(dataset.curve, record=record)
        return replace(self, prepared=Prepared(curves, solution))

    def noise_priors(self, dataset: Dataset) -> Priors:
        """Under their plain names."""
        return self.priors.only(self.joint.names_in(dataset.measurement, NOISE))

    @property
    def direct(self) -> JointDirect:
        return JointDirect(tuple(Direct.of(dataset.data, self.noise_priors(dataset)) for dataset in self.datasets))

    def exact_log_likelihood(self, p: Parameters) -> np.ndarray:
        """From celerite2 on every cadence, for each row of draws."""
        coefficients, noise, *_ = self.joint.predict(p)
        total = np.zeros(len(coefficients))
        for row, index in np.ndindex(coefficients.shape[:2]):
            own = {name: values[row, index] for name, values in noise.items()}
            total[row] += self.datasets[index].data.log_likelihood(coefficients[row, index], own)
        return total

    def coefficients(self, p: Parameters) -> np.ndarray:
        """With the datasets on the axis before the last."""
        return self.joint.predict(p).coefficients

    def with_derived(self, p: Parameters, cores: int = 1) -> dict[str, np.ndarray]:
        """Rows of draws, and what follows from them."""
        first, *others = _batches(p, _BATCH // (1 + len(self.joint.channels) // 4))
        # The first batch runs alone, and makes the imports and tables that the threads then share.
        derived = [self.joint.derived(first), *in_threads(self.joint.derived, others, cores)]
        return {**p, **{name: np.concatenate([part[name] for part in derived]) for name in derived[0]}}

    def _log_cuts(self, p: Parameters) -> np.ndarray:
        cuts = (self.joint.predict(batch).log_cut for batch in _batches(p))
        if np.ndim(first := next(cuts)):
            return np.concatenate([first, *cuts])
        return np.zeros(len(p["teff"]))  # most models cut nothing

    def prior_weights(self, z: np.ndarray) -> np.ndarray:
        """The weight that cutting the priors to what is physical gives each row."""
        p, log_weight = self.priors.transformed(z)
        return np.exp(log_weight + self._log_cuts(p))

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        p = self.priors.parameters(self.priors.draw(10 * count + 1000, rng))
        weights = np.exp(self._log_cuts(p))
        rows = rng.choice(len(weights), count, p=weights / weights.sum())
        return {name: values[rows] for name, values in p.items()}
