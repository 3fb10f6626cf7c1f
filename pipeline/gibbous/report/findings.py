"""What a reader must know before quoting a number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gibbous.checks.baseline import Variant
from gibbous.checks.eclipse_time import EclipseTime
from gibbous.checks.goodness import Check
from gibbous.checks.guard import guarded
from gibbous.checks.half_period import HALF_PERIOD_LIMIT
from gibbous.model.coefficients import FULL_PHASE, NODES, planet_flux
from gibbous.model.components.base import Origin
from gibbous.model.keys import Key
from gibbous.model.naming import listed
from gibbous.physics.backend import Array
from gibbous.physics.orbit import NEARLY_CIRCULAR
from gibbous.preparation.coverage import ONLY_THE_DEPTH
from gibbous.report.accuracy import Accuracy
from gibbous.report.albedo import Budget, advice
from gibbous.report.eclipses import EclipseFindings, eclipse_warnings
from gibbous.report.estimates import Estimate
from gibbous.report.mapping import MapVerdict, doubts_on_the_latitude
from gibbous.report.notes import about, about_result
from gibbous.report.seasons import SeasonFindings
from gibbous.report.spectra import SpectrumFindings
from gibbous.report.star import star_warnings
from gibbous.report.starlight import doubts_on_the_star
from gibbous.sampling.result import Fit

_NOT_RUN = EclipseTime(None, "This check was not run.")
_NOT_JUDGED = Check(None, _NOT_RUN.text)
_RARE = 0.05
_SAME = 0.01  # of an error bar: quantities whose draws differ by less are one
_ROUGH = 0.02  # of a light's peak: the error of interpolating it
_FAR_OUT = 3.0  # σ of a normal prior
_FURTHEST_PEAK = 75  # degrees; an eccentric planet can peak near periastron instead


@dataclass(frozen=True)
class Findings:
    fit: Fit
    estimates: Mapping[Key, Estimate]
    checks: Mapping[str, Mapping[str, Check]]  # for each dataset
    accuracy: Accuracy | None
    injections: Mapping[str, Any] | None
    eclipse_time: EclipseTime = _NOT_RUN
    baselines: Mapping[str, Sequence[Variant]] = field(default_factory=dict)  # for each dataset that has systematics
    mapping: MapVerdict | None = None
    held_up_nights: Mapping[str, str] = field(default_factory=dict)  # the warning, for each dataset that has one
    spectra: Sequence[SpectrumFindings] = ()
    budgets: Sequence[Budget] = ()
    not_run: Sequence[str] = ()  # a sentence for each part of the report that could not be worked out
    half_period: Check = _NOT_JUDGED
    seasons: Mapping[str, SeasonFindings] = field(default_factory=dict)  # for each dataset that has two or more
    season_notes: Sequence[str] = ()
    eclipses: Mapping[str, EclipseFindings] = field(default_factory=dict)  # by dataset
    disagreements: Mapping[str, str] = field(default_factory=dict)  # a warning for each other model that differs

    @property
    def distinct_estimates(self) -> dict[Key, Estimate]:
        """For tables: each number once, though several datasets share it, or it has two names.

        A_g stays even so, and so does a parameter of the user's own, as readers look for those by name.
        """
        sought = {"A_g", *(name for part in self.fit.inputs.model.extra for name in part.quantities)}
        kept: dict[Key, Estimate] = {}
        for key, each in self.estimates.items():
            alike = (
                other for other in kept if each.error and abs(kept[other].median - each.median) < _SAME * each.error
            )
            is_twice = any(np.std(self.fit.draws[key] - self.fit.draws[other]) < _SAME * each.error for other in alike)
            if not ((is_twice and key.quantity not in sought) or self.fit.naming.is_a_repeat(key)):
                kept[key] = each
        return kept

    @property
    def checks_not_run(self) -> int:
        """How many of the report's checks have no verdict."""
        of_datasets = [check.passed for checks in self.checks.values() for check in checks.values()]
        verdicts = [*of_datasets, self.eclipse_time.passed, self.half_period.passed]
        return verdicts.count(None) + (self.fit.diagnostics.modes == "not run")

    def _not_separated(self) -> Iterator[str]:
        joint = self.fit.inputs.joint
        for name in joint.model.separate:
            keys = dict.fromkeys(joint.key(name, dataset) for dataset in joint.datasets)
            for sharing in filter(None, map(joint.naming.shared_by, keys)):
                yield (
                    f"`separate` gives each band its own {name}, but {listed(sharing)} are one band, so they have one "
                    "value. To measure them apart, fit each in a config of its own."
                )

    def _pulled(self) -> Iterator[str]:
        priors = self.fit.inputs.priors.priors
        for key, estimate in self.estimates.items():
            normal = priors[key].normal if key in priors and key not in self.fit.inputs.priors.joint_draws else None
            distance = abs(estimate.median - normal[0]) / normal[1] if normal else 0
            if distance > _FAR_OUT:
                yield (
                    f"{self.fit.name(key)} lies {distance:.1f}σ out in its prior, {priors[key]}, which therefore pulls "
                    "on the result. Widen that prior, or check the value that it came from."
                )

    def _peaks_at_night(self) -> Iterator[str]:
        inputs = self.fit.inputs
        is_judged = inputs.model.has_phase_curve and inputs.orbit.eccentricity < NEARLY_CIRCULAR
        for measurement in inputs.joint.datasets if is_judged else ():
            key = inputs.joint.key("peak_offset", measurement)
            angle = np.abs(self.fit.draws[key])
            if (angle < _FURTHEST_PEAK).mean() < _RARE and not self.fit.naming.is_a_repeat(key):
                yield about_result(
                    self.fit,
                    key,
                    f"The planet's light peaks {np.median(angle):.0f}° from the eclipse, which neither thermal "
                    "emission nor reflection is known to do. The star or the instrument probably varies at about the "
                    "orbit's period. Do not quote the offset or the night side; the eclipse depth is less affected.",
                )

    def sampling(self) -> Iterator[str]:
        shortfalls = self.fit.diagnostics.shortfalls
        if shortfalls:
            yield (
                f"The fit has not converged: {'; '.join(shortfalls)}. Do not quote these numbers. "
                "Try a model that suits the star better, or raise sampler.draws."
            )

    def _half_period_remedy(self, dataset: str) -> str:
        inputs = self.fit.inputs
        if any(measurement.name == dataset and measurement.is_infrared for measurement in inputs.joint.measurements):
            parts = (*inputs.model.of_origin(Origin.DESCRIPTION).values(), *inputs.model.planet.values())
            return f"In the infrared that is usually the shape of the planet's map. {parts[0].FOR_MORE_DETAIL}".strip()
        if inputs.model.has_tides:
            return (
                "The star's tides are already in this model: check planet.mass and star.radius, or try another model."
            )
        return (
            "That is the mark of the star's tides (ellipsoidal variation), which this model mistakes for clouds. Fit "
            "patchy, which includes the tides."
        )

    def _half_period(self) -> Iterator[str]:
        diagnostics = self.fit.diagnostics
        gain = diagnostics.half_period_gain or 0
        if gain > HALF_PERIOD_LIMIT:
            yield about(
                self.fit,
                diagnostics.half_period_dataset,
                f"This model does not fit: adding a cos 2φ term of {abs(diagnostics.half_period_amplitude or 0):.0f} "
                f"ppm gains {gain:.0f} nats, and the limit is {HALF_PERIOD_LIMIT:.0f}. "
                + self._half_period_remedy(diagnostics.half_period_dataset),
            )

    def _closed_form(self) -> Iterator[str]:
        accuracy, key = self.accuracy, self.fit.first("A_g")
        if not (accuracy and key):
            return
        albedo, error = self.estimates[key], accuracy.patches[-1].error if accuracy.patches else 0
        if abs(error) * albedo.median > albedo.error:
            yield (
                f"In the model of Heng, Morris & Kitzmann (2021), the closed form's geometric albedo is {error:+.1%} "
                "from exact radiative transfer for the brighter patch, more than A_g's error bar of "
                f"{albedo.error / albedo.median:.1%}. That biases ω and g, and through the curve's shape A_g and q. "
                "Use multiple_scattering: exact, as the model patchy does."
            )
        if accuracy.forward_share > _RARE:
            yield f"{accuracy.forward_share:.0%} of the draws have g > 0.5, where isotropic multiple scattering fails."
        if accuracy.unphysical_share > _RARE:
            yield f"{accuracy.unphysical_share:.0%} of the draws have A_s > 1, which is unphysical."

    def _advice(self, budget: Budget) -> str:
        return guarded("The advice on thermal emission and reflection", lambda: advice(self.fit, budget), lambda _: "")

    def _degeneracy(self) -> Iterator[str]:
        for budget in (budget for budget in self.budgets if budget.is_unsettled):
            (low, high), other = budget.heat_share, self.fit.inputs.model.unreflected
            yield about(
                self.fit,
                budget.measurement.name,
                f"{other.capitalize()} and reflection cannot be told apart. One band measures only their sum, and "
                f"{other} could give {low:.0%} to {high:.0%} of the eclipse. So A_g is uncertain, and depends on the "
                "priors. " + self._advice(budget),
            )

    def _of_the_components(self) -> Iterator[str]:
        """Each one's own, for each band that has data. A spectrum's first channel stands for the others."""
        joint, best = self.fit.inputs.joint, self.fit.best
        for part in joint.model.components.values():
            for band in (each for each in joint.bands_of(part) if not each.limit and each.channel <= 1):
                found = part.warnings(joint.seen_in(band, best), band, joint.orbit)
                yield from guarded(
                    "The check of the model's light",
                    partial(list, found),
                    lambda reason: [f"The check of the model's light could not run: {reason}."],
                )

    @cached_property
    def _parts(self) -> Mapping[str, Array]:
        """Each component's curves for some draws, if the model has a user's light to check."""
        inputs = self.fit.inputs
        return inputs.joint.parts_of_curves(self.fit.some_draws(100)) if inputs.model.extra else {}

    def _too_sharp(self) -> Iterator[str]:
        """Cubic interpolation errs by up to 3/128 of a curve's fourth difference."""
        model, parts = self.fit.inputs.model, self._parts
        for name, part in model.of_origin(Origin.OTHER).items():
            flux = planet_flux(parts[name])
            error = 3 / 128 * np.abs(np.diff(flux, 4)).max(-1) / (np.abs(flux).max(-1) + 1e-300)
            if np.median(error, axis=0).max() > _ROUGH:
                yield (
                    f"The light of {part.label} changes too sharply for the {360 / NODES:g}° steps at which it is "
                    "computed, so its parameters may be biased. Keep its features wider than about 5°."
                )

    def _cancelling(self) -> Iterator[str]:
        """A sinusoid may be negative, and so make room for any amount of a light that resembles it."""
        model, parts = self.fit.inputs.model, self._parts
        for name in model.of_origin(Origin.DESCRIPTION).keys() & parts.keys():
            own, whole = (planet_flux(each)[..., FULL_PHASE] for each in (parts[name], sum(parts.values())))
            is_traded = own.std(0) > 2 * whole.std(0)
            is_negative = (np.percentile(own, 95, axis=0) < 0) & (np.median(whole, axis=0) > 0)
            if (is_traded | is_negative).any():
                yield (
                    f"The flux of `{name}` can cancel some of the light under `extra`, or stand in for it. The data "
                    "measure only their sum, so quote neither one's parameters, nor the temperatures. Narrow the "
                    "priors until the two cannot take the same shape."
                )

    def _injections(self) -> Iterator[str]:
        for name, row in (self.injections or {}).get("parameters", {}).items():
            if not row["passed"]:
                yield (
                    f"In {row['fits']} injections, the 68 % and 95 % intervals of {name} held the truth "
                    f"{row['coverage_68']:.0%} and {row['coverage_95']:.0%} of the time. Its error bar is not reliable."
                )

    def grave(self) -> list[str]:
        """The warnings that make every number doubtful, with the likeliest cause of the others first."""
        records = self.fit.inputs.prepared.records
        return [
            *(about(self.fit, record.name, record.first_warning) for record in records if record.first_warning),
            *([self.eclipse_time.text] if self.eclipse_time.passed is False else []),
            *self.sampling(),
        ]

    def warnings(self) -> list[str]:
        records = self.fit.inputs.prepared.records
        misplaced, contradiction = self.eclipse_time.passed is False, self.fit.inputs.prepared.solution.contradiction
        reflects, has_phase_curve = self.fit.inputs.model.reflects, self.fit.inputs.model.has_phase_curve
        failed = [
            about(self.fit, dataset, check.text)
            for dataset, checks in self.checks.items()
            for check in checks.values()
            if check.passed is False
        ]
        return [
            *self.grave(),
            *([] if misplaced else self._half_period()),  # a misplaced eclipse looks like tides
            *([contradiction] if contradiction and reflects else []),
            *self.fit.inputs.prepared.solution.warnings,
            *(
                about(self.fit, record.name, text)
                for record in records
                for text in record.warnings
                if text != record.first_warning and (has_phase_curve or not text.endswith(ONLY_THE_DEPTH))
            ),
            *eclipse_warnings(self.fit, self.eclipses),
            *dict.fromkeys(self._of_the_components()),
            *self._not_separated(),
            *star_warnings(self.fit, self.estimates),
            *self._peaks_at_night(),
            *(about(self.fit, dataset, text) for dataset, text in self.held_up_nights.items()),
            *doubts_on_the_latitude(self.fit),
            *doubts_on_the_star(self.fit),
            *self._pulled(),
            *self._degeneracy(),
            *self._too_sharp(),
            *self._cancelling(),
            *(about(self.fit, each.name, text) for each in self.spectra for text in each.warnings()),
            *self._closed_form(),
            *failed,
            *self._injections(),
            *self.disagreements.values(),
        ]
