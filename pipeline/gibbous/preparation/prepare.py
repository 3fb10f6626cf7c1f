"""From a target's files to its light curves."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gibbous.config.band import wavelength_range
from gibbous.config.photometry import Photometry
from gibbous.config.target import Target
from gibbous.errors import ConfigError, InputError, about_dataset
from gibbous.files import sha256
from gibbous.physics.orbit import Orbit
from gibbous.preparation.cleaning import apply_masks, mask_transits, stitch
from gibbous.preparation.coverage import MANY_ORBITS, Coverage
from gibbous.preparation.flattening import warn_if_flattened
from gibbous.preparation.folded import folded_cadences
from gibbous.preparation.gathering import gather, require_size, table_of
from gibbous.preparation.levels import star_levels
from gibbous.preparation.lightcurve import LightCurve, Prepared
from gibbous.preparation.outliers import clip_outliers, mask_flares
from gibbous.preparation.rotation import measure_rotation
from gibbous.readers.cadences import REASONS
from gibbous.readers.missions import MISSIONS
from gibbous.readers.record import Record
from gibbous.readers.systematics import check_systematics
from gibbous.transits.finding import find_transits
from gibbous.transits.measure import Transits
from gibbous.transits.solve import Solved, roughly, solve

_FEWEST_CADENCES = 10
_TIMING_DOUBT = 0.03  # of the eclipse's length


def _read(files: Sequence[Path], photometry: Photometry, orbit: Orbit, name: str) -> LightCurve:
    record = Record(photometry.source, name=name)
    names = [path.name for path in files]
    if photometry.folded:
        cadences = folded_cadences(table_of(files[0], photometry), photometry, orbit, record)
    else:
        cadences = apply_masks(stitch(gather(files, photometry, orbit, record), record), photometry)
    if (left := (cadences.removed == 0).sum()) < _FEWEST_CADENCES:
        raise ConfigError(f"too little data: {left} cadences are left. Add more, or mask less.", "photometry")
    record.files = {path.name if names.count(path.name) == 1 else str(path): sha256(path) for path in files}
    return LightCurve(cadences, record)


def _noise_of(curve: LightCurve, coverage: Coverage) -> str:
    """A star's rotation shows only in long, unbroken data."""
    return "star" if curve.record.mission in MISSIONS or coverage.unbroken >= MANY_ORBITS else "correlated"


def _finish(curve: LightCurve, photometry: Photometry, orbit: Orbit, rotation_period: float | None) -> LightCurve:
    record = curve.record
    if not curve.folded:
        cadences = mask_transits(curve.cadences, orbit)
        if not (cadences.removed == 0).any():
            raise ConfigError("too little data: all of them lie within a transit. Add a baseline.", "photometry")
        curve = LightCurve(clip_outliers(mask_flares(cadences, orbit, photometry), orbit, photometry), record)
        warn_if_flattened(curve.kept, orbit, record)
    coverage = Coverage.of(curve, orbit)
    coverage.explain(record)
    record.fitted = coverage.sees_the_planet
    record.noise = "white" if curve.folded else photometry.noise or _noise_of(curve, coverage)
    if record.fitted and not curve.folded:
        check_systematics(curve.kept, photometry.systematics, record)
        record.levels = star_levels(curve.kept, orbit, photometry.systematics, len(record.segments))
        if record.noise == "star":
            record.rotation = measure_rotation(curve.kept, orbit, rotation_period)
    for code in (*range(1, len(REASONS)), 0):
        record.count(REASONS[code], (curve.cadences.removed == code).sum())
    return curve


def _overlap(one: Photometry, other: Photometry) -> bool:
    """Not so for two ranges of one spectrograph's channels."""
    ranges = [wavelength_range(each.bandpass) or (0, np.inf) for each in (one, other)]
    return ranges[0][0] < ranges[1][1] and ranges[1][0] < ranges[0][1]


def _require_own_files(curves: Sequence[LightCurve], target: Target) -> None:
    """The same photons, counted twice, would shrink every error bar."""
    for index, (curve, entry) in enumerate(zip(curves, target.photometry, strict=True)):
        for other, earlier in zip(curves[:index], target.photometry, strict=False):
            shared = set(curve.record.files.values()) & set(other.record.files.values())
            same_choice = all(getattr(entry, key) == getattr(earlier, key) for key in ("columns", "instrument"))
            if shared and same_choice and _overlap(entry, earlier) and set(curve.kept.time) & set(other.kept.time):
                message = f"holds the same cadences as the dataset {other.record.name}. List each only once."
                raise ConfigError(message, "photometry", index)


def _require_one_star(curves: Sequence[LightCurve]) -> None:
    known: dict[str, Record] = {}
    for record in (curve.record for curve in curves if "star" in curve.record.understood):
        star = record.understood["star"]
        first = known.setdefault(star.split()[0], record)  # numbers compare only within one catalogue
        if first.understood["star"] != star:
            raise InputError(
                f"The dataset {record.name} is of {star}, but {first.name} is of {first.understood['star']}. "
                "Give each star its own target."
            )


@contextmanager
def _about(target: Target, index: int) -> Iterator[tuple[Photometry, str]]:
    name = target.dataset_names[index]
    with about_dataset(index, name if len(target.photometry) > 1 else ""):
        yield target.photometry[index], name


def _on_the_timing(curve: LightCurve, solved: Solved, orbit: Orbit) -> None:
    record = curve.record
    record.offset = solved.offsets.get(record.name, 0.0)
    if record.offset:
        record.note(f"Its transits are {1440 * record.offset:+.1f} min from the ephemeris, so it gets its own offset.")
    if solved.line and record.name not in solved.offsets and not curve.folded:
        doubt = max(map(solved.line.error_at, curve.cadences.time[[0, -1]]))
        if doubt > _TIMING_DOUBT * (orbit.eclipse.duration or np.inf) * orbit.period:
            record.warn(
                f"These data have no transit, and the others confirm their timing only to ±{1440 * doubt:.1f} min, "
                "which could bias the eclipse. Be sure of the config's period, or add transits from nearer that date."
            )


def prepare(target: Target, files: Sequence[Sequence[Path]], fit_transits: bool = True) -> Prepared:
    """`files` holds those of each dataset. Without `fit_transits`, the rough orbit that found them stands in."""
    require_size([path for paths in files for path in paths])
    curves: dict[int, LightCurve] = {}
    transits: list[Transits] = []
    for index in (index for index, entry in enumerate(target.photometry) if not entry.folded):
        with _about(target, index) as (entry, name):
            curve = curves[index] = _read(files[index], entry, target.orbit, name)
            if found := find_transits(curve.kept, entry, target, curve.record):
                transits.append(Transits(name, curve.kept, entry, found))

    solved = solve(target, transits) if fit_transits else roughly(target, transits)
    orbit = solved.solution.orbit(target)
    for index in range(len(files)):
        with _about(target, index) as (entry, name):
            curve = curves.get(index) or _read(files[index], entry, orbit, name)
            _on_the_timing(curve, solved, orbit)
            curves[index] = _finish(curve, entry, curve.own(orbit), target.star.rotation_period)
    ordered = [curves[index] for index in range(len(files))]
    _require_own_files(ordered, target)
    _require_one_star(ordered)
    if not any(curve.record.fitted for curve in ordered):
        message = "too little data: no eclipse is covered, and too little of the orbit. Add more, or mask less."
        raise ConfigError(message, "photometry")
    return Prepared(ordered, solved.solution)
