"""What is said and shown of one fit: its findings, its summary and its figures, each made when needed."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.checks.baseline import RESULTS, Variant, check_baseline
from gibbous.checks.channels import ChannelResiduals
from gibbous.checks.eclipse_time import EclipseTime, eclipse_time
from gibbous.checks.goodness import Check, run_checks
from gibbous.checks.injections import coverage
from gibbous.checks.residuals import Residuals
from gibbous.likelihood.inputs import Dataset
from gibbous.report.accuracy import Accuracy
from gibbous.report.estimates import estimates
from gibbous.report.figures import (
    channels,
    checks,
    corner,
    curves,
    eclipse_map,
    maps,
    phase_curves,
    posterior,
    spectrum,
    transits,
)
from gibbous.report.findings import Findings
from gibbous.report.mapping import MapVerdict, held_up_nights
from gibbous.report.notes import Notes
from gibbous.report.rendering import Drawings
from gibbous.report.spectra import SpectrumFindings
from gibbous.report.summary import FORMAT
from gibbous.sampling.mapping import resolves_the_limb
from gibbous.sampling.result import Fit

log = logging.getLogger(__name__)


def _checks_by_name(findings: Findings) -> dict[str, Any]:
    rows: dict[str, Any] = {}
    for dataset, outcomes in findings.checks.items():
        for key, check in outcomes.items():
            rows.setdefault(key, row := {"passed": check.passed, "text": check.text})
            if findings.fit.inputs.joint.naming.several:
                rows[f"{key}_{dataset}"] = row
    return rows


def _about_dataset(dataset: Dataset) -> dict[str, Any]:
    return {
        "n_points": len(dataset.data),
        "wavelength": dataset.measurement.bandpass.mean_wavelength,
        "noise": dataset.measurement.noise,
        "reflects": dataset.measurement.reflects,
    }


def _about_baseline(variant: Variant) -> dict[str, Any]:
    rows = zip(RESULTS, variant.values.tolist(), variant.errors.tolist(), strict=True)
    found = {name: None if np.isnan(value) else {"value": value, "error": error} for name, value, error in rows}
    return {"baseline": variant.name, **found}


def _summary(findings: Findings, name: str) -> dict[str, Any]:
    fit = findings.fit
    inputs, diagnostics = fit.inputs, fit.diagnostics
    records = [dataset.curve.record for dataset in inputs.datasets]
    return {
        "format": FORMAT,
        "target": inputs.target_name,
        "model": inputs.model_name,
        "name": name,
        "n_points": sum(len(dataset.data) for dataset in inputs.datasets),
        "datasets": {dataset.name: _about_dataset(dataset) for dataset in inputs.datasets},
        "converged": not diagnostics.shortfalls,
        "warnings": findings.warnings(),
        "outdated": fit.outdated,
        "notes": Notes(fit, findings.estimates, findings.mapping).all(),
        "parameters": fit.with_aliases({key: asdict(estimate) for key, estimate in findings.estimates.items()}),
        "sampler": diagnostics.sampler,
        "shortfalls": diagnostics.shortfalls,
        "divergences": int(fit.statistics["diverging"].sum()),
        "likelihood": diagnostics.likelihood,
        "likelihood_error": diagnostics.likelihood_error,
        "modes": diagnostics.modes,
        "half_period_gain": diagnostics.half_period_gain,
        "checks": _checks_by_name(findings),
        "baselines": {name: list(map(_about_baseline, variants)) for name, variants in findings.baselines.items()},
        "albedo_errors": fit.with_aliases({budget.name: budget.as_json() for budget in findings.budgets}),
        "eclipse_time": findings.eclipse_time._asdict(),
        "mapping": findings.mapping and findings.mapping._asdict(),
        "spectra": {each.name: each.as_json() for each in findings.spectra},
        "orbit": asdict(inputs.orbit),
        "transits": {
            key: {"value": value, "error": error} for key, (value, error) in inputs.prepared.solution.measured.items()
        },
        "injections": findings.injections,
        "rotation_period": next((record.rotation["period"] for record in records if record.rotation), None),
        "equilibrium_temperature": inputs.target.star.teff.value / (2 * inputs.orbit.a_over_rstar) ** 0.5,
        "simulated": any(record.source == "simulate" for record in records),
        "truth": fit.with_aliases({key: value for key, value in inputs.truth.items() if key in findings.estimates}),
    }


def _timed(fit: Fit, residuals: Sequence[Residuals]) -> EclipseTime:
    try:
        return eclipse_time(residuals, fit.inputs.orbit)
    except Exception as error:  # a check that breaks must not cost the user the fit
        log.debug("The eclipse could not be timed.", exc_info=True)
        return EclipseTime(None, f"This check could not run: {error}.")


def _baselines(fit: Fit, residuals: Residuals) -> tuple[Check, list[Variant]]:
    try:
        return check_baseline(fit, residuals)
    except np.linalg.LinAlgError as error:
        return Check(None, f"This check could not run: {error}."), []


@dataclass(frozen=True)
class Contents:
    fit: Fit
    name: str  # the planet's
    injected: Sequence[Mapping[str, Any]] = ()

    @cached_property
    def residuals(self) -> list[Residuals]:
        with threadpool_limits(1):
            return [Residuals(self.fit, dataset) for dataset in self.fit.inputs.datasets]

    @cached_property
    def findings(self) -> Findings:
        fit, injections = self.fit, coverage(self.injected) if self.injected else None
        with threadpool_limits(1):
            checked, baselines = {each.dataset.name: run_checks(each) for each in self.residuals}, {}
            for each in (each for each in self.residuals if each.data.baseline):
                checked[each.dataset.name]["baseline"], baselines[each.dataset.name] = _baselines(fit, each)
            timed = _timed(fit, self.residuals)
            mapping, nights = MapVerdict.of(fit, self.residuals), dict(held_up_nights(fit, self.residuals))
            spectra = [
                SpectrumFindings(fit, ChannelResiduals(fit, each))
                for each in self.residuals
                if each.dataset.curve.channels
            ]
            return Findings(
                fit, estimates(fit), checked, Accuracy.of(fit), injections, timed, baselines, mapping, nights, spectra
            )

    @cached_property
    def summary(self) -> dict[str, Any]:
        with threadpool_limits(1):
            return _summary(self.findings, self.name)

    def drawings_of_the_draws(self) -> Drawings:
        """These need no checks, so another process can start on them."""
        fit = self.fit
        drawings: Drawings = {}
        if fit.diagnostics.sampler != "nested":
            drawings |= {"trace": partial(posterior.trace_plot, fit), "rank": partial(posterior.rank_plot, fit)}
        if (solution := fit.inputs.prepared.solution).folded:
            drawings["transit"] = partial(transits.folded_transits, solution)
            drawings["transit_times"] = partial(transits.transit_times, solution)
        if fit.inputs.model.is_physical:
            drawings["maps"] = partial(maps.maps, fit)
        if len(fit.inputs.joint.measurements) > 1:
            drawings["spectrum"] = partial(spectrum.spectrum, fit)
        return drawings

    def other_drawings(self) -> Drawings:
        fit = self.fit
        drawings: Drawings = {"priors": partial(posterior.prior_and_posterior, fit, self.findings.estimates)}
        drawings["corner"] = partial(corner.corner_plot, fit)
        if any(item["parameters"] for item in self.injected):
            drawings["injections"] = partial(checks.recoveries, self.injected)
        for each in self.residuals:
            drawings |= self._of_a_dataset(each)
        return drawings

    def _of_a_dataset(self, residuals: Residuals) -> Drawings:
        dataset = residuals.dataset
        drawings: Drawings = {"phase_curve": partial(phase_curves.phase_curve, self.fit, residuals)}
        if not dataset.curve.folded:
            drawings["light_curve"] = partial(curves.light_curve, residuals)
        if "acf" in dataset.curve.record.rotation:
            drawings["autocorrelation"] = partial(curves.autocorrelation, dataset)
        if (part := self.fit.inputs.model.mapped) and resolves_the_limb(dataset):
            drawings["ingress"] = partial(eclipse_map.ingress_and_egress, self.fit, residuals)
            bands = {(each.white or each).name: each.white or each for each in self.fit.inputs.joint.bands_of(part)}
            if self.fit.diagnostics.is_mapped and dataset.name in bands:
                drawings["eclipse_map"] = partial(eclipse_map.eclipse_map, self.fit, bands[dataset.name])
        for found in (found for found in self.findings.spectra if found.name == dataset.name):
            drawings["channels"] = partial(channels.spectra, found)
            drawings["channel_residuals"] = partial(channels.residual_image, found)
        drawings["checks"] = partial(checks.check_panels, self.findings.checks[dataset.name])
        return {dataset.own_name(kind): draw for kind, draw in drawings.items()}
