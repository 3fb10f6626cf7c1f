"""Finds transits in a light curve, by matching their expected shape."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from gibbous.physics.eclipse import supersample, transit_dip
from gibbous.physics.orbit import Orbit, centred
from gibbous.readers.segment import VISIT_GAP, point_to_point, upper_level

DETECTABLE = 8.0
"""The expected signal-to-noise ratio from which a missing transit means something."""
_BINS = 4096


class Match(NamedTuple):
    shift: float  # orbits after t0, of the best match
    error: float
    strength: float  # its depth over the expected depth
    here: float  # the same at t0
    elsewhere: float  # the same for the best match that is clear of the first
    expected: float  # the signal-to-noise ratio that a transit at t0 would have
    significance: float  # the signal-to-noise ratio of the best match


def _below_baseline(time: np.ndarray, flux: np.ndarray, step: float, window: int) -> tuple[np.ndarray, ...]:
    """In bins of `step` days: the time, how far the flux lies below the star's level, and a sample of its scatter."""
    bins = np.unique(np.rint((time - time[0]) / step), return_inverse=True)[1]
    counts = np.bincount(bins)
    means = np.bincount(bins, flux) / counts
    if len(counts) > window / 2:
        dips = median_filter(means, window, mode="mirror") - means
        scatter = 1.4826 * np.abs(dips)
    else:
        dips, scatter = upper_level(flux) - means, point_to_point(flux) / counts**0.5
    return time[0] + np.bincount(bins, time - time[0]) / counts, dips, scatter


class Dips:
    """A light curve in ppm with its slow changes taken out, in bins of about a twentieth of a transit."""

    def __init__(self, time: np.ndarray, flux: np.ndarray, exposure: float, orbit: Orbit) -> None:
        duration = orbit.duration * orbit.period
        self.step = max(exposure, duration / 20)
        samples = supersample(orbit, np.arange(_BINS) / _BINS, self.step / orbit.period)
        self.shape = 1e6 * np.sum([weight * transit_dip(orbit, at) for at, weight in samples], axis=0)
        self.depth, window = 1e6 * transit_dip(orbit, np.zeros(1))[0], 2 * int(3 * duration / self.step) + 5
        stretches = np.split(np.arange(len(time)), np.flatnonzero(np.diff(time) > VISIT_GAP) + 1)
        parts = [_below_baseline(time[rows], flux[rows], self.step, window) for rows in stretches]
        self.time, dips, scatter = map(np.concatenate, zip(*parts, strict=True))
        self.noise = max(float(np.median(scatter)), 1e-3)
        reach = 5 * self.noise
        self.values = np.clip(dips, -reach, max(30 * self.depth, reach))

    def match(self, orbit: Orbit, rows: np.ndarray | slice = slice(None)) -> Match:
        """Only this orbit's ephemeris counts. The shape is that of the orbit that these dips were made with."""
        grid, time = np.arange(_BINS) / _BINS, self.time[rows]
        shape = self.shape
        index = np.rint(orbit.phase(time) % 1 * _BINS).astype(int) % _BINS

        def slide(weights: np.ndarray | None, pattern: np.ndarray) -> np.ndarray:
            return np.fft.irfft(np.fft.rfft(np.bincount(index, weights, _BINS)) * np.fft.rfft(pattern).conj())

        signal, power = slide(self.values[rows], shape), np.maximum(slide(None, shape**2), 1e-9)
        # Where few cadences fall, a strength would be noise.
        strength = np.where(power > (3 * self.noise) ** 2, signal / power, 0)
        best = int((signal * np.maximum(strength, 0)).argmax())
        clear = (np.abs(centred(grid - grid[best])) > 1.5 * orbit.duration) & (power > (DETECTABLE * self.noise) ** 2)
        sharpness = max(slide(None, (np.gradient(shape) * _BINS) ** 2)[best], 1e-9)
        return Match(
            float(centred(grid[best])),
            self.noise / sharpness**0.5 / max(strength[best], 0.1) + 1 / _BINS,
            strength[best],
            strength[0],
            strength[clear].max(initial=0),
            power[0] ** 0.5 / self.noise,
            strength[best] * power[best] ** 0.5 / self.noise,
        )

    def gap(self, orbit: Orbit) -> float | None:
        """The phase of the widest gap in the folded curve, if a transit would fit in it."""
        phases = np.sort(orbit.phase(self.time) % 1)
        widths = np.diff(phases, append=phases[0] + 1)
        widest = widths.argmax()
        return float(centred(phases[widest] + widths[widest] / 2)) if widths[widest] > 0.7 * orbit.duration else None

    def agree(self, orbit: Orbit, removed: bool) -> bool:
        """Whether the transits, or the gaps that they left, are roughly at this orbit's t0."""
        if removed:
            return (gap := self.gap(orbit)) is not None and abs(gap) < orbit.duration / 4
        match = self.match(orbit)
        return abs(match.shift) < orbit.duration / 4 + 3 * match.error and match.here * match.expected > DETECTABLE

    def _refined(self, orbit: Orbit) -> Orbit:
        """With the drift between the two halves of the data taken out."""
        halves = np.array_split(np.arange(len(self.time)), 2)
        for _ in range(4):
            epochs = [orbit.phase(self.time[rows].mean()) for rows in halves]
            drift, shift = np.polyfit(epochs, [self.match(orbit, rows).shift for rows in halves], 1)
            if abs(drift * np.ptp(epochs)) > orbit.duration:  # one half is too noisy to show the transit
                break
            orbit = replace(orbit, period=orbit.period * (1 + drift), t0=orbit.t0 + shift * orbit.period)
        return orbit

    def search(self, orbit: Orbit) -> Orbit | None:
        """The orbit of the strongest periodic dips, found in the densest 60 days and refined on ever more."""
        from astropy.timeseries import BoxLeastSquares

        duration, span = orbit.duration * orbit.period, max(60.0, 6 * orbit.period)
        start = self.time[(np.searchsorted(self.time, self.time + span) - np.arange(len(self.time))).argmax()]
        low, high = max(0.2, 2.5 * duration), max(20.0, 2.5 * orbit.period)
        while True:
            rows = np.abs(self.time - start) <= span
            elapsed, precision = self.time[rows] - start, duration / span / 6
            periods = np.geomspace(low, high, int(np.log(high / low) / precision) + 2)
            result = BoxLeastSquares(elapsed, -self.values[rows], self.noise).power(
                periods, 0.8 * duration, oversample=6
            )
            best = result.power.argmax()
            period = float(result.period[best])
            if not result.depth_snr[best] > 2 * DETECTABLE:
                return None
            if rows.all():
                return self._refined(replace(orbit, period=period, t0=float(start + result.transit_time[best])))
            low, high, span = period * (1 - 8 * precision), period * (1 + 8 * precision), span * 3
