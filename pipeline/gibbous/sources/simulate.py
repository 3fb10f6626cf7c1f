"""Mission-format files of a planet whose truth is known.

The planet is evaluated at every cadence, without the design matrix that the fit uses.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy.io import fits
from celerite2 import GaussianProcess, terms

from gibbous.config.photometry import Simulation
from gibbous.config.target import Target
from gibbous.files import replacing
from gibbous.physics import Bandpass, HenyeyGreenstein, PatchyAtmosphere, TemperatureMap, UniformAtmosphere
from gibbous.physics.eclipse import supersample, transit_dip, visible_fraction
from gibbous.physics.orbit import DAY, phase_angle
from gibbous.physics.tides import tidal_shapes
from gibbous.physics.variability import fallback_period, stellar_kernel
from gibbous.readers.missions import KEPLER_QUARTERS, MISSIONS

_FLAGGED, _OUTLIERS = 0.045, 5e-4  # shares of all cadences
_SAFE_MODE = 2  # a quality bit that both missions reject
_ANGLES = np.linspace(-np.pi, np.pi, 1441)


def _spans(truth: Simulation) -> Iterator[tuple[int, float, float]]:
    if truth.mission == "Kepler":
        for quarter in sorted(set(truth.segments or range(len(KEPLER_QUARTERS)))):
            yield quarter, *KEPLER_QUARTERS[quarter]
    else:
        for sector in sorted(set(truth.segments or (1, 2))):
            start = 1325.3 + 27.3 * (sector - 1)
            yield sector, start, start + 26.3


def _planet(target: Target, truth: Simulation, bandpass: Bandpass) -> tuple[np.ndarray, dict[str, float]]:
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


def _signal(target: Target, truth: Simulation, flux: np.ndarray, time: np.ndarray, exposure: float) -> np.ndarray:
    orbit = target.orbit
    phase, width = orbit.phase(time) % 1, exposure / orbit.period
    signal = tidal_shapes(phase, width) @ [truth.ellipsoidal, truth.beaming]
    for instant, weight in supersample(orbit, phase, width):
        emitted = orbit.emitted_phase(instant)
        seen = np.interp(phase_angle(emitted), _ANGLES, flux) * visible_fraction(orbit, emitted)
        signal += weight * (seen - 1e6 * transit_dip(orbit, instant))
    return signal


def _write(path: Path, truth: Simulation, number: int, exposure: float, columns: dict[str, np.ndarray]) -> None:
    mission = MISSIONS[truth.mission]
    primary = {"TELESCOP": truth.mission, "OBJECT": "simulated", "CREATOR": "gibbous", mission.segment.upper(): number}
    table = fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns)), name="LIGHTCURVE")
    table.header.update(BJDREFI=int(mission.time_offset), BJDREFF=0.0, TIMESYS="TDB", TIMEDEL=exposure)
    with replacing(path) as scratch:
        fits.HDUList([fits.PrimaryHDU(header=fits.Header(primary)), table]).writeto(scratch, overwrite=True)


def simulate(target: Target, bandpass: Bandpass, folder: Path) -> tuple[list[Path], dict[str, float]]:
    """Writes a file for each quarter or sector, with transits, gaps, flags and outliers. Returns them and the truth."""
    truth = target.photometry.simulate
    assert truth
    mission, rng = MISSIONS[truth.mission], np.random.default_rng(truth.seed)
    exposure = mission.exposures[truth.chosen_cadence] / DAY
    grids = {number: np.arange(start, end, exposure) for number, start, end in _spans(truth)}
    everything = np.concatenate(list(grids.values()))
    period = truth.rotation_period or target.star.rotation_period or fallback_period(target.orbit)
    amplitudes = truth.sigma_rotation or None, truth.sigma_granulation or None
    noise = rng.standard_normal(len(everything))
    if kernel := stellar_kernel(terms, period, *amplitudes, truth.rho_granulation):
        noise = GaussianProcess(kernel, t=everything, yerr=truth.sigma_white).dot_tril(noise)
    else:
        noise *= truth.sigma_white
    flux, values = _planet(target, truth, bandpass)

    paths, start = [], 0
    for number, time in grids.items():
        ppm = _signal(target, truth, flux, time + mission.time_offset, exposure) + noise[start : start + len(time)]
        start += len(time)
        ppm += (rng.random(len(time)) < _OUTLIERS) * rng.uniform(12, 40, len(time)) * truth.sigma_white
        between_downlinks = 31.0 if truth.mission == "Kepler" else 13.7
        ppm[(time - time[0]) % between_downlinks > between_downlinks - 1] = np.nan
        level = 1e5 * rng.uniform(0.9, 1.1)
        columns = {
            "TIME": time,
            "PDCSAP_FLUX": (level * (1 + ppm / 1e6)).astype(np.float32),
            "PDCSAP_FLUX_ERR": np.full(len(time), level * truth.sigma_white / 1e6, dtype=np.float32),
            mission.quality_column: (rng.random(len(time)) < _FLAGGED).astype(np.int32) * _SAFE_MODE,
        }
        paths.append(folder / f"simulated-{mission.segment}-{number:02d}_lc.fits")
        _write(paths[-1], truth, number, exposure, columns)
    return paths, values
