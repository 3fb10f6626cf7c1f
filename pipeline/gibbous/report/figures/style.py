"""What all figures share. The colours are Okabe and Ito's, which survive colour blindness."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.model.keys import Quantity

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#8a8a8a",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000")
STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


def panels(
    rows: int = 1, columns: int = 1, height: float = 4.0, width: float = 8.0, **options: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes as a flat array."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, **options))


def axis_label(quantity: Quantity) -> str:
    unit = {"deg": "°", "M_Jup": r"$M_\mathrm{Jup}$"}.get(quantity.unit, plain(quantity.unit))
    return f"${quantity.latex}$" + (f" ({unit})" if unit else "")


def panel_label(quantity: Quantity) -> str:
    """An axis label for one of a row of small panels. The band's name goes on a line of its own."""
    symbol, separator, band = quantity.latex.partition(r"\,[")
    if not separator:
        return axis_label(quantity)
    return axis_label(quantity._replace(latex=symbol)) + f"\n$[{band}$"


def with_gaps(x: np.ndarray, y: np.ndarray, longest_step: float) -> tuple[np.ndarray, np.ndarray]:
    """A line's points, with a break wherever x advances by over `longest_step`, so that none is drawn without data."""
    gaps = np.flatnonzero(np.diff(x) > longest_step) + 1
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics or as a hidden label."""
    return " " * text.startswith("_") + text.replace("$", r"\$")
