"""Tests of the residuals against what the model expects of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri  # χ²'s tail and its inverse; scipy.stats is slow to import

from gibbous.checks.guard import guarded
from gibbous.checks.residuals import Residuals
from gibbous.checks.sidebands import FURTHEST, NEAREST, Sidebands
from gibbous.model.coefficients import FULL_PHASE
from gibbous.model.noise import EXTRA_TERMS
from gibbous.photometry.binning import Binning
from gibbous.preparation.coverage import Coverage

FALSE_ALARM = 1e-3
"""The chance that one check fails on a sound fit."""
_EXCESS_SCATTER = 1.1
_EXCESS_SIDEBANDS = 1.2  # error bars that are too small by less mislead no one
_FEWEST_SIDEBANDS = 6  # independent amplitudes
PHASE_BINS = 48
_FITTED_TO_THE_BINS = 6  # a level, a depth and two harmonics can follow any residuals in so many bins
_TAKEN_BY_THE_BASELINE = 1e-4  # of an eclipse's weight: with less left, the visit's own level has taken its place


class Check(NamedTuple):
    passed: bool | None  # None if it could not run
    text: str
    plotted: dict[str, Any] | None = None
    numbers: dict[str, float | None] | None = None  # for the summary


class _NotPossible(Exception):
    pass


def _need_times(residuals: Residuals) -> None:
    if residuals.dataset.curve.folded:
        raise _NotPossible("it needs a light curve in time, and this one is folded")


class BinnedScatter(NamedTuple):
    """The scatter of residuals in bins of several sizes (first axis)."""

    sizes: np.ndarray
    scatter: np.ndarray
    excess: np.ndarray  # over white noise's
    limit: np.ndarray  # on that

    @classmethod
    def of(cls, values: np.ndarray, false_alarm: float = FALSE_ALARM) -> "BinnedScatter":
        """The time-averaging test of these residuals, whose first axis is time. A last, partial bin is left out."""
        sizes = np.unique(np.geomspace(1, max(len(values) // (10 if len(values) < 1000 else 40), 2), 16).astype(int))
        counts, rows = len(values) // sizes, np.arange(len(values))
        means = (Binning(rows // size).mean(values)[:full] for size, full in zip(sizes, counts, strict=True))
        scatter = np.array([np.sqrt(np.mean(each**2, axis=0)) for each in means])
        limit = np.maximum(np.sqrt(chdtri(counts, false_alarm / len(sizes)) / counts), _EXCESS_SCATTER)
        return cls(sizes, scatter, (scatter.T * sizes**0.5).T / scatter[0], limit)

    @property
    def can_fail(self) -> bool:
        """Even residuals that are equal throughout a bin scatter only the root of its size more than white noise."""
        return bool((self.sizes**0.5 > self.limit).any())


def binned_scatter(residuals: Residuals) -> Check:
    """Whether the whitened residuals average down as the root of the number in a bin."""
    binned = BinnedScatter.of(residuals.innovations)
    if not binned.can_fail:
        raise _NotPossible(f"{len(residuals.innovations)} points are too few to bin")
    sizes, scatter, excess, limit = binned
    worst = (excess / limit).argmax()
    passed = bool(excess[worst] <= limit[worst])
    text = (
        "The residuals average down like white noise."
        if passed
        else f"In bins of {sizes[worst]} points the residuals scatter {excess[worst]:.2f} times more than white noise "
        "would. The noise model misses something, so the error bars may be too small."
    )
    ppm = residuals.sigma * float(np.median(residuals.data.white)) ** 0.5
    return Check(
        passed, text, {"size": sizes, "scatter": ppm * scatter, "white": ppm * scatter[0] / sizes**0.5, "limit": limit}
    )


def periodogram(residuals: Residuals) -> Check:
    """Whether any period stands out in the whitened residuals."""
    _need_times(residuals)
    elapsed, values = residuals.data.elapsed, residuals.innovations
    # On an even grid with zeros in the gaps, white noise of unit variance has exponentially distributed power.
    step = max(float(np.median(residuals.data.cadences.exposure)), 0.01)
    grid = Binning(np.rint(elapsed / step).astype(int)).sum(values)
    size = 1 << int(np.ceil(np.log2(2 * len(grid))))
    power, frequency = np.abs(np.fft.rfft(grid, size)[1:-1]) ** 2 / (values @ values), np.fft.rfftfreq(size, step)[1:-1]
    limit = np.log(max(len(power), 1) / FALSE_ALARM)
    if not len(power) or len(values) / 2 <= limit:  # which is the power of a pure sinusoid
        raise _NotPossible(f"in {len(values)} points over {np.ptp(elapsed):.2g} d, no period could stand out")
    peak = power.argmax()
    passed = bool(power[peak] <= limit)
    text = (
        "No period stands out in the residuals."
        if passed
        else f"The residuals hold a signal with a period of {1 / frequency[peak]:.4g} d, at {power[peak]:.0f} times "
        "the noise's power. It matters most if that is near the orbit's period or a harmonic."
    )
    return Check(passed, text, {"frequency": frequency, "power": power, "limit": limit})


def sidebands(residuals: Residuals) -> Check:
    """Whether sinusoids beside the orbit's frequency are as small as the fitted noise says."""
    dataset = residuals.dataset
    coverage = None if dataset.curve.folded else Coverage.of(dataset.curve, dataset.orbit)
    found = Sidebands.of(residuals, coverage.orbits) if coverage and not coverage.are_visits else None
    if not found or found.freedom < _FEWEST_SIDEBANDS:
        reason = "it needs a light curve in time that covers about ten orbits, to tell other periods from the orbit's"
        return could_not_run(reason)._replace(numbers={"ratio": None})
    limit = max(float(chdtri(found.freedom, FALSE_ALARM) / found.freedom) ** 0.5, _EXCESS_SIDEBANDS)
    passed = found.ratio <= limit
    text = (
        f"Sinusoids {100 * NEAREST:.0f} to {100 * FURTHEST:.0f} % from the orbit's frequency, where there is no "
        f"planet, scatter {found.ratio:.2f} times as much as their error bars say. That should be 1, and the limit is "
        f"{limit:.2f}."
    )
    if not passed:
        text += (
            " So the errors of the phase curve's shape, and of every result derived from it, may be too small by "
            "that factor; the eclipse depth is less affected. "
        ) + (
            "See the power spectrum for what the noise model misses."
            if residuals.noise_values.keys() >= EXTRA_TERMS[0].quantities.keys()
            else "Let the fit learn the noise, with `extra_terms: auto` under `noise` in the model file."
        )
    plotted = {"frequency": found.frequency, "squares": found.squares, "ratio": found.ratio, "limit": limit}
    return Check(passed, text, plotted, {"ratio": found.ratio, "limit": limit})


def why_folding_is_blind(bins: int, whole_square: float) -> str:
    """Why a χ² in these bins of phase says nothing by being small, if that is so.

    It cannot exceed the `whole_square` of the residuals before they are binned, which the fitted noise sets.
    """
    if bins <= _FITTED_TO_THE_BINS:
        return f"these data fill only {bins} of its {PHASE_BINS} bins of phase, which the fit itself can follow"
    if chdtrc(bins - 1, whole_square) >= FALSE_ALARM:
        return f"its {bins} bins of phase hold too few points each to tell a misfit from the noise"
    return ""


def folded_residuals(residuals: Residuals) -> Check:
    """Whether the residuals, folded on the orbit, are flat under the fit's own noise and baseline."""
    every = Binning.in_phase(residuals.phase, PHASE_BINS, 1 / residuals.data.white)
    bins = every.filled()
    means, precision = residuals.fit_to(bins.columns())
    # The level takes one degree of freedom. The planet's are not subtracted, which makes the test lenient.
    value, freedom = float(means @ precision @ means), bins.count - 1
    passed = not freedom or bool(chdtrc(freedom, max(value, 0)) >= FALSE_ALARM)
    blind = why_folding_is_blind(bins.count, residuals.innovations @ residuals.innovations)
    if passed and blind:
        raise _NotPossible(blind)
    text = f"Folded into {bins.count} bins, the residuals have χ² = {value:.0f} for {freedom} degrees of freedom."
    if residuals.dataset.curve.folded:
        text += " The errors of a folded curve are rescaled to fit, which weakens this test."
    elif not passed:
        text += " The model does not have the phase curve's shape."
    phase = (np.flatnonzero(every.sizes) + 0.5) / PHASE_BINS
    return Check(
        passed, text, {"phase": phase, "mean": bins.mean(residuals.white), "error": residuals.sigma * bins.error}
    )


def _depths(residuals: Residuals, group: np.ndarray, labels: list[str], what: str) -> Check:
    """Whether the eclipse has one depth in all groups of cadences. `group` is each cadence's index into `labels`."""
    hidden, bins = residuals.data.hidden, Binning(group)
    covered = np.flatnonzero(bins.sum(hidden > 0.5) >= 2)
    if len(covered) < 2:
        raise _NotPossible(f"it needs eclipses in two or more {what}")
    weights = bins.sum(hidden**2 / residuals.data.white)[covered] / residuals.sigma**2
    left = residuals.under_baseline(bins.columns(-hidden)[:, covered]).remainder.diagonal()
    covered = covered[left > _TAKEN_BY_THE_BASELINE * weights]
    if len(covered) < 2:
        raise _NotPossible(f"it needs two or more {what} whose eclipse can be told from their baseline")
    extra, precision = residuals.fit_to(bins.columns(-hidden)[:, covered])
    offsets = extra - precision.sum(0) @ extra / precision.sum()
    value, freedom = float(offsets @ precision @ offsets), len(covered) - 1
    passed = bool(chdtrc(freedom, max(value, 0)) >= FALSE_ALARM)
    text = (
        f"The eclipse's depth {'is steady' if passed else 'differs'} between {what}: χ² = {value:.1f} for {freedom} "
        f"degree{'s' * (freedom > 1)} of freedom."
    )
    if not passed:
        text += " Look for changing light from neighbours, an eclipsing binary, or a wrong period."
    depth, extra = residuals.undilute * residuals.coefficients[FULL_PHASE], residuals.undilute * extra
    error = residuals.undilute * np.sqrt(np.diag(np.linalg.inv(precision)))
    return Check(
        passed,
        text,
        {"label": [labels[i] for i in covered], "depth": depth + extra, "error": error, "mean": depth},
    )


def odd_and_even(residuals: Residuals) -> Check:
    """Whether the eclipse is as deep in odd orbits as in even ones, which an eclipsing binary's may not be."""
    _need_times(residuals)
    return _depths(residuals, np.floor(residuals.phase).astype(int) % 2, ["even", "odd"], "odd and even orbits")


CHECKS: dict[str, Callable[[Residuals], Check]] = {
    check.__name__: check for check in (binned_scatter, periodogram, sidebands, folded_residuals, odd_and_even)
}


def could_not_run(reason: str) -> Check:
    return Check(None, f"This check could not run: {reason}.")


def _where_possible(check: Callable[[Residuals], Check], residuals: Residuals) -> Check:
    try:
        return check(residuals)
    except _NotPossible as error:
        return could_not_run(str(error))


def run_checks(residuals: Residuals) -> dict[str, Check]:
    """Each of the `CHECKS`, by its name."""
    return {
        name: guarded(f"The check {name}", partial(_where_possible, check, residuals), could_not_run)
        for name, check in CHECKS.items()
    }
