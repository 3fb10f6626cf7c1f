"""The files that are written about one fit: the figures, the tables, the page and the summary."""

from concurrent.futures import Executor
from dataclasses import fields
from pathlib import Path
from typing import Any

import cloudpickle
import yaml

from gibbous.files import write_json, write_text
from gibbous.model.components.base import Exhibit, Origin
from gibbous.report.contents import Contents
from gibbous.report.estimates import Estimate
from gibbous.report.figures import checks
from gibbous.report.figures.data import as_ecsv
from gibbous.report.headline import finer_errors, headline
from gibbous.report.latex import table_of_estimates
from gibbous.report.page import write_page
from gibbous.report.paper.files import write_for_the_paper
from gibbous.report.rendering import Images, remove_files, render_all, render_pickled
from gibbous.report.sources import sources
from gibbous.report.spectra import TABLES
from gibbous.report.tables import as_csv
from gibbous.sampling.verify import NEGLIGIBLE_ERROR

_SOMETIMES_DRAWN = (
    "maps",
    "channel",
    "eclipse_map",
    "ingress",
    "spectrum",
    "injections",
    "light_curve",
    "autocorrelation",
    "power_spectrum",
    "phase_curve",
    "periastron",
    "stack",
    "visits",
    "depth_by_time",
    "checks",
    "transit",
    "trace",
    "rank",
    "energy",
    "rms",
    "seasons",
)
_UNDRAWN_CHECKS = {"depth_by_segment": "Depth by season", "baseline": "Baseline"}


def _as_yaml(section: Any) -> str:
    return yaml.safe_dump(
        section.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _remove_stale_figures(folder: Path, images: Images) -> None:
    for stale in folder.glob("*.p[nd][gf]"):
        if stale.stem.startswith(_SOMETIMES_DRAWN) and stale.stem not in images:
            remove_files(folder, stale.stem)


def _write_tables(contents: Contents, folder: Path) -> None:
    summary = contents.summary
    flags = ["simulated data"] * summary["simulated"] + ["NOT CONVERGED"] * (not summary["converged"])
    caption = f"{contents.name}, model {summary['model']}{''.join(f', {flag}' for flag in flags)}."
    finer = ", ".join(f"±{error:.1f}° for {name}" for name, error in finer_errors(summary).items())
    caption += f" If the planet has finer structure than this map, the errors are {finer}." * bool(finer)
    described = [(contents.fit.describe(key), each) for key, each in contents.findings.distinct_estimates.items()]
    results, inputs = ([row for row in described if row[1].is_input == wanted] for wanted in (False, True))
    write_text(folder / "table.tex", table_of_estimates(caption, {"": results, "Inputs, as the fit left them": inputs}))
    about = {key: summary[key] for key in ("target", "name", "model", "converged")}
    names = [field.name for field in fields(Estimate)]
    later = names.index("shared_by")  # the released columns keep their places
    columns = ["parameter", *names[:later], *about, *names[later:]]
    rows = (
        {"parameter": key, **row, **about, "shared_by": " ".join(row["shared_by"])}
        for key, row in summary["parameters"].items()
    )
    write_text(folder / "summary.csv", as_csv(columns, rows))


def _write_spectra(contents: Contents, folder: Path) -> None:
    written = set()
    for found in contents.findings.spectra:
        for kind, table in TABLES.items():
            path = folder / f"spectrum-{found.name}{'' if kind == 'results' else '-' + kind}.ecsv"
            written.add(path)
            write_text(path, as_ecsv(table(found)))
    for stale in set(folder.glob("spectrum-*.ecsv")) - written:
        stale.unlink()


def write_report(contents: Contents, folder: Path, helper: Executor | None = None) -> None:
    """The `helper` draws the figures that need no findings, while this process does all the rest."""
    fit, figures, of_the_draws = contents.fit, folder / "figures", contents.drawings_of_the_draws()
    handed = helper.submit(render_pickled, cloudpickle.dumps(of_the_draws), figures) if helper else None
    images = render_all(contents.other_drawings(), figures)
    _write_tables(contents, folder)
    _write_spectra(contents, folder)
    write_for_the_paper(contents, folder)
    images |= handed.result() if handed else render_all(of_the_draws, figures)
    _remove_stale_figures(figures, images)
    write_page(
        folder / "report.html",
        "report.html",
        summary=contents.summary,
        fit=fit,
        same_ephemeris=bool(contents.injected) and fit.inputs.has_visits,
        findings=contents.findings,
        headline=headline(contents.summary),
        has_harmonics=bool(fit.inputs.model.exhibiting(Exhibit.HARMONICS)),
        is_described=bool(fit.inputs.model.of_origin(Origin.DESCRIPTION)),
        unreflected=fit.inputs.model.unreflected,
        negligible_error=NEGLIGIBLE_ERROR,
        check_titles={key: title for key, (title, _) in checks.TITLES.items()} | _UNDRAWN_CHECKS,
        images=images,
        sources=list(sources(fit.inputs.target)),
        injected=contents.injected,
        config=_as_yaml(fit.inputs.target),
        model_file=_as_yaml(fit.inputs.model),
    )
    write_json(folder / "summary.json", contents.summary)
