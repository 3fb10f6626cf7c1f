"""What the Snakefile needs to know about a workspace: its targets, and each rule's inputs, settings and resources."""

import atexit
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from gibbous.config.population import PopulationConfig
from gibbous.config.target import Target
from gibbous.errors import InputError
from gibbous.sources.manifest import MANIFEST, transit_table, users_files
from gibbous.workflow.populations import POPULATION_FILES, check_targets, population_settings, read_population
from gibbous.workflow.reruns import Reruns, running_workflow, whatever_their_dates
from gibbous.workflow.settings import band_files, current_settings, fetch_settings, fit_settings, report_settings
from gibbous.workflow.stale import Results
from gibbous.workflow.workspace import RESERVED, Workspace

GIBBOUS = f"{shlex.quote(sys.executable)} -m gibbous"
"""The command, on the interpreter that runs Snakemake."""
REPORT_FILES = ("report.html", "summary.json", "summary.csv", "table.tex")

# Megabytes and minutes for a job, and for each megabyte of its inputs. See docs/performance.md for the measurements.
_NEEDS = {
    "prepare": (1000, 10, 5, 0.02),
    "fit": (5000, 60, 60, 0.5),
    "inject": (5000, 60, 60, 0.5),
    "evidence": (3000, 60, 10, 0.1),
    "report": (1500, 40, 10, 0.1),
    "compare": (1500, 20, 5, 0.05),
    "population": (2000, 0, 15, 0),
    "theory": (1000, 0, 10, 0),
}


def stamp(folder: str, stage: str) -> str:
    """The file that says that a stage's last run succeeded."""
    return f"{folder}.{stage}.done"


def _outputs(folder: str, file: str, stage: str) -> list[str]:
    return [folder + file, stamp(folder, stage)]


def _reports(name: str, models: Iterable[str]) -> list[str]:
    """The files of a target, from its light curve to these models' reports."""
    paths = _outputs(f"results/{name}/", "lightcurve.fits", "prepare")
    for own in (f"results/{name}/{model}/" for model in models):
        paths += [own + "posterior.nc", stamp(own, "fit"), stamp(own, "report"), *(own + f for f in REPORT_FILES)]
    return paths


def _is_requested(name: str) -> bool:
    """Whether this run makes all of a target's results. A cluster's job makes only its own."""
    workflow = running_workflow()
    if workflow is None or not workflow.is_main_process:
        return False
    return not {name, "all"}.isdisjoint(workflow.dag_settings.targets or ["all"])


def needs(stage: str) -> dict[str, Callable[..., int]]:
    """A rule's `resources`. A job that is retried gets more."""
    memory, more_memory, minutes, more_minutes = _NEEDS[stage]

    def scaled(base: float, slope: float) -> Callable[..., int]:
        def resource(wildcards: Any, input: Iterable[str], attempt: int) -> int:
            megabytes = sum(Path(path).stat().st_size for path in input if Path(path).is_file()) / 1e6
            return int(attempt * (base + slope * megabytes))

        return resource

    return {"mem_mb": scaled(memory, more_memory), "runtime": scaled(minutes, more_minutes)}


class Plan:
    """Methods that take `w` are Snakemake's input and parameter functions, and `w` holds the wildcards.

    The input functions also hold each stored result against the present contents of its inputs.
    """

    def __init__(self, requested: Iterable[str] = ()) -> None:
        """`requested` is ignored. Earlier Snakefiles pass it, but Snakemake reads them before it knows its targets."""
        self.workspace, self._reruns = Workspace(), Reruns()
        self.targets: dict[str, Target] = {}
        self.files: dict[str, list[Path]] = {}
        self.broken: dict[str, InputError] = {}
        self.populations: dict[str, PopulationConfig] = {}
        # A population's targets are loaded before it.
        kinds = {name: self.workspace.is_population(name) for name in self.workspace.configs}
        for name in sorted(kinds, key=kinds.__getitem__):
            try:
                if kinds[name]:
                    self.populations[name] = self._load_population(name)
                else:
                    self.targets[name], self.files[name] = self._load(name)
            except InputError as error:
                self.broken[name] = error
        self.names = [name for name in self.workspace.configs if name not in RESERVED]

    def _load(self, name: str) -> tuple[Target, list[Path]]:
        target = self.workspace.target(name)
        with self.workspace.blaming(name):
            files = [path for paths in users_files(target, self.workspace.root) for path in paths]
            return target, [*files, *filter(None, [transit_table(target, self.workspace.root)])]

    def _load_population(self, name: str) -> PopulationConfig:
        config = read_population(self.workspace, name)
        for error in (self.broken[each] for each in config.population.targets if each in self.broken):
            raise error
        check_targets(self.workspace, name, config, self.targets.__getitem__)
        return config

    def compile_ahead(self, workflow: Any) -> None:
        """Starts on the models that are to be fitted, if this machine will fit them and has a core to spare."""
        jobs = (job for job in workflow.dag.needrun_jobs() if job.rule.name == "fit")
        fits = sorted(f"{job.wildcards.target}/{job.wildcards.model}" for job in jobs)
        if fits and workflow.local_exec and workflow.cores > 1:
            command = [sys.executable, "-m", "gibbous.workflow.compile_ahead", *fits]
            atexit.register(subprocess.Popen(command, stdout=subprocess.DEVNULL).terminate)

    def _goals(self, name: str) -> list[str]:
        folder = f"results/{name}/"
        if name in self.broken:  # a job that fails with the config's error, so that the other targets go on
            return [folder + "logs/refused"]
        if name in self.populations:
            return [*self._fits_of(name), stamp(folder, "population"), *(folder + file for file in POPULATION_FILES)]
        models = self.targets[name].models
        paths = _reports(name, models)
        if len(models) > 1:
            paths += [folder + "index.html", folder + "comparison.json", stamp(folder, "compare")]
        return [*paths, folder + "converged.txt"]

    def _fits_of(self, name: str) -> list[str]:
        population = self.populations[name].population
        return [path for target in population.targets for path in _reports(target, [population.model])]

    def goals(self, *names: str) -> list[str]:
        return [path for name in names for path in self._goals(name)]

    def _target(self, w: Any) -> Target:
        if w.target not in self.targets:
            with suppress(KeyError):
                sys.exit(f"Error: {self.broken[w.target]}")
            sys.exit(f"Error: there is no configs/{w.target}.yaml.")
        return self.targets[w.target]

    def _results(self, w: Any) -> Results:
        return Results(self.workspace, w.target, self._target(w))

    def _fetched(self, w: Any) -> list[str]:
        is_fetched = any(entry.is_fetched for entry in self._target(w).photometry)
        return _outputs(f"data/{w.target}/", MANIFEST, "fetch") if is_fetched else []

    def _is_prepared(self, w: Any) -> bool:
        """Whether the light curve is known to be that of the present data. Forces the jobs that are stale."""
        results, fetched = self._results(w), self._fetched(w)
        is_fetched = not fetched or self._reruns.check("fetch", fetched, results.fetch)
        prepared = _outputs(f"results/{w.target}/", "lightcurve.fits", "prepare")
        return self._reruns.check("prepare", prepared, results.prepare) and is_fetched

    def photometry(self, w: Any) -> list[str]:
        fetched = self._fetched(w)
        paths = [*map(str, self.files[w.target]), *fetched]
        return whatever_their_dates(paths) if self._is_prepared(w) else paths

    def fit_inputs(self, w: Any) -> list[str]:
        folder, results = f"results/{w.target}/", self._results(w)
        paths = [*_outputs(folder, "lightcurve.fits", "prepare"), *map(str, band_files(self.workspace, results.target))]
        fitted = _outputs(f"{folder}{w.model}/", "posterior.nc", "fit")
        is_fitted = self._reruns.check("fit", fitted, partial(results.fit, w.model))
        return whatever_their_dates(paths) if self._is_prepared(w) and is_fitted else paths

    def injections(self, w: Any) -> list[str]:
        summary = f"results/{w.target}/{w.model}/summary.json"
        self._reruns.check("report", [summary], partial(self._results(w).report, w.model))
        return [str(self.workspace.injection(w.target, w.model, n)) for n in range(self._target(w).injections)]

    def each_model(self, *files: str) -> Callable[[Any], list[str]]:
        return lambda w: [f"results/{w.target}/{model}/{file}" for model in self._target(w).models for file in files]

    def comparison(self, w: Any) -> list[str]:
        folder, results = f"results/{w.target}/", self._results(w)
        self._reruns.check("verdict", [folder + "converged.txt"], results.verdict)
        if len(results.target.models) == 1:
            return []
        self._reruns.check("compare", [folder + "comparison.json"], results.compare)
        return [folder + "comparison.json"]

    @property
    def any_population(self) -> str:
        """A pattern for their names. Without any, it matches nothing."""
        return "|".join(map(re.escape, self.populations)) or "(?!)"

    def planets(self, w: Any) -> list[str]:
        """A planet's comparison of models comes first, as it can add a warning to the planet's summary.

        One that is neither there nor requested is left out, so that the planet's other models are not fitted.
        """
        compared = [
            path
            for name in self.populations[w.target].population.targets
            for path in self.goals(name)
            if path.endswith("comparison.json") and (_is_requested(name) or Path(path).exists())
        ]
        fits = [path for path in self._fits_of(w.target) if path.endswith(("posterior.nc", "summary.json", ".done"))]
        return fits + compared

    def population_settings(self, w: Any) -> str:
        return population_settings(self.populations[w.target])

    def chains(self, w: Any) -> int:
        return self._target(w).sampler.chains

    def fetch_settings(self, w: Any) -> str:
        return fetch_settings(self.workspace, self._target(w))

    def prepare_settings(self, w: Any) -> str:
        return current_settings(self._target(w), self.workspace.results(w.target, "lightcurve.fits"))

    def fit_settings(self, w: Any) -> str:
        return fit_settings(self._target(w), self.workspace.model(w.model))

    def report_settings(self, w: Any) -> str:
        return report_settings(self._target(w))
