"""Everything that is written about one fit: the summaries, the figures and the page."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from gibbous.checks.goodness import run_checks
from gibbous.checks.injections import coverage
from gibbous.checks.residuals import Residuals
from gibbous.files import write_json, write_text
from gibbous.model.definition import QUANTITIES
from gibbous.report.accuracy import Accuracy
from gibbous.report.estimates import Estimate, estimates
from gibbous.report.figures import checks, curves, maps, posterior
from gibbous.report.findings import HALF_PERIOD_LIMIT, Findings
from gibbous.report.page import render_all, write_page
from gibbous.report.summary import FORMAT
from gibbous.report.tables import as_csv, as_latex
from gibbous.sampling.result import Fit

log = logging.getLogger(__name__)

_HEADLINE = ("A_g", "q", "A_s", "eclipse_depth", "T_day", "peak_offset", "ellipsoidal")


def _summary(findings: Findings, name: str) -> dict[str, Any]:
    fit, record = findings.fit, findings.fit.study.curve.record
    study, diagnostics = fit.study, fit.diagnostics
    return {
        "format": FORMAT,
        "target": study.target_name,
        "model": study.model_name,
        "name": name,
        "n_points": len(study.data),
        "converged": not diagnostics.shortfalls,
        "warnings": findings.warnings(),
        "notes": findings.notes(),
        "parameters": {key: asdict(estimate) for key, estimate in findings.estimates.items()},
        "shortfalls": diagnostics.shortfalls,
        "divergences": int(fit.statistics["diverging"].sum()),
        "likelihood": diagnostics.likelihood,
        "likelihood_error": diagnostics.likelihood_error,
        "modes": diagnostics.modes,
        "half_period_gain": diagnostics.half_period_gain,
        "checks": {key: {"passed": check.passed, "text": check.text} for key, check in findings.checks.items()},
        "injections": findings.injections,
        "rotation_period": record.rotation.get("period"),
        "equilibrium_temperature": study.target.star.teff.value / (2 * study.target.a_over_rstar.value) ** 0.5,
        "simulated": record.source == "simulate",
        "truth": {key: value for key, value in record.truth.items() if key in findings.estimates},
    }


def _drawings(
    findings: Findings, residuals: Residuals, injected: Sequence[Mapping[str, Any]]
) -> dict[str, Callable[[], Any]]:
    fit = findings.fit
    curve, parts = fit.study.curve, fit.study.model.components
    drawings = {
        "phase_curve": partial(curves.phase_curve, fit, residuals),
        "corner": partial(posterior.corner_plot, fit),
        "maps": ("reflection" in parts or "thermal" in parts) and partial(maps.maps, fit),
        "light_curve": not curve.folded and partial(curves.light_curve, fit, residuals),
        "autocorrelation": "acf" in curve.record.rotation and partial(curves.autocorrelation, fit),
        "checks": partial(checks.check_panels, findings.checks),
        "priors": partial(posterior.prior_and_posterior, fit, findings.estimates),
        "injections": any(item["parameters"] for item in injected) and partial(checks.recoveries, injected),
        "trace": partial(posterior.trace_plot, fit),
        "rank": partial(posterior.rank_plot, fit),
    }
    return {name: draw for name, draw in drawings.items() if callable(draw)}


def _as_yaml(section: Any) -> str:
    return yaml.safe_dump(
        section.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def write_report(fit: Fit, name: str, folder: Path, injected: Sequence[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """Returns the summary."""
    import arviz

    study = fit.study
    with threadpool_limits(1):
        residuals = Residuals(fit)
        findings = Findings(
            fit, estimates(fit), run_checks(residuals), Accuracy.of(fit), coverage(injected) if injected else None
        )
        summary = _summary(findings, name)
        images = render_all(_drawings(findings, residuals, injected), folder / "figures")
    for stale in (folder / "figures").glob("*.p[nd][gf]"):
        if stale.stem in ("maps", "light_curve", "autocorrelation", "injections") and stale.stem not in images:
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
        record=study.curve.record,
        findings=findings,
        headline=[key for key in _HEADLINE if key in findings.estimates][:4],
        quantities=QUANTITIES,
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
