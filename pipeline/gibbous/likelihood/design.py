"""The fixed matrix B that turns a model's coefficients into the light curve.

It has columns for each of the `Blocks`, and holds the interpolation between nodes, the eclipse, the light-travel delay
and the exposure time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gibbous.model.coefficients import NODES, Blocks
from gibbous.model.eclipse import contact_instants
from gibbous.physics.eclipse import supersample, visible_fraction, visible_slope
from gibbous.physics.harmonics import beyond_a_disc, limb_crossings
from gibbous.physics.orbit import Orbit
from gibbous.physics.tides import tidal_shapes

_CHUNK = 100_000
_STEP = 1e-5  # in Rp/R★


def _cubic_weights(fraction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Lagrange's weights for the nodes at −1, 0, 1 and 2."""
    a, b, c, d = fraction + 1, fraction, fraction - 1, fraction - 2
    return -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6


@dataclass(frozen=True)
class Design:
    """Makes B for one dataset. Its methods take exposures that are centred on `phase` and `width` orbits long."""

    blocks: Blocks
    orbit: Orbit
    late: float = 0.0  # days by which the eclipse follows the orbit's

    def _eclipse_phase(self, emitted: np.ndarray) -> np.ndarray:
        return emitted - self.late / self.orbit.period

    def covered_phase(self, phase: np.ndarray) -> np.ndarray:
        """Where the orbit's own eclipse would look as this dataset's does at these observed phases."""
        return self._eclipse_phase(self.orbit.emitted_phase(phase))

    def _phase_curve(self, phase: np.ndarray, width: np.ndarray) -> sparse.csr_array:
        orbit = self.orbit

        def place(phase: np.ndarray) -> np.ndarray:
            return orbit.angle(phase) * (NODES / (2 * np.pi))

        # Each row touches a short run of nodes, gathered in a dense window.
        start, end = (place(orbit.emitted_phase(phase + side * width / 2)) for side in (-1, 1))
        first, span = np.floor(start).astype(int) - 1, int(np.ceil((end - start).max())) + 5
        window, rows = np.zeros((len(phase), span)), np.arange(len(phase))
        for instant, weight in supersample(orbit, phase, width):
            emitted = orbit.emitted_phase(instant)
            node, fraction = np.divmod(place(emitted), 1)
            seen = weight * visible_fraction(orbit, self._eclipse_phase(emitted))
            start = rows * span + node.astype(int) - 1 - first
            for offset, share in enumerate(_cubic_weights(fraction)):
                window.ravel()[start + offset] += seen * share
        columns = (first[:, None] + np.arange(span)) % NODES
        return sparse.csr_array((window.ravel(), (np.repeat(rows, span), columns.ravel())), shape=(len(phase), NODES))

    def _tides(self, phase: np.ndarray, width: np.ndarray) -> np.ndarray:
        steps, weights = np.polynomial.legendre.leggauss(3)
        return np.average(
            [tidal_shapes(self.orbit, phase + step * width / 2) for step in steps], axis=0, weights=weights
        )

    def _in_eclipse(
        self, shapes: Callable[[np.ndarray], np.ndarray], phase: np.ndarray, width: np.ndarray
    ) -> np.ndarray:
        """Averages columns that are zero outside the eclipse over each exposure."""
        columns = np.zeros((len(phase), shapes(phase[:1]).shape[1]))
        near = self.orbit.in_eclipse(self.covered_phase(phase), width)
        for instant, weight in supersample(self.orbit, phase[near], width[near]) if near.any() else ():
            columns[near] += weight * shapes(self.covered_phase(instant) % 1)
        return columns

    def _contacts(self, phase: np.ndarray) -> np.ndarray:
        orbit, (before, middle, _) = self.orbit, contact_instants(self.orbit)
        x = (phase - middle) / (middle - before)
        parabolas = np.column_stack([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2])  # each is 1 at one of the instants
        smaller, larger = (replace(orbit, radius_ratio=orbit.radius_ratio + step) for step in (-_STEP, _STEP))
        growth = (visible_fraction(larger, phase) - visible_fraction(smaller, phase)) / (2 * _STEP)
        return np.column_stack([visible_slope(orbit, phase)[:, None] * parabolas, growth])

    @cached_property
    def _map_table(self) -> tuple[np.ndarray, np.ndarray]:
        phases = limb_crossings(self.orbit)
        return phases, beyond_a_disc(self.blocks.map_degree, self.orbit, phases).T

    def _map(self, phase: np.ndarray) -> np.ndarray:
        phases, table = self._map_table
        return np.column_stack([np.interp(phase, phases, term, left=0, right=0) for term in table])

    def _rows(self, phase: np.ndarray, width: np.ndarray) -> sparse.csr_array:
        parts = [self._phase_curve(phase, width), self._tides(phase, width)]
        if self.blocks.has_contacts:
            parts.append(self._in_eclipse(self._contacts, phase, width))
        if self.blocks.map_degree:
            parts.append(self._in_eclipse(self._map, phase, width))
        rows = sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
        rows.eliminate_zeros()
        return rows

    def matrix(self, phase: np.ndarray, width: np.ndarray) -> sparse.csr_array:
        """B: (exposures, columns)."""
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(phase), _CHUNK)]
        return sparse.vstack([self._rows(phase[rows] % 1, width[rows]) for rows in chunks], format="csr")
