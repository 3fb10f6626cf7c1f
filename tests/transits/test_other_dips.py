"""Dips that are not the planet's transits contradict no ephemeris, and a refusal says what was found."""

import numpy as np
import pytest

from gibbous.errors import InputError
from support.transits import NO_SHAPE, PERIOD, SHAPE, T0, light, prepared, sampled

pytestmark = pytest.mark.slow


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        prepared(*arguments, **keys)
    return str(caught.value), caught.value.keys


@pytest.mark.parametrize(("start", "end", "depth"), [(0.63, 0.66, 0.04), (0.2, 0.29, 0.03)])
def test_a_bad_stretch_beside_the_transit_is_named_and_the_ephemeris_stands(tmp_path, start, end, depth):
    """As where a telescope's pointing jumps: at the end of a whole orbit, or within it."""
    time = sampled(-0.68, 0.66, 3)
    phase = (time - T0) / PERIOD
    flux = light(time, eclipse=3e-3) - depth * ((phase > start) & (phase < end))
    record = prepared(tmp_path, time, flux, 1e-3, bandpass=[3.2, 3.9]).curves[0].record
    assert record.understood["ephemeris"].startswith("confirmed")
    date = float(record.warnings[0].split(" ppm at ")[1].split(",")[0])
    assert date == pytest.approx(T0 + PERIOD * (start + end) / 2, abs=0.06)


def test_a_larger_planets_transits_do_not_refute_a_smaller_ones(tmp_path):
    time, small = sampled(0.3, 16, 10), SHAPE | {"radius_ratio": 0.025}
    other = light(time, period=3.37, t0=T0 + 1.7, shape=SHAPE | {"radius_ratio": 0.06, "a_over_rstar": 8.0})
    record = prepared(tmp_path, time, light(time, shape=small) * other, 3e-4, planet=small).curves[0].record
    assert record.understood["ephemeris"].startswith("confirmed")
    assert "other_planets" in record.warnings[0]


@pytest.mark.parametrize("eclipse", [0.05, 0.018])
def test_an_eclipse_that_is_deeper_than_the_transit_is_refused_as_that(tmp_path, eclipse):
    time = sampled(0.3, 8, 10)
    message, keys = refusal(tmp_path, time, light(time, eclipse), 5e-4)
    assert "is deeper than the transit" in message
    assert "Both are where the ephemeris has them" in message
    assert keys == ("planet",)


@pytest.mark.parametrize("shape", [SHAPE, NO_SHAPE])
def test_an_epoch_that_is_the_eclipses_gets_the_transits_and_both_depths(tmp_path, shape):
    time = sampled(0.3, 8, 10)
    message, keys = refusal(tmp_path, time, light(time, 3e-3), 3e-4, planet=shape | {"t0": T0 + PERIOD / 2})
    assert "The eclipse would be deeper than the transit" in message
    assert (float(message.split("Set it to ")[1].split(",")[0]) - T0 + 0.1) % PERIOD == pytest.approx(0.1, abs=0.002)
    assert keys == ("planet", "t0")


def test_transits_that_stop_are_said_to_be_missing_and_the_period_is_not_blamed(tmp_path):
    """As where the last file is of another star."""
    time = sampled(0.5, 9.5, 10)
    message, keys = refusal(tmp_path, time, np.where(time < T0 + 6.5 * PERIOD, light(time), 1), 3e-4)
    assert f"missing in the orbits from {T0 + 7 * PERIOD:.2f} to {T0 + 9 * PERIOD:.2f}" in message
    assert keys == ("planet",)


@pytest.mark.parametrize(
    ("last", "shape", "is_offered"), [(0.2, NO_SHAPE, True), (-0.02, SHAPE, True), (-0.02, NO_SHAPE, False)]
)
def test_one_edge_of_a_transit_gives_an_epoch_only_if_the_length_is_known(tmp_path, last, shape, is_offered):
    time = sampled(-0.2, last, 2)
    message, keys = refusal(tmp_path, time, light(time), 3e-4, {"t0": T0 - 0.15} | shape)
    assert keys[-1] == "t0"
    assert ("Set it to" in message) == is_offered, message
    if is_offered:
        assert float(message.split("Set it to ")[1].split(",")[0]) == pytest.approx(T0, abs=0.003)
