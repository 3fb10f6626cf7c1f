"""Whether a shipped model's intervals hold the truth as often as they say: `make calibrate`.

Each planet's result is kept in results/calibration/MODEL/, so a run that is stopped goes on where it was.
"""

import argparse
import math
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from threadpoolctl import threadpool_limits

from benchmarks.planets import WORKSPACE, simulated_planet
from gibbous.checks.injections import FAR_OFF, LEVELS, binomial_errors, coverage, recovery, truths_held
from gibbous.errors import InputError
from gibbous.files import digest, read_json, sha256, write_json
from gibbous.memory import collect_rarely
from gibbous.sampling.fit import sample_posterior

NAMES = ("A_g", "q", "eclipse_depth", "g")
_LABELS = {"eclipse_depth": ("Eclipse depth", " ppm")}
_PLANETS = {"heng2021": 100, "patchy": 120}  # and 60 for the others
_TOO_FAR = 3.3  # binomial errors. Of so many counts, one may be FAR_OFF by chance, but none this far.
_SOURCES = ("benchmarks/planets.py", "configs/*", "models/*", "pipeline/**/*.py", "pipeline/**/*.npz")
_NO_PART = {"notebook", "report", "workflow"}  # folders that no result depends on


def code_digest(every_layer: bool = False) -> str:
    """Of all that decides a result. Unlike the commit, it changes with unsaved work, and not with the docs."""
    paths = sorted(path for pattern in _SOURCES for path in WORKSPACE.root.glob(pattern))
    return digest(
        [sha256(path) for path in paths if every_layer or not _NO_PART & set(path.relative_to(WORKSPACE.root).parts)]
    )


def _commit() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    return subprocess.run(command, cwd=WORKSPACE.root, capture_output=True, text=True).stdout.strip() or "unknown"


def one_planet(model: str, number: int) -> dict[str, Any]:
    """A planet that is refused counts as one that did not converge."""
    start = time.perf_counter()
    try:
        with threadpool_limits(1):
            inputs, truth = simulated_planet(model, number)
        result = sample_posterior(inputs).fit
    except InputError as error:
        return {"converged": False, "parameters": {}, "sampler": None, "notes": [str(error)]}
    found, diagnostics = recovery(result, truth, NAMES), result.diagnostics
    notes, seconds = diagnostics.notes + diagnostics.shortfalls, round(time.perf_counter() - start)
    return found | {"sampler": diagnostics.sampler, "notes": notes, "seconds": seconds}


def finished(folder: Path, code: str) -> dict[int, dict[str, Any]]:
    results = {int(path.stem): read_json(path) for path in folder.glob("[0-9]*.json")}
    if others := sorted({each["commit"] for each in results.values() if each["code"] != code}):
        raise InputError(
            f"{folder} holds results of other code, from {', '.join(others)}. Move it away, or go back to that code."
        )
    return results


def distances(found: dict[str, Any]) -> dict[str, float]:
    """Of each count from its expectation, in binomial errors."""
    return {
        f"{name} at {percent} %": binomial_errors(row[f"coverage_{percent}"], level, row["fits"])
        for name, row in found["parameters"].items()
        for percent, level in LEVELS.items()
    }


def table(model: str, results: Sequence[dict[str, Any]], found: dict[str, Any]) -> Iterator[str]:
    """As the manual has it."""
    nested, commits = sum(each["sampler"] == "nested" for each in results), {each["commit"] for each in results}
    yield f"{found['converged']} of {found['count']} fits converged, and {nested} needed nested sampling."
    yield f"Made at {', '.join(sorted(commits))}.\n"
    count = found["count"]
    expected = (f"{count * level:.0f} ± {(count * level * (1 - level)) ** 0.5:.1f}" for level in LEVELS.values())
    yield f"| `{model}`, of {count} | In the 68 % interval | In the 95 % interval | The median's mean error |"
    yield "|---|---|---|---|"
    yield f"| Expected, with the binomial error | {' | '.join(expected)} | 0 |"
    for name, row in found["parameters"].items():
        (label, unit), digits = _LABELS.get(name, (name, "")), max(-math.floor(math.log10(row["bias_error"] or 1)), 0)
        bias = f"{row['bias']:+.{digits}f} ± {row['bias_error']:.{digits}f}{unit}".replace("-", "−")
        yield f"| {label} | {' | '.join(map(str, truths_held(row)))} | {bias} |"
    if off := distances(found):
        furthest = max(off, key=lambda name: abs(off[name]))
        yield f"\nThe furthest count is that of {furthest}: {off[furthest]:+.1f} binomial errors."
        yield f"Counts over {FAR_OFF} errors off: {sum(abs(each) > FAR_OFF for each in off.values())}."


def calibrate(model: str, planets: int, cores: int, folder: Path) -> bool:
    """Whether the counts are as near their expectations as chance allows."""
    made_by = {"code": code_digest(), "commit": _commit()}
    results = finished(folder, made_by["code"])
    with ProcessPoolExecutor(cores, get_context("spawn"), collect_rarely) as pool:
        jobs = {pool.submit(one_planet, model, n): n for n in range(planets) if n not in results}
        try:
            for job in as_completed(jobs):
                if code_digest() != made_by["code"]:
                    raise InputError("The code has changed during the run. Undo that, and run this again.")
                results[number := jobs[job]] = job.result() | made_by
                write_json(folder / f"{number}.json", results[number])
                print(f"Planet {number} of {planets} is done.", *results[number]["notes"], flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    chosen = [results[number] for number in range(planets)]
    found = coverage(chosen)
    print("", *table(model, chosen, found), sep="\n")
    off = [abs(each) for each in distances(found).values()]
    return bool(off) and max(off) <= _TOO_FAR and sum(each > FAR_OFF for each in off) <= 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="heng2021", choices=WORKSPACE.models)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--planets", type=int, help="100 for heng2021, 120 for patchy, and 60 for the others")
    options = parser.parse_args()
    if {"map", "eclipse"} & set(WORKSPACE.model(options.model).components):
        sys.exit(f"Error: the simulator cannot make the planets of {options.model}'s prior. `make validate` tests it.")
    planets = options.planets or _PLANETS.get(options.model, 60)
    (folder := WORKSPACE.results("calibration", options.model)).mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / "lock", timeout=0):
            sys.exit(not calibrate(options.model, planets, options.cores, folder))
    except Timeout:
        sys.exit(f"Error: {options.model} is being calibrated already.")
    except InputError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
