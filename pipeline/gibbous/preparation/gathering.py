"""From a dataset's files to its segments."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from gibbous.config.band import wavelength_range
from gibbous.config.photometry import Photometry, other_mission
from gibbous.errors import ConfigError, InputError
from gibbous.physics.orbit import Orbit
from gibbous.preparation.cleaning import in_visits
from gibbous.readers.cadences import MAX_CADENCES
from gibbous.readers.columns import recogniser
from gibbous.readers.opening import count_cadences, open_table
from gibbous.readers.record import Record
from gibbous.readers.segment import Segment
from gibbous.readers.table import Table
from gibbous.readers.timeseries import table_segments
from gibbous.transits.time_system import offset_from_transits

_HOMES = {"mission": "entry under photometry", "star": "target"}


def require_size(files: Sequence[Path]) -> None:
    left = MAX_CADENCES + 100  # and some lines of header
    for path in files:
        left -= count_cadences(path, left)
        if left < 0:
            raise InputError(
                f"{path}: brings the light curve over the limit of 20 million cadences. "
                "Choose fewer quarters or sectors, or a longer cadence."
            )


def table_of(path: Path, photometry: Photometry) -> Table:
    return open_table(path, recogniser(photometry.columns), wavelength_range(photometry.bandpass))


def _require_one_star(segments: Sequence[Segment], photometry: Photometry) -> None:
    for what in ("mission", "star"):
        known = {getattr(segment, what): segment.path for segment in segments if getattr(segment, what)}
        if len(known) > 1:
            (one, first), (other, second) = list(known.items())[:2]
            raise InputError(
                f"{second}: is of {other}, but {first} is of {one}. Give each {what} its own {_HOMES[what]}."
            )
    if other_mission(photometry.bandpass, segments[0].mission):
        message = f"is {photometry.bandpass}, but {segments[0].path} is from {segments[0].mission}. Make them agree."
        raise ConfigError(message, "photometry", "bandpass")


def gather(files: Sequence[Path], photometry: Photometry, orbit: Orbit, record: Record) -> list[Segment]:
    segments: list[Segment] = []
    find_offset = partial(offset_from_transits, orbit=orbit, removed=photometry.transits_removed)
    for path in files:
        segments += table_segments(table_of(path, photometry), photometry, record, find_offset)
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
    return [visit for segment in segments for visit in in_visits(segment)] if photometry.systematics else segments
