"""A user's table of time and flux, as segments."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from gibbous.config.band import uncut
from gibbous.config.photometry import TIME_OFFSETS, Photometry
from gibbous.errors import InputError
from gibbous.physics.orbit import DAY
from gibbous.readers.columns import choose, label
from gibbous.readers.fitsfile import flagged, identity
from gibbous.readers.missions import KEPLER_QUARTERS, MISSIONS, mission_named
from gibbous.readers.record import Record
from gibbous.readers.regressors import read_regressors
from gibbous.readers.segment import VISIT_GAP, Segment, point_to_point, usable_rows
from gibbous.readers.table import Column, Table
from gibbous.readers.units import as_light, unit_of

_FULL_JD = 2.4e6
_NAMED_TIMES = {"bkjd": "BKJD", "btjd|tbjd": "BTJD", "b?mjd": "MJD", "rjd": "RJD"}
_MOST_GAPS = 150


def _stated_offset(column: Column, time: np.ndarray, photometry: Photometry) -> tuple[float, str] | None:
    if stated := photometry.time_format:
        return TIME_OFFSETS[stated], f"{stated}, from time_format"
    if np.median(time) > _FULL_JD:
        return 0.0, "BJD, from its size"
    if written := re.search(r"24\d{5}(\.\d+)?", f"{column.name} {column.unit}"):
        return float(written[0]), f"BJD − {written[0]}, from the column's name"
    for words, name in _NAMED_TIMES.items():
        if re.search(rf"(^|_)({words})(_|$)", label(column)):
            return TIME_OFFSETS[name], f"{name}, from the column's name"
    return None


def _exposure(time: np.ndarray) -> float:
    steps = np.diff(time)
    if not (steps := steps[steps > 0]).size:
        return 0.0
    # A mean is free of the rounding of the times, which a median is not.
    typical = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps / typical - 1) < 0.3].mean())


def _starts(whole: Segment, numbers: np.ndarray | None) -> np.ndarray:
    """The rows at which the level or the exposure may change."""
    steps = np.diff(whole.time)
    if numbers is not None:
        breaks = np.diff(numbers) != 0
    else:
        breaks = steps > max(VISIT_GAP, np.sort(steps)[-_MOST_GAPS:].min())
    distinct = np.flatnonzero(steps > 0)
    pace = np.log(median_filter(steps[distinct], 101, mode="mirror"))
    breaks[distinct[1:]] |= np.abs(np.diff(pace)) > 0.9
    return np.flatnonzero(breaks) + 1


def _kepler_quarters(time: np.ndarray) -> np.ndarray:
    between = [(before[1] + after[0]) / 2 for before, after in pairwise(KEPLER_QUARTERS)]
    return np.searchsorted(between, time - MISSIONS["Kepler"].time_offset)


def table_segments(
    table: Table, photometry: Photometry, record: Record, find_offset: Callable[[Segment], tuple[float, str]]
) -> list[Segment]:
    """`find_offset` gives the offset to BJD, and the reason for it, where the table states none."""
    path = table.path
    chosen = choose(table, photometry.columns, "time")
    mission, number, star = identity(table)
    mission = mission or mission_named(uncut(photometry.bandpass))
    errors = chosen.error.values if chosen.error and (chosen.error.values > 0).any() else None
    bad = flagged(chosen.quality.values, mission) if chosen.quality else None
    rows = usable_rows(record, chosen.position.values, chosen.flux.values, errors, bad)
    rows, regressors = read_regressors(table, photometry.systematics, rows, record)
    time = chosen.position.values[rows]
    if len(rows) < 10 or not _exposure(time):
        raise InputError(f"{path}: has under 10 usable rows at distinct times. Check its columns, or leave it out.")
    unit = unit_of(path, chosen, photometry.flux_unit)
    flux, error = as_light(path, chosen.flux.values[rows], np.ones(len(rows)) if errors is None else errors[rows], unit)
    whole = Segment(path, time, flux, error, regressors, _exposure(time), mission, number, star)

    offset, system = _stated_offset(chosen.position, time, photometry) or find_offset(whole)
    whole = replace(whole, time=time + offset)
    if not _FULL_JD < whole.time[0] <= whole.time[-1] < 2.5e6:
        raise InputError(
            f"{path}: read as {system}, the times run from JD {whole.time[0]:.6g} to {whole.time[-1]:.6g}. "
            "Check the time column, and photometry.time_format."
        )
    if re.search(r"(^|_)(h?jd|mjd|utc)(_|$)", label(chosen.position)):
        record.note("The times are taken to be barycentric (TDB). If they are not, they are up to 9 minutes off.")
    used = ", ".join(column.name for column in chosen if column)
    record.understood |= {"columns": used, "time system": system, "flux unit": unit or "counts, or relative"}

    numbers = np.nan_to_num(chosen.segment.values[rows]) if chosen.segment else None
    if numbers is None and mission == "Kepler":
        numbers = _kepler_quarters(whole.time)
    segments = []
    for part in np.split(np.arange(len(rows)), _starts(whole, numbers)):
        segment = whole[part]
        exposure = (photometry.exposure_seconds or 0) / DAY or _exposure(segment.time) or whole.exposure
        segment = replace(segment, exposure=exposure, number=number if numbers is None else int(numbers[part[0]]))
        if errors is None:
            scatter = point_to_point(segment.flux) or point_to_point(whole.flux)
            segment = replace(segment, error=np.full(len(part), scatter))
            record.note("There is no error column, so each segment's errors come from its own scatter.")
        segments.append(segment)
    if not all(segment.error.min() > 0 for segment in segments):
        raise InputError(f"{path}: has no errors, and its flux hardly changes. Write the flux with more digits.")
    return segments
