"""From a target's files to its light curves."""

from collections.abc import Sequence
from pathlib import Path

from gibbous.config.photometry import Photometry
from gibbous.config.target import Target
from gibbous.errors import ConfigError, InputError, about_dataset
from gibbous.files import sha256
from gibbous.physics.orbit import Orbit
from gibbous.preparation.cleaning import apply_masks, clip_outliers, mask_transits, stitch
from gibbous.preparation.coverage import MANY_ORBITS, Coverage
from gibbous.preparation.folded import folded_cadences
from gibbous.preparation.gathering import gather, open_table, require_size
from gibbous.preparation.levels import star_levels
from gibbous.preparation.lightcurve import LightCurve, Prepared
from gibbous.preparation.rotation import measure_rotation
from gibbous.preparation.systematics import check_systematics
from gibbous.readers.cadences import REASONS
from gibbous.readers.missions import MISSIONS
from gibbous.readers.record import Record
from gibbous.transits.ephemeris import check_ephemeris

_FEWEST_CADENCES = 10


def _read(files: Sequence[Path], photometry: Photometry, orbit: Orbit, name: str) -> LightCurve:
    record = Record(photometry.source, name=name)
    names = [path.name for path in files]
    if photometry.folded:
        cadences = folded_cadences(open_table(files[0], photometry), photometry, orbit, record)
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
        curve = LightCurve(clip_outliers(mask_transits(curve.cadences, orbit), orbit, photometry.clip), record)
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


def _require_own_files(curves: Sequence[LightCurve], target: Target) -> None:
    """The same photons, counted twice, would shrink every error bar."""
    for index, (curve, entry) in enumerate(zip(curves, target.photometry, strict=True)):
        for other, earlier in zip(curves[:index], target.photometry, strict=False):
            shared = set(curve.record.files.values()) & set(other.record.files.values())
            if shared and entry.columns == earlier.columns and set(curve.kept.time) & set(other.kept.time):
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


def prepare(target: Target, files: Sequence[Sequence[Path]]) -> Prepared:
    """`files` holds those of each dataset."""
    require_size([path for paths in files for path in paths])
    orbit, curves = target.orbit, []
    for index, (entry, name) in enumerate(zip(target.photometry, target.dataset_names, strict=True)):
        with about_dataset(index, name if len(files) > 1 else ""):
            curve = _read(files[index], entry, orbit, name)
            if not curve.folded:
                check_ephemeris(curve.kept, orbit, entry, curve.record)
            curves.append(_finish(curve, entry, orbit, target.star.rotation_period))
    _require_own_files(curves, target)
    _require_one_star(curves)
    if not any(curve.record.fitted for curve in curves):
        message = "too little data: no eclipse is covered, and too little of the orbit. Add more, or mask less."
        raise ConfigError(message, "photometry")
    return Prepared(curves)
