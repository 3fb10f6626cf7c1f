"""A dataset's channels beside its cleaned white curve: their levels, bad cells, noise and weights.

Each channel's difference from the white curve is fitted with the baseline and a rough planet. What is left of it
measures its white noise, and how much it feels of the noise that all channels share.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from gibbous.physics.orbit import Orbit
from gibbous.preparation.levels import star_levels
from gibbous.preparation.lightcurve import LightCurve
from gibbous.readers.baseline import Baseline, visits
from gibbous.readers.binning import LEAST_GOOD, MOST_MISSING, Channels, median
from gibbous.readers.cadences import Cadences
from gibbous.readers.record import Record
from gibbous.readers.segment import Segment
from gibbous.readers.table import Table
from gibbous.readers.white import white_flux
from gibbous.transits.templates import Template, planet_light

_BASELINE_PRIOR = 1e5  # ppm
_ROUNDS = 6  # in which the noises and the weights settle
_LEAST_NOISE = 0.5  # of what a channel's errors imply; two with the same noise would else take all the weight
_LISTED = 6


def at_rows(tables: Sequence[Table], parts: Sequence[tuple[Table, np.ndarray]], order: np.ndarray) -> Channels | None:
    """Each channel's flux over the white curve's, at these rows of these tables, put in this order."""
    every = [table.channels for table in tables if table.channels]
    if not every:
        return None
    ratios = [table.channels.flux[rows] / white_flux(table)[rows, None] for table, rows in parts if table.channels]
    sigma = median(np.array([each.sigma for each in every]), 0)
    return replace(every[0], flux=np.vstack(ratios)[order], sigma=sigma)


def at_cadences(tables: Sequence[Table], segments: Sequence[Segment], cadences: Cadences) -> Channels | None:
    """The same at the cadences that were stitched from these segments."""
    if not tables[0].channels:
        return None
    by_path, time = {table.path: table for table in tables}, np.concatenate([each.time for each in segments])
    order = np.argsort(time, kind="stable")
    parts = [(by_path[each.path], each.rows) for each in segments if each.rows is not None]
    return at_rows(tables, parts, order[np.searchsorted(time[order], cadences.time)])


def grams(columns: np.ndarray, flux: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """XᵀX and Xᵀy for each channel y of `flux`, over its own good rows. Both must be divided by the rows' errors."""
    whole, projections, is_bad = columns.T @ columns, columns.T @ np.nan_to_num(flux), np.isnan(flux)
    for channel in range(flux.shape[1]):
        missing = columns[is_bad[:, channel]]
        yield whole - missing.T @ missing, projections[:, channel]


def row_errors(kept: Cadences) -> np.ndarray:
    """e(t), as a column: each row's error over a typical one's."""
    return (kept.error / np.median(kept.error))[:, None]


def _in_ppm(ratio: np.ndarray, kept: Cadences, baseline: Baseline) -> np.ndarray:
    """With each visit's and scan direction's level, from each channel's flux over the white curve's."""
    first = len(baseline.regressors)
    keys = np.column_stack([kept.segment, kept.regressors[:, first : first + len(baseline.levels)]])
    groups, flux = np.unique(keys, axis=0, return_inverse=True)[1], np.empty_like(ratio)
    for rows in (groups == group for group in range(groups.max() + 1)):
        flux[rows] = ratio[rows] / median(ratio[rows], 0) * (1e6 + kept.flux[rows, None]) - 1e6
    return flux


def _columns(curve: LightCurve, baseline: Baseline, orbit: Orbit) -> tuple[np.ndarray, int]:
    """A rough planet's, of which the number is given too, and then the baseline's. Each is the size of its prior."""
    kept, eclipse, rows = curve.kept, Template.eclipse(orbit), list(visits(curve.kept))
    days = kept.time - (curve.record.eclipse_shift or 0.0)
    if curve.folded:
        kept, days = replace(kept, exposure=kept.exposure * orbit.period), orbit.t0 + kept.time * orbit.period
    planet = planet_light(replace(kept, time=days), orbit, eclipse)
    terms = block_diag(*(np.column_stack([np.ones(len(part)), baseline.basis(kept[part])]) for part in rows))
    return np.column_stack([planet, _BASELINE_PRIOR * terms[np.argsort(np.concatenate(rows))]]), planet.shape[1]


def best_terms(columns: np.ndarray, flux: np.ndarray, errors: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Of columns that are each the size of their prior: (columns, channels)."""
    pairs, prior = zip(grams(columns / errors, flux / errors), sigma, strict=True), np.eye(columns.shape[1])
    return np.transpose([np.linalg.solve(gram + each**2 * prior, projection) for (gram, projection), each in pairs])


def _measured(channels: Channels, own: np.ndarray, shared: np.ndarray, terms: int) -> Channels:
    """With σ and the gains, from each one's residual less the white curve's (`own`), and the latter, over e(t)."""
    is_good, filled, stated = np.isfinite(own), np.nan_to_num(own), channels.sigma
    for _ in range(_ROUNDS):
        change = filled @ channels.weights
        left, white = (filled - change[:, None]) * is_good, shared + change
        excess = white @ left / (white**2 @ is_good + 1e-300)
        excess -= excess @ channels.weights
        variance = ((left - np.outer(white, excess) * is_good) ** 2).sum(0) / np.maximum(is_good.sum(0) - terms - 1, 1)
        # The white curve holds a share of each channel's own noise, and so its difference lacks that.
        sigma = (variance / (1 - channels.weights)) ** 0.5
        least = _LEAST_NOISE * stated * (np.median(sigma / stated) or 1)
        channels = replace(channels, sigma=np.maximum(sigma, least), gain=1 + excess)
    return channels


def _without_bad_channels(channels: Channels, record: Record) -> Channels:
    is_good = np.isfinite(channels.flux).mean(0) > LEAST_GOOD
    if channels.dilution is not None:
        is_good &= np.isfinite(channels.dilution)
    if not is_good.all():
        listed = ", ".join(f"{each:.4g}" for each in channels.wavelength[~is_good][:_LISTED])
        more = ", …" if (~is_good).sum() > _LISTED else ""
        record.note(
            f"Of {len(channels)} channels, {(~is_good).sum()} are empty or mostly bad, and left out: {listed}{more} µm."
        )
    return channels[is_good]


def with_channels(curve: LightCurve, read: Channels, baseline: Baseline, orbit: Orbit, clip: float) -> LightCurve:
    """`read` is from `at_rows`, for all cadences. The white curve that is kept becomes the channels' weighted mean."""
    kept, record, is_kept = curve.kept, curve.record, curve.cadences.removed == 0
    channels = replace(read, flux=_in_ppm(read.flux[is_kept], kept, baseline), sigma=1e6 * read.sigma)
    if len(channels := _without_bad_channels(channels, record)) < 2:
        record.note("There is only one channel, so there is no spectrum.")
        return curve
    (columns, planets), errors = _columns(curve, baseline, orbit), row_errors(kept)
    white_terms = best_terms(columns, kept.flux[:, None], errors, np.median(kept.error, keepdims=True))[:, 0]
    shared = kept.flux - columns @ white_terms

    difference, bad = channels.flux - kept.flux[:, None], np.isnan(channels.flux).sum()
    for is_last in (False, False, True):
        terms = best_terms(columns, difference, errors, channels.sigma)
        own = (difference - columns @ terms) / errors
        if not is_last:  # about the row's median, as an outlier in one channel is in the white curve too
            distance = np.abs(own - np.nan_to_num(median(own, 1))[:, None] * (len(channels) > 2))
            difference[distance > clip * np.maximum(1.4826 * median(distance, 0), channels.sigma)] = np.nan
    channels = _measured(channels, own, shared / errors[:, 0], columns.shape[1])

    # Each is brought to the white curve's level of starlight, and a bad cell is patched with its channel's fit.
    planet = columns[:, :planets] @ terms[:planets]
    record.levels = record.levels or star_levels(kept, columns[:, :planets] @ white_terms[:planets], 1)
    flux = kept.flux[:, None] + np.where(np.isnan(difference), columns @ terms, difference)
    is_bad = np.isnan(difference)
    others = np.nan_to_num(own) @ channels.weights / np.maximum(~is_bad @ channels.weights, 1e-9)
    flux += is_bad * others[:, None] * errors
    for rows in visits(kept):
        level = record.levels[kept.segment[rows[0]]]
        brighter = (columns[rows] @ terms - planet[rows]).mean(0) / 1e6
        flux[rows] = (1e6 + flux[rows]) * level / (level + brighter) - 1e6

    white, is_lost = curve.cadences.flux.copy(), np.zeros(len(is_kept), dtype=bool)
    white[is_kept], is_lost[is_kept] = flux @ channels.weights, is_bad @ channels.weights > MOST_MISSING
    channels = replace(channels, flux=np.where(is_bad, np.nan, flux)[~is_lost[is_kept]])
    record.wavelengths = [float(channels.edges.min()), float(channels.edges.max())]
    record.dilution = record.dilution if channels.dilution is None else channels.white_dilution
    record.understood["channels"] = (
        f"{len(channels)}, with white noise of {channels.sigma.min():.0f} to {channels.sigma.max():.0f} ppm; "
        f"{bad:,} cells are missing or bad, and {is_bad.sum() - bad:,} more are outliers"
    )
    return LightCurve(replace(curve.cadences, flux=white).remove(is_lost, "outlier"), record, channels)
