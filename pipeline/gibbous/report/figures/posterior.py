"""Each parameter's prior and posterior."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from gibbous.model.keys import Key
from gibbous.report.estimates import Estimate
from gibbous.report.figures.data import keep, of_quantities
from gibbous.report.figures.style import BLUE, GREY, RED, panel_label, panels
from gibbous.sampling.convergence import varies
from gibbous.sampling.result import Fit

COLUMNS = 4


def varying(fit: Fit, quantities: Sequence[str]) -> list[Key]:
    """The keys of these quantities, in their order, but for those that are fixed or that repeat another."""
    keys = (key for name in quantities for key in fit.posterior if key.quantity == name)
    return [key for key in keys if varies(fit.posterior[key]) and not fit.naming.is_a_repeat(key)]


def worth_a_panel(fit: Fit, keys: Sequence[Key]) -> list[Key]:
    """Without a map's dozens of fine terms, which the tables have."""
    hierarchies = fit.inputs.priors.hierarchies
    fine = {key for each in hierarchies for key, power in zip(each.members, each.powers, strict=True) if power > 1}
    return [key for key in keys if key not in fine]


def _grid(keys: Sequence[Key], height: float) -> tuple[Figure, Any]:
    rows = -(-len(keys) // COLUMNS)
    figure, axes = panels(rows, COLUMNS, height=rows * height + 0.4, width=9)
    for axis in axes[len(keys) :]:
        axis.remove()
    return figure, axes[: len(keys)]


def prior_and_posterior(fit: Fit, estimates: Mapping[Key, Estimate]) -> Figure:
    priors = fit.inputs.priors
    keys = varying(fit, ("A_g", "q", "A_s")) + worth_a_panel(fit, [key for key in priors.free if key in estimates])
    figure, axes = _grid(keys, 1.7 if fit.inputs.joint.naming.several else 1.55)
    for axis, key in zip(axes, keys, strict=True):
        logarithmic = key in priors.free and priors.priors[key].log_uniform
        samples = fit.prior[key].ravel(), fit.draws[key]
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
        marks = ["input"] * estimates[key].is_input or estimates[key].marks
        axis.set(xlabel=panel_label(fit.describe(key)), xscale="log" if logarithmic else "linear", yticks=[])
        axis.xaxis.set_minor_locator(NullLocator())
        if not logarithmic:
            axis.xaxis.set_major_locator(MaxNLocator(3))
        axis.set_title("\n".join(marks), color=RED, fontsize=8, y=1.0)
        axis.spines.left.set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    for part, draws in (("", fit.prior), ("posterior", fit.draws)):
        keep(figure, part, of_quantities(fit, draws, keys))
    return figure
