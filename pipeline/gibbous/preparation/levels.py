"""Each visit's level without the planet.

Fluxes are in ppm of a visit's median, which includes the planet, but the planet's flux is wanted over the star's alone.
For a 6,000 ppm eclipse that is worth 20 ppm. A rough curve settles it, and being no model's, it serves all alike.
"""

import numpy as np

from gibbous.config.photometry import Systematics
from gibbous.physics.eclipse import supersample, visible_fraction
from gibbous.physics.orbit import Orbit
from gibbous.readers.cadences import Cadences
from gibbous.readers.systematics import visit_basis, visits

_PRIOR = np.array([1e4, 1e3, 1e3, 300, 300])  # ppm, for the depth and two harmonics, where the data leave them open


def without_systematics(kept: Cadences, systematics: Systematics, columns: np.ndarray) -> np.ndarray:
    """Less each visit's level and systematics, by least squares."""
    columns = columns.copy()
    for rows in visits(kept):
        basis = visit_basis(kept[rows], systematics)
        columns[rows] -= columns[rows].mean(0) + basis @ (basis.T @ columns[rows]) / len(rows)
    return columns


def rough_planet(kept: Cadences, orbit: Orbit, systematics: Systematics) -> np.ndarray:
    """Its flux at each cadence, as an eclipse and two harmonics."""
    phase = orbit.phase(kept.time)
    angle = orbit.phase_angle(phase)
    waves = [np.ones(len(kept)), np.cos(angle) - 1, np.sin(angle), np.cos(2 * angle) - 1, np.sin(2 * angle)]
    visible, width = np.ones(len(kept)), kept.exposure / orbit.period
    if (near := orbit.in_eclipse(phase, width + 0.01)).any():
        instants = supersample(orbit, phase[near], width[near])
        visible[near] = sum(weight * visible_fraction(orbit, instant) for instant, weight in instants)
    shapes = np.column_stack(waves) * visible[:, None]

    columns = without_systematics(kept, systematics, np.column_stack([shapes, kept.flux]))
    gram = columns.T @ columns / (columns[:, -1].var() or 1)
    return shapes @ np.linalg.solve(gram[:-1, :-1] + np.diag(_PRIOR**-2), gram[:-1, -1])


def star_levels(kept: Cadences, orbit: Orbit, systematics: Systematics, segments: int) -> list[float]:
    """The light without the planet's, over the median, for each segment."""
    planet, levels = rough_planet(kept, orbit, systematics), np.ones(segments)
    for rows in visits(kept):
        levels[kept.segment[rows[0]]] += np.mean(kept.flux[rows] - planet[rows]) / 1e6
    return levels.tolist()
