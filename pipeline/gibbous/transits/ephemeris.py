"""Checks the config's orbit against the transits in the data. That also catches a wrong star or time system."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbous.config.photometry import TIME_OFFSETS
from gibbous.errors import ConfigError
from gibbous.physics.orbit import Orbit, centred
from gibbous.readers.record import Record
from gibbous.transits.dips import DETECTABLE, Dips, Match

STALE = 1e-4
"""The most that a catalogue's ephemeris drifts, as a share of the time since its epoch."""
_TOLERANCE = 0.03  # of a transit's length. The eclipse's depth then errs by under 2 %.
_ROUGH_SHAPE = 0.07  # of a transit's length: how far a template of the wrong shape can slide within it
_DOUBTFUL_DEPTH, _WRONG_DEPTH = 1.3, 2.0
_AS_DEEP = 0.8  # of a transit; even in the infrared an eclipse is shallower


def tolerance(match: Match, orbit: Orbit) -> float:
    """In orbits."""
    return max(5 * match.error, _TOLERANCE * orbit.duration)


def _wrong_epoch(orbit: Orbit, shift: float, what: str = "transit") -> ConfigError:
    days = shift * orbit.period
    hint = f"Set it to {orbit.t0 + days:.5f}, or check the time system of the data."
    if any(abs(centred(shift - half / orbit.period)) < orbit.duration / 8 for half in (0.5, -0.5)):
        hint = "If this epoch or the data's times came from an MJD, add 2400000.5, not 2400000 or 2400001."
    side = "later" if days > 0 else "earlier"
    message = f"no {what} at {orbit.t0:.5f}, but there is one {abs(days):.3f} d {side}. {hint}"
    return ConfigError(message, "planet", "t0")


def _not_full_bjd(dips: Dips, orbit: Orbit, removed: bool) -> ConfigError:
    for name, offset in TIME_OFFSETS.items():
        if offset and 2.44e6 < orbit.t0 + offset < 2.48e6 and dips.agree(replace(orbit, t0=orbit.t0 + offset), removed):
            hint = f"The transits are where they would be if it were {name}: set it to {orbit.t0 + offset:.6f}."
            break
    else:
        shift = (dips.gap(orbit) or 0) if removed else dips.match(orbit).shift
        epoch = orbit.t0 + (np.ceil(orbit.phase(dips.time[0])) + shift) * orbit.period
        hint = f"At this period the data's likeliest transit is at {epoch:.4f}."
    return ConfigError(f"is {orbit.t0}, which is not a full BJD. {hint}", "planet", "t0")


def _wrong_period(dips: Dips, orbit: Orbit) -> ConfigError:
    found = dips.search(orbit)
    if found and dips.match(found).strength > 0.1:
        return ConfigError(
            f"the transits do not follow {orbit.period} d from {orbit.t0}. In the data they come every "
            f"{found.period:.6f} d, with one at {found.t0:.4f}. Use a recent ephemeris, and check the star.",
            "planet",
            "period",
        )
    return ConfigError(
        f"the data show no transits of about {dips.depth:.0f} ppm, here or at another period. Check that they are of "
        "this star, and their flux_unit. If the transits were cut out, set photometry.transits_removed: true, and "
        "give the orbit's whole shape.",
        "planet",
        "t0",
    )


def _check_depth(match: Match, dips: Dips, record: Record) -> None:
    factor = max(match.here, 1 / match.here)
    cause = (
        f"transits are about {match.here * dips.depth:.0f} ppm deep, but the planet's radius implies "
        f"{dips.depth:.0f} ppm. Check the radius, the flux's unit, and light from neighbouring stars (dilution)."
    )
    if factor > _WRONG_DEPTH + 5 / match.expected:
        raise ConfigError(f"the {cause}", "planet", "radius_ratio")
    if factor > _DOUBTFUL_DEPTH + 3 / match.expected:
        record.warnings.append(f"The {cause} The albedo may be off by the same factor.")


def _check_removed(dips: Dips, orbit: Orbit, record: Record) -> None:
    whole, gap = dips.match(orbit), dips.gap(orbit)
    if whole.strength > 0.5 and abs(whole.shift) > orbit.duration:
        raise _wrong_epoch(orbit, whole.shift)
    if gap is not None and abs(gap) > orbit.duration / 4 and orbit.in_transit(orbit.phase(dips.time)).any():
        raise _wrong_epoch(orbit, gap, "transit's gap")
    record.warnings += [] if gap is not None else ["The transits were removed and left no gap, so t0 is unchecked."]
    record.understood["ephemeris"] = "transits removed beforehand, so only their gaps were checked"


def _misses_the_transits(dips: Dips, orbit: Orbit) -> bool:
    """Whether these are visits at other phases, and no long light curve that the transits were cut from."""
    phase = orbit.phase(dips.time)
    covered = orbit.in_transit(phase).sum() * dips.step / orbit.period
    in_visits = np.ptp(phase) < 3 or np.ptp(phase % 1) < 1 - 3 * orbit.duration
    return bool(in_visits and covered < 0.3 * orbit.duration)


def check_ephemeris(dips: Dips, orbit: Orbit, removed: bool, record: Record, left_out: Sequence[str] = ()) -> bool:
    """Whether these data show transits, which are then where this orbit has them. Its `left_out` is rough."""
    if orbit.t0 < 2.4e6:
        raise _not_full_bjd(dips, orbit, removed)
    whole = dips.match(orbit)
    if _misses_the_transits(dips, orbit):
        if whole.strength > _AS_DEEP and whole.error < orbit.duration / 20:
            raise _wrong_epoch(orbit, whole.shift)
        record.understood["ephemeris"] = "not checked by these data, which cover no transit"
        return False
    if removed:
        _check_removed(dips, orbit, record)
        return False
    if whole.expected < DETECTABLE and dips.gap(orbit) is None:
        record.warnings.append("The transits are too shallow to find in these data, so the ephemeris is unchecked.")
        return False
    # Thirds show a drift, and odd and even orbits show a period that is half the true one.
    epoch = np.rint(orbit.phase(dips.time) - whole.shift)
    thirds = [np.isin(epoch, epochs) for epochs in np.array_split(np.unique(epoch), 3)]
    subsets = [np.flatnonzero(rows) for rows in (*thirds, epoch % 2 == 1, epoch % 2 == 0)]
    moved = replace(orbit, t0=orbit.t0 + whole.shift * orbit.period)
    seen, parts = dips.match(moved), [dips.match(moved, rows) for rows in subsets if len(rows)]
    steady = all(
        abs(part.shift) < tolerance(part, orbit) + bool(left_out) * _ROUGH_SHAPE * orbit.duration
        and part.here > whole.strength / 2
        for part in parts
        if part.expected * whole.strength > DETECTABLE
    )
    # A second dip as deep means a period that is a multiple of the true one. An eclipse is much shallower.
    if not steady or whole.elsewhere > _AS_DEEP * whole.strength or seen.here * seen.expected < DETECTABLE / 2:
        raise _wrong_period(dips, orbit)
    if abs(whole.shift) > tolerance(whole, orbit):
        raise _wrong_epoch(orbit, whole.shift) if whole.strength > 0.3 else _wrong_period(dips, orbit)
    if "radius_ratio" not in left_out:
        _check_depth(seen, dips, record)
    return True
