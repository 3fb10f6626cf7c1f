"""Stitching segments, and marking the cadences that the fit leaves out."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from gibbous.config.photometry import Photometry
from gibbous.errors import InputError
from gibbous.physics.orbit import DAY, Orbit, centred
from gibbous.readers.cadences import Cadences
from gibbous.readers.missions import MISSIONS
from gibbous.readers.record import Record
from gibbous.readers.segment import VISIT_GAP, Segment

TRANSIT_MARGIN = 0.1  # of the transit's length, on each side
_WINDOW = 13  # cadences
_PHASE_BINS = 200


def _without_repeats(segment: Segment, earlier: Sequence[Segment], record: Record) -> Segment:
    """Drops repeated rows, and times that an earlier segment covers."""
    same_time = np.diff(segment.time, prepend=-np.inf) == 0
    clash = same_time & (np.diff(segment.flux, prepend=0) != 0)
    if clash.sum() > 0.01 * len(clash):
        raise InputError(
            f"{segment.path}: {clash.sum()} rows share a time with another but differ in flux, first at "
            f"{segment.time[clash][0]:.5f}. Write the times with more digits, and keep one star's curve to a file."
        )
    repeated = same_time
    for other in earlier:
        if other.time[0] <= segment.time[-1] and segment.time[0] <= other.time[-1]:
            after = np.searchsorted(other.time, segment.time - segment.exposure / 2 - other.exposure / 4)
            nearest = np.append(other.time, np.inf)[after]
            repeated = repeated | (nearest < segment.time + segment.exposure / 2 + other.exposure / 4)
    record.count("repeated", repeated.sum())
    return segment[~repeated]


def _name(segment: Segment) -> str:
    numbered = segment.mission and segment.number is not None
    name = f"{MISSIONS[segment.mission].segment} {segment.number}" if numbered else f"from {segment.time[0]:.1f}"
    return f"{name} ({segment.exposure * DAY:.0f} s)"


def in_visits(segment: Segment) -> list[Segment]:
    starts = np.flatnonzero(np.diff(segment.time) > VISIT_GAP) + 1
    return [segment[rows] for rows in np.split(np.arange(len(segment.time)), starts)]


def stitch(segments: Sequence[Segment], record: Record) -> Cadences:
    """Each segment in ppm about its own median. Where two overlap, the one with shorter exposures stays."""
    kept: list[Segment] = []
    for segment in sorted(segments, key=lambda segment: round(np.log(segment.exposure), 1)):
        if len((segment := _without_repeats(segment, kept, record)).time):
            kept.append(segment)
    kept.sort(key=lambda segment: segment.time[0])
    record.segments = [_name(segment) for segment in kept]
    levels = [np.median(segment.flux) for segment in kept]
    for segment, level in zip(kept, levels, strict=True):
        if not level > 0:
            raise InputError(f"{segment.path}: its flux has a median of {level:g}, which is no star's. Leave it out.")
    index = np.repeat(np.arange(len(kept)), [len(segment.time) for segment in kept])
    cadences = Cadences(
        np.concatenate([segment.time for segment in kept]),
        np.concatenate([1e6 * (segment.flux / level - 1) for segment, level in zip(kept, levels, strict=True)]),
        np.concatenate([1e6 * segment.error / level for segment, level in zip(kept, levels, strict=True)]),
        np.array([segment.exposure for segment in kept])[index],
        index,
        np.zeros(len(index), dtype=int),
        np.concatenate([segment.regressors for segment in kept]),
    )
    return cadences[np.argsort(cadences.time, kind="stable")]


def mask_transits(cadences: Cadences, orbit: Orbit) -> Cadences:
    margin = TRANSIT_MARGIN * orbit.duration + cadences.exposure / orbit.period / 2
    return cadences.remove(orbit.in_transit(orbit.phase(cadences.time), margin), "transit")


def apply_masks(cadences: Cadences, photometry: Photometry) -> Cadences:
    for start, end in photometry.mask:
        cadences = cadences.remove((cadences.time >= start) & (cadences.time <= end), "masked time range")
    for planet in photometry.other_planets:
        distance = np.abs(centred((cadences.time - planet.t0) / planet.period)) * planet.period
        reach = (0.5 + TRANSIT_MARGIN) * planet.duration_hours / 24 + cadences.exposure / 2
        cadences = cadences.remove(distance < reach, "another planet's transit")
    return cadences


def clip_outliers(cadences: Cadences, orbit: Orbit, sigma: float) -> Cadences:
    """Clips about a running median, so that a star's own changes neither hide outliers nor count as such."""
    from scipy.ndimage import median

    rows = np.flatnonzero(cadences.removed == 0)
    kept, outlier = cadences[rows], np.zeros(len(cadences), dtype=bool)
    segments = [np.flatnonzero(kept.segment == index) for index in np.unique(kept.segment)]
    residual = np.zeros(len(kept))
    for part in segments:
        residual[part] = kept.flux[part] - median_filter(kept.flux[part], _WINDOW, mode="mirror")
    # What repeats with the orbit is no outlier: a deep, short eclipse would otherwise be clipped.
    bins = (orbit.phase(kept.time) % 1 * _PHASE_BINS).astype(int)
    full = np.flatnonzero(np.bincount(bins, minlength=1) >= 3)
    repeating = np.zeros(_PHASE_BINS + 1)
    repeating[full] = median(residual, bins, full) if len(full) else 0
    for part in segments:
        # Against a running median, the scatter of white noise would come out too small.
        noise = (
            1.4826 * np.median(np.abs(np.diff(kept.flux[part]) / kept.error[part][1:])) / 2**0.5 if len(part) > 2 else 0
        )
        distance = np.minimum(np.abs(residual[part]), np.abs(residual[part] - repeating[bins[part]]))
        scale = max(noise, 1.4826 * np.median(distance / kept.error[part]))
        outlier[rows[part]] = distance > sigma * (scale or np.inf) * kept.error[part]
    return cadences.remove(outlier, "outlier")
