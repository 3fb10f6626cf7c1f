"""Stitching segments, and marking the cadences that the fit leaves out."""

from collections.abc import Sequence

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.errors import InputError
from gibbous.physics.orbit import DAY, Orbit, centred
from gibbous.readers.cadences import Cadences
from gibbous.readers.missions import MISSIONS
from gibbous.readers.record import Record
from gibbous.readers.segment import VISIT_GAP, Segment, upper_level

TRANSIT_MARGIN = 0.1  # of the transit's length, on each side
_SHORT_VISIT = 0.5  # days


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
    """Each segment in ppm about its own level. Where two overlap, the one with shorter exposures stays."""
    kept: list[Segment] = []
    for segment in sorted(segments, key=lambda segment: round(np.log(segment.exposure), 1)):
        if len((segment := _without_repeats(segment, kept, record)).time):
            kept.append(segment)
    kept.sort(key=lambda segment: segment.time[0])
    record.segments = [_name(segment) for segment in kept]
    levels = [upper_level(each.flux) if np.ptp(each.time) < _SHORT_VISIT else np.median(each.flux) for each in kept]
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
