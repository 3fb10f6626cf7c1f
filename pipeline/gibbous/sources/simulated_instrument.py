"""What a simulated instrument adds to a visit. Its forms are none that the fit has, as a real one's are not."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gibbous.config.simulation import Simulation

_RAMP_DAYS = 0.03
_ROLL_DAYS = 98.7 / 1440  # CHEOPS's orbit
_HUBBLE_DAYS, _IN_VIEW = 95.4 / 1440, 0.47  # its orbit, and the share of that in which it sees the star
_TRAP_DAYS = (0.0032, 0.005)  # the range of a hook's time-scale
_SLOW_TRAPS, _SLOW_DAYS = 0.3, 0.03  # their part of the hook, and their time-scale
_WOBBLE_DAYS = 39 / 1440  # of Spitzer's pointing, with its battery heater
_GAIN_WIDTH = 0.4  # pixels

type Columns = dict[str, np.ndarray]


def exposures(truth: Simulation, start: float, end: float, exposure: float) -> np.ndarray:
    """The times of a visit's. Hubble starts them anew each time that the star comes into view."""
    if not truth.hubble_orbits:
        return np.arange(start, end, exposure)
    times = np.arange(start, end, _HUBBLE_DAYS)[:, None] + np.arange(0, _IN_VIEW * _HUBBLE_DAYS, exposure)
    return times[times < end]


def _hook(elapsed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Charge traps fill in each orbit. Fewer are empty in each than in the one before, but that soon settles."""
    number, since_start = np.divmod(elapsed + 1e-7, _HUBBLE_DAYS)
    empty = 1 + 2 * 0.1**number
    return -empty * np.exp(-since_start / rng.uniform(*_TRAP_DAYS)) - _SLOW_TRAPS * np.exp(-since_start / _SLOW_DAYS)


def _pixel_phase(elapsed: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Columns]:
    """A Gaussian gain, in units of its fall at a tenth of a pixel, as the pointing drifts, wobbles and jitters."""
    wobble = np.sin(2 * np.pi * elapsed / _WOBBLE_DAYS + rng.uniform(0, 2 * np.pi))
    places = {}
    for name in ("centroid_x", "centroid_y"):
        start, drift, swing = rng.normal(0, [0.08, 0.15, 0.02])  # pixels, pixels a day, pixels
        places[name] = start + drift * np.minimum(elapsed, 0.5) + swing * wobble + rng.normal(0, 0.02, len(elapsed))
    gain = np.exp(-(places["centroid_x"] ** 2 / 2 + places["centroid_y"] ** 2) / (2 * _GAIN_WIDTH**2))
    return (gain - gain.mean()) * 2 * (_GAIN_WIDTH / 0.1) ** 2, {name: 15 + place for name, place in places.items()}


def drifts(truth: Simulation, elapsed: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Columns]:
    """What is added to the flux in ppm, and the columns that the instrument records."""
    drift, columns = truth.trend * (elapsed - elapsed.mean()) + truth.ramp * np.exp(-elapsed / _RAMP_DAYS), {}
    if truth.roll:
        columns["roll"] = (rng.uniform(0, 360) - 360 * elapsed / _ROLL_DAYS) % 360
        angle = np.radians(columns["roll"]) + rng.uniform(0, 2 * np.pi)
        drift = drift + truth.roll * (np.cos(angle) + np.sin(2 * angle) / 2)
    for name, amplitude in truth.regressors.items():
        wander = gaussian_filter1d(rng.standard_normal(len(elapsed)), 5)
        columns[name] = wander / wander.std()
        drift = drift + amplitude * columns[name]
    return drift, columns


def gains(truth: Simulation, elapsed: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Columns]:
    """What multiplies the flux, less 1 and in ppm, and the columns that go with it."""
    gain, columns = np.zeros(len(elapsed)), {}
    if truth.hook:
        gain += truth.hook * _hook(elapsed, rng)
    if truth.scan_offset:
        columns["scan_direction"] = np.arange(len(elapsed)) % 2.0
        gain += truth.scan_offset * columns["scan_direction"]
    if truth.pixel_phase:
        within_pixel, centroids = _pixel_phase(elapsed, rng)
        gain += truth.pixel_phase * within_pixel
        columns |= centroids
    return gain, columns
