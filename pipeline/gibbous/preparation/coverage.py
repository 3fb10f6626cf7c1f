"""How much of the orbit a dataset sees, and so what it can measure."""

from typing import NamedTuple, Self

import numpy as np

from gibbous.photometry.record import Record
from gibbous.physics.orbit import Orbit
from gibbous.preparation.lightcurve import LightCurve

MANY_ORBITS = 3
_SHORT_GAP = 0.1  # orbits; a phase curve is smooth across it
_PHASE_CURVE = 0.6  # of the orbit; less cannot show both the day and the night side
_SOME_PHASES = 0.3
ONLY_THE_DEPTH = (
    "They measure the eclipse's depth, but the night side, the peak's offset and the phase integral rest on the model, "
    "its priors and other datasets."
)


class Coverage(NamedTuple):
    orbits: float
    unbroken: float  # orbits, in the longest stretch without a gap of half a day or a quarter of an orbit
    eclipses: int
    phases: float  # the share of the orbit that is seen at some time
    angles: float  # that of the phase angles, which an eccentric planet runs through quickly near periastron

    @classmethod
    def of(cls, curve: LightCurve, orbit: Orbit) -> Self:
        return cls.at(*curve.phases(orbit), orbit)

    @classmethod
    def at(cls, phase: np.ndarray, width: np.ndarray, orbit: Orbit) -> Self:
        """Of cadences at these rising phases, which are `width` orbits long."""
        steps = np.diff(phase)
        broken = steps > max(0.5 / orbit.period, 0.25)
        stretches = np.bincount(np.cumsum(broken), steps * ~broken, minlength=1)

        inside, epoch = orbit.in_eclipse(phase), np.unique(np.floor(phase), return_inverse=True)[1]
        beside = orbit.in_eclipse(phase, 2 * orbit.eclipse.duration) & ~inside
        seen = np.minimum(*(np.bincount(epoch, _spans(phase, width, orbit) * rows) for rows in (inside, beside)))

        return cls(
            float(stretches.sum()),
            float(stretches.max()),
            int((seen > orbit.eclipse.duration / 4).sum()),
            _share_seen(phase),
            _share_seen(orbit.angle(phase) / (2 * np.pi)),
        )

    @property
    def sees_the_planet(self) -> bool:
        return bool(self.eclipses) or self.phases >= _SOME_PHASES

    @property
    def has_a_phase_curve(self) -> bool:
        return self.phases >= _PHASE_CURVE

    @property
    def sees_day_and_night(self) -> bool:
        """A few days around periastron may, though they are a small part of the orbit."""
        return max(self.phases, self.angles) >= _PHASE_CURVE

    @property
    def are_visits(self) -> bool:
        return self.orbits < MANY_ORBITS or not self.has_a_phase_curve

    def explain(self, record: Record) -> None:
        orbits = f"{self.orbits:.1f}" if self.orbits >= 0.1 else f"{self.orbits:.2g}"
        record.understood["coverage"] = f"{orbits} orbits and {self.eclipses} eclipse{'s' * (self.eclipses != 1)}"
        if not self.sees_the_planet:
            record.note(
                f"These data cover no eclipse and only {self.phases:.0%} of the orbit, so they say nothing of the "
                "planet's light, and are left out of its fit."
            )
        elif not self.eclipses:
            record.warn(
                "These data cover no eclipse, so they measure only how the planet's light changes. The planet's "
                "absolute flux, and with it the eclipse depth, the albedo and the temperatures, rest on the model "
                "and its priors."
            )
        elif not self.sees_day_and_night:
            record.warn(f"These data cover only {self.phases:.0%} of the orbit. {ONLY_THE_DEPTH}")


def _share_seen(turns: np.ndarray) -> float:
    folded = np.sort(turns % 1)
    gaps = np.diff(folded, append=folded[:1] + 1)
    return float(gaps[gaps < _SHORT_GAP].sum())


def _spans(phase: np.ndarray, width: np.ndarray, orbit: Orbit) -> np.ndarray:
    """The orbits that each cadence stands for. A detector that is read slowly exposes for only part of that."""
    steps = np.diff(phase, append=phase[-1])
    return np.maximum(width, np.where(steps < orbit.eclipse.duration / 8, steps, np.median(steps)))
