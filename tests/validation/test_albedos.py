"""Exact scattering, a real star and the scatter between bands, where they decide the albedo."""

from dataclasses import replace

import numpy as np
import pytest

from gibbous.checks.injections import coverage, recovery
from gibbous.config.target import EclipseLimit
from gibbous.report.estimates import estimates
from gibbous.sampling.fit import fit
from support.targets import CHECKOUT, joint_of, shipped_model, study_of, target

pytestmark = pytest.mark.validation
EXACT_KEPLER_7 = {
    "A_g": (0.248, 0.015),
    "q": (1.82, 0.11),
    "A_s": (0.447, 0.035),
    "g": (0.27, 0.175),
    "omega_0": (0.61, 0.235),
    "x1": (-9, 9),
    "x2": (71, 14),
    "eclipse_depth": (39.4, 1.9),
}
"""Medians and half-widths, from independent code."""


def test_folded_kepler_7_with_exact_scattering(shared, tmp_path):
    model = shipped_model("heng2021") | {"reflection": shipped_model("patchy")["reflection"]}
    result = fit(study_of(tmp_path, model, "kepler-7b", photometry__folded=f"{shared}/kepler-7/folded.dat"), 2)
    found, clouds = estimates(result), result.draws["omega_0"] + result.draws["omega_prime"]
    print("\n", {name: str(found[name]) for name in EXACT_KEPLER_7}, "clouds", np.percentile(clouds, [16, 50, 84]))
    assert not result.diagnostics.shortfalls
    assert np.median(clouds) == pytest.approx(0.990, abs=0.007 / 2)
    for name, (median, error) in EXACT_KEPLER_7.items():
        assert found[name].median == pytest.approx(median, abs=error / 2), name


def test_clouds_that_scatter_forwards_seen_at_80_degrees(tmp_path):
    """The star is cool and the band is blue, or the unknown heat would make A_g's error more than 2 %."""
    truth = {"omega_0": 0.3, "omega_prime": 0.695, "g": 0.75, "x1": -10, "x2": 40, "combine": "piecewise"}
    truth |= {
        "multiple_scattering": "exact",
        "sigma_white": 40,
        "C_11": 0.2,
        "conserve_energy": True,
        "A_B": 0.2,
        "sigma_rotation": 60,
        "ellipsoidal": 18,
        "beaming": 2.5,
    }
    system = {"planet__impact_parameter": None, "planet__inclination": 80, "star__teff": 3000}
    system["photometry__bandpass"] = [0.4, 0.6]
    result = fit(study_of(tmp_path, "patchy", photometry__simulate=truth, **system), 2)
    found = estimates(result)
    print("\n", {name: (str(found[name]), round(result.study.truth[name], 3)) for name in ("A_g", "q", "g")})
    print(result.diagnostics.sampler, result.diagnostics.notes, result.diagnostics.seconds)
    assert not result.diagnostics.shortfalls
    assert found["A_g"].error < 0.025 * found["A_g"].median
    for name in ("A_g", "q", "g"):
        assert found[name].median == pytest.approx(result.study.truth[name], abs=3 * found[name].error), name


def hot_planet(folder, number):
    """From the prior of `uniform`, on HAT-P-7 b's orbit, with two Kepler quarters and a 4.5 µm eclipse of ±60 ppm."""
    rng, limit = np.random.default_rng(number), {"bandpass": "spitzer-4.5", "depth_ppm": 1, "error_ppm": 60}
    joint = joint_of(CHECKOUT.model("uniform"), target(eclipse_limits=[limit]))
    p = joint.priors.parameters(rng.standard_normal(len(joint.priors.free)))
    p |= joint.derived(p)
    names = ("omega", "g", "C_11", "A_B", "hotspot_offset", "temperature_shift", "ellipsoidal", "beaming")
    truth = {name: float(p[name]) for name in names} | {"multiple_scattering": "exact", "conserve_energy": True}
    truth |= {"quarters": [2, 3], "sigma_white": 60, "sigma_rotation": 100, "seed": number}
    study = study_of(
        folder, "uniform", photometry__simulate=truth, eclipse_limits=[limit], sampler={"seed": number, "draws": 600}
    )

    infrared = joint.views[1]
    photons = infrared.bandpass.rule.photons
    depth = (
        1e6 * p["radius_ratio"] ** 2 * photons(p["brightness_day_limit1"]) / photons(p["teff"]) / infrared.star_ratio
    )
    measured = EclipseLimit(**limit | {"depth_ppm": float(rng.normal(depth, 60))})
    return replace(study, target=study.target.model_copy(update={"eclipse_limits": (measured,)}))


def test_the_albedos_of_forty_hot_planets_whose_bands_scatter(tmp_path):
    found = []
    for number in range(40):
        result = fit(study := hot_planet(tmp_path / str(number), number), 2)
        found.append(recovery(result, study.truth, ["A_g"]))
        print(number, result.diagnostics.sampler, result.diagnostics.rounds, found[-1], flush=True)
    print("\n", outcome := coverage(found))
    assert outcome["parameters"]["A_g"]["passed"]
