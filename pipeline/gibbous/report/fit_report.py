"""Everything that is written about one fit: the summaries, the figures and the page."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from gibbous.checks.eclipse_time import EclipseTime, eclipse_time
from gibbous.checks.goodness import run_checks
from gibbous.checks.injections import coverage, keeps_the_ephemeris
from gibbous.checks.residuals import Residuals
from gibbous.files import write_json, write_text
from gibbous.likelihood.study import Dataset
from gibbous.model.quantities import describe, split_name
from gibbous.report.accuracy import Accuracy
from gibbous.report.estimates import Estimate, estimates
from gibbous.report.figures import checks, curves, maps, phase_curves, posterior, spectrum, transits
from gibbous.report.findings import HALF_PERIOD_LIMIT, Findings
from gibbous.report.notes import Notes
from gibbous.report.page import Drawings, figure_name, render_all, write_page
from gibbous.report.summary import FORMAT
from gibbous.report.tables import as_csv, as_latex
from gibbous.sampling.result import Fit

log = logging.getLogger(__name__)

_HEADLINE = ("A_g", "q", "A_s", "eclipse_depth", "T_day", "peak_offset", "ellipsoidal")
_SOMETIMES_DRAWN = (
    "maps",
    "spectrum",
    "injections",
    "light_curve",
    "autocorrelation",
    "phase_curve",
    "checks",
    "transit",
    "trace",
    "rank",
)


def _headline(fit: Fit) -> list[str]:
    """Every dataset's eclipse, and the first dataset's of the rest."""
    depths = [name for name in fit.posterior if split_name(name)[0] == "eclipse_depth"]
    names = [name for base in _HEADLINE for name in (depths if base == "eclipse_depth" else [fit.first(base)])]
    return [name for name in names if name in fit.posterior][: 3 + len(depths)]


def _checks_by_name(findings: Findings) -> dict[str, Any]:
    rows: dict[str, Any] = {}
    for dataset, outcomes in findings.checks.items():
        for key, check in outcomes.items():
            rows.setdefault(key, row := {"passed": check.passed, "text": check.text})
            if findings.fit.study.joint.naming.several:
                rows[f"{key}_{dataset}"] = row
    return rows


def _about_dataset(dataset: Dataset) -> dict[str, Any]:
    return {
        "n_points": len(dataset.data),
        "wavelength": dataset.view.bandpass.mean_wavelength,
        "noise": dataset.view.noise,
        "reflects": dataset.view.reflects,
    }


def _summary(findings: Findings, name: str) -> dict[str, Any]:
    fit = findings.fit
    study, diagnostics = fit.study, fit.diagnostics
    records = [dataset.curve.record for dataset in study.datasets]
    return {
        "format": FORMAT,
        "target": study.target_name,
        "model": study.model_name,
        "name": name,
        "n_points": sum(len(dataset.data) for dataset in study.datasets),
        "datasets": {dataset.name: _about_dataset(dataset) for dataset in study.datasets},
        "converged": not diagnostics.shortfalls,
        "warnings": findings.warnings(),
        "notes": Notes(fit, findings.estimates).all(),
        "parameters": fit.with_aliases({key: asdict(estimate) for key, estimate in findings.estimates.items()}),
        "sampler": diagnostics.sampler,
        "shortfalls": diagnostics.shortfalls,
        "divergences": int(fit.statistics["diverging"].sum()),
        "likelihood": diagnostics.likelihood,
        "likelihood_error": diagnostics.likelihood_error,
        "modes": diagnostics.modes,
        "half_period_gain": diagnostics.half_period_gain,
        "checks": _checks_by_name(findings),
        "albedo_errors": fit.with_aliases({budget.name: budget.as_json() for budget in findings.budgets}),
        "eclipse_time": findings.eclipse_time._asdict(),
        "orbit": asdict(study.orbit),
        "transits": {
            key: {"value": value, "error": error} for key, (value, error) in study.prepared.solution.measured.items()
        },
        "injections": findings.injections,
        "rotation_period": next((record.rotation["period"] for record in records if record.rotation), None),
        "equilibrium_temperature": study.target.star.teff.value / (2 * study.orbit.a_over_rstar) ** 0.5,
        "simulated": any(record.source == "simulate" for record in records),
        "truth": fit.with_aliases({key: value for key, value in study.truth.items() if key in findings.estimates}),
    }


def _dataset_drawings(findings: Findings, residuals: Residuals) -> Drawings:
    dataset = residuals.dataset
    drawings: Drawings = {"phase_curve": partial(phase_curves.phase_curve, findings.fit, residuals)}
    if not dataset.curve.folded:
        drawings["light_curve"] = partial(curves.light_curve, residuals)
    if "acf" in dataset.curve.record.rotation:
        drawings["autocorrelation"] = partial(curves.autocorrelation, dataset)
    drawings["checks"] = partial(checks.check_panels, findings.checks[dataset.name])
    return {figure_name(kind, dataset): draw for kind, draw in drawings.items()}


def _drawings(findings: Findings, residuals: Sequence[Residuals], injected: Sequence[Mapping[str, Any]]) -> Drawings:
    fit = findings.fit
    drawings: Drawings = {
        "corner": partial(posterior.corner_plot, fit),
        "priors": partial(posterior.prior_and_posterior, fit, findings.estimates),
    }
    if fit.diagnostics.sampler != "nested":
        drawings |= {"trace": partial(posterior.trace_plot, fit), "rank": partial(posterior.rank_plot, fit)}
    if (solution := fit.study.prepared.solution).folded:
        drawings["transit"] = partial(transits.folded_transits, solution)
        drawings["transit_times"] = partial(transits.transit_times, solution)
    if {"reflection", "thermal"} & set(fit.study.model.components):
        drawings["maps"] = partial(maps.maps, fit)
    if len(fit.study.joint.views) > 1:
        drawings["spectrum"] = partial(spectrum.spectrum, fit)
    if any(item["parameters"] for item in injected):
        drawings["injections"] = partial(checks.recoveries, injected)
    for each in residuals:
        drawings |= _dataset_drawings(findings, each)
    return drawings


def _timed(fit: Fit, residuals: Sequence[Residuals]) -> EclipseTime:
    try:
        return eclipse_time(residuals, fit.study.orbit)
    except Exception as error:  # a check that breaks must not cost the user the fit
        log.debug("The eclipse could not be timed.", exc_info=True)
        return EclipseTime(None, f"This check could not run: {error}.")


def _as_yaml(section: Any) -> str:
    return yaml.safe_dump(
        section.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def write_report(fit: Fit, name: str, folder: Path, injected: Sequence[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """Returns the summary."""
    import arviz

    study = fit.study
    with threadpool_limits(1):
        residuals = [Residuals(fit, dataset) for dataset in study.datasets]
        checked = {each.dataset.name: run_checks(each) for each in residuals}
        findings = Findings(
            fit,
            estimates(fit),
            checked,
            Accuracy.of(fit),
            coverage(injected) if injected else None,
            _timed(fit, residuals),
        )
        summary = _summary(findings, name)
        images = render_all(_drawings(findings, residuals, injected), folder / "figures")
    for stale in (folder / "figures").glob("*.p[nd][gf]"):
        if stale.stem.startswith(_SOMETIMES_DRAWN) and stale.stem not in images:
            stale.unlink()

    flags = ["simulated data"] * summary["simulated"] + ["NOT CONVERGED"] * (not summary["converged"])
    caption = f"{name}, model {study.model_name}{''.join(f', {flag}' for flag in flags)}."
    write_text(folder / "table.tex", as_latex(caption, findings.estimates))
    columns = ["parameter", *(field.name for field in fields(Estimate)), "target", "name", "model", "converged"]
    about = {key: summary[key] for key in columns[-4:]}
    write_text(
        folder / "summary.csv",
        as_csv(columns, ({"parameter": key, **row, **about} for key, row in summary["parameters"].items())),
    )
    write_page(
        folder / "report.html",
        "report.html",
        summary=summary,
        fit=fit,
        figure_name=figure_name,
        same_ephemeris=bool(injected) and keeps_the_ephemeris(study),
        findings=findings,
        headline=_headline(fit),
        describe=describe,
        split_name=split_name,
        check_titles={key: title for key, (title, _) in checks.TITLES.items()},
        images=images,
        injected=injected,
        half_period_limit=HALF_PERIOD_LIMIT,
        chain_summary=arviz.summary(posterior.chains(fit), round_to="none").to_dict("index"),
        config=_as_yaml(study.target),
        model_file=_as_yaml(study.model),
    )
    write_json(folder / "summary.json", summary)
    return summary
