"""Planets whose dilution and stellar density are known only roughly, from files to A_g."""

import numpy as np
import pytest

from gibbous.checks.injections import coverage, recovery
from gibbous.config.target import Target
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.definition import Model
from gibbous.preparation.prepare import prepare
from gibbous.readers.responses import load_bands
from gibbous.sources.simulate import simulate
from support.fits import recovering, unsearched
from support.targets import ROOT

pytestmark = pytest.mark.validation
PLANETS = 30
MODEL = {"reflection": {"map": "uniform", "law": "henyey-greenstein", "g": 0, "omega": {"uniform": [0, 1]}}}


@unsearched()
def recovered(number, folder):
    """A Kepler quarter, whose half-hour exposures leave much of a/R★ to the density."""
    rng = np.random.default_rng([21, number])
    period, density, dilution = rng.uniform(1.2, 2.5), rng.uniform(0.4, 1.2), rng.normal(0.5, 0.15)
    ephemeris, star = {"period": period, "t0": 2455000 + rng.random()}, {"teff": 6000, "radius": 1.3}
    shape = {"radius_ratio": rng.uniform(0.08, 0.13), "impact_parameter": rng.uniform(0, 0.8)}
    simulation = {"quarters": [2], "omega": rng.uniform(0.6, 0.98), "sigma_white": 40, "seed": number}
    system = {"name": "x", "models": ["m"], "planet": ephemeris}
    photometry = {"bandpass": "kepler", "simulate": simulation, "dilution": dilution, "noise": "white"}
    true = Target.model_validate(
        system | {"star": star | {"density": density}, "planet": ephemeris | shape, "photometry": photometry}
    )
    files, truth = simulate(true, 0, (bands := load_bands(true, ROOT))[0], folder)

    stated = {"value": density * rng.normal(1, 0.1), "error": 0.1 * density}
    photometry |= {"dilution": "0.5 ± 0.15", "simulate": simulation | shape}
    target = Target.model_validate(system | {"star": star | {"density": stated}, "photometry": photometry})
    inputs = FitInputs("t", "m", target, Model.model_validate(MODEL), prepare(target, [files]), bands)
    return recovery(recovering(inputs), truth, ["A_g"])


def test_the_albedos_errors_are_neither_narrow_nor_wide(tmp_path, keep):
    results = [recovered(number, tmp_path / str(number)) for number in range(PLANETS)]
    rows, found = [each["parameters"]["A_g"] for each in results], coverage(results)["parameters"]["A_g"]
    scatter = np.std([(row["median"] - row["truth"]) / row["error"] for row in rows])
    keep("dilution", found, scatter=scatter)
    assert all(each["converged"] for each in results)
    assert found["passed"]
    assert 0.7 < scatter < 1.3
