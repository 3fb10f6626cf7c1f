"""A table of time and flux, as segments."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from gibbous.config.photometry import TIME_OFFSETS, Photometry
from gibbous.errors import InputError
from gibbous.physics.orbit import DAY
from gibbous.readers.columns import label
from gibbous.readers.light import Rows, good_rows, star_share
from gibbous.readers.missions import KEPLER_QUARTERS, MISSIONS
from gibbous.readers.pipelines import identity, is_exported, pipeline_of
from gibbous.readers.record import Record
from gibbous.readers.segment import VISIT_GAP, Segment, point_to_point
from gibbous.readers.table import Column, Table
from gibbous.readers.units import as_light

_FULL_JD = 2.4e6
_NAMED_TIMES = {"bkjd": "BKJD", "btjd|tbjd": "BTJD", "b?mjd": "MJD", "rjd": "RJD"}
_MOST_GAPS = 150
_LONGEST_SECTOR = 28.5  # days
_K2 = (2456690, 2458400)  # BJD

type FindOffset = Callable[[Segment], tuple[float, str]]
"""Gives the offset to BJD, and the reason for it, where a table states none."""


def _stated_offset(table: Table, column: Column, time: np.ndarray, photometry: Photometry) -> tuple[float, str] | None:
    if (stated := photometry.time_format) and not pipeline_of(table):  # a pipeline's own header is surer
        return TIME_OFFSETS[stated], f"{stated}, from time_format"
    if np.median(time) > _FULL_JD:
        return 0.0, "BJD, from its size"
    if isinstance(reference := table.header.get("BJDREFI"), int):
        return reference + (
            fraction if isinstance(fraction := table.header.get("BJDREFF"), float) else 0
        ), f"BJD − {reference}, from the header"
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
    breaks[distinct[1:]] |= (np.abs(np.diff(pace)) > 0.9) & ~breaks[distinct[:-1]]  # a gap may have marked it
    return np.flatnonzero(breaks) + 1


def _kepler_quarters(time: np.ndarray) -> np.ndarray | None:
    """None for dates that are not all Kepler's."""
    bkjd = time - MISSIONS["Kepler"].time_offset
    if not KEPLER_QUARTERS[0][0] - 1 < bkjd[0] <= bkjd[-1] < KEPLER_QUARTERS[-1][1] + 1:
        return None
    return np.searchsorted([(before[1] + after[0]) / 2 for before, after in pairwise(KEPLER_QUARTERS)], bkjd)


def _sectors(time: np.ndarray) -> np.ndarray:
    """Counts them, without their numbers: stretches between gaps are joined until they would be too long for one."""
    numbers, start = np.zeros(len(time)), time[0]
    for rows in np.split(np.arange(len(time)), np.flatnonzero(np.diff(time) > VISIT_GAP) + 1):
        if time[rows[-1]] - start > _LONGEST_SECTOR:
            numbers[rows[0] :], start = numbers[rows[0]] + 1, time[rows[0]]
    return numbers


def _parts(table: Table, rows: Rows, whole: Segment) -> Iterator[Segment]:
    """Each stretch with one level and one exposure."""
    column, known = rows.chosen.segment, True
    if rows.pipeline:
        yield whole
        return
    if column and column.labels is not None:
        labels = column.labels[rows.indices]
        for group in (whole[labels == name] for name in np.unique(labels)):
            yield from (group[part] for part in np.split(np.arange(len(group.time)), _starts(group, None)))
        return
    if column:
        numbers = np.nan_to_num(column.values[rows.indices])
    elif whole.mission == "TESS" and is_exported(table):
        numbers, known = _sectors(whole.time), False
    else:
        numbers = _kepler_quarters(whole.time) if whole.mission == "Kepler" else None
    for part in np.split(np.arange(len(whole.time)), _starts(whole, numbers)):
        one_sector = np.ptp(whole.time) < _LONGEST_SECTOR
        number = int(numbers[part[0]]) if numbers is not None and known else whole.number if one_sector else None
        yield replace(whole[part], number=number)


def _stated_exposure(table: Table, rows: Rows, photometry: Photometry) -> float:
    """In days, or 0. An export's header may be from before its rows were binned."""
    header = table.header if rows.pipeline else {}
    if isinstance(days := header.get("TIMEDEL"), float):
        return days
    seconds = photometry.exposure_seconds or header.get("TEXPTIME")
    return seconds / DAY if isinstance(seconds, float | int) else 0.0


def _in_bjd(
    table: Table, rows: Rows, whole: Segment, photometry: Photometry, record: Record, find_offset: FindOffset
) -> Segment:
    column = rows.chosen.position
    offset, system = _stated_offset(table, column, whole.time, photometry) or find_offset(whole)
    whole, record.understood["time system"] = replace(whole, time=whole.time + offset), system
    if not _FULL_JD < whole.time[0] <= whole.time[-1] < 2.5e6:
        raise InputError(
            f"{table.path}: read as {system}, the times run from JD {whole.time[0]:.6g} to {whole.time[-1]:.6g}. "
            "Check the time column, and photometry.time_format."
        )
    if re.search(r"(^|_)(h?jd|mjd|utc)(_|$)", label(column)):
        record.note("The times are taken to be barycentric (TDB). If they are not, they are up to 9 minutes off.")
    if whole.mission == "Kepler" and ((whole.time > _K2[0]) & (whole.time < _K2[1])).any():
        record.warn(
            "These dates are K2's, whose pointing drifts every six hours. That is not modelled: use a light curve that "
            "is corrected for it, such as EVEREST's, and be sure that the correction kept the phase curve."
        )
    return whole


def table_segments(table: Table, photometry: Photometry, record: Record, find_offset: FindOffset) -> list[Segment]:
    rows, path = good_rows(table, photometry, "time", record), table.path
    time = rows.chosen.position.values[rows.indices]
    if len(time) < 10 or not _exposure(time):
        if not rows.pipeline:
            raise InputError(f"{path}: has under 10 usable rows at distinct times. Check its columns, or leave it out.")
        record.count("quality flag", len(time))
        record.note(f"{path.name} has no good cadences, or too few, and was skipped.")
        return []
    flux, error = as_light(path, rows.flux, np.ones(len(time)) if rows.error is None else rows.error, rows.unit)
    record.understood["flux unit"] = rows.unit or "counts, or relative"
    whole = Segment(path, time, flux, error, rows.regressors, _exposure(time), rows.mission, *identity(table)[1:])
    whole = _in_bjd(table, rows, whole, photometry, record, find_offset)

    segments, others = [], 1 - star_share(table, rows, photometry, record)
    for part in _parts(table, rows, whole):
        exposure = _stated_exposure(table, rows, photometry) or _exposure(part.time) or whole.exposure
        scatter = np.full(len(part.time), point_to_point(part.flux) or point_to_point(whole.flux))
        error = scatter if rows.error is None else part.error
        segments.append(replace(part, flux=part.flux - others * np.median(part.flux), error=error, exposure=exposure))
    if not all(segment.error.min() > 0 for segment in segments):
        raise InputError(f"{path}: has no errors, and its flux hardly changes. Write the flux with more digits.")
    return segments
