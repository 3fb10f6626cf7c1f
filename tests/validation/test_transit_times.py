"""(Rp/a)² from transits that stray from a constant period, in data of several shapes."""

from typing import NamedTuple

import pytest

from support.transits import NO_SHAPE, SHAPE, light, prepared, sampled, strays


class Survey(NamedTuple):
    transits: int
    minutes: float  # of an exposure
    noise: float
    radius_ratio: float
    cycle: float  # of sinusoidal strays, in orbits
    error: float  # of (Rp/a)² in ppm without strays, from long chains and code that has no own times


SURVEYS = {
    "few, short": Survey(4, 2, 5e-4, 0.11, 3.3, 36.6),
    "many, short": Survey(20, 2, 1e-3, 0.11, 13.7, 30.8),
    "few, long": Survey(6, 29.4, 6e-5, 0.11, 4.6, 43.4),
    "many, long": Survey(70, 29.4, 1e-4, 0.11, 45.0, 36.3),
    "many, faint": Survey(100, 10, 5e-4, 0.04, 37.0, 18.9),
}
STRAYS = [(0, False), (6, False), (6, True), (20, False), (20, True)]


def measured(folder, name, minutes, is_sinusoidal, seed):
    """(Rp/a)² and its error in ppm, the truth, and whether the transits got their own times."""
    survey = SURVEYS[name]
    time, shape = sampled(0.4, survey.transits + 0.6, survey.minutes), SHAPE | {"radius_ratio": survey.radius_ratio}
    late = strays(time, minutes, survey.cycle if is_sinusoidal else None, seed)
    found = prepared(folder, time, light(time, 2e-4, late, shape=shape), survey.noise, NO_SHAPE, True, seed)
    has_a_note = any("its own time" in note for note in found.curves[0].record.notes)
    return *found.solution.measured["size_ppm"], 1e6 * (survey.radius_ratio / shape["a_over_rstar"]) ** 2, has_a_note


def _seed(name, minutes, is_sinusoidal):
    return 10 * list(SURVEYS).index(name) + STRAYS.index((minutes, is_sinusoidal))


@pytest.mark.validation
@pytest.mark.parametrize("name", SURVEYS)
@pytest.mark.parametrize(("minutes", "is_sinusoidal"), STRAYS)
def test_the_planets_size_is_right_however_its_transits_stray(tmp_path, keep, name, minutes, is_sinusoidal):
    seed = _seed(name, minutes, is_sinusoidal)
    size, error, truth, has_a_note = measured(tmp_path, name, minutes, is_sinusoidal, seed)
    keep(f"strays {name} {minutes} {is_sinusoidal}", miss=size - truth, error=error)
    assert size == pytest.approx(truth, abs=3 * error)
    assert error < 120
    assert has_a_note == bool(minutes)


@pytest.mark.validation
@pytest.mark.parametrize("name", SURVEYS)
def test_transits_that_do_not_stray_lose_no_precision(tmp_path, monkeypatch, name):
    """The chains are lengthened, as the error from the usual ones changes by 10 % with the rounding of their start."""
    monkeypatch.setattr("gibbous.transits.shape._STEPS", 4800)
    assert measured(tmp_path, name, 0, False, _seed(name, 0, False))[1] < 1.1 * SURVEYS[name].error
