"""From a target's files to its light curve."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from gibbous.config.photometry import Photometry, other_mission
from gibbous.config.target import Target
from gibbous.errors import ConfigError, InputError
from gibbous.files import sha256
from gibbous.physics.orbit import Orbit
from gibbous.preparation.cleaning import apply_masks, clip_outliers, mask_transits, stitch
from gibbous.preparation.folded import folded_cadences
from gibbous.preparation.lightcurve import LightCurve
from gibbous.preparation.rotation import measure_rotation
from gibbous.readers.cadences import REASONS, Cadences
from gibbous.readers.columns import recogniser
from gibbous.readers.fitsfile import count_rows, is_fits, mission_segment, read_fits
from gibbous.readers.record import Record
from gibbous.readers.segment import Segment
from gibbous.readers.table import Table, count_lines, read_table
from gibbous.readers.timeseries import table_segments
from gibbous.transits.ephemeris import check_ephemeris
from gibbous.transits.time_system import offset_from_transits

MAX_CADENCES = 20_000_000
MIN_ORBITS = 3


def _require_size(files: Sequence[Path]) -> None:
    left = MAX_CADENCES + 100  # and some lines of header
    for path in files:
        left -= count_rows(path) if is_fits(path) else count_lines(path, left)
        if left < 0:
            raise InputError(
                f"{path}: brings the light curve over the limit of 20 million cadences. "
                "Choose fewer quarters or sectors, or a longer cadence."
            )


def _table(path: Path, photometry: Photometry) -> Table:
    return read_fits(path) if is_fits(path) else read_table(path, recogniser(photometry.columns))


def _require_one_star(segments: Sequence[Segment], photometry: Photometry) -> None:
    for what in ("mission", "star"):
        known = {getattr(segment, what): segment.path for segment in segments if getattr(segment, what)}
        if len(known) > 1:
            (one, first), (other, second) = list(known.items())[:2]
            raise InputError(f"{second}: is of {other}, but {first} is of {one}. Give each {what} a target of its own.")
    if other_mission(photometry.bandpass, segments[0].mission):
        message = f"is {photometry.bandpass}, but {segments[0].path} is from {segments[0].mission}. Make them agree."
        raise ConfigError(message, "photometry", "bandpass")


def _segments(files: Sequence[Path], target: Target, record: Record) -> list[Segment]:
    photometry, segments = target.photometry, []
    for path in files:
        table = _table(path, photometry)
        if (segment := mission_segment(table, photometry, record)) is None:
            segments += table_segments(table, target, record, partial(offset_from_transits, target=target))
        elif len(segment.time) < 2:
            record.count("quality flag", len(segment.time))
            record.note(f"{path.name} has no good cadences, and was skipped.")
        else:
            segments.append(segment)
    if not segments:
        raise InputError(f"{files[0]}: no file of this target has a good cadence. Choose other quarters or sectors.")
    _require_one_star(segments, photometry)
    if wanted := photometry.segments:
        present = sorted({segment.number for segment in segments if segment.number is not None})
        record.count("quarter or sector not chosen", sum(len(s.time) for s in segments if s.number not in wanted))
        if not (segments := [segment for segment in segments if segment.number in wanted]):
            message = f"leaves no data: the files have {present or 'no such numbers'}. Choose among those."
            raise ConfigError(message, "photometry", "quarters" if photometry.quarters else "sectors")
    record.mission = segments[0].mission
    if star := next((segment.star for segment in segments if segment.star), None):
        record.understood["star"] = star
    return segments


def _require_orbits(cadences: Cadences, orbit: Orbit) -> float:
    # Gaps as short as a transit's hardly cost anything.
    orbits = float(np.minimum(np.diff(orbit.phase(cadences.time)), 0.25).sum())
    if orbits < MIN_ORBITS:
        message = (
            f"too little data: they cover {orbits:.2f} orbits, and a fit needs {MIN_ORBITS}. Add more, or mask less."
        )
        raise ConfigError(message, "photometry")
    return orbits


def _require_eclipses(curve: LightCurve, orbit: Orbit) -> int:
    phase, width = curve.phases(orbit)
    inside = orbit.in_eclipse(phase)
    epochs = np.unique(np.floor(phase[inside]), return_inverse=True)[1]
    if not (eclipses := int((np.bincount(epochs, width[inside]) > 0.25 * orbit.duration).sum())):
        raise ConfigError("too little data: no eclipse is covered. Add data that hold one, or mask less.", "photometry")
    return eclipses


def prepare(target: Target, files: Sequence[Path]) -> LightCurve:
    photometry, orbit = target.photometry, target.orbit
    _require_size(files)
    record = Record(photometry.source)
    if photometry.folded:
        curve = LightCurve(folded_cadences(_table(files[0], photometry), target, record), record)
        _require_eclipses(curve, orbit)
    else:
        cadences = apply_masks(stitch(_segments(files, target, record), record), photometry)
        unmasked = cadences[cadences.removed == 0]
        orbits = _require_orbits(unmasked, orbit)
        check_ephemeris(unmasked, orbit, photometry.transits_removed, record)
        curve = LightCurve(clip_outliers(mask_transits(cadences, orbit), orbit, photometry.clip), record)
        record.understood["coverage"] = f"{orbits:.1f} orbits and {_require_eclipses(curve, orbit)} eclipses"
        record.rotation = measure_rotation(curve.kept, orbit, target.star.rotation_period)
    for code in (*range(1, len(REASONS)), 0):
        record.count(REASONS[code], (curve.cadences.removed == code).sum())
    names = [path.name for path in files]
    record.files = {path.name if names.count(path.name) == 1 else str(path): sha256(path) for path in files}
    return curve
