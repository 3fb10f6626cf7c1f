"""The checks of the residuals, and the injections."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gibbous.checks.goodness import Check
from gibbous.report.figures.data import Columns, keep
from gibbous.report.figures.style import BLUE, GREY, RED, axis_label, panels
from gibbous.sampling.result import Fit


def _scatter(axis: Any, data: Mapping[str, Any]) -> Columns:
    axis.loglog(data["size"], data["scatter"], "o", markersize=3.5, label="Residuals")
    axis.loglog(data["size"], data["white"], color=GREY, label="White noise")
    axis.loglog(data["size"], data["white"] * data["limit"], "--", color=RED, linewidth=1, label="Limit")
    axis.set(xlabel="Points in a bin", ylabel="Scatter (ppm)")
    axis.yaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    axis.legend()
    return {
        "points": (data["size"], ""),
        **{name: (data[name], "ppm") for name in ("scatter", "white")},
        "limit": (data["white"] * data["limit"], "ppm"),
    }


def _periodogram(axis: Any, data: Mapping[str, Any]) -> Columns:
    starts = np.unique(np.geomspace(1, len(data["power"]), 1200).astype(int) - 1)
    frequency, power = data["frequency"][starts], np.maximum.reduceat(data["power"], starts)
    axis.semilogx(frequency, power, linewidth=0.6)
    axis.axhline(data["limit"], color=RED, linestyle="--", linewidth=1)
    axis.set(xlabel="Frequency (1/day)", ylabel="Power / noise model")
    return {"frequency": (frequency, "1/d"), "power": (power, ""), "limit": (data["limit"], "")}


def _sidebands(axis: Any, data: Mapping[str, Any]) -> Columns:
    frequency, scatter = data["frequency"], np.sqrt(data["squares"])
    axis.plot(frequency, scatter, "o", markersize=2, alpha=0.5)
    axis.axhline(data["ratio"], color="black", linewidth=1, label="RMS")
    axis.axhline(data["limit"], color=RED, linestyle="--", linewidth=1, label="Limit on the RMS")
    axis.set(
        xlabel="Frequency / orbital frequency",
        ylabel="Amplitude / error",
        ylim=(0, 1.3 * max(*scatter, data["limit"])),
    )
    axis.legend(ncols=2, loc="upper right", borderaxespad=0)
    return {"frequency": (frequency, ""), "scatter": (scatter, ""), "limit": (data["limit"], "")}


def _folded(axis: Any, data: Mapping[str, Any]) -> Columns:
    axis.errorbar(data["phase"], data["mean"], data["error"], fmt="o", markersize=3, elinewidth=0.8)
    axis.axhline(0, color=GREY, linewidth=1)
    axis.set(xlabel="Orbital phase", ylabel="Residual (ppm)")
    return {"phase": (data["phase"], ""), "residual": (data["mean"], "ppm"), "error": (data["error"], "ppm")}


def _depths(axis: Any, data: Mapping[str, Any]) -> Columns:
    axis.errorbar(data["label"], data["depth"], data["error"], fmt="o", markersize=4, elinewidth=0.8)
    axis.axhline(data["mean"], color=GREY, linewidth=1)
    axis.set(xlabel="Orbits", ylabel="Eclipse depth (ppm)", xlim=(-0.7, len(data["label"]) - 0.3))
    return {**{name: (data[name], "ppm") for name in ("depth", "error")}, "label": (data["label"], "")}


TITLES = {
    "binned_scatter": ("Binned scatter", _scatter),
    "periodogram": ("Periodogram", _periodogram),
    "sidebands": ("Sidebands", _sidebands),
    "folded_residuals": ("Folded residuals", _folded),
    "odd_and_even": ("Odd and even eclipses", _depths),
}


def check_panels(checks: Mapping[str, Check]) -> Figure:
    shown = {name: check for name, check in checks.items() if check.plotted}
    rows = max(-(-len(shown) // 2), 1)
    figure, axes = panels(rows, 2, height=2.6 * rows)
    for axis, (name, check) in zip(axes, shown.items(), strict=False):
        title, draw = TITLES[name]
        keep(figure, name, draw(axis, check.plotted or {}))
        axis.set_title(f"{title}: {'passed' if check.passed else 'failed'}", color="black" if check.passed else RED)
    for axis in axes[len(shown) :]:
        axis.remove()
    return figure


def recoveries(fit: Fit, injections: Sequence[Mapping[str, Any]]) -> Figure:
    names = list(dict.fromkeys(name for item in injections for name in item["parameters"]))
    figure, axes = panels(1, len(names), height=3.2)
    for axis, name in zip(axes, names, strict=True):
        rows = [item["parameters"][name] for item in injections if name in item["parameters"]]
        truth, median, error = (np.array([row[key] for row in rows]) for key in ("truth", "median", "error"))
        quantity = fit.describe(fit.key_of(name))
        unit = quantity.unit
        keep(figure, name, {"truth": (truth, unit), "median": (median, unit), "error": (error, unit)})
        axis.errorbar(truth, median - truth, error, fmt="o", color=BLUE, markersize=3.5, elinewidth=0.8)
        axis.axhline(0, color=GREY, linewidth=1)
        axis.set(xlabel=f"Injected {axis_label(quantity)}", ylabel="Recovered − injected", title=quantity.meaning)
    return figure
