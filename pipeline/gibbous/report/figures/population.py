"""A population's planets, their distribution, and its posterior."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gibbous.model.keys import Quantity
from gibbous.population.distribution import after_the_cut
from gibbous.population.result import PopulationFit
from gibbous.report.estimates import Estimate
from gibbous.report.figures.corner import corner_of
from gibbous.report.figures.data import Columns, band, keep
from gibbous.report.figures.style import BLUE, ORANGE, axis_label, panels, plain

_MOST_NAMED = 20
_BESIDE = 0.012  # of the axis: how far a planet's second point stands from its first


class Member(NamedTuple):
    target: str
    name: str
    against: float
    alone: Estimate
    together: Estimate  # as one of the sample
    effective_draws: float


def _points(axis: Any, places: np.ndarray, estimates: Sequence[Estimate], **look: Any) -> Columns:
    parts = {
        part: np.array([getattr(each, part) for each in estimates], float)
        for part in ("median", "lower", "upper", "upper_limit")
    }
    median, lower, upper, limit = parts.values()
    seen = np.isnan(limit)
    axis.errorbar(places[seen], median[seen], [(median - lower)[seen], (upper - median)[seen]], fmt="o", **look)
    axis.errorbar(places[~seen], limit[~seen], fmt="v", **(look | {"label": None}))
    return {part: (values, estimates[0].unit) for part, values in parts.items()}


def _distribution(axis: Any, fit: PopulationFit, places: np.ndarray) -> Columns:
    centre, width, slope = (each[:, None] for each in fit.some_draws(500))
    centres = centre + slope * (places - fit.sample.places.mean())
    mean, spread = after_the_cut(centres, width + 0 * centres, fit.sample.subject.bounds)
    unit = fit.sample.subject.quantity.unit
    columns = band("mean", mean, unit) | band("spread", spread, unit)
    middle, lower, upper, typical, *_ = (values for values, _ in columns.values())
    axis.fill_between(places, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    axis.plot(places, middle, color=BLUE, label="Population's mean")
    axis.plot(places, middle + typical, ":", color=BLUE, label="… and spread")
    axis.plot(places, np.maximum(middle - typical, fit.sample.subject.bounds[0]), ":", color=BLUE)
    return columns


def planets_and_their_distribution(fit: PopulationFit, members: Sequence[Member]) -> Figure:
    figure, (axis,) = panels(height=4.4)
    of, against = fit.sample.subject.quantity, fit.sample.against
    places = fit.sample.places if against else np.arange(1.0, len(members) + 1)
    grid = np.linspace(places.min() - 0.12 * np.ptp(places), places.max() + 0.2 * np.ptp(places), 60)
    name, unit = fit.config.population.against or "number", against.unit if against else ""
    keep(figure, "distribution", {name: (grid, unit), **_distribution(axis, fit, grid)})

    look: dict[str, float | str] = {"markersize": 4.5, "elinewidth": 0.9}
    alone = _points(axis, places, [each.alone for each in members], color="black", label="Each planet alone", **look)
    beside, look = places + _BESIDE * np.ptp(grid), look | {"color": ORANGE, "markerfacecolor": "white"}
    together = _points(axis, beside, [each.together for each in members], label="As one of the sample", **look)
    for place, each in zip(beside, members if len(members) <= _MOST_NAMED else (), strict=False):
        height = each.alone.upper_limit or each.alone.median
        label = axis.annotate(plain(each.name[:30]), (place, height), (6, 2), textcoords="offset points", fontsize=8)
        label.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})  # no line strikes it through
    axis.set(xlim=grid[[0, -1]], ylabel=f"{of.meaning}, {axis_label(of)}" if len(of.meaning) < 30 else axis_label(of))
    axis.set_xlabel(f"{against.meaning}, {axis_label(against)}" if against else "Planet, in the config's order")
    figure.legend(loc="outside upper center", ncols=4)
    together = {f"in_the_sample_{part}": column for part, column in together.items() if part != "upper_limit"}
    keep(figure, "", {"target": ([each.target for each in members], ""), name: (places, unit), **alone, **together})
    return figure


def corner_plot(fit: PopulationFit, quantities: Mapping[str, Quantity]) -> Figure:
    draws = {name: fit.sampled.posterior[name].ravel() for name in quantities if name in fit.sampled.mixing}
    labels = [axis_label(quantities[name]) for name in draws]
    figure = corner_of(list(draws.values()), labels, [None] * len(draws), 11)
    keep(figure, "", {name: (values, "") for name, values in draws.items()})
    return figure
