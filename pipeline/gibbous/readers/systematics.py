"""What the instrument adds to each visit, as the columns of a linear model."""

from collections.abc import Iterator

import numpy as np

from gibbous.config.photometry import Systematics
from gibbous.errors import ConfigError
from gibbous.readers.cadences import Cadences
from gibbous.readers.record import Record

RAMP_DAYS = (0.01, 0.04, 0.15)
"""Fixed time-scales keep a detector's settling linear."""
_ROUNDING = 1e-9


def visits(cadences: Cadences) -> Iterator[np.ndarray]:
    """The rows of each."""
    order = np.argsort(cadences.segment, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(cadences.segment[order])) + 1)


def _varies(columns: np.ndarray) -> np.ndarray:
    return np.ptp(columns, axis=0) > _ROUNDING * np.abs(columns).max(0)


def visit_basis(visit: Cadences, systematics: Systematics) -> np.ndarray:
    """Orthogonal columns, with a mean of 0 and an rms of 1, that span one visit's systematics.

    Ramps, trends and regressors can be nearly alike. Made orthogonal, each is well measured, so that one wide prior
    serves all, whatever their units.
    """
    elapsed = visit.time - visit.time[0]
    columns = [(2 * elapsed / (elapsed[-1] or 1) - 1) ** power for power in range(1, systematics.trend + 1)]
    if systematics.ramp:
        columns += [np.exp(-elapsed / days) for days in RAMP_DAYS]
    columns += list(visit.regressors.T[: len(systematics.regressors)])
    if systematics.roll:
        angle = np.radians(visit.regressors[:, -1])
        columns += [wave(n * angle) for n in range(1, systematics.roll.harmonics + 1) for wave in (np.cos, np.sin)]
    matrix = np.reshape(columns, (len(columns), len(visit))).T
    if not (matrix := matrix[:, _varies(matrix)]).size:
        return matrix
    left, singular, _ = np.linalg.svd((matrix - matrix.mean(0)) / matrix.std(0), full_matrices=False)
    return left[:, singular > 1e-7 * singular[0]] * len(visit) ** 0.5


def check_systematics(kept: Cadences, systematics: Systematics, record: Record) -> None:
    """Notes the regressors that can do nothing, and refuses more terms than the data can bear."""
    parts = [kept[rows] for rows in visits(kept)]
    idle = np.sum([~_varies(visit.regressors) for visit in parts], axis=0)
    for name, count in zip(systematics.columns, idle, strict=True):
        if count:
            record.note(f"The regressor {name} does not vary in {count} of {len(parts)} visits, and has no part there.")
    terms = sum(1 + visit_basis(visit, systematics).shape[1] for visit in parts)
    if systematics and 3 * terms > len(kept):
        message = f"have {terms} terms, too many for {len(kept)} cadences. Use fewer, or leave out the shortest visits."
        raise ConfigError(message, "photometry", "systematics")
    if systematics:
        record.understood["systematics"] = f"{terms} terms with the levels, over {len(parts)} visit(s)"
