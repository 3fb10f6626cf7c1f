"""Eclipse maps of WASP-43 b and of simulated planets."""

from dataclasses import replace

import numpy as np
import pytest

from gibbous.checks.finer_map import finer_errors
from gibbous.checks.injections import coverage, recovery
from gibbous.checks.residuals import Residuals
from gibbous.checks.side_fits import fit
from support.eclipses import mapped_planet, random_hot_spot
from support.fits import BRIEF, briefly, recovering, unsearched
from support.names import draws_of, estimates_of, truth_of
from support.targets import CHECKOUT, inputs_of

pytestmark = pytest.mark.validation
COUNT = 20
SPOT = ("hotspot_latitude", "hotspot_offset")
MAPPED = ("hotspot_latitude", "hotspot_longitude", "meridional_offset")


@pytest.mark.parametrize(("model", "noise"), [("map", "correlated"), ("map-2", "white")])
def test_wasp_43(shared, tmp_path, keep, model, noise):
    miri = {"bandpass": [5, 12], "files": f"{shared}/wasp-43/miri.csv", "systematics": {"trend": 1, "ramp": True}}
    result = fit(inputs_of(tmp_path, model, **mapped_planet() | {"photometry": miri | {"noise": noise}}), 2)
    found, (gain, _) = estimates_of(result), result.diagnostics.mapping_gain
    keep(f"WASP-43 b {model}", result)
    assert not result.diagnostics.shortfalls
    assert found["meridional_offset"].median == pytest.approx(5.2, abs=2)
    assert found["meridional_offset"].error < 4
    assert gain > {"white": 10, "correlated": 5}[noise]


@briefly()
def test_the_intervals_of_a_hot_spot_cover_the_truth(tmp_path):
    """With `thermal-map`, whose chains are slow to converge. These are short, so the manual quotes no count."""
    hot_spots = (inputs_of(tmp_path / str(n), "thermal-map", **random_hot_spot(n), sampler=BRIEF) for n in range(COUNT))
    truths = (random_hot_spot(number)["photometry"]["simulate"] for number in range(COUNT))
    results = [recovery(recovering(inputs), truth, SPOT) for inputs, truth in zip(hot_spots, truths, strict=True)]
    errors = [np.median([each["parameters"][name]["error"] for each in results]) for name in SPOT]
    assert all(row["passed"] for row in coverage(results)["parameters"].values())
    assert np.less(errors, [15, 3]).all()


@unsearched()
def misses_and_errors(folder, model):
    """And the errors with finer structure, each as (MAPPED, planets). These planets are sharper than degree 2."""
    rows = []
    for number in range(COUNT):
        inputs = inputs_of(folder / str(number), "thermal-map", **random_hot_spot(number))
        result = recovering(replace(inputs, model_name=model, model=CHECKOUT.model(model)))
        assert not result.diagnostics.shortfalls
        finer = result.named(finer_errors(result, [Residuals(result, result.inputs.datasets[0])]))
        for name in MAPPED:
            lower, median, upper = np.percentile(draws_of(result)[name], [15.87, 50, 84.13])
            rows.append((abs(median - truth_of(result.inputs)[name]), (upper - lower) / 2, finer[name]))
    return np.reshape(rows, (COUNT, len(MAPPED), 3)).T


def require_the_truth_held(misses, errors):
    assert (np.median(errors, axis=1) < 15).all()
    assert ((misses < 2 * errors).mean(1) > 0.954 - 2.5 * (0.954 * 0.046 / COUNT) ** 0.5).all()


def test_a_maps_own_errors_hold_the_truth(tmp_path, keep):
    misses, errors, _ = misses_and_errors(tmp_path, "map")
    keep("learnt hot spots", names=MAPPED, misses=misses, plain=errors)
    require_the_truth_held(misses, errors)


def test_at_degree_2_the_errors_with_finer_structure_hold_the_longitudes(tmp_path, keep):
    """They do not hold the latitude, of which the report warns."""
    misses, errors, finer = misses_and_errors(tmp_path, "map-2")
    keep("finer maps", names=MAPPED, misses=misses, plain=errors, finer=finer)
    require_the_truth_held(misses[1:], finer[1:])
