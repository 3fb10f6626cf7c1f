"""A dataset of single eclipses: its visits, their stack, and the depth against the eclipse's time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.residuals import Residuals
from gibbous.photometry.binning import Binning
from gibbous.physics.orbit import centred
from gibbous.report.eclipses import EclipseFindings
from gibbous.report.figures.data import Columns, band, keep
from gibbous.report.figures.style import BLUE, GREY, RED, panels
from gibbous.sampling.result import Fit
from gibbous.transits.templates import Template

_MOST_VISITS = 8
_BINS_IN_A_VISITS_ECLIPSE, _BINS_IN_THE_STACKED_ECLIPSE = 8, 12
_NEAR = 0.3  # orbits from the eclipse, within which data are shown
_TIME_LABEL = "Minutes from predicted mid-eclipse"
_POINTS = {"fmt": "o", "markersize": 2.5, "elinewidth": 0.7, "zorder": 3}


class _AroundTheEclipse:
    """One dataset's cadences against the time from mid-eclipse, as the ephemeris and the light's travel have it."""

    def __init__(self, residuals: Residuals) -> None:
        orbit, data = residuals.dataset.orbit, residuals.data
        eclipse = Template.eclipse(orbit)
        self.residuals, self.middle, self.length = residuals, eclipse.middle, 1440 * eclipse.length
        self.minutes = 1440 * orbit.period * centred(residuals.phase - eclipse.middle)
        is_near = np.abs(self.minutes) < 1440 * orbit.period * _NEAR
        numbers = np.unique(data.cadences.segment[np.abs(self.minutes) < self.length])
        self.visits = {int(number): np.flatnonzero(is_near & (data.cadences.segment == number)) for number in numbers}
        self.planet = residuals.undilute * residuals.planet / data.scale
        self.left = residuals.undilute * residuals.white / data.scale

    def binned(self, rows: np.ndarray, in_an_eclipse: int, *columns: np.ndarray) -> list[np.ndarray]:
        """The bins' minutes, their errors in white noise, and then each column's means."""
        places = np.floor(self.minutes[rows] / self.length * in_an_eclipse)
        bins = Binning.by_label(places, 1 / self.residuals.data.white[rows])
        return [
            bins.mean(self.minutes[rows]),
            self.residuals.sigma * bins.error,
            *(bins.mean(each[rows]) for each in columns),
        ]


def _draw_visit(raw: Any, detrended: Any, data: _AroundTheEclipse, rows: np.ndarray) -> dict[str, np.ndarray]:
    residuals = data.residuals
    columns = residuals.data.cadences.flux, residuals.star, residuals.planet, data.planet + data.left
    minutes, error, observed, star, planet, flux = data.binned(rows, _BINS_IN_A_VISITS_ECLIPSE, *columns)
    raw.errorbar(minutes, observed, error, color="black", label="Data", **_POINTS)
    raw.plot(minutes, star + planet, color=RED, linewidth=1.2, label="Planet, systematics and GP")
    detrended.errorbar(minutes, flux, residuals.undilute * error, color="black", **_POINTS)
    detrended.plot(data.minutes[rows], data.planet[rows], color=BLUE, linewidth=1.4, label="Planet")
    return {
        "observed": observed,
        "taken_out": star,
        "flux": flux,
        "error": residuals.undilute * error,
        "minutes": minutes,
    }


def visits(residuals: Residuals) -> Figure:
    """Each visit as it was observed, and without its baseline."""
    data = _AroundTheEclipse(residuals)
    shown = list(data.visits.items())[:_MOST_VISITS]
    figure, axes = panels(len(shown), 2, height=1.1 + 1.55 * len(shown), width=9, sharex=True)
    tables = []
    for (number, rows), (raw, detrended) in zip(shown, axes.reshape(-1, 2), strict=True):
        tables.append(_draw_visit(raw, detrended, data, rows))
        tables[-1]["visit"] = np.full(len(tables[-1]["flux"]), number + 1)
        raw.set(ylabel=f"Visit {number + 1} (ppm)")
        if detrended is not axes[1]:
            detrended.sharey(axes[1])
    for axis, title in zip(axes, ("As observed", "Detrended"), strict=False):
        axis.set_title(title, y=1.0)
    handles = [*axes[0].get_legend_handles_labels()[0][::-1], *axes[1].get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    figure.supxlabel(_TIME_LABEL, fontsize=10)
    units = {"visit": "", "minutes": "min"} | dict.fromkeys(("observed", "taken_out", "flux", "error"), "ppm")
    keep(figure, "", {name: (np.concatenate([each[name] for each in tables]), unit) for name, unit in units.items()})
    return figure


def _model(fit: Fit, data: _AroundTheEclipse, minutes: np.ndarray) -> Columns:
    """Each draw has its eclipse at its own time."""
    dataset = data.residuals.dataset
    phase = data.middle + minutes / 1440 / dataset.orbit.period
    design = dataset.design.matrix(phase, np.full(len(phase), np.median(data.residuals.width)))
    return band("model", fit.inputs.joint.undiluted(fit.some_draws(400))[:, dataset.index] @ design.T, "ppm")


def stack(fit: Fit, residuals: Residuals) -> Figure:
    """All visits together, without their baselines."""
    data = _AroundTheEclipse(residuals)
    rows = np.concatenate(list(data.visits.values()))
    minutes, error, flux, left = data.binned(rows, _BINS_IN_THE_STACKED_ECLIPSE, data.planet + data.left, data.left)
    error, fine = residuals.undilute * error, np.linspace(data.minutes[rows].min(), data.minutes[rows].max(), 600)
    model = _model(fit, data, fine)
    median, lower, upper = (values for values, _ in model.values())
    figure, (top, bottom) = panels(2, height=4.8, sharex=True, height_ratios=[3, 1])
    top.errorbar(minutes, flux, error, color="black", label="Data", **_POINTS)
    top.fill_between(fine, lower, upper, color=BLUE, alpha=0.22, linewidth=0)
    top.plot(fine, median, color=BLUE, linewidth=1.6, label="Model")
    top.axvspan(-data.length / 2, data.length / 2, color=GREY, alpha=0.12, linewidth=0, label="Predicted eclipse")
    top.set(ylabel=r"$F_p/F_\star$ (ppm)")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    bottom.errorbar(minutes, left, error, color="black", **_POINTS)
    bottom.axhline(0, color=BLUE, linewidth=1)
    bottom.set(xlabel=_TIME_LABEL, ylabel="Residual (ppm)")
    keep(
        figure,
        "",
        {"minutes": (minutes, "min"), "flux": (flux, "ppm"), "error": (error, "ppm"), "residual": (left, "ppm")},
    )
    keep(figure, "model", {"minutes": (fine, "min"), **model})
    return figure


def depth_against_time(found: EclipseFindings) -> Figure:
    """The depth that each time of the window gives, and how likely that time is."""
    scan, window = found.scan, found.scan.eclipse.window
    assert window
    minutes, depth, error = 1440 * window.knots, found.undilute * scan.depth, found.undilute * scan.error
    cells = 1440 * window.cells(window.knots[-1])
    edges = np.append(cells[0], cells[1, -1])
    shares = np.histogram(found.minutes, edges)[0] / found.fit.size if found.is_summed else scan.probabilities.sum(0)
    density = shares / np.diff(edges)
    figure, (top, bottom) = panels(2, height=4.4, sharex=True, height_ratios=[2, 1])
    top.fill_between(minutes, depth - error, depth + error, color=BLUE, alpha=0.22, linewidth=0)
    top.plot(minutes, depth, color=BLUE)
    top.axhline(0, color=GREY, linewidth=0.6)
    top.set(ylabel="Depth at that time (ppm)")
    bottom.stairs(density, edges, fill=True, color=BLUE, alpha=0.75)
    bottom.set(xlabel="Time of mid-eclipse, observed − predicted (min)", ylabel="Probability\nper minute")
    bottom.set_xlim(edges[0], edges[-1])
    for axis in (top, bottom):
        axis.axvline(0, color=GREY, linestyle=":")
    columns = {"minutes": (minutes, "min"), "depth": (depth, "ppm"), "error": (error, "ppm")}
    keep(figure, "", columns | {"probability": (density, "1 / min")})
    return figure
