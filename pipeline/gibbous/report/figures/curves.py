"""The phase curve and the light curve."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.residuals import Residuals
from gibbous.likelihood.design import design_matrix
from gibbous.readers.cadences import REASONS
from gibbous.report.figures.style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, SKY, panels, plain
from gibbous.sampling.result import Fit

_PARTS = {
    "reflection": ("Reflected", GREEN, "--"),
    "thermal": ("Thermal", ORANGE, "-."),
    "tides": ("Star's tides", PURPLE, ":"),
}
_BINS = 90
_MOST_POINTS = 80_000


class Binned(NamedTuple):
    phase: np.ndarray
    flux: np.ndarray
    residual: np.ndarray
    error: np.ndarray


def _binned(residuals: Residuals) -> Binned:
    phase, weight = residuals.phase % 1, 1 / residuals.data.white
    group = np.unique((phase * _BINS).astype(int) if len(phase) > 3 * _BINS else phase, return_inverse=True)[1]
    total = np.bincount(group, weight)
    means = (
        np.bincount(group, weight * values) / total
        for values in (phase, residuals.planet + residuals.white, residuals.white)
    )
    binned = Binned(*means, residuals.sigma / total**0.5)  # type: ignore[call-arg]
    # A bin that the transit's mask has nearly emptied would only stretch the axis.
    return Binned(*(column[binned.error < 2.5 * np.median(binned.error)] for column in binned))


def _draw_data(axis: Any, phase: np.ndarray, values: np.ndarray, error: np.ndarray, label: str | None = None) -> None:
    axis.errorbar(phase, values, error, fmt="s", color="black", markersize=2.5, elinewidth=0.7, label=label, zorder=3)


def _draw_model(axis: Any, fit: Fit, coefficients: np.ndarray, label: str, colour: str, dashes: str = "-") -> None:
    orbit = fit.study.target.orbit
    phase = np.linspace(orbit.duration / 2, 1 - orbit.duration / 2, 900)
    design = design_matrix(orbit, phase, np.full(len(phase), np.median(fit.study.curve.phases(orbit)[1])))
    lower, median, upper = np.percentile(design @ coefficients.T, [15.87, 50, 84.13], axis=1)
    axis.fill_between(phase, lower, upper, color=colour, alpha=0.22, linewidth=0)
    axis.plot(phase, median, dashes, color=colour, label=label, linewidth=1.6)


def phase_curve(fit: Fit, residuals: Residuals) -> Figure:
    figure, (top, bottom) = panels(2, height=5.4, sharex=True, height_ratios=[3, 1])
    study, draws, binned = fit.study, fit.some_draws(400), _binned(residuals)
    for name, part in study.model.components.items():
        if name in _PARTS:
            _draw_model(top, fit, part.signal(draws, study.bands).coefficients, *_PARTS[name])
    _draw_model(top, fit, study.coefficients(draws), "Total", BLUE)
    _draw_data(top, binned.phase, binned.flux, binned.error, "Data")
    _draw_data(bottom, binned.phase, binned.residual, binned.error)
    bottom.axhline(0, color=BLUE, linewidth=1)
    top.set(ylabel="Flux over the star's (ppm)")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    bottom.set(xlabel="Orbital phase (eclipse at 0.5)", ylabel="Residual (ppm)", xlim=(0, 1))
    return figure


def overlay(fits: Mapping[str, Fit]) -> Figure:
    """The data are those left by the first model's noise."""
    figure, (axis,) = panels(height=4.6)
    for index, (name, fit) in enumerate(fits.items()):
        coefficients = fit.study.coefficients(fit.some_draws(300))
        _draw_model(
            axis, fit, coefficients, plain(name), COLOURS[index % len(COLOURS)], ("-", "--", "-.", ":")[index % 4]
        )
    binned = _binned(Residuals(next(iter(fits.values()))))
    _draw_data(axis, binned.phase, binned.flux, binned.error, "Data")
    axis.set(xlabel="Orbital phase (eclipse at 0.5)", ylabel="Flux over the star's (ppm)", xlim=(0, 1))
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    return figure


def light_curve(fit: Fit, residuals: Residuals) -> Figure:
    figure, (whole, close) = panels(2, height=5.8)
    cadences, kept, orbit = fit.study.curve.cadences, residuals.data.cadences, fit.study.target.orbit
    origin = 1000 * (cadences.time[0] // 1000)
    start = kept.time[len(kept) // 3]
    span = max(3.2 * orbit.period, 3)
    for axis, (first, last) in ((whole, cadences.time[[0, -1]]), (close, (start, start + span))):
        shown = cadences[(cadences.time >= first) & (cadences.time <= last)]
        thinning = len(shown) // _MOST_POINTS + 1
        low, high = np.percentile(shown.flux[shown.removed == 0], [0.02, 99.98])
        low, high = low - 0.35 * (high - low), high + 0.35 * (high - low)
        for code, (reason, colour) in enumerate(zip(REASONS, (GREY, SKY, RED, PURPLE, GREEN), strict=True)):
            if len(points := shown[shown.removed == code][:: 1 if reason == "outlier" else thinning]):
                look = (
                    {"marker": "x", "markersize": 4}
                    if reason == "outlier"
                    else {"marker": ".", "markersize": 1 if axis is whole else 2.5, "markeredgewidth": 0}
                )
                label = "Fitted" if code == 0 else f"Left out: {reason}"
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
        gaps = np.flatnonzero(np.diff(time) > max(0.5, 2 * orbit.duration * orbit.period)) + 1
        axis.plot(
            np.insert(time, gaps, np.nan),
            np.insert(star, gaps, np.nan),
            color=BLUE,
            linewidth=0.5 if axis is whole else 1.2,
            label="GP and levels",
            rasterized=True,
        )
        axis.set(xlabel=f"BJD − {origin:.0f}", ylabel="Flux (ppm)")
    for handle in whole.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4).legend_handles:
        handle.set(markersize=7, linewidth=1.5)
    return figure


def autocorrelation(fit: Fit) -> Figure:
    figure, (axis,) = panels(height=2.8)
    rotation = fit.study.curve.record.rotation
    axis.plot(rotation["step"] * np.arange(len(rotation["acf"])), rotation["acf"], linewidth=1)
    axis.axhline(0, color=GREY, linewidth=0.5)
    axis.axvline(fit.study.target.planet.period, color=GREY, linestyle=":", label="Orbital period")
    axis.axvline(rotation["period"], color=RED, linestyle="--", label=f"Rotation period used ({rotation['source']})")
    axis.set(xlabel="Lag (days)", ylabel="Autocorrelation")
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure
