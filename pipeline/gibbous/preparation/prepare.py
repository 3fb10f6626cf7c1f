"""From a target's files to its light curves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.config.target import SHAPE, Target
from gibbous.errors import ConfigError, about_dataset
from gibbous.formats.table import Source
from gibbous.photometry.cadences import REASONS
from gibbous.physics.orbit import Orbit
from gibbous.preparation.channels import with_channels
from gibbous.preparation.cleaning import mask_transits
from gibbous.preparation.coverage import MANY_ORBITS, Coverage
from gibbous.preparation.distinct import require_one_star, require_own_photons
from gibbous.preparation.eccentricity import with_found_eccentricity
from gibbous.preparation.eclipse_window import eclipse_window
from gibbous.preparation.eclipses import rough_planet
from gibbous.preparation.flares import mask_flares
from gibbous.preparation.flattening import warn_if_flattened
from gibbous.preparation.gathering import require_size
from gibbous.preparation.levels import star_levels
from gibbous.preparation.lightcurve import LightCurve, Prepared
from gibbous.preparation.offsets import offset_from_eclipse, offset_from_transits, warn_of_an_unsure_clock
from gibbous.preparation.other_planets import (
    refuse_covered_eclipses,
    time_own_eclipses,
    warn_of_overlaps,
    with_seen_eclipses,
)
from gibbous.preparation.outliers import clip_outliers
from gibbous.preparation.pulsations import record_pulsations
from gibbous.preparation.raw_dataset import FEWEST_CADENCES, RawDataset, read_dataset
from gibbous.preparation.rotation import measure_rotation, warn_if_synchronous
from gibbous.preparation.strays import with_own_times
from gibbous.preparation.visits import check_alternation, check_terms, compare_with_standard, warn_of_losses
from gibbous.readers.instruments import instrument_of
from gibbous.readers.missions import MISSIONS
from gibbous.transits.solve import Solved, roughly, solve
from gibbous.transits.whitened import Transits


def _noise_of(dataset: RawDataset, coverage: Coverage) -> str:
    """The kind of noise: the config's, or the instrument's. A star's rotation shows only in long, unbroken data."""
    entry = dataset.entry
    stated = entry.noise or (entry.systematics.standard and instrument_of(entry.bandpass).noise)
    if stated:
        return stated
    return "star" if dataset.curve.record.mission in MISSIONS or coverage.unbroken >= MANY_ORBITS else "correlated"


def _cleaned(dataset: RawDataset, solved: Solved, orbit: Orbit) -> LightCurve:
    """A light curve in time, with its own offset, and without its transits, flares and outliers."""
    curve, baseline, record = dataset.curve, dataset.baseline, dataset.curve.record
    by_transits = curve.own(orbit)
    cadences = mask_transits(curve.cadences, by_transits)
    kept = cadences[cadences.removed == 0]
    if len(kept) < FEWEST_CADENCES:
        raise ConfigError("too little data: nearly all lie within a transit. Add out-of-transit data.", "photometry")
    check_alternation(kept, baseline, dataset.entry, record)
    others = with_seen_eclipses(dataset.entry.other_planets, cadences, baseline, by_transits)
    cadences, eclipses = time_own_eclipses(cadences, baseline, by_transits, others, record)
    if dataset.target.planet.fits_eccentricity:
        warn_of_an_unsure_clock(curve, eclipses.together, solved)
    else:
        window = eclipse_window(curve, dataset.entry, dataset.target.planet, solved, by_transits)
        epoch = offset_from_eclipse(curve, eclipses, solved, by_transits, dataset.target.orbit, window)
        curve = curve.with_eclipse(epoch)
    cadences = mask_transits(cadences, curve.own(orbit))

    def planet(rows: np.ndarray) -> np.ndarray:
        return rough_planet(cadences[rows], baseline, by_transits, eclipses)

    cadences = mask_flares(cadences, baseline, planet, curve.own(orbit))
    cadences = clip_outliers(cadences, baseline, planet, curve.own(orbit), dataset.entry.clip)
    curve = replace(curve, cadences=cadences)
    record.levels = star_levels(curve.kept, planet(cadences.removed == 0), len(record.segments))
    warn_of_overlaps(curve, others, curve.own(orbit))
    warn_of_losses(cadences, record)
    warn_if_flattened(curve.kept, curve.own(orbit), record)
    other = dataset.standard
    if other:
        timed = replace(by_transits, t0=by_transits.t0 + (eclipses.together.late if eclipses.together else 0))
        compare_with_standard((curve.kept, baseline), (other.curve.kept, other.baseline), timed, record)
    return curve


def _finish(dataset: RawDataset, solved: Solved, orbit: Orbit) -> LightCurve:
    curve = dataset.curve if dataset.curve.folded else _cleaned(dataset, solved, orbit)
    record, orbit = curve.record, curve.own(orbit)
    coverage = Coverage.of(curve, orbit)
    coverage.explain(record)
    record.fitted = coverage.sees_the_planet
    record.noise = _noise_of(dataset, coverage)
    if record.fitted:
        check_terms(curve.kept, dataset.baseline, record)
        if record.noise == "star":
            record.rotation = measure_rotation(curve.kept, orbit, dataset.target.star.rotation_period)
        if coverage.has_a_phase_curve:
            warn_if_synchronous(curve, orbit, dataset.target.star.rotation_period)
    if dataset.pulsations:
        curve = curve.plus(dataset.pulsations.light)
        record_pulsations(dataset.pulsations, curve.kept, record)
    if record.fitted and dataset.channels:
        baseline = replace(dataset.baseline, modes=record.fitted_frequencies)
        curve = with_channels(curve, dataset.channels, baseline, orbit, dataset.entry.clip)
    for code in (*range(1, len(REASONS)), 0):
        record.count(REASONS[code], (curve.cadences.removed == code).sum())
    return curve


@contextmanager
def _about(target: Target, index: int) -> Iterator[tuple[Photometry, str]]:
    name = target.dataset_names[index]
    with about_dataset(index, name if len(target.photometry) > 1 else ""):
        yield target.photometry[index], name


def _transits(target: Target, datasets: dict[int, RawDataset]) -> list[Transits]:
    """Those that show none are asked again, if the others tell them what shape to expect."""
    found: dict[int, Transits | None] = {}
    for index, dataset in datasets.items():
        with _about(target, index):
            found[index] = dataset.transits(target.orbit, target.left_out)
    seen = [each for each in found.values() if each]
    for index in (index for index in datasets if target.left_out and not found[index]):
        with _about(target, index):
            if seen:
                shape = max(seen, key=lambda each: len(each.cadences)).orbit
                orbit = replace(target.orbit, **{name: getattr(shape, name) for name in SHAPE})
                found[index] = datasets[index].transits(orbit, ("impact_parameter",))
            else:
                datasets[index].refuse_stray_dips()
    return [each for each in found.values() if each]


def _may_pulsate(dataset: RawDataset) -> bool:
    """Unless the config says, modes are sought only where the noise is the star's."""
    stated, orbit = dataset.target.star.pulsations, dataset.target.orbit
    return stated != "none" if stated else _noise_of(dataset, Coverage.of(dataset.curve, orbit)) == "star"


def _without_modes(
    target: Target, datasets: dict[int, RawDataset], transits: Sequence[Transits]
) -> dict[int, RawDataset]:
    """Only those in which the star pulsates, each less that light."""
    own = {each.name: (each.orbit, each.times) for each in transits}
    calm = {
        index: each.without_pulsations(*own.get(each.curve.record.name, (target.orbit, None)))
        for index, each in datasets.items()
        if _may_pulsate(each)
    }
    return {index: each for index, each in calm.items() if each.pulsations}


def _transits_and_modes(
    target: Target, datasets: dict[int, RawDataset]
) -> tuple[dict[int, RawDataset], list[Transits]]:
    """The datasets without the star's modes, and their transits.

    The search for modes needs the transits masked. But modes can hide those or pass for others, so if there are any,
    the first verdict on the transits is taken back, be it a refusal.
    """
    warnings = [list(each.curve.record.warnings) for each in datasets.values()]
    try:
        transits = _transits(target, datasets)
    except ConfigError:
        transits, calm = [], _without_modes(target, datasets, [])
        if not calm:
            raise
    else:
        calm = _without_modes(target, datasets, transits)
        if not calm:
            return datasets, transits
    for each, before in zip(datasets.values(), warnings, strict=True):
        each.curve.record.warnings[:] = before
    found = _transits(target, datasets | calm)
    if len(found) > len(transits):  # their mask is only now known
        calm = _without_modes(target, datasets, found)
        found = _transits(target, datasets | calm)
    return datasets | calm, found


def _with_steps(target: Target, datasets: dict[int, RawDataset], transits: Sequence[Transits]) -> dict[int, RawDataset]:
    """They are looked for once the transits are found, whose edges would pass for steps."""
    rough = roughly(target, transits).solution.orbit(target), None
    own = {each.name: (each.orbit, each.times) for each in transits}
    return {index: each.with_steps(*own.get(each.curve.record.name, rough)) for index, each in datasets.items()}


def prepare(
    target: Target,
    files: Sequence[Sequence[Source]],
    fit_transits: bool = True,
    allow_channels: Callable[[int], object] = int,
    transit_table: Source | None = None,
) -> Prepared:
    """`files` holds each dataset's files or tables.

    Without `fit_transits`, the rough orbit that found them stands in. `allow_channels` is given their number as soon
    as they are read, and may refuse it. `transit_table` is the file of `planet.transit_times`.
    """
    require_size([path for paths in files for path in paths])
    datasets: dict[int, RawDataset] = {}
    for index in (index for index, entry in enumerate(target.photometry) if not entry.folded):
        with _about(target, index) as (entry, name):
            datasets[index] = read_dataset(target, entry, files[index], target.orbit, name, transit_table)
    allow_channels(sum(np.isfinite(each.channels.sigma).sum() for each in datasets.values() if each.channels))
    datasets, transits = _transits_and_modes(target, datasets)
    stepped = _with_steps(target, datasets, transits)
    if any(stepped[index] is not each for index, each in datasets.items()):
        datasets, transits = stepped, _transits(target, stepped)
    solved = solve(target, transits) if fit_transits else roughly(target, transits)
    for index in range(len(files)):
        with _about(target, index) as (entry, name):
            if entry.folded:
                orbit = solved.solution.orbit(target)
                datasets[index] = read_dataset(target, entry, files[index], orbit, name, transit_table)
            offset_from_transits(datasets[index].curve, solved)
            if name in solved.times:
                curve = with_own_times(datasets[index].curve, solved.times[name], solved.solution.orbit(target))
                datasets[index] = replace(datasets[index], curve=curve)
    if target.planet.fits_eccentricity:
        solved = with_found_eccentricity(target, solved, [(each.curve, each.baseline) for each in datasets.values()])
    curves = []
    for index in range(len(files)):
        with _about(target, index) as (_, name):
            curves.append(_finish(datasets[index], solved.seen_by(name), solved.solution.orbit(target)))
    require_one_star(curves)
    require_own_photons(curves, target)
    if not any(curve.record.fitted for curve in curves):
        refuse_covered_eclipses(curves, solved.solution.orbit(target))
        message = "too little data: no eclipse is covered, and too little of the orbit. Add data that cover an eclipse."
        raise ConfigError(message, "photometry")
    return Prepared(curves, solved.solution)
