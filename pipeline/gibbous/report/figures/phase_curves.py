"""A dataset against orbital phase."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.residuals import Residuals
from gibbous.likelihood.design import design_matrix
from gibbous.report.figures.style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, panels, plain
from gibbous.sampling.result import Fit

_PARTS = {
    "reflection": ("Reflected", GREEN, "--"),
    "thermal": ("Thermal", ORANGE, "-."),
    "tides": ("Star's tides", PURPLE, ":"),
}
_BINS = 90
_PHASE_LABEL, _FLUX_LABEL = "Orbital phase (transit at 0)", "Flux over the star's (ppm)"


class Bins:
    """Weighted means in phase, over the part of the orbit that a dataset covers."""

    def __init__(self, residuals: Residuals) -> None:
        phase, self._weight = residuals.phase % 1, 1 / residuals.data.white
        self.span = (0.0, 1.0) if np.ptp(phase) > 0.6 else (phase.min(), phase.max())
        count = _BINS if self.span == (0, 1) else _BINS // 2
        places = np.floor((phase - self.span[0]) / np.ptp(self.span) * count) if len(phase) > 3 * _BINS else phase
        self._group = np.unique(places, return_inverse=True)[1]
        self._total = np.bincount(self._group, self._weight)
        error = residuals.undilute * residuals.sigma / self._total**0.5
        # A bin that the transit's mask has nearly emptied would only stretch the axis.
        self._shown = error < 2.5 * np.median(error)
        self.phase, self.error = self.mean(phase), error[self._shown]

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (np.bincount(self._group, self._weight * values) / self._total)[self._shown]


def _draw_data(axis: Any, bins: Bins, values: np.ndarray, label: str | None = None, colour: str = "black") -> None:
    look = {"fmt": "s", "color": colour, "markersize": 2.5, "elinewidth": 0.7, "zorder": 3}
    axis.errorbar(bins.phase, bins.mean(values), bins.error, label=label, **look)


def _draw_model(
    axis: Any, residuals: Residuals, bins: Bins, coefficients: np.ndarray, label: str, colour: str, dashes: str = "-"
) -> None:
    orbit = residuals.dataset.orbit
    phase = np.linspace(
        max(orbit.transit.middle + orbit.duration / 2, bins.span[0]),
        min(1 + orbit.transit.middle - orbit.duration / 2, bins.span[1]),
        900,
    )
    design = design_matrix(orbit, phase, np.full(len(phase), np.median(residuals.width)))
    lower, median, upper = np.percentile(
        design @ coefficients[:, residuals.dataset.index].T, [15.87, 50, 84.13], axis=1
    )
    axis.fill_between(phase, lower, upper, color=colour, alpha=0.22, linewidth=0)
    axis.plot(phase, median, dashes, color=colour, label=label, linewidth=1.6)


def _cleaned(residuals: Residuals) -> np.ndarray:
    """The data with only the planet and white noise left, over the star's light alone."""
    return residuals.undilute * (residuals.planet + residuals.white) / residuals.data.scale


def _draw_raw(axis: Any, residuals: Residuals, bins: Bins) -> None:
    _draw_data(axis, bins, residuals.data.cadences.flux, "Before", GREY)
    axis.plot(bins.phase, bins.mean(residuals.star), color=RED, linewidth=1.2, label="Systematics, GP and levels")
    axis.set(ylabel="As observed (ppm)")
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def phase_curve(fit: Fit, residuals: Residuals) -> Figure:
    heights = [1.6, 3, 1] if residuals.data.systematics else [3, 1]
    figure, axes = panels(len(heights), height=1.35 * sum(heights), sharex=True, height_ratios=heights)
    (top, bottom), bins, parts = axes[-2:], Bins(residuals), fit.study.joint.parts(fit.some_draws(400))
    if residuals.data.systematics:
        _draw_raw(axes[0], residuals, bins)
    for name, part in fit.study.model.components.items():
        if name in _PARTS and part.is_seen(residuals.dataset.view):
            _draw_model(top, residuals, bins, parts[name], *_PARTS[name])
    _draw_model(top, residuals, bins, np.sum(list(parts.values()), axis=0), "Total", BLUE)
    _draw_data(top, bins, _cleaned(residuals), "Data")
    _draw_data(bottom, bins, residuals.undilute * residuals.white)
    bottom.axhline(0, color=BLUE, linewidth=1)
    top.set(ylabel=_FLUX_LABEL)
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    bottom.set(xlabel=_PHASE_LABEL, ylabel="Residual (ppm)", xlim=bins.span)
    return figure


def overlay(fits: Mapping[str, Fit], index: int) -> Figure:
    """Several models of one dataset. The data are those left by the first model's noise."""
    figure, (axis,) = panels(height=4.6)
    first = next(iter(fits.values()))
    bins = Bins(residuals := Residuals(first, first.study.datasets[index]))
    for number, (name, fit) in enumerate(fits.items()):
        total = np.sum(list(fit.study.joint.parts(fit.some_draws(300)).values()), axis=0)
        look = COLOURS[number % len(COLOURS)], ("-", "--", "-.", ":")[number % 4]
        _draw_model(axis, residuals, bins, total, plain(name), *look)
    _draw_data(axis, bins, _cleaned(residuals), "Data")
    axis.set(xlabel=_PHASE_LABEL, ylabel=_FLUX_LABEL, xlim=bins.span)
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    return figure
