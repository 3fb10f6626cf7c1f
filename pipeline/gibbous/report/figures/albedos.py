"""The catalogue's albedos against temperature."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from gibbous.report.estimates import Estimate
from gibbous.report.figures.data import Columns, keep
from gibbous.report.figures.style import COLOURS, panels, plain

_MOST_LABELS = 25
_LONGEST_LABEL = 30  # characters


class AlbedoPoint(NamedTuple):
    name: str  # the planet's
    model: str
    temperature: float  # K
    converged: bool
    quantity: str  # A_g or apparent_albedo
    albedo: Estimate

    @property
    def label(self) -> str:
        """The planet's name, kept short. If it is simulated, the figure's title says so."""
        name = self.name.replace(" (simulated)", "").replace("(simulated, ", "(")
        return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"

    @property
    def marker(self) -> str:
        return "v" if self.albedo.limit else "o" if self.quantity == "A_g" else "D"


def _columns(points: Sequence[AlbedoPoint]) -> Columns:
    names, models, temperatures, converged, quantities, albedos = zip(*points, strict=True)
    parts = {"albedo": "median", "lower": "lower", "upper": "upper", "upper_limit": "upper_limit"}
    return {
        "name": ([" ".join(name.split()) for name in names], ""),
        "model": (models, ""),
        "equilibrium_temperature": (temperatures, "K"),
        "quantity": (quantities, ""),
        **{name: (np.array([getattr(each, part) for each in albedos], float), "") for name, part in parts.items()},
        "converged": (converged, ""),
        "marks": (["; ".join(each.marks) or "none" for each in albedos], ""),
    }


def albedo_against_temperature(points: Sequence[AlbedoPoint]) -> Figure:
    figure, (axis,) = panels(height=4.2)
    models = list(dict.fromkeys(point.model for point in points))
    labelled: set[str] = set()
    colours = dict(zip(models, cycle(COLOURS)))
    for point in points:
        albedo, place = point.albedo, point.temperature
        # A planet's models stand side by side.
        nudge = offset_copy(
            axis.transData, figure, 6 * (models.index(point.model) - (len(models) - 1) / 2), 0, "points"
        )
        is_sound = point.converged and not albedo.marks
        look = {"color": colours[point.model], "markerfacecolor": None if is_sound else "white", "transform": nudge}
        height = albedo.upper_limit if albedo.limit else albedo.median
        ends = [height] if albedo.limit else [albedo.lower, albedo.upper]
        axis.plot([place] * len(ends), ends, **look)
        axis.plot(place, height, point.marker, **look)
        axis.update_datalim([(place, 0), (place, ends[-1])])
        if point.name not in labelled and len(labelled) < _MOST_LABELS:
            labelled.add(point.name)
            beside = 3 * len(models) + 5, 0
            axis.annotate(
                plain(point.label), (place, height), beside, textcoords="offset points", fontsize=8, va="center"
            )
    keys = {plain(model[:20]): Line2D([], [], color=colours[model], linewidth=3) for model in models}
    for quantity, marker, label in (("A_g", "o", "Geometric albedo"), ("apparent_albedo", "D", "Apparent albedo")):
        if any(point.quantity == quantity for point in points):
            keys[label] = Line2D([], [], color="black", marker=marker, linestyle="")
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=5)
    if all("(simulated" in point.name for point in points):
        axis.set_title("Simulated data")
    axis.margins(x=0.4, y=0.15)
    axis.set(xlabel="Equilibrium temperature, for zero albedo (K)", ylabel="Albedo", ylim=(0, None))
    keep(figure, "", _columns(points))
    return figure
