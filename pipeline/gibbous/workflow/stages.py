"""The workflow's stages. Each reads files of a workspace and writes others, whole or not at all."""

import logging
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from gibbous.config.target import Target
from gibbous.errors import InputError
from gibbous.files import read_json, write_json, write_text
from gibbous.preparation.lightcurve import LightCurve
from gibbous.readers.responses import load_bandpass
from gibbous.report.summary import read_summary
from gibbous.sources.manifest import MANIFEST, read_manifest, users_files, write_manifest
from gibbous.workflow.settings import fetch_settings, prepare_settings
from gibbous.workflow.workspace import Workspace

if TYPE_CHECKING:
    from gibbous.likelihood.study import Study
    from gibbous.sampling.result import Fit

log = logging.getLogger(__name__)


def _is_fetched(workspace: Workspace, name: str, target: Target) -> bool:
    try:
        return bool(read_manifest(workspace.data(name))["request"] == fetch_settings(workspace, target))
    except InputError:
        return False


def _simulate(workspace: Workspace, target: Target, folder: Path) -> None:
    from gibbous.sources.simulate import simulate

    paths, truth = simulate(target, load_bandpass(target.photometry.bandpass, workspace.root), folder)
    write_manifest(folder, fetch_settings(workspace, target), paths, truth=truth)


def fetch(workspace: Workspace, name: str) -> None:
    target, folder = workspace.target(name), workspace.data(name)
    if target.photometry.source in ("files", "folded"):
        log.info("%s reads your own files, so there is nothing to fetch.", name)
    elif _is_fetched(workspace, name, target):
        (folder / MANIFEST).touch()
        log.info("%s is complete.", folder)
    elif request := target.photometry.mast:
        from gibbous.sources import archive

        with workspace.blaming(name):
            paths, notes = archive.fetch(request, folder)
        write_manifest(folder, fetch_settings(workspace, target), paths, notes=notes)
    else:
        _simulate(workspace, target, folder)


def _light_curve(workspace: Workspace, name: str, target: Target, folder: Path) -> LightCurve:
    from gibbous.preparation.prepare import prepare

    for band in target.bands:
        load_bandpass(band, workspace.root)
    with workspace.blaming(name):
        if target.photometry.source in ("files", "folded"):
            curve = prepare(target, users_files(target.photometry, workspace.root))
        else:
            manifest = read_manifest(folder)
            if manifest["request"] != fetch_settings(workspace, target):
                raise InputError(f"{folder}: was fetched for other settings. Run `gibbous fetch {name}`.")
            curve = prepare(target, [folder / file for file in manifest["files"]])
            curve.record.truth = manifest.get("truth", {})
            curve.record.notes += manifest.get("notes", [])
    curve.record.settings = prepare_settings(target)
    return curve


def _describe(curve: LightCurve) -> Iterator[str]:
    record = curve.record
    yield f"files: {len(record.files)}"
    yield from (f"{what}: {text}" for what, text in record.understood.items())
    if not curve.folded:
        yield f"segments: {len(record.segments)}, from {record.segments[0]} to {record.segments[-1]}"
        yield f"rotation: {record.rotation['reason']}"
    yield "cadences: " + "; ".join(f"{count:,} {step}" for step, count in record.counts.items() if count)
    yield from (f"note: {note}" for note in record.notes)
    yield from (f"warning: {warning}" for warning in record.warnings)


def check(workspace: Workspace, name: str) -> Iterator[str]:
    target = workspace.target(name)
    orbit = target.orbit
    yield f"{workspace.configs[name]} is valid: {target.name}, to be fitted with {', '.join(target.models)}."
    yield (
        f"orbit: {orbit.period} d from {orbit.t0}, Rp/R* = {orbit.radius_ratio:.5g}, a/R* = {orbit.a_over_rstar:.4g}, "
        f"with transits of {24 * orbit.duration * orbit.period:.2f} h"
    )
    if target.photometry.simulate:
        with TemporaryDirectory() as folder:
            _simulate(workspace, target, Path(folder))
            yield from _describe(_light_curve(workspace, name, target, Path(folder)))
    elif target.photometry.mast and not _is_fetched(workspace, name, target):
        for band in target.bands:
            load_bandpass(band, workspace.root)
        yield f"The data are not downloaded yet. To check them too, run `gibbous fetch {name}` first."
    else:
        yield from _describe(_light_curve(workspace, name, target, workspace.data(name)))


def prepare(workspace: Workspace, name: str) -> None:
    curve = _light_curve(workspace, name, workspace.target(name), workspace.data(name))
    curve.write(workspace.results(name, "lightcurve.fits"))
    log.info("\n".join(_describe(curve)))


def load_study(workspace: Workspace, name: str, model_name: str) -> "Study":
    target, model = workspace.target(name), workspace.model(model_name)
    curve = LightCurve.read(path := workspace.results(name, "lightcurve.fits"))
    if curve.record.settings != prepare_settings(target):
        raise InputError(f"{path}: was prepared for other settings. Run `gibbous prepare {name}`.")

    from gibbous.likelihood.study import Study

    return Study(name, model_name, target, model, curve, [load_bandpass(band, workspace.root) for band in target.bands])


def fit(workspace: Workspace, name: str, model: str, cores: int) -> None:
    study = load_study(workspace, name, model)

    from gibbous.sampling.fit import fit

    result = fit(study, cores)
    result.write(workspace.results(name, model, "posterior.nc"))
    shortfalls = result.diagnostics.shortfalls
    log.info("%s, %s: %s.", name, model, f"not converged: {'; '.join(shortfalls)}" if shortfalls else "converged")


def _load_fit(workspace: Workspace, name: str, model: str) -> "Fit":
    from gibbous.sampling.result import Fit

    return Fit.read(workspace.results(name, model, "posterior.nc"))


def _failure(what: str, error: Exception) -> str:
    """A check that cannot run is reported as that, and the fit's results stay. A full disk is no such case."""
    if isinstance(error, OSError):
        raise error
    log.warning("%s could not run: %s", what, error)
    return str(error) or type(error).__name__


def inject(workspace: Workspace, name: str, model: str, number: int) -> None:
    from gibbous.checks.injections import inject

    parent = _load_fit(workspace, name, model)
    try:
        outcome = inject(parent, number)
    except Exception as error:
        outcome = {"converged": False, "parameters": {}, "failure": _failure(f"Injection {number}", error)}
    write_json(workspace.injection(name, model, number), outcome)


def report(workspace: Workspace, name: str, model: str) -> None:
    target = workspace.target(name)
    result = _load_fit(workspace, name, model)

    from gibbous.report.fit_report import write_report

    paths = (workspace.injection(name, model, number) for number in range(target.injections))
    folder = workspace.results(name, model)
    summary = write_report(result, target.name, folder, [read_json(path) for path in paths if path.exists()])
    for warning in summary["warnings"]:
        log.warning("Warning: %s", warning)
    log.info("Wrote %s", folder / "report.html")


def evidence(workspace: Workspace, name: str, model: str) -> None:
    from gibbous.checks.evidence import evidence

    result = _load_fit(workspace, name, model)
    try:
        found = evidence(result, result.study.target.sampler.seed)
        outcome: dict[str, Any] = {"log_evidence": found.log_evidence, "error": found.error}
        log.info("%s, %s: ln Z = %.2f ± %.2f", name, model, found.log_evidence, found.error)
    except Exception as error:
        outcome = {"log_evidence": None, "error": None, "failure": _failure("The evidence", error)}
    write_json(workspace.results(name, model, "evidence.json"), outcome)


def compare(workspace: Workspace, name: str) -> None:
    target = workspace.target(name)

    from gibbous.report.comparison import write_comparison

    write_comparison(target.name, workspace.results(name), target.models)
    log.info("Wrote %s", workspace.results(name, "index.html"))


def verdict(workspace: Workspace, name: str) -> None:
    models, path = workspace.target(name).models, workspace.results(name, "converged.txt")
    summaries = {model: read_summary(workspace.results(name, model, "summary.json")) for model in models}
    failures = [
        f"{workspace.results(name, model)}: the fit has not converged: {'; '.join(summary['shortfalls'])}."
        for model, summary in summaries.items()
        if not summary["converged"]
    ]
    if failures:
        path.unlink(missing_ok=True)
        raise InputError(" ".join(failures) + " All outputs are kept. Read the report, or raise sampler.draws.")
    write_text(path, "".join(f"{model}\n" for model in models))
