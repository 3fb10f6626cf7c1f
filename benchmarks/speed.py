"""Speed and memory beside kelp's, measured in one run and printed as ratios: `make benchmark`."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import yaml

from benchmarks import peer
from gibbous.sampling.storage import read_fit
from gibbous.workflow.starter_files import lay_out

ROOT = Path(__file__).parents[1]
EXAMPLE = "kepler-7b-simulated"
HAT_P_7 = Path(os.environ.get("GIBBOUS_TEST_DATA", ROOT.parent / "shared/data")).resolve() / "hat-p-7"

type Row = tuple[str, str, str, bool | None]
"""The measure, its value, the target, and whether that is met."""


class Run(NamedTuple):
    seconds: float
    gigabytes: float  # of the largest process
    output: str


class Bench:
    """A new workspace, with an empty compile cache of its own."""

    def __init__(self, folder: Path) -> None:
        lay_out(folder)
        self.folder, self.cache = folder, folder / "cache"
        self.environment = os.environ | {
            "GIBBOUS_CACHE": str(self.cache / "gibbous"),
            "NUMBA_CACHE_DIR": str(self.cache / "numba"),
            "PYTENSOR_FLAGS": f"base_compiledir={self.cache / 'pytensor'}",
            "PYTHONPATH": str(ROOT),
        }

    def run(self, *arguments: str, may_fail: bool = False) -> Run:
        with (self.folder / "output").open("w+") as output:
            start, command = time.perf_counter(), [sys.executable, *arguments]
            process = subprocess.Popen(command, cwd=self.folder, env=self.environment, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
            output.seek(0)
            run = Run(time.perf_counter() - start, gigabytes, output.read())
        if status and not may_fail:
            sys.exit(run.output)
        print(f"{run.seconds:6.1f} s {run.gigabytes:5.2f} GB  {' '.join(arguments).splitlines()[0]}", file=sys.stderr)
        return run

    def prepare(self, name: str, like: str, **photometry: Any) -> None:
        config = yaml.safe_load((self.folder / f"configs/{like}.yaml").read_text())
        truth = config["photometry"].get("simulate")
        source = {"simulate": truth | photometry} if truth else photometry
        config["photometry"] = {"bandpass": "kepler", **source}
        (self.folder / f"configs/{name}.yaml").write_text(yaml.safe_dump(config))
        for stage in ("fetch", "prepare"):
            self.run("-m", "gibbous", stage, name)

    def fit(self, name: str, model: str = "heng2021") -> Run:
        run = self.run("-m", "gibbous", "fit", name, model)
        diagnostics = read_fit(self.folder / f"results/{name}/{model}/posterior.nc").diagnostics
        print(f"         {diagnostics.seconds}; {diagnostics.shortfalls or 'converged'}", file=sys.stderr)
        return run

    def steps(self, *arguments: str) -> dict[str, float]:
        run = self.run("-m", "benchmarks.steps", *arguments)
        found = next(json.loads(line) for line in run.output.splitlines() if line.startswith("{"))
        return found | {"gigabytes": run.gigabytes}

    def compiled_files(self) -> set[Path]:
        return {path for path in self.cache.rglob("*") if path.suffix in (".nbc", ".so", ".pickle")}


def under(measure: str, value: float, limit: float, unit: str) -> Row:
    return measure, f"{value:.3g} {unit}", f"under {limit:g}", value < limit


def whole_runs(bench: Bench, unit: float) -> Iterator[Row]:
    cold = bench.run("-m", "snakemake", "-c2", EXAMPLE)
    shutil.rmtree(bench.folder / "results")
    warm, fit = bench.run("-m", "snakemake", "-c2", EXAMPLE), bench.fit(EXAMPLE)
    yield under("`gibbous fit`, warm cache", fit.seconds / unit, 150, "kelp gradients")
    yield under("Files to report, warm cache", warm.seconds / unit, 300, "kelp gradients")
    yield under("Files to report, cold cache", cold.seconds / unit, 600, "kelp gradients")
    yield under("Peak memory, warm cache", warm.gigabytes, 1.5, "GB")
    yield under("Peak memory, cold cache", cold.gigabytes, 1.5, "GB")

    checks = bench.run("-c", _TIME_THE_CHECKS).output.splitlines()[-1]
    yield under("The checks that run by default", float(checks) / unit, 100, "kelp gradients")

    before = bench.compiled_files()
    bench.prepare("tenfold", EXAMPLE, cadence="short", quarters="2-6", sigma_white=712)
    bench.fit("tenfold")
    yield under("Compiled for a second target", len(bench.compiled_files() - before), 1, "files")
    if HAT_P_7.is_dir():
        bench.prepare("real", "hat-p-7b", files=[f"{HAT_P_7}/*.fits"])
        bench.run("-c", _COMPILE_PATCHY)
        yield under("`patchy` on HAT-P-7", bench.fit("real", "patchy").seconds / fit.seconds, 3, "× the `heng2021` fit")


def inner_steps(bench: Bench, kelp: dict[str, float]) -> Iterator[Row]:
    ours, small, large = bench.steps(EXAMPLE, "tenfold"), bench.steps(EXAMPLE), bench.steps("tenfold")
    for name, key, target in (("a kelp gradient", "unit", 2000), ("gridded kelp", "gridded", 80)):
        ratio = kelp[key] / ours["compressed"]
        yield f"Gradient, against {name}", f"{ratio:,.0f} × faster", f"over {target:,}", ratio > target
        yield f"`direct` gradient, against {name}", f"{kelp[key] / ours['direct']:.2g} × as fast", "", None
    more = f"{large['cadences'] / small['cadences']:.1f} × the cadences"
    yield under(f"{more}: gradient", ours["larger"] / ours["compressed"], 1.2, "×")
    yield under(f"{more}: set-up time", large["set-up"] / small["set-up"], 10, "×")
    yield under(f"{more}: memory", large["gigabytes"] / small["gigabytes"], 10, "×")
    rates = f"{ours['nuts']:.0f} and {ours['metropolis']:.1f}"
    yield "Fewest effective samples a second on one core: NUTS and Metropolis", rates, "", None

    bench.prepare("million", EXAMPLE, cadence="short", quarters="2-10", sigma_white=712)
    largest = bench.run("-m", "snakemake", "-c2", "--forceall", "million").gigabytes
    cadences = json.loads((bench.folder / "results/million/heng2021/summary.json").read_text())["n_points"]
    yield under(f"Peak memory, {cadences:,} cadences", largest, 4, "GB")


def imports(bench: Bench) -> Iterator[Row]:
    (bench.folder / "configs/broken.yaml").write_text("nmae: b\n")
    commands = ("gibbous", "--help"), ("gibbous", "fit", "broken"), ("snakemake", "-n", "kepler-7b")
    output = "".join(bench.run("-X", "importtime", "-m", *command, may_fail=True).output for command in commands)
    heavy = sorted(set(re.findall(r"\| +(pymc|pytensor|lightkurve)$", output, re.MULTILINE)))
    yield "Heavy imports by `--help`, a config error and `snakemake -n`", ", ".join(heavy) or "none", "none", not heavy


_TIME_THE_CHECKS = f"""
import time
from gibbous.checks.goodness import run_checks
from gibbous.checks.residuals import Residuals
from gibbous.sampling.storage import read_fit
from gibbous.report.accuracy import Accuracy
fit = read_fit("results/{EXAMPLE}/heng2021/posterior.nc")
start = time.perf_counter()
run_checks(Residuals(fit)), Accuracy.of(fit)
print(time.perf_counter() - start + fit.diagnostics.seconds["check"])
"""
_COMPILE_PATCHY = """
from gibbous.workflow import stages, workspace
from gibbous.sampling.fit import _Fitter
_Fitter(stages.load_study(workspace.Workspace(), "real", "patchy"), 1)
"""


def main() -> None:
    peer.install()
    kelp = peer.time_kelp()
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        rows = [*whole_runs(bench, kelp["unit"]), *inner_steps(bench, kelp), *imports(bench)]
    print(f"\nA kelp gradient took {kelp['unit']:.3f} s, and gridded kelp {1e3 * kelp['gridded']:.1f} ms.\n")
    print("| Measure | Measured | Target | Met |\n|---|---|---|---|")
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else '**no**'} |")


if __name__ == "__main__":
    main()
