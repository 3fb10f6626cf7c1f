"""When the eclipse happens, sought over the whole orbit.

The fitted eclipse is put back into the residuals, and a dip of any depth is fitted at other times, under the fit's own
noise. The phase curve may then be wrong too, so two harmonics are free beside it.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gibbous.baseline.least_squares import Columns
from gibbous.checks.goodness import FALSE_ALARM
from gibbous.checks.residuals import Residuals
from gibbous.model.coefficients import FULL_PHASE
from gibbous.photometry.binning import Binning
from gibbous.physics.eclipse import supersample, visible_fraction
from gibbous.physics.orbit import Orbit, centred
from gibbous.preparation.eclipse_finder import PRECISE, EclipseFinder
from gibbous.quoting import with_error
from gibbous.transits.events import DipStatistics

_DETECTED = 25.0  # χ²: 5σ, which leaves room for the many places that are tried
_ELSEWHERE = float(-ndtri(FALSE_ALARM / 2))  # σ: 3.3, as for every other check
_MATTERS = 0.03  # of the eclipse's length; a hot spot that is off centre shifts it by less
_LONGER_OR_SHORTER = 4.0  # χ²: what another e·sin ω must gain to be advised
_E_SIN_OMEGA = np.arange(-0.5, 0.51, 0.05)
_LEAST_WAVE_PRIOR = 100.0  # ppm
_LIGHT_TRAVEL = 0.01  # orbits: more than it can delay the eclipse
_BINS_IN_AN_ECLIPSE, _FEWEST_BINS, _MOST_BINS = 5, 40, 600
_BOX = 0.85  # of the eclipse's length: about its width at half depth


class EclipseTime(NamedTuple):
    """The check's verdict, and the eclipse's phase with the e·cos ω, and its error, that would put it there."""

    passed: bool | None  # None if no eclipse is seen anywhere
    text: str
    phase: float | None = None
    e_cos_omega: float | None = None
    error: float | None = None


class _AfterTheFit:
    """A dataset for the `EclipseFinder`, under the fit's own noise. Its χ² is counted from that of no eclipse."""

    def __init__(self, residuals: Residuals, length: float, bins: int) -> None:
        """`length` is the eclipse's, in orbits, and the scan has so many `bins` around the orbit."""
        self.residuals, self.length, self.bins = residuals, length, bins
        depth = residuals.coefficients[FULL_PHASE]
        angle = 2 * np.pi * residuals.phase
        self.waves = np.column_stack([wave(n * angle) for n in (1, 2) for wave in (np.cos, np.sin)])
        self.wave_prior = max(abs(depth), _LEAST_WAVE_PRIOR)
        eclipse = residuals.contacts - depth * residuals.data.hidden
        self.flux = (residuals.noise + eclipse)[:, None]

    def _normal_equations(self, dips: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The products of these dips with each other and with the data, with the harmonics integrated out."""
        under = self.residuals.under_baseline(self.waves, dips, self.flux)
        left = under.then(self.waves.shape[1], self.wave_prior).remainder
        return left[:-1, :-1], -left[:-1, -1]

    def chi_square(self, orbit: Orbit) -> float:
        phase, width, hidden = self.residuals.phase % 1, self.residuals.width, np.zeros(len(self.flux))
        near = orbit.in_eclipse(phase, width + _LIGHT_TRAVEL)
        if near.any():
            for instant, weight in supersample(orbit, phase[near], width[near]):
                hidden[near] += weight * (1 - visible_fraction(orbit, orbit.emitted_phase(instant)))
        power, signal = self._normal_equations(hidden[:, None])
        return -float(DipStatistics(signal[0], power[0, 0]).gain)

    def scan(self) -> tuple[np.ndarray, np.ndarray]:
        """By boxes that are sums of bins in phase, so that one solution over the cadences serves all."""
        count = self.bins
        places = _nearest_bins(self.residuals.phase, count)
        power, signal = self._normal_equations(Binning.by_label(places).columns())
        centres, box = np.arange(count), round(_BOX * self.length * count) | 1
        filled = np.unique(places)
        boxes = np.abs(centred((filled - filled[:, None]) / count)) * count < box / 2
        gain = np.zeros(count)
        gain[filled] = DipStatistics(boxes @ signal, ((boxes @ power) * boxes).sum(1)).gain
        return centres / count, gain


def _nearest_bins(phase: np.ndarray, count: int) -> np.ndarray:
    return np.rint(phase % 1 * count).astype(int) % count


def _bins_around_the_orbit(datasets: Sequence[Residuals], length: float) -> int:
    """Only those that hold data cost anything, so a visit to a long orbit can have fine ones."""
    wanted = max(int(_BINS_IN_AN_ECLIPSE / length), _FEWEST_BINS)
    filled = max(len(np.unique(_nearest_bins(each.phase, wanted))) for each in datasets)
    return max(wanted * _MOST_BINS // max(filled, _MOST_BINS), _FEWEST_BINS)


def _remedy(datasets: Sequence[_AfterTheFit], phase: float, e_sin_omega: float, orbit: Orbit) -> str:
    """Values to try. The eclipse's length gives e·sin ω, but only a deep eclipse measures that."""
    trials = [orbit.with_eclipse_at(phase, value) for value in (e_sin_omega, *_E_SIN_OMEGA)]
    squares = np.array([sum(each.chi_square(trial) for each in datasets) for trial in trials])
    best = trials[int(squares.argmin()) if squares.min() < squares[0] - _LONGER_OR_SHORTER else 0]
    return (
        f"Set `eccentricity: fit` under planet. Or try eccentricity: {best.eccentricity:.4f} and "
        f"argument_of_periastron: {best.periastron % 360:.1f}, or "
        "values from radial velocities. A wrong time system or ephemeris can do the same to data without transits."
    )


def eclipse_time(datasets: Sequence[Residuals], orbit: Orbit) -> EclipseTime:
    """Whether the eclipse is where `orbit` has it. A dataset whose clock was set by its eclipse has no say."""
    length = orbit.eclipse.duration or orbit.duration
    expected, e_sin_omega = orbit.mid_eclipse, orbit.eccentricity_vector[1]
    timed = [each for each in datasets if not each.dataset.curve.eclipse.sets_the_offset]
    if not timed:
        return EclipseTime(None, "The eclipse itself set the ephemeris, as a note says, so e·cos ω is not measured.")
    bins = _bins_around_the_orbit(timed, length)
    free = [_AfterTheFit(each, length, bins) for each in timed]
    finder = EclipseFinder(free, partial(orbit.with_eclipse_at, e_sin_omega=e_sin_omega))
    on_time = sum(each.chi_square(orbit) for each in free)
    found = finder.best_near(finder.strongest(), max(length / 3, 1 / bins), PRECISE * length)
    if found.chi_square > on_time + 1:  # the rough scan has missed an eclipse that is where it should be
        found = finder.best_near(expected, length / 3, PRECISE * length)
    phase, gain = found.phase, -found.chi_square
    if gain < _DETECTED:
        return EclipseTime(None, "No eclipse stands out by 5σ anywhere in the orbit, so its time is not measured.")

    shift, doubt = phase - expected, finder.error(found, step=min(length / gain**0.5, length / 6))  # χ² rises by 4
    lead = on_time - found.chi_square
    if abs(shift) > _ELSEWHERE * doubt and lead < _ELSEWHERE**2:
        # A faint eclipse's χ² is no parabola. The error that is quoted must allow what the data do.
        doubt = abs(shift) / max(lead, 1) ** 0.5
    step = min(doubt, length)
    low, value, high = (finder.orbit_with_eclipse_at(phase + n * step).eccentricity_vector[0] for n in (-1, 0, 1))
    spread = (high - low) / 2 * doubt / step
    numbers, measured = (phase, value, spread), f"e·cos ω = {with_error(value, spread, 4)}"
    minutes, error = 1440 * orbit.period * shift, 1440 * orbit.period * doubt
    is_off = abs(shift) > _ELSEWHERE * doubt
    if not is_off or abs(shift) < _MATTERS * length:
        timing = with_error(minutes, error, 1, "+")
        text = f"The eclipse is {timing} min from where this orbit has it, which gives {measured}."
        if is_off:
            text += (
                f" That offset is significant, but under {100 * _MATTERS:.0f} % of the eclipse's duration, so its "
                "depth holds."
            )
        return EclipseTime(True, text, *numbers)
    text = (
        f"The eclipse is at phase {phase:.4f}, {with_error(abs(minutes), error, 1)} min "
        f"{'later' if minutes > 0 else 'earlier'} than this orbit has it, so the numbers that follow are not to be "
        f"trusted. An eccentricity with {measured} would put it there. "
    )
    return EclipseTime(False, text + _remedy(free, phase, e_sin_omega, orbit), *numbers)
