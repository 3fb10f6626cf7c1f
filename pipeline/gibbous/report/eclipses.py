"""What is said of each dataset's eclipse: whether it is detected, when it came, and what its depth assumes of that."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gibbous.checks.detection import scan_after_the_fit
from gibbous.checks.eclipse_time import EclipseTime, eclipse_time
from gibbous.checks.residuals import Residuals
from gibbous.likelihood.inputs import Dataset
from gibbous.model.keys import Key
from gibbous.physics.orbit import DAY
from gibbous.preparation.coverage import Coverage
from gibbous.quoting import with_error
from gibbous.report.estimates import PERCENTILES
from gibbous.report.limits import FALSE_ALARM_LIMIT
from gibbous.report.notes import about
from gibbous.sampling.eclipse_scan import DepthScan, Detection
from gibbous.sampling.result import Fit

_RARE = 0.05  # of the posterior
_PILED_UP, _EDGE = 0.25, 0.05  # a share of the posterior, within this share of the window's reach from its end
_LEAST_QUOTED = 1e-4  # a smaller probability says more of the noise's model than of the sky
_BUMP = 2.5  # error bars below zero
_MISSED = 3.0  # times the least error of the depth: at a time with more, the visits all but miss the eclipse


def is_of_eclipses(dataset: Dataset) -> bool:
    """Whether it is a light curve in time that covers eclipses, and too little else for a phase curve."""
    coverage = Coverage.of(dataset.curve, dataset.orbit)
    return bool(coverage.eclipses) and not (coverage.sees_day_and_night or dataset.curve.folded)


def window_of(dataset: Dataset) -> str:
    return f"± {1440 * dataset.curve.eclipse.window:.0f} min"


@dataclass(frozen=True)
class EclipseFindings:
    fit: Fit
    dataset: Dataset
    scan: DepthScan
    undilute: float
    detection: Detection

    @classmethod
    def of(cls, fit: Fit, residuals: Residuals) -> Self:
        scan = scan_after_the_fit(fit, residuals)
        return cls(fit, residuals.dataset, scan, residuals.undilute, scan.detection())

    @property
    def is_detected(self) -> bool:
        return self.detection.false_alarm < FALSE_ALARM_LIMIT

    @property
    def is_summed(self) -> bool:
        return self.fit.inputs.joint.eclipse.is_summed(self.dataset.measurement)

    @property
    def is_timed_by_the_fit(self) -> bool:
        """Whether its time is summed over, or proved so sharp in that search that it is sampled instead."""
        eclipse, was_prepared = self.dataset.curve.eclipse, "eclipse" in self.dataset.curve.record.understood
        return self.is_summed or (bool(eclipse.window) and eclipse.shift is not None and not was_prepared)

    @property
    def _depth(self) -> Key:
        return self.fit.inputs.joint.key("eclipse_depth", self.dataset.measurement)

    @property
    def detected_depths(self) -> list[Key]:
        """Its own and those of its band, if the search found the eclipse."""
        names = self.fit.naming.shared_by(self._depth) or [self.dataset.name]
        keys = [self._depth._replace(group=self._depth.group._replace(name=name)) for name in names]
        return keys if self.is_summed and self.is_detected else []

    @cached_property
    def minutes(self) -> np.ndarray:
        """The draws of the eclipse's time, after the ephemeris's."""
        return self.fit.draws[self.fit.inputs.joint.key("eclipse_shift", self.dataset.measurement)] / 60

    @property
    def significance(self) -> str:
        sigma, chance = self.detection
        probability = f"{chance:.1g}" if chance > _LEAST_QUOTED else f"under {_LEAST_QUOTED:g}"
        return f"{sigma:.1f}σ, a false-alarm probability of {probability}" if sigma else "no more than noise gives"

    @property
    def highest_peak(self) -> str:
        scan = self.scan
        best = (scan.depth / scan.error).argmax()
        depth = with_error(self.undilute * scan.depth[best], self.undilute * scan.error[best], 0)
        return f"{depth} ppm, {1440 * scan.eclipse.knots[best]:+z.1f} min from the ephemeris"

    def warnings(self) -> Iterator[str]:
        if not self.is_summed:
            return
        reach, scan = 1440 * self.dataset.curve.eclipse.window, self.scan
        if self.is_detected and (np.abs(self.minutes) > (1 - _EDGE) * reach).mean() > _PILED_UP:
            yield (
                f"The eclipse's time lies at the end of its window of {window_of(self.dataset)}. If the true time is "
                "outside the window, the depth is underestimated. Widen planet.eclipse_window, or correct the "
                "ephemeris."
            )
        depths = self.fit.draws[self._depth]
        if np.median(depths) < -_BUMP * depths.std():
            yield (
                f"The depth is {-np.median(depths) / depths.std():.1f}σ below zero, and no planet makes such a bump. "
                f"An eclipse just outside the window of {window_of(self.dataset)} can, and so can a poor baseline. "
                "Widen planet.eclipse_window before you quote the limit."
            )
        missed = (np.interp(self.minutes, 1440 * scan.eclipse.knots, scan.error) > _MISSED * scan.error.min()).mean()
        if missed > _RARE:
            yield (
                f"Within its window of {window_of(self.dataset)}, the eclipse may have come when these visits could "
                f"hardly see it. Such times hold {missed:.0%} of the posterior, where the depth is mostly its prior. "
                "If the time is known better, narrow planet.eclipse_window."
            )

    def time(self) -> EclipseTime:
        """The verdict on a time that is summed over."""
        window, orbit = window_of(self.dataset), self.fit.inputs.orbit
        if not self.is_detected:
            text = (
                "No eclipse stands out, so its time is not measured. The depth allows for any eclipse time within "
                f"{window}."
            )
            return EclipseTime(None, text)
        minutes = np.percentile(self.minutes, PERCENTILES)
        phases = orbit.mid_eclipse + 60 * minutes / DAY / orbit.period
        eccentric = (orbit.with_eclipse_at(phase, orbit.eccentricity_vector[1]) for phase in phases)
        low, value, high = (each.eccentricity_vector[0] for each in eccentric)
        text = (
            f"The eclipse is {with_error(minutes[1], np.ptp(minutes) / 2, 1, '+')} min from the ephemeris, within its "
            f"window of {window}. An outdated ephemeris can do that, and so can e·cos ω = "
            f"{with_error(value, (high - low) / 2, 4)}."
        )
        return EclipseTime(True, text, float(phases[1]), value, (high - low) / 2)


def _assumed_time(fit: Fit, dataset: Dataset, found: EclipseFindings | None) -> str:
    peak = ""
    if found and found.is_detected:
        peak = f" Within {window_of(dataset)}, the clearest eclipse is of {found.highest_peak}."
    return (
        "The eclipse's depth, and any upper limit, assumes the time that the ephemeris gives, as "
        f"{fit.inputs.joint.eclipse.why_not_summed}. No transits fix that time here, and an eclipse that came minutes "
        f"early or late would seem too shallow.{peak} Fit a model that sums over the time, such as eclipse; or, if "
        "the time is known, set planet.eclipse_window: 0."
    )


def eclipse_warnings(fit: Fit, found: Mapping[str, EclipseFindings]) -> Iterator[str]:
    """`found` is by dataset, and lacks those whose scan could not run."""
    eclipse = fit.inputs.joint.eclipse
    for dataset in fit.inputs.datasets:
        own, coverage = found.get(dataset.name), Coverage.of(dataset.curve, dataset.orbit)
        texts = list(own.warnings()) if own else []
        if eclipse.is_unsure(dataset.measurement) and eclipse.why_not_summed:
            texts.append(_assumed_time(fit, dataset, own))
        if coverage.has_a_phase_curve and not fit.inputs.model.has_phase_curve:
            texts.append(
                f"These data cover {coverage.phases:.0%} of the orbit, but this model has no phase curve. The noise "
                "and the baseline must then absorb the planet's phase variation, which can bias the depth. Fit "
                "sinusoid too."
            )
        yield from (about(fit, dataset.name, text) for text in texts)


def eclipse_notes(fit: Fit, found: Mapping[str, EclipseFindings]) -> Iterator[str]:
    for name, each in ((name, each) for name, each in found.items() if each.is_summed):
        yield about(
            fit,
            name,
            f"No transits fix the eclipse's time, so the results are marginalised over {window_of(each.dataset)}. With "
            f"that search allowed for, the eclipse stands out by {each.significance}. The auxiliary fits, the other "
            "baselines and the single visits' depths fix the eclipse at its most likely time.",
        )


def _in_its_window(residuals: Residuals, found: EclipseFindings) -> EclipseTime:
    """The whole orbit is searched too, as an eclipse beyond the window would leave a limit that is too low."""
    orbit, dataset = found.fit.inputs.orbit, residuals.dataset
    sought = eclipse_time([residuals], orbit)
    late = abs((sought.phase or orbit.mid_eclipse) - orbit.mid_eclipse) * orbit.period
    if sought.passed is False and late > dataset.curve.eclipse.window:
        advice = f" The fit sums only over {window_of(dataset)}; planet.eclipse_window widens that."
        return sought._replace(text=sought.text + advice)
    return found.time()


def judge_eclipse_times(fit: Fit, datasets: Sequence[Residuals], found: Mapping[str, EclipseFindings]) -> EclipseTime:
    """The worst verdict: of the datasets that the fit times, each alone, and of all others together."""
    summed = {name: each for name, each in found.items() if each.is_timed_by_the_fit}
    others = [each for each in datasets if each.dataset.name not in summed]
    verdicts = [eclipse_time(others, fit.inputs.orbit)] if others else []
    for each in (each for each in datasets if each.dataset.name in summed):
        own = _in_its_window(each, summed[each.dataset.name])
        verdicts.append(own._replace(text=about(fit, each.dataset.name, own.text)))
    worst = min(verdicts, key=lambda verdict: (False, True, None).index(verdict.passed))
    return worst._replace(text=" ".join(each.text for each in verdicts if each.passed is worst.passed))
