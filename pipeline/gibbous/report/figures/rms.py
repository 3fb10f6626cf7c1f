"""The residuals' rms against the width of a bin in time (Pont, Zucker & Queloz 2006, MNRAS 373, 231)."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gibbous.checks.residuals import Residuals
from gibbous.photometry.binning import Binning
from gibbous.photometry.cadences import visits
from gibbous.report.figures.data import keep
from gibbous.report.figures.style import BLUE, GREY, RED, panels

_WIDTHS, _FEWEST_BINS = 24, 8
_FULL = 0.75  # of the cadences that a bin would hold without gaps


def _scatter(residuals: Residuals) -> np.ndarray:
    """About the baseline that fits best in white noise. The fit's own levels trade against slow correlated noise."""
    data = residuals.data
    white = data.under_baseline(data.covariance(()), residuals.sigma, residuals.noise)
    return residuals.noise - data.nuisance @ white.best[:, 0]


def _binned(residuals: Residuals, scatter: np.ndarray, cadence: float, size: int) -> tuple[float, float, int]:
    """In bins of so many cadences' time: the rms, that of the fitted white noise, and the number of bins."""
    data = residuals.data
    bins = Binning.by_label(((data.elapsed + cadence / 2) / (size * cadence)).astype(int))
    is_full = bins.sizes >= _FULL * size
    if is_full.sum() < _FEWEST_BINS:
        return np.nan, np.nan, 0
    variance = residuals.sigma**2 * bins.mean(data.white) / bins.sizes
    rms = np.mean(bins.mean(scatter)[is_full] ** 2) ** 0.5
    return rms, np.mean(variance[is_full]) ** 0.5, int(is_full.sum())


def rms_against_bin_width(residuals: Residuals) -> Figure:
    """Only the planet and the baseline are taken out, so the correlated noise shows."""
    data, orbit = residuals.data, residuals.dataset.orbit
    cadence = float(np.median(np.diff(data.elapsed))) or float(data.cadences.exposure.mean())
    longest = min(max(np.ptp(data.elapsed[rows]) for rows in visits(data.cadences)), orbit.period) / 2
    sizes = np.unique(np.geomspace(1, max(longest / cadence, 1), _WIDTHS).astype(int))
    scatter = _scatter(residuals)
    rms, white, counts = np.transpose([_binned(residuals, scatter, cadence, size) for size in sizes])
    minutes, rms, white, counts = (each[counts > 0] for each in (1440 * cadence * sizes, rms, white, counts))
    error = rms / (2 * counts) ** 0.5

    figure, (axis,) = panels(height=3.4, width=6)
    axis.errorbar(minutes, rms, error, fmt="o", color=BLUE, markersize=3.5, elinewidth=0.8, label="Residuals")
    axis.plot(minutes, white, color=GREY, label="White noise")
    length = 1440 * orbit.period * orbit.eclipse.duration
    if length:
        axis.axvline(length, color=RED, linestyle=":", label="Eclipse duration")
    axis.set(xscale="log", yscale="log", xlabel="Bin width (min)", ylabel="RMS (ppm)")
    for side in (axis.xaxis, axis.yaxis):
        side.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    axis.legend(loc="lower left")
    keep(figure, "", {"width": (minutes, "min"), "rms": (rms, "ppm"), "error": (error, "ppm"), "white": (white, "ppm")})
    return figure
