"""A phase-folded curve from a table."""

import re

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.errors import ConfigError, InputError
from gibbous.physics.orbit import DAY, Orbit
from gibbous.readers.cadences import Cadences
from gibbous.readers.columns import choose, label
from gibbous.readers.record import Record
from gibbous.readers.segment import point_to_point, usable_rows
from gibbous.readers.table import Column, Table
from gibbous.readers.units import as_light, ask_for_unit, has_a_level, unit_of

_FEWEST_BINS = 15


def _turn(table: Table, column: Column, phase: np.ndarray) -> float:
    """One orbit, in the column's unit."""
    span = np.ptp(phase)
    if re.search(r"(^|_)deg", label(column)) or 180 < span <= 360.01:
        return 360.0
    if span <= 1.0001 and -1 <= phase.min() <= phase.max() <= 2:
        return 1.0
    raise InputError(
        f"{table.path}: its phases run from {phase.min():g} to {phase.max():g}. "
        "Give them from 0 to 1, from −0.5 to 0.5, or in degrees."
    )


def _in_ppm(table: Table, flux: np.ndarray, error: np.ndarray, unit: str | None) -> tuple[np.ndarray, np.ndarray, str]:
    if unit is None and not (has_a_level(flux) and np.ptp(flux) < 0.05 * np.median(flux)):
        if point_to_point(flux) < 0.2:
            raise ask_for_unit(table.path, "the flux is too small to be in ppm, and nothing states its unit.")
        unit = "ppm"
    light, error = as_light(table.path, flux, error, unit)
    level = 1.0 if unit in ("ppm", "ppt", "percent") else np.median(light)
    return 1e6 * (light / level - 1), 1e6 * error / level, unit or "counts, or relative"


def _check_phase_zero(cadences: Cadences, orbit: Orbit, photometry: Photometry, table: Table) -> None:
    """A transit's place must be empty or deep, and an eclipse's must be neither."""
    depth = 1e6 * orbit.radius_ratio**2

    def holds_transit(centre: float) -> bool:
        inside = orbit.in_transit(cadences.time - centre, -orbit.duration / 4 + cadences.exposure / 4)
        return not inside.any() or np.median(cadences.flux) - cadences.flux[inside].min() > 0.3 * depth

    def dip(centre: float) -> float:
        """In units of its error."""
        inside = orbit.in_transit(cadences.time - centre, -orbit.transit.ingress)
        beside = orbit.in_transit(cadences.time - centre, orbit.duration) & ~orbit.in_transit(cadences.time - centre)
        if not (inside.any() and beside.any()):
            return 0.0
        error = point_to_point(cadences.flux) * (1 / inside.sum() + 1 / beside.sum()) ** 0.5
        return float(cadences.flux[beside].mean() - cadences.flux[inside].mean()) / max(error, 1e-9)

    stated = photometry.phase_zero
    other = "eclipse" if stated == "transit" else "transit"
    if not holds_transit(0) and (holds_transit(0.5) or dip(0) > max(dip(0.5), 4)):
        cause = f"is {stated}, but in {table.path} phase 0 looks like the {other}. Set it to {other}."
    elif not holds_transit(0) and not photometry.transits_removed:
        cause = (
            f"is {stated}, but {table.path} has neither a transit nor a gap where that puts it. Shift its phases; "
            "or, if the transit was divided out, set photometry.transits_removed: true."
        )
    else:
        return
    raise ConfigError(cause, "photometry", "phase_zero")


def folded_cadences(table: Table, photometry: Photometry, orbit: Orbit, record: Record) -> Cadences:
    chosen = choose(table, photometry.columns, "phase")
    errors = chosen.error.values if chosen.error and (chosen.error.values > 0).any() else None
    rows = usable_rows(record, chosen.position.values, chosen.flux.values, errors)
    if len(np.unique(chosen.position.values[rows])) < _FEWEST_BINS:
        raise InputError(f"{table.path}: has under {_FEWEST_BINS} usable phases. Fold the curve into more bins.")
    turn = _turn(table, chosen.position, chosen.position.values[rows])
    phase = (chosen.position.values[rows] / turn + (photometry.phase_zero == "eclipse") / 2) % 1
    unit = unit_of(table.path, chosen, photometry.flux_unit)
    flux, error, unit = _in_ppm(
        table, chosen.flux.values[rows], np.ones(len(rows)) if errors is None else errors[rows], unit
    )
    order = np.unique(np.column_stack([phase.round(12), flux]), axis=0, return_index=True)[1]
    record.count("repeated", len(rows) - len(order))
    phase, flux, error = phase[order], flux[order], error[order]
    if errors is None:
        error = np.full(len(flux), point_to_point(flux))
        record.note("There is no error column, so the errors come from the scatter.")
        if not error[0] > 0:
            raise InputError(f"{table.path}: has no errors, and its flux hardly changes. Write it with more digits.")
    width = max(float(np.median(np.diff(phase))), (photometry.exposure_seconds or 0) / DAY / orbit.period, 1e-9)
    zeros = np.zeros(len(phase), dtype=int)
    cadences = Cadences(phase, flux, error, np.full(len(phase), width), zeros, zeros, np.empty((len(phase), 0)))
    _check_phase_zero(cadences, orbit, photometry, table)
    record.segments = ["folded"]
    record.understood |= {
        "columns": ", ".join(column.name for column in chosen[:3] if column),
        "phase": f"in {'degrees' if turn > 1 else 'orbits'} from {photometry.phase_zero}; bins of {width:.4g} orbits",
        "flux unit": unit,
    }
    return cadences.remove(orbit.in_transit(phase, width / 2), "transit")
