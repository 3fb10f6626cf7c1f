"""Each parameter's prior and posterior, and its chains."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from gibbous.model.quantities import split_name
from gibbous.report.estimates import Estimate
from gibbous.report.figures.data import Columns, keep, of_quantities
from gibbous.report.figures.style import BLUE, GREY, RED, axis_label, panels
from gibbous.sampling.convergence import varies
from gibbous.sampling.result import Fit

_COLUMNS = 4
_MOST_TRACED = 500  # draws of each chain; a panel has fewer pixels
_RANK_BINS = 10


def varying(fit: Fit, bases: Sequence[str]) -> list[str]:
    return [
        name for base in bases for name, draws in fit.posterior.items() if split_name(name)[0] == base and varies(draws)
    ]


def _grid(names: Sequence[str], height: float) -> tuple[Figure, Any]:
    rows = -(-len(names) // _COLUMNS)
    figure, axes = panels(rows, _COLUMNS, height=rows * height + 0.4, width=9)
    for axis in axes[len(names) :]:
        axis.remove()
    return figure, axes[: len(names)]


def prior_and_posterior(fit: Fit, estimates: Mapping[str, Estimate]) -> Figure:
    priors = fit.inputs.priors
    names = varying(fit, ("A_g", "q", "A_s")) + [name for name in priors.free if name in estimates]
    figure, axes = _grid(names, 1.55)
    for axis, name in zip(axes, names, strict=True):
        logarithmic = name in priors.free and priors.priors[name].log_uniform
        samples = fit.prior[name].ravel(), fit.draws[name]
        ends = np.percentile(samples[0], [0.2, 99.8]), np.percentile(samples[1], [0.1, 99.9])
        edges = (np.geomspace if logarithmic else np.linspace)(np.min(ends), np.max(ends), 41)
        for values, colour, label in zip(samples, (GREY, BLUE), ("Prior", "Posterior"), strict=True):
            counts = np.histogram(values, edges[:: 2 if label == "Prior" else 1])[0]
            heights = counts / counts.max() * (0.6 if label == "Prior" else 1)
            axis.stairs(
                heights,
                edges[:: 2 if label == "Prior" else 1],
                fill=True,
                color=colour,
                alpha=0.4 if label == "Prior" else 0.75,
                label=label,
            )
        marks = ["weak"] * estimates[name].weakly_constrained + ["on an edge"] * estimates[name].prior_edge
        axis.set(xlabel=axis_label(name), xscale="log" if logarithmic else "linear", yticks=[])
        axis.xaxis.set_minor_locator(NullLocator())
        if not logarithmic:
            axis.xaxis.set_major_locator(MaxNLocator(3))
        axis.set_title(", ".join(marks), color=RED, fontsize=9)
        axis.spines.left.set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    for part, draws in (("", fit.prior), ("posterior", fit.draws)):
        keep(figure, part, of_quantities({name: draws[name] for name in names}))
    return figure


def _by_chain(fit: Fit, xlabel: str, columns: Columns) -> tuple[Figure, dict[str, Any]]:
    """A panel for each free parameter."""
    names = fit.free
    figure, axes = _grid(names, 1.4)
    for axis, name in zip(axes, names, strict=True):
        axis.set_title(axis_label(name), y=1.0)  # a given place spares Matplotlib the search for one
        axis.tick_params(labelsize=8)
        axis.xaxis.set_major_locator(MaxNLocator(2))
        axis.yaxis.set_major_locator(MaxNLocator(3))
    figure.supxlabel(xlabel, fontsize=10)
    chain, draw = np.indices(fit.statistics["diverging"].shape).reshape(2, -1)
    keep(figure, "", {"chain": (chain, ""), "draw": (draw, ""), **columns})
    return figure, dict(zip(names, axes, strict=True))


def trace_plot(fit: Fit) -> Figure:
    figure, axes = _by_chain(fit, "Draw", of_quantities({name: fit.draws[name] for name in fit.free}))
    diverging = fit.statistics["diverging"]
    shown = np.arange(0, diverging.shape[1], diverging.shape[1] // _MOST_TRACED + 1)
    for name, axis in axes.items():
        axis.plot(shown, fit.posterior[name][:, shown].T, linewidth=0.4, alpha=0.8)
        axis.plot(np.nonzero(diverging)[1], fit.posterior[name][diverging], "x", color="black", markersize=3)
    return figure


def rank_plot(fit: Fit) -> Figure:
    """Each chain's histogram of ranks among all draws (Vehtari et al. 2021), over that of a chain that has mixed."""
    ranks = {name: (fit.draws[name].argsort().argsort(), "") for name in fit.free}
    figure, axes = _by_chain(fit, "Fractional rank", ranks)
    edges = np.linspace(0, 1, _RANK_BINS + 1)
    for name, axis in axes.items():
        for chain in ranks[name][0].reshape(fit.posterior[name].shape) / fit.posterior[name].size:
            axis.stairs(np.histogram(chain, edges, density=True)[0], edges, baseline=None)
        axis.axhline(1, color=GREY, linewidth=0.6)
        axis.set(xlim=(0, 1), ylim=(0, 2), yticks=[0, 1, 2])
    return figure
