"""Single eclipses from Hubble and Spitzer, up to ten minutes from their ephemeris, from raw files to a depth."""

from pathlib import Path

import numpy as np
import pytest

from gibbous.checks.baseline import BEYOND_CHANCE, check_baseline
from gibbous.checks.injections import coverage, recovery
from gibbous.checks.residuals import Residuals
from gibbous.config.target import Target
from gibbous.likelihood.inputs import FitInputs
from gibbous.physics.eclipse import visible_fraction
from gibbous.preparation.prepare import prepare
from gibbous.readers.responses import load_bands
from support.fits import recovering, unsearched
from support.targets import CHECKOUT, ROOT
from support.visits import observed, random_dataset, random_planet, visit_around

pytestmark = pytest.mark.validation
FIRST, ECLIPSES = 1000, 40


def least_squares_errors(folder, planet, dataset):
    """Of the depth, with the true time and the instrument's true pattern: for `sinusoid`'s planet, and a flat one."""
    dark = {key: value for key, value in dataset["simulate"].items() if key != "C_11"} | {"sigma_white": 1e-3}
    config, _ = observed(folder, planet, dataset | {"simulate": dark})
    table = np.genfromtxt(config["photometry"]["files"][0], delimiter=",", names=True)
    table = table[table["time"] - table["time"][0] > 0.05 * dark.get("hubble_orbits", False)]
    elapsed, orbit = table["time"] - table["time"][0], Target.model_validate(config).orbit
    baseline = [np.ones(len(table)), elapsed, 1e3 * (table["flux"] - 1)]
    baseline += [table[name] for name in table.dtype.names if name == "scan_direction"]
    phase = orbit.emitted_phase(orbit.phase(table["time"]))
    angle = orbit.phase_angle(phase)
    light = visible_fraction(orbit, phase) * np.array([np.ones(len(phase)), np.cos(angle) - 1, np.sin(angle)])
    designs = (np.vstack([light[:terms], baseline]) / dataset["simulate"]["sigma_white"] for terms in (3, 1))
    return [np.linalg.pinv(design @ design.T)[0, 0] ** 0.5 for design in designs]


def eclipse_of(number, folder):
    """Planets are drawn until one's eclipse is of 15σ."""
    rng, instrument = np.random.default_rng([205, number]), ("hubble", "spitzer")[number % 2]
    while True:
        planet, dataset = random_planet(rng), random_dataset(instrument, rng)
        middle = int(rng.uniform(200, 1500) / planet["period"]) + 0.5
        dataset["simulate"] |= {"visits": [visit_around(middle, planet, instrument, rng)], "C_11": 0.3}
        config, truth = observed(folder / "data", planet, dataset)
        errors = least_squares_errors(folder / "pattern", planet, dataset)
        if truth["eclipse_depth"] > 15 * errors[0]:
            config["planet"] = planet | {"t0": planet["t0"] + rng.uniform(-10, 10) / 1440, "mass": 1.0}
            return Target.model_validate(config), truth, errors


@unsearched()
def recovered(number, folder):
    target, truth, errors = eclipse_of(number, folder)
    prepared = prepare(target, [[Path(name) for name in target.photometry[0].files]])
    found = recovering(
        FitInputs("t", "sinusoid", target, CHECKOUT.model("sinusoid"), prepared, load_bands(target, ROOT))
    )
    result = recovery(found, truth, ["eclipse_depth"])
    (check,) = check_baseline(found, [Residuals(found, found.inputs.datasets[0])]).checks.values()
    ratios = [result["parameters"]["eclipse_depth"]["error"] / error for error in errors]
    return result | {"ratios": ratios, "warned": BEYOND_CHANCE in check.text}


def test_the_depths_intervals_cover_the_truth(tmp_path, keep):
    results = [recovered(number, tmp_path / str(number)) for number in range(FIRST, FIRST + ECLIPSES)]
    found, warned = coverage(results)["parameters"]["eclipse_depth"], sum(each["warned"] for each in results)
    ratios = np.median([each["ratios"] for each in results], axis=0)
    keep("single eclipses", found, ratios=ratios, warned=warned)
    assert all(each["converged"] for each in results)
    assert found["passed"]
    assert ratios[0] < 1.5
    assert warned <= 0.05 * ECLIPSES
