"""A dataset against orbital phase."""

from collections.abc import Iterator, Mapping
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.folding import PhaseBins
from gibbous.checks.residuals import Residuals
from gibbous.model.components.base import Origin
from gibbous.model.definition import Model
from gibbous.model.measurement import Measurement
from gibbous.report.figures.data import Columns, band, keep
from gibbous.report.figures.style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, SKY, panels, plain
from gibbous.sampling.result import Fit

_LOOKS = {
    Origin.REFLECTION: (GREEN, "--"),
    Origin.HEAT: (ORANGE, "-."),
    Origin.DESCRIPTION: (SKY, "-."),
    Origin.STAR: (PURPLE, ":"),
}
"""The colour and the dashes of a component's curve. A user's lights take others in turn."""
_PHASE_LABEL, _FLUX_LABEL = "Orbital phase (transit at 0)", r"$F_p/F_\star$ (ppm)"


def _draw_data(axis: Any, bins: PhaseBins, means: np.ndarray, label: str | None = None, colour: str = "black") -> None:
    look = {"fmt": "s", "color": colour, "markersize": 2.5, "elinewidth": 0.7, "zorder": 3}
    axis.errorbar(bins.phase, means, bins.error, label=label, **look)


def _draw_model(axis: Any, bins: PhaseBins, name: str, coefficients: np.ndarray, look: tuple[str, str, str]) -> Columns:
    """`look` is the label, the colour and the dashes."""
    dataset, (label, colour, dashes) = bins.residuals.dataset, look
    middle, half = dataset.orbit.transit.middle, dataset.orbit.duration / 2
    phase = np.linspace(max(middle + half, bins.span[0]), min(1 + middle - half, bins.span[1]), 900)
    columns = band(name, bins.curve(coefficients[:, dataset.index], phase), "ppm")
    median, lower, upper = (values for values, _ in columns.values())
    axis.fill_between(phase, lower, upper, color=colour, alpha=0.22, linewidth=0)
    axis.plot(phase, median, dashes, color=colour, label=label, linewidth=1.6)
    return {"phase": (phase, ""), **columns}


def _draw_raw(axis: Any, bins: PhaseBins) -> Columns:
    observed, removed = bins.mean(bins.residuals.data.cadences.flux), bins.mean(bins.residuals.star)
    _draw_data(axis, bins, observed, "Data, before detrending", GREY)
    axis.plot(bins.phase, removed, color=RED, linewidth=1.2, label="Systematics, GP and offsets")
    axis.set(ylabel="As observed (ppm)")
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return {"observed": (observed, "ppm"), "taken_out": (removed, "ppm")}


def _draw_cleaned(axis: Any, bins: PhaseBins) -> Columns:
    flux = bins.flux()
    _draw_data(axis, bins, flux, "Data")
    return {"phase": (bins.phase, ""), "flux": (flux, "ppm"), "error": (bins.error, "ppm")}


def _looks(model: Model, measurement: Measurement) -> Iterator[tuple[str, tuple[str, str, str]]]:
    """For each component that gets a curve of its own. A description of all the planet's light needs none."""
    further = cycle(product(("--", "-.", ":"), (RED, GREY, "#000000")))
    for name, part in model.components.items():
        if part.is_seen(measurement) and (part.ORIGIN is not Origin.DESCRIPTION or len(model.planet) > 1):
            colour, dashes = _LOOKS.get(part.ORIGIN) or next(further)[::-1]
            yield name, (plain(part.label), colour, dashes)


def phase_curve(fit: Fit, residuals: Residuals) -> Figure:
    heights = [1.6, 3, 1] if residuals.data.baseline else [3, 1]
    figure, axes = panels(len(heights), height=1.35 * sum(heights), sharex=True, height_ratios=heights)
    (top, bottom), bins, parts = axes[-2:], PhaseBins(residuals), fit.inputs.joint.parts(fit.some_draws(400))
    raw = _draw_raw(axes[0], bins) if residuals.data.baseline else {}
    curves: dict[str, Any] = {}
    for name, look in _looks(fit.inputs.model, residuals.dataset.measurement):
        curves |= _draw_model(top, bins, name, parts[name], look)
    curves |= _draw_model(top, bins, "total", np.sum(list(parts.values()), axis=0), ("Total", BLUE, "-"))
    cleaned, left = _draw_cleaned(top, bins), bins.mean(residuals.undilute * residuals.white)
    _draw_data(bottom, bins, left)
    bottom.axhline(0, color=BLUE, linewidth=1)
    top.set(ylabel=_FLUX_LABEL)
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    bottom.set(xlabel=_PHASE_LABEL, ylabel="Residual (ppm)", xlim=bins.span)
    keep(figure, "", {**cleaned, "residual": (left, "ppm"), **raw})
    keep(figure, "model", curves)
    return figure


def overlay(fits: Mapping[str, Fit], index: int) -> Figure:
    """Several models of one dataset. The data are those left by the first model's noise."""
    figure, (axis,) = panels(height=4.6)
    first = next(iter(fits.values()))
    bins = PhaseBins(Residuals(first, first.inputs.datasets[index]))
    curves: dict[str, Any] = {}
    for number, (name, fit) in enumerate(fits.items()):
        look = plain(name), COLOURS[number % len(COLOURS)], ("-", "--", "-.", ":")[number % 4]
        curves |= _draw_model(axis, bins, f"model_{name}", fit.inputs.joint.undiluted(fit.some_draws(300)), look)
    keep(figure, "", _draw_cleaned(axis, bins))
    keep(figure, "model", curves)
    axis.set(xlabel=_PHASE_LABEL, ylabel=_FLUX_LABEL, xlim=bins.span)
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    return figure
