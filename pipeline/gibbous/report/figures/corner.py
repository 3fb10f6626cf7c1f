"""The corner plot, as corner draws it (Foreman-Mackey 2016, JOSS 1, 24)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from gibbous.report.figures.data import keep, of_quantities
from gibbous.report.figures.posterior import varying
from gibbous.report.figures.style import BLUE, RED, axis_label
from gibbous.sampling.result import Fit

_FIRST = (
    *("omega", "omega_0", "omega_prime", "g", "g1", "g2", "f", "x1", "x2", "A_g", "q", "A_s", "eclipse_depth"),
    *("e_cos_omega", "e_sin_omega", "meridional_offset", "hotspot_longitude", "cosine", "sine", "redistribution"),
    *("C_11", "hotspot_offset", "T_day", "ellipsoidal", "A_B", "eclipse_shift"),
)
_SIZE, _BINS = 8, 24
_HELD = (0.683, 0.954)
_MARGIN = 1.25  # inches
_CLEAR_END = 0.1  # of a panel


def _range(draws: np.ndarray, truth: float | None) -> tuple[float, float]:
    ends = [*np.percentile(draws, [0.05, 99.95]), *([] if truth is None else [truth])]
    return min(ends), max(ends)


def _clear_the_ends(side: Axis) -> None:
    """Drops the ticks at a panel's edges, whose labels would run into the next panel's, if two others remain."""
    if not side.get_visible():
        return
    (low, high), ticks = side.get_view_interval(), np.asarray(side.get_majorticklocs())
    margin = _CLEAR_END * (high - low)
    inner = ticks[(ticks > low + margin) & (ticks < high - margin)]
    if len(inner) >= 2:
        side.set_major_locator(FixedLocator(inner.tolist()))


def corner_of(draws: Sequence[np.ndarray], labels: Sequence[str], truths: Sequence[float | None], size: int) -> Figure:
    """`size` is that of the labels, in points."""
    import corner

    inches = 2.2 + 1.05 * len(draws)
    figure, near, far = Figure(figsize=(inches, inches)), _MARGIN / inches, 1 - 0.15 / inches
    corner.corner(
        np.transpose(draws),
        _BINS,
        range=list(map(_range, draws, truths)),
        labels=labels,
        label_kwargs={"fontsize": size},
        labelpad=0.22,
        truths=truths,
        truth_color=RED,
        color=BLUE,
        smooth=0.8,
        levels=_HELD,
        fill_contours=True,
        plot_datapoints=False,
        max_n_ticks=3,
        quiet=True,
        fig=figure,
    )
    for axis in figure.axes:  # Matplotlib would spend most of its time on ticks that have no labels
        place = axis.get_subplotspec()
        axis.set_visible(axis.get_frame_on())
        axis.xaxis.set_visible(place.is_last_row())  # type: ignore[union-attr]
        axis.yaxis.set_visible(place.is_first_col())  # type: ignore[union-attr]
        for side in (axis.xaxis, axis.yaxis):
            _clear_the_ends(side)
    figure.subplots_adjust(left=near, bottom=near, right=far, top=far)
    return figure


def corner_plot(fit: Fit) -> Figure:
    own = [name for part in fit.inputs.model.extra for name in part.parameters()]
    others = [name for part in fit.inputs.model.planet.values() for name in part.FOR_THE_CORNER]
    keys = (varying(fit, (*own, *_FIRST, *others)) or fit.free)[:_SIZE]
    labels = [axis_label(fit.describe(key)) for key in keys]
    is_crowded = bool(fit.aliases or own)
    if is_crowded:  # The dataset's name and the unit go on lines of their own, as they are wider than a panel.
        labels = [label.replace(r"\,[", "$\n$[").replace(" (", "\n(") for label in labels]
    truths = list(map(fit.inputs.truth.get, keys))
    figure = corner_of([fit.draws[key] for key in keys], labels, truths, 10 if is_crowded else 13)
    keep(figure, "", of_quantities(fit, fit.draws, keys))
    return figure
