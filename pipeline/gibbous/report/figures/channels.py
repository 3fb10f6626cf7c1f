"""A dataset's channels: the planet's spectra, and the residuals as an image."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.checks.channels import ChannelResiduals
from gibbous.report.figures.data import keep
from gibbous.report.figures.style import BLUE, GREEN, GREY, ORANGE, RED, panels
from gibbous.report.spectra import SpectrumFindings

MANY_CHANNELS = 150  # from which error bars would hide each other
_TIME_BINS = 150
_ROOM_FOR_A_LEGEND = 0.45  # of the range of the data
_LABELS = {
    "eclipse_depth": r"Day side, $F_p/F_\star$ (ppm)",
    "night_flux": r"Night side, $F_p/F_\star$ (ppm)",
    "peak_offset": "Peak after eclipse (°)",
    "brightness_day": "Brightness temperature (K)",
    "A_g": "Geometric albedo, $A_g$",
    "q": "Phase integral, $q$",
}


def _draw(axis: Any, found: SpectrumFindings, base: str, shown: Any = slice(None), **look: Any) -> None:
    wavelength, (lower, median, upper) = found.channels.wavelength[shown], found.intervals[base][:, shown]
    look = {"color": BLUE, "label": "Fit"} | look
    if len(found.channels) > MANY_CHANNELS:
        axis.vlines(wavelength, lower, upper, color=look["color"], alpha=0.2, linewidth=0.6, rasterized=True)
        axis.plot(wavelength, median, ".", markersize=1.5, rasterized=True, **look)
    elif len(wavelength):
        axis.errorbar(
            wavelength, median, [median - lower, upper - median], fmt="o", markersize=3.5, linewidth=1, **look
        )


def _temperatures(axis: Any, found: SpectrumFindings) -> None:
    """A channel that does not detect that side's flux has an upper limit."""
    for side, colour in (("day", RED), ("night", BLUE)):
        limits = found.upper_limits.get(f"brightness_{side}")
        if limits is not None and (side == "day" or found.sees_the_night):
            _draw(axis, found, f"brightness_{side}", np.isnan(limits), color=colour, label=side.title())
            look = {
                "color": colour,
                "markersize": 1.5 if len(limits) > MANY_CHANNELS else 4,
                "markerfacecolor": "white",
            }
            label = None if np.isnan(limits).any() else f"{side.title()}, upper limits"
            axis.plot(found.channels.wavelength, limits, "v", label=label, **look)


def _panel(axis: Any, found: SpectrumFindings, base: str) -> None:
    if base == "brightness_day":
        _temperatures(axis, found)
    elif base in ("A_g", "q"):
        _draw(axis, found, base, ~found.is_unsettled)
        _draw(
            axis,
            found,
            base,
            found.is_unsettled,
            color=GREY,
            markerfacecolor="white",
            label="Confused with thermal emission",
        )
    else:
        _draw(axis, found, base, found.is_detected("eclipse_depth") | (base != "peak_offset"))
    if base == "eclipse_depth" and found.reflected is not None:
        reflected = np.median(found.reflected, axis=0)
        axis.plot(found.channels.wavelength, reflected, color=GREEN, label="Reflected")
        rest, label = found.intervals[base][1] - reflected, found.fit.inputs.model.unreflected.capitalize()
        axis.plot(found.channels.wavelength, rest, color=ORANGE, label=label)
    truth = found.truth(base)
    if truth.size:
        axis.plot(*truth, color="black", linewidth=0.9, linestyle="--", label="Truth")
    labels = axis.get_legend_handles_labels()[1]
    if base in ("eclipse_depth", "brightness_day", "A_g") and labels not in ([], ["Fit"]):
        if base == "A_g":  # its error bars fill the panel, so the legend needs room of its own
            low, high = axis.get_ylim()
            axis.set_ylim(low, high + _ROOM_FOR_A_LEGEND * (high - low))
        axis.legend(loc="upper left" if base == "A_g" else "best")
    axis.set(ylabel=_LABELS[base], xlim=(found.channels.edges.min(), found.channels.edges.max()))


def spectra(found: SpectrumFindings) -> Figure:
    unseen = () if found.sees_the_night else ("night_flux", "peak_offset", "q")
    bases = [base for base in _LABELS if base in found.intervals and base not in unseen]
    rows = -(-len(bases) // 2)
    figure, axes = panels(rows, 2, height=2.7 * rows + 0.3, width=9)
    for axis, base in zip(axes, bases, strict=False):
        _panel(axis, found, base)
    for axis in axes[len(bases) :]:
        axis.remove()
    figure.supxlabel("Wavelength (µm)", fontsize=10)
    keep(figure, "", found.results())
    return figure


def residual_image(residuals: ChannelResiduals) -> Figure:
    figure, (axis,) = panels(height=3.8, width=9)
    white, edges = residuals.white, residuals.channels.edges
    size = -(-len(white.phase) // _TIME_BINS)
    group = np.arange(len(white.phase)) // size
    means, phase = residuals.in_groups(group), white.phase[::size] % 1
    # A row of blanks follows each channel, and fills any gap to the next.
    cells = np.full((2 * len(edges) - 1, len(means)), np.nan)
    cells[::2] = means.T
    look = {"cmap": "RdBu_r", "vmin": -4, "vmax": 4, "rasterized": True}
    image = axis.pcolormesh(np.arange(len(means) + 1), np.maximum.accumulate(edges.ravel()), cells, **look)
    for start in np.flatnonzero(np.diff(white.data.cadences.segment)) + 1:
        axis.axvline(start / size, color="black", linewidth=0.8)
    ticks = np.linspace(0, len(means) - 1, 9).round().astype(int)
    axis.set_xticks(ticks + 0.5, [f"{each:.2f}" for each in phase[ticks]])
    axis.set(xlabel="Orbital phase, in order of time and without the gaps", ylabel="Wavelength (µm)", facecolor=GREY)
    figure.colorbar(image, ax=axis, label=f"Mean of {size} exposures (σ)" if size > 1 else "Residual (σ)")
    grid = {"phase": (phase[:, None], ""), "wavelength": (residuals.channels.wavelength, "um")}
    keep(figure, "", grid | {"residual": (means.round(3), "")})
    return figure
