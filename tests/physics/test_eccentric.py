from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from gibbous.physics.eclipse import visible_fraction
from gibbous.physics.orbit import Orbit
from gibbous.physics.tides import tidal_shapes

PHASE = np.linspace(-0.7, 1.3, 201)


@pytest.mark.parametrize(("e", "omega"), [(0.05, 10), (0.3, 130), (0.5091, 188.09), (0.9, 300), (0.9, 70)])
def test_it_is_exoplanets_keplerian_orbit(e, omega):
    import exoplanet
    import pytensor
    import pytensor.tensor as pt

    orbit, time = Orbit(5.0, 0, 0.1, 30.0, 0.04, 1, e, omega), pt.dvector()
    theirs = exoplanet.orbits.KeplerianOrbit(
        period=5.0, t0=0.0, b=0.04, a=30.0, r_star=1.0, ecc=e, omega=np.radians(omega)
    )
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    position = pytensor.function(
        [time], [*theirs.get_relative_position(time), theirs.get_radial_velocity(time, K=1)], mode=mode
    )
    x, y, z, velocity = position(5 * PHASE)
    np.testing.assert_allclose(orbit.separation(PHASE), np.hypot(x, y), atol=1e-8)
    np.testing.assert_allclose(
        30 * orbit.distance(orbit.angle(PHASE)) * orbit.sin_inclination * np.cos(orbit.angle(PHASE)), z, atol=1e-8
    )
    np.testing.assert_allclose(tidal_shapes(orbit, PHASE)[:, 1] * (1 - e**2) ** 0.5, -velocity, atol=1e-8)

    def outside(phase):
        return np.hypot(*position([5 * phase])[:2])[0] - 1.1

    behind = orbit.phase_at(np.pi)
    assert position([5 * behind])[0] == pytest.approx(0, abs=1e-8)
    contacts = [brentq(outside, behind, behind + side * orbit.eclipse.duration, xtol=1e-13) for side in (-1, 1)]
    assert orbit.eclipse[:2] == pytest.approx((np.mean(contacts), np.ptp(contacts)), abs=1e-9)


def test_a_tiny_eccentricity_is_a_circle():
    circle = Orbit(2.2, 0, 0.08, 4.2, 0.5, 1.9)
    almost = replace(circle, eccentricity=1e-6, periastron=40)
    for function in (visible_fraction, tidal_shapes, Orbit.emitted_phase, Orbit.angle):
        np.testing.assert_allclose(function(almost, PHASE), function(circle, PHASE), atol=1e-4)
    np.testing.assert_allclose(
        tidal_shapes(circle, PHASE).T, [-np.cos(4 * np.pi * PHASE), np.sin(2 * np.pi * PHASE)], atol=1e-12
    )


def test_a_planet_can_pass_behind_its_star_unhidden():
    orbit = Orbit(5.0, 0, 0.1, 10.0, 0.8, 1, 0.5, 90)
    assert orbit.eclipse.duration == 0
    assert (visible_fraction(orbit, PHASE) == 1).all()
