"""The chains' traces, ranks and energy, as ArviZ draws them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gibbous.report.figures.data import keep, of_quantities
from gibbous.report.figures.posterior import COLUMNS, worth_a_panel
from gibbous.report.figures.style import panel_label
from gibbous.sampling.result import Fit

_MOST_TRACED = 500  # draws of each chain; a panel has fewer pixels
_MOST_RANKED = 100
_LINE_HEIGHT = 0.2  # inches, of a title


def _tree(**groups: Mapping[str, np.ndarray]) -> Any:
    import xarray as xr

    def as_group(arrays: Mapping[str, np.ndarray]) -> Any:
        chain, draw = map(np.arange, next(iter(arrays.values())).shape)
        return xr.Dataset(
            {name: (("chain", "draw"), each) for name, each in arrays.items()}, {"chain": chain, "draw": draw}
        )

    return xr.DataTree.from_dict({name: as_group(arrays) for name, arrays in groups.items()})


def _figure_of(plots: Any) -> Figure:
    """ArviZ makes it with pyplot, which would keep it open."""
    import matplotlib.pyplot as plt

    figure = plots.viz["figure"].item()
    plt.close(figure)
    return figure


def _by_chain(fit: Fit, plot: Any, draws: np.ndarray | slice, xlabel: str, **options: Any) -> Figure:
    """A panel for each free parameter that is worth one, with these of each chain's draws."""
    keys = worth_a_panel(fit, fit.free)
    posterior = {fit.name(key): fit.posterior[key] for key in keys}
    tree = _tree(posterior=posterior, sample_stats={"diverging": fit.statistics["diverging"]}).isel(draw=draws)
    titles = [panel_label(fit.describe(key)) for key in keys]
    second_line = _LINE_HEIGHT * any("\n" in title for title in titles)
    height = -(-len(keys) // COLUMNS) * (1.4 + second_line) + 0.4
    size = {"figsize": (9, height), "layout": "none", "sharex": False}
    figure = _figure_of(plot(tree, backend="matplotlib", col_wrap=COLUMNS, figure_kwargs=size, **options))
    for axis, title in zip(figure.axes, titles, strict=False):
        axis.set_title(title, y=1.0)  # a given place spares Matplotlib the search for one
        axis.tick_params(labelsize=8)
        axis.xaxis.set_major_locator(MaxNLocator(2))
        axis.yaxis.set_major_locator(MaxNLocator(3))
    figure.supxlabel(xlabel, y=0.05 / height, fontsize=10)
    top = 1 - (0.35 + second_line) / height
    figure.subplots_adjust(0.07, 0.55 / height, 0.98, top, wspace=0.38, hspace=1.0 if second_line else 0.75)
    return figure


def _places(fit: Fit) -> dict[str, tuple[np.ndarray, str]]:
    chain, draw = np.indices(fit.shape).reshape(2, -1)
    return {"chain": (chain, ""), "draw": (draw, "")}


def trace_plot(fit: Fit) -> Figure:
    from arviz_plots import plot_trace

    length, diverging = fit.shape[1], fit.statistics["diverging"].any(0)
    shown = np.flatnonzero((np.arange(length) % (length // _MOST_TRACED + 1) == 0) | diverging)
    visuals = {"trace": {"width": 0.4, "alpha": 0.8}, "title": False, "xlabel": False, "ticklabels": False}
    figure = _by_chain(fit, plot_trace, shown, "Draw", visuals=visuals)
    keep(figure, "", {**_places(fit), **of_quantities(fit, fit.draws, worth_a_panel(fit, fit.free))})
    return figure


def rank_plot(fit: Fit) -> Figure:
    """With ArviZ's test of whether each chain's ranks are uniform."""
    from arviz_plots import plot_rank

    keys, step = worth_a_panel(fit, fit.free), -(-fit.shape[1] // _MOST_RANKED)
    visuals = {"ecdf_lines": {"width": 0.9}, "title": False, "xlabel": False}
    figure = _by_chain(fit, plot_rank, slice(None, None, step), "Fractional rank", visuals=visuals)
    keep(figure, "", {**_places(fit), **{fit.name(key): (fit.draws[key].argsort().argsort(), "") for key in keys}})
    return figure


def energy_plot(fit: Fit) -> Figure:
    from arviz_plots import plot_energy

    energy, size = fit.statistics["energy"], {"figsize": (8, 2.6), "layout": "constrained"}
    figure = _figure_of(plot_energy(_tree(sample_stats={"energy": energy}), backend="matplotlib", figure_kwargs=size))
    figure.axes[-1].set_xlabel("Energy, less its mean")
    keep(figure, "", {**_places(fit), "energy": (energy.ravel(), "")})
    return figure
