"""Simulation-based calibration of the whole pipeline: `make calibrate`.

Each planet is drawn from the prior, simulated as mission files, prepared and fitted. Finished ones are kept in
results/calibration/, so a run that is stopped goes on where it was.
"""

import argparse
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from gibbous.checks.injections import coverage, recovery
from gibbous.config.prior import Prior
from gibbous.config.simulation import Simulation
from gibbous.files import read_json, write_json
from gibbous.likelihood.study import Study
from gibbous.model.joint import JointModel
from gibbous.model.noise import Noise
from gibbous.model.view import views_of
from gibbous.preparation.prepare import prepare
from gibbous.readers.responses import load_bands
from gibbous.sampling.fit import fit
from gibbous.sources.simulate import simulate
from gibbous.workflow.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).parents[1])
FOLDER = WORKSPACE.results("calibration")
NAMES = ("A_g", "q", "g", "x1", "x2")
# Stars like Kepler-7. Under the model file's 1 to 100,000 ppm, most planets would be invisible and test only the prior.
NOISE = Noise(sigma_white=Prior(log_uniform=(80, 300)), sigma_rotation=Prior(log_uniform=(20, 200)))


def one_planet(number: int) -> None:
    rng, target = np.random.default_rng(number), WORKSPACE.target("kepler-7b-simulated")
    model = WORKSPACE.model("heng2021").model_copy(update={"noise": NOISE})
    bandpasses = load_bands(target, WORKSPACE.root)
    joint = JointModel(model, target, target.orbit, views_of(target, bandpasses))
    priors = joint.priors

    # The infrared limit is part of what the fit assumes, so the planets obey it too.
    candidates, log_weights = priors.transformed(rng.standard_normal((2000, len(priors.free))))
    weights = np.exp(log_weights + joint.signal(candidates).log_limits)
    row = rng.choice(len(weights), p=weights / weights.sum())
    simulation = Simulation(seed=number, **{name: candidates[name][row] for name in priors.free})
    photometry = (target.photometry[0].model_copy(update={"simulate": simulation}),)
    sampler = target.sampler.model_copy(update={"seed": int(rng.integers(2**31))})
    target = target.model_copy(update={"photometry": photometry, "sampler": sampler})

    with TemporaryDirectory() as folder:
        files, truth = simulate(target, 0, bandpasses[0], Path(folder))
        curve = prepare(target, [files])
    result = fit(Study("calibration", "heng2021", target, model, curve, bandpasses))
    about = {"shortfalls": result.diagnostics.shortfalls, "modes": result.diagnostics.modes}
    write_json(FOLDER / f"{number}.json", recovery(result, truth, NAMES) | about)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--planets", type=int, default=100)
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")

    paths = {number: FOLDER / f"{number}.json" for number in range(options.planets)}
    left = [number for number, path in paths.items() if not path.exists()]
    with ProcessPoolExecutor(options.cores, get_context("spawn")) as pool:
        for done, _ in enumerate(pool.map(one_planet, left), len(paths) - len(left) + 1):
            print(f"{done} of {len(paths)}", flush=True)

    found = coverage([read_json(path) for path in paths.values()])
    print(f"\n{found['converged']} of {found['count']} fits converged.\n")
    print(
        "| | In the 68 % interval | In the 95 % interval | Bias | Within 2.5 standard errors |\n|---|---|---|---|---|"
    )
    for name, row in found["parameters"].items():
        cells = f"{row['coverage_68']:.0%} | {row['coverage_95']:.0%} | {row['bias']:+.2g} ± {row['bias_error']:.2g}"
        print(f"| {name} | {cells} | {'yes' if row['passed'] else 'no'} |")
    sys.exit(not all(row["passed"] for row in found["parameters"].values()))


if __name__ == "__main__":
    main()
