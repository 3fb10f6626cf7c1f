"""The light of a planet whose truth is known, evaluated at every cadence, without the fit's design matrix."""

import numpy as np

from gibbous.config.simulation import Simulation
from gibbous.config.target import Target
from gibbous.physics import Bandpass, HenyeyGreenstein, PatchyAtmosphere, TemperatureMap, UniformAtmosphere
from gibbous.physics.eclipse import supersample, transit_dip, visible_fraction
from gibbous.physics.orbit import phase_angle
from gibbous.physics.tides import tidal_shapes

_ANGLES = np.linspace(-np.pi, np.pi, 1441)


def phase_curve(target: Target, truth: Simulation, bandpass: Bandpass) -> tuple[np.ndarray, dict[str, float]]:
    """Its flux in ppm at _ANGLES, and the true values of what a fit reports."""
    orbit, law = target.orbit, HenyeyGreenstein(truth.g)
    x1, x2 = np.radians([truth.x1, truth.x2])
    patchy = PatchyAtmosphere(truth.omega_0, truth.omega_prime, x1, x2, law, truth.combine)
    planet = patchy if truth.omega is None else UniformAtmosphere(truth.omega, law)
    flux = 1e6 * (orbit.radius_ratio / orbit.a_over_rstar) ** 2 * planet.apparent_albedo(_ANGLES)
    values = {"A_g": planet.geometric_albedo(), "A_s": planet.spherical_albedo()}
    names = ["ellipsoidal", "beaming", "sigma_white", "sigma_rotation", "sigma_granulation"]
    names += ["rho_granulation"] * bool(truth.sigma_granulation)
    if values["A_g"] > 0:
        values["q"] = planet.phase_integral()
        names += ["omega_0", "omega_prime", "x1", "x2", "g"] if truth.omega is None else ["omega", "g"]
    if truth.C_11 is not None:
        heat = TemperatureMap(
            target.star.teff.value,
            orbit.a_over_rstar,
            {(1, 1): truth.C_11},
            A_B=truth.A_B,
            redistribution=truth.redistribution,
            hotspot_offset=np.radians(truth.hotspot_offset),
        )
        flux = flux + 1e6 * heat.flux_ratio(_ANGLES, bandpass, orbit.radius_ratio)
        values |= {"T_day": heat.day_temperature(), "T_night": heat.night_temperature()}
        names += ["C_11", "A_B", "redistribution", "hotspot_offset"]
    values |= {"eclipse_depth": flux[len(flux) // 2], "night_flux": flux[0]}
    return flux, {
        name: float(value) for name, value in (values | {name: getattr(truth, name) for name in names}).items()
    }


def signal_at(target: Target, truth: Simulation, flux: np.ndarray, time: np.ndarray, exposure: float) -> np.ndarray:
    """In ppm of the star: the planet with its eclipses, the tides and the transits."""
    orbit = target.orbit
    phase, width = orbit.phase(time) % 1, exposure / orbit.period
    signal = tidal_shapes(phase, width) @ [truth.ellipsoidal, truth.beaming]
    for instant, weight in supersample(orbit, phase, width):
        emitted = orbit.emitted_phase(instant)
        seen = np.interp(phase_angle(emitted), _ANGLES, flux) * visible_fraction(orbit, emitted)
        signal += weight * (seen - 1e6 * transit_dip(orbit, instant))
    return signal
