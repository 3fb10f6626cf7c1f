"""The length and depth of a dataset's strongest dips, where the config leaves the orbit's shape to the transits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.optimize import least_squares

from gibbous.physics.orbit import Orbit
from gibbous.transits.search import FAR_BETTER, STALE, Search
from gibbous.transits.series import RedNoise, Series
from gibbous.transits.templates import Template

_LENGTHS = 1.45 ** np.arange(-3, 5)  # of a trial transit, over that for a star like the Sun
_ENOUGH = 4000  # rows
_SLOW = 20  # lengths of a transit: the time-scale of a noise that leaves it whole
_STRONG_NOISE = 3.0  # times the white noise: that slow noise's amplitude, and more than a quiet star has
_HIGHEST = 0.9  # b


def _densest(series: Series) -> Series:
    """The rows of a long light curve that lie closest together."""
    if len(series) <= _ENOUGH:
        return series
    time = np.sort(series.cadences.time)
    first = (time[_ENOUGH:] - time[:-_ENOUGH]).argmin()
    return series[(series.cadences.time >= time[first]) & (series.cadences.time < time[first + _ENOUGH])]


def _with_length(orbit: Orbit, factor: float, b: float, left_out: Sequence[str]) -> Orbit:
    """As far as the config allows, with a transit that is longer by `factor` and has this impact parameter."""
    b = b if "impact_parameter" in left_out else orbit.impact_parameter
    if "a_over_rstar" not in left_out:
        return replace(orbit, impact_parameter=b)
    chords = [((1 + orbit.radius_ratio) ** 2 - each**2) ** 0.5 for each in (b, orbit.impact_parameter)]
    a = max(orbit.a_over_rstar * chords[0] / chords[1] / factor, 1.5 / (1 - orbit.eccentricity))
    return replace(orbit, a_over_rstar=float(a), impact_parameter=float(b))


def _with_depth(search: Search, orbit: Orbit, left_out: Sequence[str]) -> Orbit:
    search = replace(search, orbit=orbit)
    depth = search.dip(orbit).depth if "radius_ratio" in left_out else 0.0
    if depth <= 0:
        return orbit
    size = orbit.radius_ratio * (depth / search.template.depth) ** 0.5
    return replace(orbit, radius_ratio=float(np.clip(size, max(2e-3, orbit.impact_parameter - 0.95), 0.45)))


def _polished(search: Search, left_out: Sequence[str]) -> Orbit:
    """By least squares in its time, period, length and impact parameter, each held near where it starts."""
    start, whitener, length = search.orbit, search.whitener, search.template.length
    drift = min(length / np.ptp(search.ends), STALE)

    def orbit_at(x: np.ndarray) -> Orbit:
        shaped = _with_length(start, np.exp(x[2]), x[3], left_out)
        return replace(shaped, t0=float(start.t0 + x[0] * length), period=float(start.period * (1 + x[1] * drift)))

    def misfits(x: np.ndarray) -> np.ndarray:
        orbit = orbit_at(x)
        dip = whitener(Template.transit(orbit).at(search.series.cadences, orbit))
        left = whitener.flux - dip * min(dip @ whitener.flux, 0) / max(dip @ dip, 1e-16)
        return np.append(left / whitener.sigma, (x - first) / [0.3, 0.3, 0.3, 0.5])

    first = np.array([0, 0, 0, np.clip(start.impact_parameter, 0.3, _HIGHEST - 0.01)])
    bounds = [-0.5, -0.5, -0.7, 0], [0.5, 0.5, 0.7, _HIGHEST]
    steps = 1e-3 * np.eye(4)  # far above the rounding of a Julian date

    def slopes(x: np.ndarray) -> np.ndarray:
        here = misfits(x)
        return np.column_stack([misfits(x + step) - here for step in steps]) / 1e-3

    found = least_squares(misfits, first, slopes, bounds=bounds, xtol=1e-2, ftol=1e-3, max_nfev=15)
    return _with_depth(search, orbit_at(found.x), left_out)


def _trial_shapes(orbit: Orbit, left_out: Sequence[str]) -> list[Orbit]:
    """Orbits with transits of every length that the config allows, in the order of their lengths."""
    tilts = (0.3,) if "a_over_rstar" in left_out else (_HIGHEST, 0.7, 0.3)
    return list(dict.fromkeys(_with_length(orbit, factor, b, left_out) for factor in _LENGTHS for b in tilts))


def _better(one: Search, other: Search) -> Search:
    return other if other.lead_over(one) > 0 else one


def _strongest(search: Search, left_out: Sequence[str]) -> Search:
    """Of trial transits of any length, under this search's noise.

    A transit whose length lies between two trials' fits neither well. A far longer trial, which matches one of its
    edges and has the other outside the data, can then gain more. So each high peak of the gain by length is polished.
    """
    trials = [search.ephemerides_of(shape).best() for shape in _trial_shapes(search.orbit, left_out)]
    gains = np.array([gain for gain, _ in trials])
    is_peak = (np.diff(gains, prepend=-np.inf) > 0) & (np.diff(gains, append=-np.inf) <= 0)
    is_high = (gains == gains.max()) | (gains > max(gains.max() / 2, FAR_BETTER))
    orbits = (trials[index][1] for index in np.flatnonzero(is_peak & is_high))
    starts = (replace(search, orbit=_with_depth(search, orbit, left_out)) for orbit in orbits)
    return reduce(_better, (search.moved_to(_polished(start, left_out)) for start in starts))


def with_rough_shape(search: Search, left_out: Sequence[str]) -> Search:
    """Around the strongest dips near the config's period.

    Noise that has taken up the transits leaves only their edges, which a short trial fits as well as a right one.
    So a slow noise is tried first. But a spotted star may need the other.
    """
    some = replace(search, series=_densest(search.series))
    best = _strongest(replace(some, noise=RedNoise(_STRONG_NOISE, _SLOW * search.template.length)), left_out)
    if best.noise.amplitude > _STRONG_NOISE:
        best = _better(best, _strongest(some, left_out))
    best = best.moved_to(_polished(best, left_out))
    return replace(best, series=search.series)
