"""What is said of a dataset's seasons."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from gibbous.checks.goodness import FALSE_ALARM, Check, could_not_run
from gibbous.checks.guard import guarded
from gibbous.checks.residuals import Residuals
from gibbous.checks.seasons.measure import VARIES_BELOW, Seasons, Series, Variation, measure_seasons
from gibbous.config.seasons import Orbits, read_division
from gibbous.likelihood.inputs import Dataset
from gibbous.model.naming import listed
from gibbous.report.albedo import Budget
from gibbous.report.estimates import to_precision
from gibbous.report.figures.data import Columns
from gibbous.report.notes import about
from gibbous.sampling.result import Fit

LABELS = {
    "eclipse_depth": "Eclipse depth (ppm)",
    "amplitude": "Amplitude (ppm)",
    "peak_offset": "Peak after eclipse (°)",
    "A_g": "Geometric albedo",
}
_UNITS = {"eclipse_depth": "ppm", "amplitude": "ppm", "peak_offset": "deg", "A_g": ""}
_LEAST_QUOTED = 1e-6  # a false-alarm probability; no model of the noise is known so far into its tail


def with_seasons(fit: Fit, divisions: Mapping[str, Any]) -> Fit:
    """With these values of `seasons`, by the dataset's name, in place of its config's. No draw depends on them."""
    target = fit.inputs.target
    entries = tuple(
        entry.model_copy(update={"seasons": read_division(divisions[name]) if divisions.get(name) else None})
        for name, entry in zip(target.dataset_names, target.photometry, strict=True)
    )
    if entries == target.photometry:
        return fit
    return replace(fit, inputs=replace(fit.inputs, target=target.model_copy(update={"photometry": entries})))


def _with_albedo(seasons: Seasons, fit: Fit, dataset: Dataset) -> Seasons:
    """All of a change in the eclipse is put down to reflection."""
    depth = seasons.series.get("eclipse_depth")
    if not (depth and fit.inputs.model.reflects and dataset.measurement.reflects):
        return seasons
    budget = Budget.of(fit, fit.some_draws(200), dataset.index)
    albedo = depth.converted(float(np.median(fit.draws[budget.key])), budget.per_ppm)
    return replace(seasons, series={**seasons.series, "A_g": albedo})


def chance(probability: float) -> str:
    """A false-alarm probability, for a sentence."""
    if probability < _LEAST_QUOTED:
        return "under one in a million"
    percent = 100 * probability
    return f"{percent:.0f} %" if percent >= 10 else f"{to_precision(percent, percent)} %"


def _numbers(variation: Variation) -> str:
    return (
        f"χ² = {variation.square:.1f} for {variation.freedom} degree{'s' * (variation.freedom != 1)} of freedom, "
        f"with a false-alarm probability of {chance(variation.false_alarm)}"
    )


def _in_a_season(series: Series, index: int, unit: str) -> dict[str, Any]:
    value, error = float(series.values[index]), float(series.errors[index])
    found = {"median": value, "lower": value - error, "upper": value + error, "unit": unit}
    return found if series.baseline_errors is None else found | {"baseline_error": float(series.baseline_errors[index])}


def _cell(series: Series, index: int) -> str:
    value, error = series.values[index], series.errors[index]
    if np.isnan(value):
        return "–"
    numbers = [value, error, *(() if series.baseline_errors is None else [series.baseline_errors[index]])]
    return " ± ".join(to_precision(each, error) for each in numbers).replace("-", "−")


@dataclass(frozen=True)
class SeasonFindings:
    """The seasons of one dataset, for the summary and the page."""

    seasons: Seasons

    @classmethod
    def of(cls, fit: Fit, residuals: Residuals) -> Self | None:
        """It is None where the dataset has no two seasons to compare."""
        seasons = measure_seasons(fit.inputs, residuals)
        return cls(_with_albedo(seasons, fit, residuals.dataset)) if seasons else None

    @property
    def _with_units(self) -> Iterator[tuple[str, str, Series]]:
        return ((name, _UNITS[name], series) for name, series in self.seasons.series.items())

    @property
    def _has_baseline_errors(self) -> bool:
        return any(series.baseline_errors is not None for series in self.seasons.series.values())

    @property
    def verdict(self) -> str:
        seasons = self.seasons
        between = f"between its {len(seasons.calendar)} {seasons.calendar.name}"
        if not seasons.varies:
            return f"The planet is not seen to vary {between}: {_numbers(seasons.variation)}."
        tested = ((name, series.variation) for name, series in seasons.series.items() if name != "A_g")
        changed = [name for name, variation in tested if variation and variation.false_alarm < VARIES_BELOW]
        where = f" It shows in {listed(changed) if len(changed) > 1 else changed[0]}." if changed else ""
        return (
            f"The light at the planet's period varies {between}: {_numbers(seasons.variation)}.{where} "
            f"The fit's own results are means over that time.{self._doubt}"
        )

    @property
    def _doubt(self) -> str:
        """On a variation that was found."""
        record = self.seasons.calendar.dataset.curve.record
        if any(mode["harmonic"] for mode in record.pulsations):
            return " But the star pulsates near a harmonic of the orbit, and the two beat. Do not call it weather."
        if record.rotation.get("is_synchronous"):
            return (
                " But this star rotates at the orbit's period or a harmonic, so spots can change the amplitude and "
                "the peak, and no other period shows that. Do not call it weather unless the eclipse's depth varies "
                "too."
            )
        return "" if self.seasons.empty_periods else " Rule out the star and the instrument before you call it weather."

    @property
    def basis(self) -> str:
        """What the errors and the false-alarm probability rest on."""
        seasons = self.seasons
        if seasons.empty_periods:
            return (
                f"The same fit at {seasons.empty_periods} periods where there is no planet shows what the star alone "
                "does. That sets the size of the errors, and the false-alarm probability."
            )
        source = "the fitted noise and the baseline's error" if self._has_baseline_errors else "the fitted noise"
        text = f"The false-alarm probability comes from {source}."
        if seasons.calendar.dataset.measurement.noise != "star":
            return text
        return f"{text} Seasons of four orbits or fewer are too short to test that noise at nearby periods."

    def scatter_rows(self) -> Iterator[tuple[str, ...]]:
        """The page's table of the true scatter."""
        for name, series in self.seasons.series.items():
            scatter, error = series.scatter, float(np.nanmedian(series.errors))
            if scatter:
                size = scatter.upper - scatter.lower
                median, lower, upper, limit = (to_precision(each, size) for each in scatter[:4])
                is_found = series.variation and series.variation.false_alarm < VARIES_BELOW
                interval = f"{median} ({lower} to {upper})" if is_found else "not detected"
                yield LABELS[name], to_precision(error, error), f"{series.scale:.2f}", interval, limit

    def season_rows(self) -> Iterator[tuple[str, ...]]:
        """The page's table of the seasons, with its header."""
        series = self.seasons.series
        second = " ± noise ± baseline" * self._has_baseline_errors
        yield "BJD", *(LABELS[name] + second for name in series)
        for index, (start, end) in enumerate(self.seasons.calendar.spans):
            yield f"{start:.2f} to {end:.2f}", *(_cell(each, index) for each in series.values())

    def as_json(self) -> dict[str, Any]:
        seasons, rows = self.seasons, []
        for index, (start, end) in enumerate(seasons.calendar.spans.tolist()):
            measured = (each for each in self._with_units if np.isfinite(each[2].values[index]))
            parameters = {name: _in_a_season(series, index, unit) for name, unit, series in measured}
            rows.append({"from": start, "to": end, "parameters": parameters})
        scatter = {
            name: series.scatter._asdict() | {"unit": unit} for name, unit, series in self._with_units if series.scatter
        }
        return {
            "rows": rows,
            "scatter": scatter,
            "false_alarm": seasons.variation.false_alarm,
            "varies": seasons.varies,
        }

    def columns(self) -> Columns:
        """A row for each season, with NaN for what it does not cover."""
        start, end = self.seasons.calendar.spans.T
        columns = {"from": (start, "d"), "to": (end, "d")}
        for name, unit, series in self._with_units:
            columns |= {name: (series.values, unit), f"{name}_error": (series.errors, unit)}
            if series.baseline_errors is not None:
                columns[f"{name}_baseline_error"] = series.baseline_errors, unit
        return columns


def _depth_check(dataset: Dataset, found: SeasonFindings | None) -> Check:
    """The check `depth_by_segment`: whether the eclipse is as deep in every season."""
    if dataset.curve.folded:
        return could_not_run("it needs a light curve in time, and this one is folded")
    depth = found.seasons.series.get("eclipse_depth") if found else None
    if not (found and depth and depth.variation):
        return could_not_run("it needs eclipses in two or more seasons, quarters, sectors or visits")
    between, false_alarm = f"between {found.seasons.calendar.name}", depth.variation.false_alarm
    if false_alarm < FALSE_ALARM:
        return Check(
            False,
            f"The eclipse's depth differs {between}: {_numbers(depth.variation)}. Before you call it weather, look "
            "for systematics, changing light from neighbours, an eclipsing binary, or a wrong period.",
        )
    if false_alarm < VARIES_BELOW:
        limit = f"This check fails below {100 * FALSE_ALARM:g} %."
        return Check(True, f"The eclipse's depth may differ {between}: {_numbers(depth.variation)}. {limit}")
    return Check(True, f"The eclipse's depth is steady {between}: {_numbers(depth.variation)}.")


def _remarks(dataset: Dataset, found: SeasonFindings | None) -> Iterator[str]:
    """For the report's notes: that the planet varies, or why the seasons that were asked for are missing."""
    division = dataset.photometry.seasons
    if found and found.seasons.varies:
        yield found.verdict
    if division and not found:
        remedy = "Give fewer orbits" if isinstance(division, Orbits) else "Divide the data another way"
        first, last = dataset.data.cadences.time[[0, -1]]
        yield (
            "`seasons` gives no two seasons that both cover an eclipse or most of the orbit, so none are compared. "
            f"{remedy}; the data run from BJD {first:.2f} to {last:.2f}."
        )


class Outcome(NamedTuple):
    """All that a report takes from one dataset's seasons."""

    found: SeasonFindings | None
    check: Check
    notes: list[str]


def judge_seasons(fit: Fit, residuals: Residuals) -> Outcome:
    """If they cannot be measured, the check says why."""
    dataset = residuals.dataset

    def judged() -> Outcome:
        found = SeasonFindings.of(fit, residuals)
        notes = [about(fit, dataset.name, text) for text in _remarks(dataset, found)]
        return Outcome(found, _depth_check(dataset, found), notes)

    def failed(reason: str) -> Outcome:
        notes = [about(fit, dataset.name, f"The seasons could not be measured: {reason}.")]
        return Outcome(None, could_not_run(reason), notes)

    return guarded("The comparison of the seasons", judged, failed)
