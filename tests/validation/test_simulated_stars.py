"""Planets whose truth is known, in the cases that are hardest to get right."""

from dataclasses import replace

import numpy as np
import pytest

from gibbous.checks.evidence import evidence
from gibbous.config.prior import Prior
from support.fits import BRIEF, briefly, recovering
from support.names import draws_of, estimates_of, truth_of
from support.nested import nested_evidence
from support.stuck import confine_the_chains
from support.targets import CHECKOUT, inputs_of

pytestmark = pytest.mark.validation
EXAMPLE = "kepler-7b-simulated"


@pytest.mark.parametrize("model", ["heng2021", "patchy"])
@pytest.mark.parametrize(
    "truth", [{"sigma_white": 130}, {"omega": 0.8, "sigma_white": 4000}], ids=["dark", "below the noise"]
)
def test_a_planet_that_is_not_seen_gets_upper_limits(truth, model, tmp_path, keep):
    inputs = inputs_of(
        tmp_path, model, EXAMPLE, photometry__simulate=truth | {"sigma_rotation": 60, "ellipsoidal": 1.3}
    )
    result = recovering(inputs, 2)
    found = estimates_of(result)
    keep(f"unseen {truth['sigma_white']} {model}", result)
    assert not result.diagnostics.shortfalls
    # A depth that is flat a priori and measured as 0 ± σ has a limit of 2σ. One in 700 is measured 3σ higher. The
    # star's noise and the planet's curve may make σ half as large again as white noise in the eclipses would.
    (data,) = (dataset.data for dataset in inputs.datasets)
    highest = truth_of(inputs)["eclipse_depth"] + 5 * 1.5 * truth["sigma_white"] / data.hidden.sum() ** 0.5
    reflecting = 1e6 * (inputs.orbit.radius_ratio / inputs.orbit.a_over_rstar) ** 2
    for name, most in (("A_g", highest / reflecting), ("eclipse_depth", highest)):
        assert truth_of(inputs)[name] < found[name].upper_limit < most, name


def test_patchy_does_not_win_on_uniform_planets(tmp_path, keep):
    """Noise alone can favour either model by a nat or two, so one light curve would not show this."""
    truth = {"omega": 0.86, "g": 0.07, "C_11": 0.1, "redistribution": 0.15, "ellipsoidal": 1.3, "sigma_rotation": 60}

    @briefly(longest=2)
    def lead(seed):
        simulation = truth | {"seed": seed}
        inputs = inputs_of(tmp_path / str(seed), "patchy", EXAMPLE, photometry__simulate=simulation, sampler=BRIEF)
        both = inputs, replace(inputs, model_name="uniform", model=CHECKOUT.model("uniform"))
        patchy, uniform = (evidence(recovering(each), 1).log_evidence for each in both)
        return patchy - uniform

    keep("uniform planets", leads=(leads := np.array([lead(seed) for seed in range(1, 7)])))
    assert leads.mean() < 0
    assert leads.max() < 2.5


def test_a_fit_that_starts_in_the_false_mode_ends_in_the_true_one(tmp_path):
    result = recovering(
        inputs_of(tmp_path, "heng2021", EXAMPLE, sampler__start={"omega_0": 0.85, "omega_prime": 0.1}), 2
    )
    assert not result.diagnostics.shortfalls
    assert draws_of(result)["omega_0"].max() < 0.5


def test_on_an_active_star_the_second_mode_has_the_weight_of_a_long_nested_run(tmp_path, keep, monkeypatch):
    seed = 3  # of the first three, this star's second mode is the largest
    changes = {"photometry__simulate__sigma_rotation": 1000, "photometry__simulate__seed": seed}
    inputs = inputs_of(tmp_path, "heng2021", EXAMPLE, **changes)
    fits = [recovering(inputs, 2)]
    confine_the_chains(monkeypatch, may_jump=True, omega_0=Prior(uniform=(0.7, 1)))
    fits.append(recovering(inputs, 2))
    assert fits[1].diagnostics.sampler == "nuts"
    nested = nested_evidence(fits[0], seed, live=2000, effective=5000)
    expected = np.average(nested.draws["omega_0"] > 0.5, weights=nested.weights)
    shares = [(draws_of(result)["omega_0"] > 0.5).mean() for result in fits]
    difference = evidence(fits[0], seed).log_evidence - nested.log_evidence
    keep("second mode", nested=expected, shares=shares, evidence=difference)
    assert not any(result.diagnostics.shortfalls for result in fits)
    assert shares == pytest.approx([expected] * 2, abs=0.03)
    assert difference == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("like", "model", "truth"),
    [
        ("wasp-18b", "thermal", {"mission": "TESS", "cadence": "fast", "sigma_white": 1300}),
        ("wasp-18b", "thermal", {"mission": "TESS", "cadence": "ffi", "sigma_white": 140}),
        ("hat-p-7b", "thermal", {"cadence": "short", "quarters": [2], "sigma_white": 300}),
    ],
    ids=["TESS 20 s", "TESS full frames", "Kepler short cadence"],
)
def test_other_cadences(like, model, truth, tmp_path, keep):
    heat = {"C_11": 0.3, "redistribution": 0.2, "hotspot_offset": 15, "sigma_rotation": 200, "sigma_granulation": 60}
    tides = {"ellipsoidal": 176, "beaming": 20} if like == "wasp-18b" else {"ellipsoidal": 18, "beaming": 2.5}
    inputs = inputs_of(tmp_path, model, like, photometry__simulate=truth | heat | tides)
    result = recovering(inputs, 2)
    found = estimates_of(result)
    keep(f"cadence {truth['cadence']}", result)
    assert not result.diagnostics.shortfalls
    for name in ("eclipse_depth", "hotspot_offset", "ellipsoidal", "sigma_white"):
        assert found[name].median == pytest.approx(truth_of(inputs)[name], abs=3 * found[name].error), name
    assert found["eclipse_depth"].error < truth_of(inputs)["eclipse_depth"] / 4


def test_metropolis_agrees_with_nuts(tmp_path):
    ours, papers = (
        recovering(inputs_of(tmp_path / method, "heng2021", EXAMPLE, sampler__method=method), 2)
        for method in ("nuts", "metropolis")
    )
    assert not papers.diagnostics.shortfalls
    for name in ("A_g", "q", "x1", "x2", "g"):
        assert draws_of(papers)[name].mean() == pytest.approx(
            draws_of(ours)[name].mean(), abs=0.2 * draws_of(ours)[name].std()
        )
