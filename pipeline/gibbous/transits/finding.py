"""Finds each dataset's transits near the config's ephemeris, without knowing their shape or how stale that is."""

from dataclasses import replace

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.config.target import Target
from gibbous.errors import ConfigError
from gibbous.physics.orbit import Orbit
from gibbous.readers.cadences import Cadences
from gibbous.readers.record import Record
from gibbous.transits.dips import DETECTABLE, Dips, Match
from gibbous.transits.ephemeris import STALE, check_ephemeris, tolerance

_MOST_PERIODS = 300
_LENGTHS = 1.45 ** np.arange(-3, 5)  # of a trial transit, over that for a star like the Sun
_FINER = 1.08 ** np.arange(-2, 4)


def _dips(cadences: Cadences, photometry: Photometry, orbit: Orbit) -> Dips:
    flux = cadences.flux * (1 + photometry.dilution.value)
    return Dips(cadences.time, flux, float(np.median(cadences.exposure)), orbit)


def _followed(dips: Dips, orbit: Orbit) -> tuple[float, Orbit]:
    """The best ephemeris whose period is within a stale one's reach, after its signal-to-noise ratio."""
    middle = orbit.t0 + np.rint(orbit.phase(np.median(dips.time))) * orbit.period
    smear = STALE * np.ptp(dips.time) / (orbit.duration * orbit.period)
    steps = min(int(12 * smear), _MOST_PERIODS // 2)
    periods = orbit.period * (1 + STALE * np.arange(-steps, steps + 1) / max(steps, 1))
    trials = [replace(orbit, period=float(period), t0=float(middle)) for period in periods]
    match, best = max(((dips.match(trial), trial) for trial in trials), key=lambda pair: pair[0].significance)
    return match.significance, replace(best, t0=best.t0 + match.shift * best.period)


def _rough_shape(cadences: Cadences, photometry: Photometry, target: Target) -> Orbit:
    """The config's ephemeris, with the length and depth of the strongest dips near its period."""
    typical = target.orbit
    closest = 1.3 / (1 - typical.eccentricity)
    sizes = np.unique(np.maximum(typical.a_over_rstar / _LENGTHS, closest))
    # A central transit of any length will do here, whatever inclination is given.
    trials = [replace(typical, a_over_rstar=float(a), impact_parameter=0.3) for a in sizes]
    if target.a_over_rstar:
        trials = [
            typical,
            *(replace(typical, impact_parameter=b) for b in (0.7, 0.9) if "impact_parameter" in target.left_out),
        ]
    # The densest two months are enough for this, and over them a stale period does not matter.
    start = cadences.time[(np.searchsorted(cadences.time, cadences.time + 60) - np.arange(len(cadences))).argmax()]
    some = cadences[np.abs(cadences.time - start) < max(60, 10 * typical.period)]

    def strongest(orbits: list[Orbit]) -> tuple[Match, Orbit]:
        dips = [_dips(some, photometry, orbit) for orbit in orbits]
        matches = [each.match(orbit) for each, orbit in zip(dips, orbits, strict=True)]
        significance = np.array([match.significance for match in matches])
        # Starspots add more noise to a longer trial. So among the clear ones, the most light lost decides.
        clear = significance >= min(max(DETECTABLE, significance.max() / 10), significance.max())
        best = np.argmax(clear * significance * [each.noise * each.step**0.5 for each in dips])
        return matches[best], orbits[best]

    match, best = strongest(trials)
    if not target.a_over_rstar:
        match, best = strongest([replace(best, a_over_rstar=max(best.a_over_rstar / n, closest)) for n in _FINER])
    if target.radius_ratio or match.significance < DETECTABLE:
        return best if match.significance >= DETECTABLE else typical
    return replace(best, radius_ratio=float(np.clip(best.radius_ratio * match.strength**0.5, 2e-3, 0.45)))


def _is_merely_stale(config: Orbit, found: Orbit, dips: Dips) -> bool:
    """Whether the transits, at both ends of the data, are as near the config's as a slow drift would leave them."""
    times = found.t0 + np.rint(found.phase(dips.time[[0, -1]])) * found.period
    shifts = times - config.t0 - np.rint(config.phase(found.t0) + found.phase(times)) * config.period
    allowed = STALE * np.abs(times - config.t0) + tolerance(dips.match(found), found) * found.period
    return bool(np.all(np.abs(shifts) <= allowed))


def find_transits(cadences: Cadences, photometry: Photometry, target: Target, record: Record) -> Orbit | None:
    """A rough orbit that these data's transits follow, or None if they have none. A contradiction is refused."""
    if photometry.transits_removed or (target.left_out and not covers_a_transit(cadences, target.orbit)):
        check_ephemeris(_dips(cadences, photometry, target.orbit), target.orbit, photometry.transits_removed, record)
        return None
    config = _rough_shape(cadences, photometry, target) if target.left_out else target.orbit
    dips = _dips(cadences, photometry, config)
    significance, found = _followed(dips, config)
    follows = config.t0 > 2.4e6 and significance > DETECTABLE and _is_merely_stale(config, found, dips)
    try:
        seen = check_ephemeris(dips, found if follows else config, False, record, target.left_out)
    except ConfigError:  # the refusal should quote the config's own values
        seen = check_ephemeris(dips, config, False, record, target.left_out)
    if not seen:
        return None
    minutes = 1440 * config.period * (config.phase(found.t0) - np.rint(config.phase(found.t0)))
    depth = dips.match(found).here * dips.depth
    record.understood["ephemeris"] = f"transits found {minutes:+z.1f} min from the config's, {depth:.0f} ppm deep"
    return found


def covers_a_transit(cadences: Cadences, orbit: Orbit) -> bool:
    reach = STALE * np.abs(cadences.time - orbit.t0).max() / orbit.period
    return bool(orbit.in_transit(orbit.phase(cadences.time), min(reach, 0.25)).any())
