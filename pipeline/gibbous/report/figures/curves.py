"""A dataset in time."""

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.residuals import Residuals
from gibbous.likelihood.inputs import Dataset
from gibbous.photometry.cadences import REASONS
from gibbous.preparation.coverage import Coverage
from gibbous.report.figures.data import Columns, keep
from gibbous.report.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, panels, with_gaps

_MOST_POINTS = 80_000
_MOST_VISITS = 6
_GAP = 8  # cadences. A line across a longer gap, as between Hubble's orbits, would look like part of the model.
_LOOKS = tuple(zip((GREY, SKY, RED, PURPLE, GREEN, ORANGE, "black", PURPLE, GREEN), "..x....+1", strict=True))
"""The colour and marker for each of `REASONS`."""


def _spans(residuals: Residuals) -> list[tuple[float, float]]:
    """The first few visits; or else the whole light curve, and a few orbits of it."""
    dataset = residuals.dataset
    cadences, kept = dataset.curve.cadences, residuals.data.cadences
    if Coverage.of(dataset.curve, dataset.orbit).are_visits:
        visits = (cadences.time[cadences.segment == segment] for segment in np.unique(kept.segment)[:_MOST_VISITS])
        return [(time[0], time[-1]) for time in visits]
    start = kept.time[len(kept) // 3]
    return [(cadences.time[0], cadences.time[-1]), (start, start + max(3.2 * dataset.orbit.period, 3))]


def _columns(residuals: Residuals) -> Columns:
    cadences = residuals.dataset.curve.cadences
    star = np.full(len(cadences), np.nan)
    star[cadences.removed == 0] = residuals.star
    rows = slice(None, None, len(cadences) // _MOST_POINTS + 1)
    return {
        "time": (cadences.time[rows], "d"),
        "flux": (cadences.flux[rows].round(2), "ppm"),
        "taken_out": (star[rows].round(2), "ppm"),
        "removed": (cadences.removed[rows], ""),
    }


def _what_is_taken_out(residuals: Residuals) -> str:
    parts = [
        "GP",
        *["modes"] * bool(residuals.dataset.modes),
        "offsets",
        *["systematics"] * bool(residuals.data.baseline),
    ]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def light_curve(residuals: Residuals) -> Figure:
    cadences, kept, orbit = residuals.dataset.curve.cadences, residuals.data.cadences, residuals.dataset.orbit
    origin, spans = 1000 * (cadences.time[0] // 1000), _spans(residuals)
    figure, axes = panels(len(spans), height=1.4 + min(2.2 * len(spans), 8))
    for axis, (first, last) in zip(axes, spans, strict=True):
        crowded = last - first > 5 * orbit.period
        shown = cadences[(cadences.time >= first) & (cadences.time <= last)]
        thinning = len(shown) // _MOST_POINTS + 1
        low, high = np.percentile(shown.flux[shown.removed == 0], [0.02, 99.98])
        low, high = low - 0.35 * (high - low), high + 0.35 * (high - low)
        for code, (reason, (colour, marker)) in enumerate(zip(REASONS, _LOOKS, strict=True)):
            if len(points := shown[shown.removed == code][:: thinning if marker == "." else 1]):
                look = (
                    {"marker": marker, "markersize": 4}
                    if marker != "."
                    else {"marker": ".", "markersize": 1 if crowded else 2.5, "markeredgewidth": 0}
                )
                label = "Fitted data" if code == 0 else f"Left out: {reason}"
                axis.plot(
                    points.time - origin,
                    points.flux.clip(low, high),
                    linestyle="",
                    color=colour,
                    label=label,
                    rasterized=True,
                    **look,
                )
        rows = np.flatnonzero((kept.time >= first) & (kept.time <= last))[::thinning]
        time, star = kept.time[rows] - origin, residuals.star[rows]
        cadence = max(np.median(np.diff(time)) if len(time) > 1 else 0, kept.exposure[rows].max(initial=0))
        longest_step = max(0.5, 2 * orbit.duration * orbit.period) if crowded else _GAP * cadence
        axis.plot(
            *with_gaps(time, star, longest_step),
            color=BLUE,
            linewidth=0.5 if crowded else 1.2,
            label=_what_is_taken_out(residuals),
            rasterized=True,
        )
        axis.set(ylabel="Flux (ppm)")
    axes[-1].set(xlabel=f"BJD − {origin:.0f}")
    keys = {line.get_label(): line for axis in axes for line in axis.lines}
    legend = figure.legend(keys.values(), keys, loc="outside upper center", ncols=4)
    for line in legend.get_lines():
        line.set(markersize=7, linewidth=1.5)
    keep(figure, "", _columns(residuals))
    return figure


def autocorrelation(dataset: Dataset) -> Figure:
    figure, (axis,) = panels(height=2.8)
    rotation = dataset.curve.record.rotation
    lag = rotation["step"] * np.arange(len(rotation["acf"]))
    keep(figure, "", {"lag": (lag, "d"), "autocorrelation": (rotation["acf"], "")})
    axis.plot(lag, rotation["acf"], linewidth=1)
    axis.axhline(0, color=GREY, linewidth=0.5)
    axis.axvline(dataset.orbit.period, color=GREY, linestyle=":", label="Orbital period")
    axis.axvline(rotation["period"], color=RED, linestyle="--", label=f"Rotation period used ({rotation['source']})")
    axis.set(xlabel="Lag (days)", ylabel="Autocorrelation")
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure
