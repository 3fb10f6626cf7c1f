"""The time system of a table that states none, from where its transits fall."""

from dataclasses import replace

import numpy as np

from gibbous.config.photometry import TIME_OFFSETS
from gibbous.errors import InputError
from gibbous.physics.orbit import Orbit
from gibbous.readers.missions import MISSIONS
from gibbous.readers.segment import Segment
from gibbous.transits.dips import Dips


def offset_from_transits(whole: Segment, orbit: Orbit, removed: bool) -> tuple[float, str]:
    earliest = MISSIONS[whole.mission].first_light if whole.mission in MISSIONS else 2.44e6
    latest = 2458400 if whole.mission == "Kepler" else 2.48e6
    middle = np.median(whole.time)
    dips = Dips(whole.time, 1e6 * (whole.flux / np.median(whole.flux) - 1), whole.exposure, orbit)
    # Where t0 is itself in BKJD or the like, the ephemeris check says so once the times are settled.
    possible = [name for name, offset in TIME_OFFSETS.items() if earliest < middle + offset < latest]
    fits = [name for name in possible if dips.agree(replace(orbit, t0=orbit.t0 - TIME_OFFSETS[name]), removed)]
    usual = [
        name
        for name in possible
        if whole.mission in MISSIONS and TIME_OFFSETS[name] == MISSIONS[whole.mission].time_offset
    ]
    if not fits and usual:  # the check of the ephemeris will say how the transits differ
        return TIME_OFFSETS[usual[0]], f"{usual[0]}, as is usual for {whole.mission}"
    if len(fits) != 1:
        found = f"both {' and '.join(fits)} put" if fits else "no usual offset puts"
        raise InputError(
            f"{whole.path}: the times start at {whole.time[0]:.3f}, and {found} transits where planet.t0 and "
            f"planet.period say. Check those two, and set photometry.time_format to one of {', '.join(TIME_OFFSETS)}."
        )
    return TIME_OFFSETS[fits[0]], f"{fits[0]}, from where the transits fall"
