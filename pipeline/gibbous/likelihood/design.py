"""The fixed matrix B that turns a model's coefficients into the light curve.

B holds the interpolation between nodes, the eclipse, the light-travel delay and the exposure time.
"""

from typing import TYPE_CHECKING

import numpy as np

from gibbous.model.coefficients import NODES
from gibbous.physics.orbit import Orbit
from gibbous.physics.tides import tidal_shapes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CHUNK = 100_000


def _cubic_weights(fraction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Lagrange's weights for the nodes at −1, 0, 1 and 2."""
    a, b, c, d = fraction + 1, fraction, fraction - 1, fraction - 2
    return -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6


def _rows(orbit: Orbit, phase: np.ndarray, width: np.ndarray) -> "csr_array":
    from scipy import sparse

    from gibbous.physics.eclipse import supersample, visible_fraction

    def place(phase: np.ndarray) -> np.ndarray:
        return orbit.angle(phase) * (NODES / (2 * np.pi))

    # Each row touches a short run of nodes, gathered in a dense window.
    start, end = (place(orbit.emitted_phase(phase + side * width / 2)) for side in (-1, 1))
    first, span = np.floor(start).astype(int) - 1, int(np.ceil((end - start).max())) + 5
    window, rows = np.zeros((len(phase), span)), np.arange(len(phase))
    for instant, weight in supersample(orbit, phase, width):
        emitted = orbit.emitted_phase(instant)
        node, fraction = np.divmod(place(emitted), 1)
        seen, start = weight * visible_fraction(orbit, emitted), rows * span + node.astype(int) - 1 - first
        for offset, share in enumerate(_cubic_weights(fraction)):
            window.ravel()[start + offset] += seen * share
    tides = np.zeros((len(phase), 2))
    for step, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        tides += weight / 2 * tidal_shapes(orbit, phase + step * width / 2)
    columns = (first[:, None] + np.arange(span)) % NODES
    planet = sparse.csr_array((window.ravel(), (np.repeat(rows, span), columns.ravel())), shape=(len(phase), NODES))
    planet.eliminate_zeros()
    return sparse.hstack([planet, sparse.csr_array(tides)], format="csr")


def design_matrix(orbit: Orbit, phase: np.ndarray, width: np.ndarray) -> "csr_array":
    """B, for exposures centred on `phase` and `width` orbits long."""
    from scipy import sparse

    chunks = [slice(start, start + _CHUNK) for start in range(0, len(phase), _CHUNK)]
    return sparse.vstack([_rows(orbit, phase[rows] % 1, width[rows]) for rows in chunks], format="csr")
