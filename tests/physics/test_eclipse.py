import numpy as np
import pytest

from gibbous.physics.eclipse import visible_fraction
from gibbous.physics.orbit import Orbit, a_over_rstar_from_density
from gibbous.physics.tides import tidal_amplitudes


def overlap(d, k):
    """The area shared by discs of radius 1 and k."""
    d = np.clip(d, 1 - k + 1e-15, 1 + k)
    small = np.arccos(np.clip((d**2 + k**2 - 1) / (2 * d * k), -1, 1))
    large = np.arccos(np.clip((d**2 + 1 - k**2) / (2 * d), -1, 1))
    return k**2 * (small - np.sin(2 * small) / 2) + large - np.sin(2 * large) / 2


@pytest.mark.parametrize("b", [0.0, 0.5599, 0.98])
def test_eclipse_is_the_overlap_of_two_discs(b):
    orbit, phase = Orbit(4.885, 0, 0.083, 6.637, b, 2), np.linspace(0.45, 0.55, 801)
    d = 6.637 * np.sqrt(1 - (1 - (b / 6.637) ** 2) * np.cos(2 * np.pi * phase) ** 2)
    np.testing.assert_allclose(visible_fraction(orbit, phase), 1 - overlap(d, 0.083) / (np.pi * 0.083**2), atol=1e-9)
    assert visible_fraction(orbit, np.array([0.0, 0.25])).tolist() == [1, 1]


def test_eclipse_is_that_of_exoplanets_keplerian_orbit():
    import exoplanet
    import pytensor

    time = np.linspace(1.3, 1.7, 101)
    reference = exoplanet.orbits.KeplerianOrbit(period=3.0, t0=0.0, b=0.4, a=7.0, r_star=1.0)
    light = exoplanet.SecondaryEclipseLightCurve([0, 0], [0, 0], 1.0).get_light_curve(orbit=reference, r=0.1, t=time)
    dip = light.eval(mode=pytensor.compile.mode.Mode(linker="py", optimizer=None))[:, 0]
    np.testing.assert_allclose(
        visible_fraction(Orbit(3, 0, 0.1, 7, 0.4, 1), time / 3), 1 + dip * 1.01 / 0.01, atol=1e-9
    )


def test_the_earth_has_its_known_orbit_and_delay():
    a = a_over_rstar_from_density(1.410, 365.256)
    assert a == pytest.approx(215.03, rel=1e-3)
    delay = 0.5 - Orbit(365.256, 0, 0.009, a, 0, 1).emitted_phase(0.5)
    assert delay * 365.256 * 86400 == pytest.approx(2 * 499.0, rel=1e-3)


def test_jupiter_beams_the_sun_by_four_times_its_reflex_speed():
    _, beaming = tidal_amplitudes(1, 4332.6, 1119.0, 1, 1)
    assert beaming == pytest.approx(4e6 * 12.47 / 2.998e8, rel=0.005)
