"""The planets that `make calibrate` fits, and how it keeps their results."""

import pytest
from benchmarks import calibration
from benchmarks.planets import simulated_planet

from gibbous.errors import InputError
from gibbous.files import write_json
from support.names import free_in


def outcome(rank, **changes):
    row = {"truth": 0.2, "median": 0.2, "error": 0.01, "rank": rank}
    made_by = {"code": calibration.code_digest(), "commit": "abc1234"}
    return {"converged": True, "sampler": "nuts", "notes": [], "parameters": {"A_g": row}} | made_by | changes


@pytest.mark.parametrize(("model", "limits"), [("patchy", 1), ("sinusoid-2", 0)])
@pytest.mark.slow
def test_a_planet_reaches_the_fit_without_its_truth(model, limits):
    inputs, truth = simulated_planet(model, 1)
    assert (inputs.truth, len(inputs.target.eclipse_limits)) == ({}, limits)
    assert {"radius_ratio", "a_over_rstar"} <= set(free_in(inputs))
    assert inputs.orbit.radius_ratio == pytest.approx(0.07737, rel=0.05)
    assert "eclipse_depth" in truth
    assert "temperature_ratio" not in truth  # a bare rock's light, which neither model has


@pytest.mark.parametrize(("spread", "passed"), [(1, True), (0.3, False)])
@pytest.mark.slow
def test_finished_planets_are_counted_and_not_fitted_again(spread, passed, tmp_path, capsys):
    for number in range(50):
        rank, sampler = 0.5 + spread * (number - 24.5) / 50, "nested" if number < 2 else "nuts"
        write_json(tmp_path / f"{number}.json", outcome(rank, sampler=sampler))
    assert calibration.calibrate("patchy", 50, 1, tmp_path) == passed
    assert "50 of 50 fits converged, and 2 needed nested sampling.\nMade at abc1234." in capsys.readouterr().out


def test_results_of_other_code_are_refused_and_kept(tmp_path):
    write_json(tmp_path / "0.json", outcome(0.5, code="another"))
    with pytest.raises(InputError, match="other code, from abc1234"):
        calibration.calibrate("patchy", 2, 1, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["0.json"]
