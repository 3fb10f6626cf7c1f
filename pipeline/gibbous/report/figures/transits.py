"""The folded transits, and their times."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from gibbous.report.figures.data import keep
from gibbous.report.figures.style import BLUE, COLOURS, GREY, panels, plain, with_gaps
from gibbous.transits.solution import Solution

_MOST_SHOWN = 4
_GAP = 3.5  # bins. The model is stored only in bins with data, and a chord across a gap would misdraw the transit.


def folded_transits(solution: Solution, bands: Mapping[str, str]) -> Figure:
    shown = list(solution.folded.items())[:_MOST_SHOWN]
    figure, axes = panels(2, len(shown), height=4.4, sharex=True, height_ratios=[3, 1.3])
    for (name, columns), top, bottom in zip(shown, axes[: len(shown)], axes[len(shown) :], strict=True):
        hours, model, residual, error = (np.array(columns[key]) for key in ("hours", "model", "residual", "error"))
        fluxes = {"flux": model + residual, "error": error, "model": model}
        keep(figure, name, {"time": (hours, "h"), **{key: (values, "ppm") for key, values in fluxes.items()}})
        look = {"fmt": "s", "color": "black", "markersize": 2, "elinewidth": 0.6}
        top.errorbar(hours, model + residual, error, **look)
        top.plot(*with_gaps(hours, model, _GAP * np.diff(hours).mean()), color=BLUE, linewidth=1.4)
        bottom.errorbar(hours, residual, error, **look)
        bottom.axhline(0, color=BLUE, linewidth=1)
        top.set(title=plain(bands[name]))
        bottom.set(xlabel="Hours from mid-transit")
    axes[0].set(ylabel="Flux (ppm)")
    axes[len(shown)].set(ylabel="Residual (ppm)")
    return figure


def transit_times(solution: Solution, bands: Mapping[str, str]) -> Figure:
    figure, (axis,) = panels(height=3)
    origin = 1000 * (min(min(columns["time"]) for columns in solution.timings.values()) // 1000)
    for (name, columns), colour in zip(solution.timings.items(), cycle(COLOURS)):
        offsets = {"offset": (columns["minutes"], "min"), "error": (columns["error"], "min")}
        keep(figure, name, {"time": (columns["time"], "d"), **offsets})
        look = {"fmt": "o", "color": colour, "markersize": 2.5, "elinewidth": 0.5, "label": plain(bands[name])}
        axis.errorbar(np.array(columns["time"]) - origin, columns["minutes"], columns["error"], **look)
    axis.axhline(0, color=GREY, linewidth=1)
    axis.set(xlabel=f"BJD − {origin:.0f}", ylabel="O − C (min)")
    axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    return figure
