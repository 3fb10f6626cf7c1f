"""When the eclipse happens, sought over the whole orbit.

The fitted eclipse is put back into the residuals, and a dip of any depth is fitted at other times, under the fit's own
noise. The phase curve may then be wrong too, so two harmonics are free beside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from gibbous.checks.residuals import Residuals
from gibbous.model.coefficients import FULL_PHASE
from gibbous.physics.eclipse import supersample, visible_fraction
from gibbous.physics.orbit import Orbit, centred
from gibbous.quoting import with_error

_DETECTED = 25.0  # χ²: 5σ, which leaves room for the many places that are tried
_ELSEWHERE = 16.0  # χ²
_MATTERS = 0.03  # of the eclipse's length; a hot spot that is off centre shifts it by less


class EclipseTime(NamedTuple):
    passed: bool | None  # None if no eclipse is seen anywhere
    text: str
    phase: float | None = None
    e_cos_omega: float | None = None
    error: float | None = None


class _Search:
    """In one dataset."""

    def __init__(self, residuals: Residuals) -> None:
        self.residuals, depth = residuals, residuals.coefficients[FULL_PHASE]
        angle = 2 * np.pi * residuals.phase
        waves = [wave(n * angle) for n in (1, 2) for wave in (np.cos, np.sin)]
        eclipse = residuals.contacts - depth * residuals.data.hidden
        self.rest = np.column_stack([*waves, residuals.noise + eclipse])
        self.prior = np.eye(len(waves)) / max(abs(depth), 100) ** 2

    def normal_equations(self, dips: object) -> tuple[np.ndarray, np.ndarray]:
        """For the depths of these columns, with the harmonics integrated out."""
        gram = self.residuals.gram(dips, self.rest).matrix / self.residuals.sigma**2
        *depths, flux = np.arange(len(gram))
        others, waves = [*depths[: -len(self.prior)], flux], depths[-len(self.prior) :]
        cross = gram[np.ix_(waves, others)]
        gram = gram[np.ix_(others, others)] - cross.T @ np.linalg.solve(gram[np.ix_(waves, waves)] + self.prior, cross)
        return gram[:-1, :-1], -gram[:-1, -1]

    def gain(self, orbit: Orbit) -> float:
        """In χ², of this orbit's eclipse over none."""
        phase, width, hidden = self.residuals.phase % 1, self.residuals.width, np.zeros(len(self.rest))
        if (near := orbit.in_eclipse(phase, width + 0.01)).any():
            for instant, weight in supersample(orbit, phase[near], width[near]):
                hidden[near] += weight * (1 - visible_fraction(orbit, orbit.emitted_phase(instant)))
        power, signal = self.normal_equations(hidden[:, None])
        return float(_gain(signal[0], power[0, 0]))

    def gains_around_the_orbit(self, bins: int, length: int) -> np.ndarray:
        """Roughly, for a box that is `length` of these bins long and is centred on each."""
        index = np.rint(self.residuals.phase % 1 * bins).astype(int) % bins
        power, signal = self.normal_equations(
            sparse.csr_array((np.ones(len(index)), (np.arange(len(index)), index)), shape=(len(index), bins))
        )
        boxes = np.abs(centred((np.arange(bins) - np.arange(bins)[:, None]) / bins)) * bins < length / 2
        return _gain(boxes @ signal, ((boxes @ power) * boxes).sum(1))


def _gain(signal: np.ndarray, power: np.ndarray) -> np.ndarray:
    return np.maximum(signal, 0) ** 2 / np.maximum(power, 1e-12)


def _remedy(searches: Sequence[_Search], phase: float, e_sin_omega: float, orbit: Orbit) -> str:
    """The eclipse's length gives e·sin ω, but only a deep eclipse measures that."""
    trials = [orbit.with_eclipse_at(phase, value) for value in (e_sin_omega, *np.arange(-0.5, 0.51, 0.05))]
    gains = np.array([sum(search.gain(trial) for search in searches) for trial in trials])
    best = trials[int(gains.argmax()) if gains.max() > gains[0] + 4 else 0]
    return (
        f"Set `eccentricity: fit` under planet. Or try eccentricity: {best.eccentricity:.4f} and "
        f"argument_of_periastron: {best.periastron % 360:.1f}, or "
        "values from radial velocities. A wrong time system or ephemeris can do the same to data without transits."
    )


def eclipse_time(datasets: Sequence[Residuals], orbit: Orbit) -> EclipseTime:
    """A dataset whose clock was set by its eclipse would only find that on time."""
    if not (datasets := [each for each in datasets if not each.dataset.curve.record.timed_by_eclipse]):
        return EclipseTime(None, "The eclipse itself set the ephemeris, as a note says, so e·cos ω is not measured.")
    searches, length = [_Search(residuals) for residuals in datasets], orbit.eclipse.duration or orbit.duration
    expected, e_sin_omega = orbit.mid_eclipse, orbit.eccentricity_vector[1]
    bins = int(np.clip(5 / length, 40, 600))
    rough = np.sum([search.gains_around_the_orbit(bins, round(0.85 * length * bins) | 1) for search in searches], 0)

    def gain(phase: float) -> float:
        return sum(search.gain(orbit.with_eclipse_at(phase, e_sin_omega)) for search in searches)

    middle = rough.argmax() / bins
    options = {"bounds": (middle - length / 3, middle + length / 3), "options": {"xatol": length / 2000}}
    found = minimize_scalar(lambda phase: -gain(phase), **options)
    phase, best = float(found.x), -found.fun
    if best < _DETECTED:
        return EclipseTime(None, "No eclipse stands out by 5σ anywhere in the orbit, so its time is not measured.")

    # The step is wide enough for χ² to fall by about 4, which evens out its small ripples.
    step = min(length / best**0.5, length / 6)
    doubt = step / max(best - (gain(phase - step) + gain(phase + step)) / 2, 0.1) ** 0.5
    low, value, high = (
        orbit.with_eclipse_at(phase + n * doubt, e_sin_omega).eccentricity_vector[0] for n in (-1, 0, 1)
    )
    measured = f"e·cos ω = {with_error(value, (high - low) / 2, 4)}"
    numbers, minutes = (phase, value, (high - low) / 2), 1440 * orbit.period * (phase - expected)
    if best - sum(search.gain(orbit) for search in searches) < _ELSEWHERE or abs(phase - expected) < _MATTERS * length:
        timing = f"{with_error(minutes, 1440 * orbit.period * doubt, 1, '+')} min"
        return EclipseTime(
            True, f"The eclipse is {timing} from where the model has it, which gives {measured}.", *numbers
        )
    text = (
        f"The eclipse is at phase {phase:.4f}, {abs(minutes):.0f} min {'later' if minutes > 0 else 'earlier'} than "
        f"this orbit has it, so the numbers that follow are not to be trusted. That is the mark of eccentricity, with "
        f"{measured}. "
    )
    return EclipseTime(False, text + _remedy(searches, phase, e_sin_omega, orbit), *numbers)
