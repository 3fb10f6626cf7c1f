"""The data around one dataset's transits, with each transit's own baseline and the correlated noise taken out.

The transit's profile is known by its depth at evenly spaced phases. The light curve is linear in those, so all the
cadences shrink to one small matrix, and a step of the fit costs the same for any number of transits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from celerite2 import terms
from scipy import sparse
from scipy.optimize import minimize

from gibbous.config.photometry import Systematics
from gibbous.physics.eclipse import supersample
from gibbous.physics.orbit import Orbit, centred
from gibbous.physics.process import Factorised
from gibbous.physics.variability import stellar_kernel
from gibbous.readers.cadences import Cadences
from gibbous.readers.systematics import visit_basis

BASELINE = 1.0  # transits' lengths on each side, or a few exposures if that is longer
_FEWEST_INSIDE, _FEWEST_OUTSIDE = 2, 4
_FINEST = 1 / 200  # of a transit's length; shorter exposures are binned to it
_APART = 1e3  # days between windows, which makes their noise independent


def profile_nodes(orbit: Orbit) -> np.ndarray:
    """Phases from mid-transit, with room for a longer transit than this one."""
    count = int(np.clip(30 / orbit.radius_ratio, 200, 400))
    return np.linspace(-0.7, 0.7, count) * min(orbit.duration, 0.3)


def _binned(cadences: Cadences, step: float) -> Cadences:
    starts = np.flatnonzero(np.diff((cadences.time - cadences.time[0]) // step + 1e9 * cadences.segment, prepend=-1))
    counts, first = np.diff(starts, append=len(cadences)), cadences[starts]
    delay, flux, variance, exposure = (
        np.add.reduceat(values, starts)
        for values in (
            cadences.time - np.repeat(first.time, counts),
            cadences.flux,
            cadences.error**2,
            cadences.exposure,
        )
    )
    return replace(
        first, time=first.time + delay / counts, flux=flux / counts, error=variance**0.5 / counts, exposure=exposure
    )


class Noise(NamedTuple):
    red: float = 0.0  # over the white noise
    rho: float = 0.1  # days


@dataclass(frozen=True)
class Windows:
    cadences: Cadences  # `segment` numbers the transits
    orbit: Orbit  # whose ephemeris they follow
    systematics: Systematics

    @classmethod
    def around(cls, cadences: Cadences, orbit: Orbit, systematics: Systematics) -> Self | None:
        """The transits that have both a dip and a baseline, if any has."""
        phase, exposure = orbit.phase(cadences.time), float(np.median(cadences.exposure)) / orbit.period
        reach = min(max(BASELINE * orbit.duration, _FEWEST_OUTSIDE * exposure), 0.25 - orbit.duration / 2)
        near = cadences[orbit.in_transit(phase, max(reach, 0.2 * orbit.duration)) & ~orbit.in_eclipse(phase)]
        step = _FINEST * orbit.duration * orbit.period
        if len(near) and not systematics.columns and near.exposure.min() < step / 2:
            near = _binned(near, step)
        phase = orbit.phase(near.time)
        window = np.cumsum(np.diff(np.rint(phase) + 1e7 * near.segment, prepend=np.nan) != 0) - 1
        inside = np.bincount(window, orbit.in_transit(phase, exposure / 2))
        outside = np.bincount(window) - inside
        enough = _FEWEST_OUTSIDE + 2 * (len(systematics.columns) + 3 * systematics.ramp + systematics.trend)
        rows = ((inside >= _FEWEST_INSIDE) & (outside >= enough))[window]
        if not rows.any():
            return None
        return cls(replace(near[rows], segment=np.unique(window[rows], return_inverse=True)[1]), orbit, systematics)

    @cached_property
    def phase(self) -> np.ndarray:
        return centred(self.orbit.phase(self.cadences.time))

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.cadences.segment, prepend=-1))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Over each window."""
        return np.add.reduceat(values, self.starts)

    @cached_property
    def baseline(self) -> np.ndarray:
        """A level, a slope and the systematics. Windows are independent, so they can share these columns."""
        if not (self.systematics.columns or self.systematics.ramp or self.systematics.trend > 1):
            return np.column_stack([np.ones(len(self.phase)), self.phase / self.orbit.duration])
        systematics = self.systematics.model_copy(update={"trend": max(self.systematics.trend, 1)})
        rows = np.split(np.arange(len(self.phase)), self.starts[1:])
        bases = [visit_basis(self.cadences[part], systematics) for part in rows]
        width = max(basis.shape[1] for basis in bases)
        padded = [np.pad(basis, ((0, 0), (0, width - basis.shape[1]))) for basis in bases]
        return np.column_stack([np.ones(len(self.phase)), np.vstack(padded)])

    def design(self, nodes: np.ndarray) -> sparse.csr_array:
        """From the profile's depths at these phases to the flux, averaged over each exposure."""
        rows, parts = np.arange(len(self.phase)), []
        for instant, weight in supersample(self.orbit, self.phase, self.cadences.exposure / self.orbit.period):
            node, fraction = np.divmod((instant - nodes[0]) / (nodes[1] - nodes[0]), 1)
            within = (node >= 0) & (node < len(nodes) - 1)
            for offset, share in enumerate((1 - fraction, fraction)):
                parts.append((-weight * share[within], rows[within], node[within].astype(int) + offset))
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, tuple(places)), shape=(len(rows), len(nodes)))


class Cleaner:
    """Whitens the noise, and takes out whatever the baselines could be."""

    def __init__(self, windows: Windows, noise: Noise) -> None:
        cadences, self.windows = windows.cadences, windows
        time = windows.phase * windows.orbit.period + _APART * cadences.segment
        kernel = stellar_kernel(terms, 1.0, None, noise.red or None, noise.rho)
        self.covariance = Factorised(kernel, time, (cadences.error / np.median(cadences.error)) ** 2)
        baseline = self.covariance.whiten(windows.baseline.copy())
        values, vectors = np.linalg.eigh(windows.sums(baseline[:, :, None] * baseline[:, None, :]))
        used = values > 1e-10 * values[:, -1:]
        scales = np.where(used, np.maximum(values, 1e-300) ** -0.5, 0)
        self.basis = np.einsum("ni,nij->nj", baseline, (vectors * scales[:, None, :])[cadences.segment])
        self.freedom = len(time) - used.sum() - 1
        self.log_det = self.covariance.log_det + np.log(values[used]).sum()
        # The phase curve and the tides bend every baseline alike.
        bend = self._without_baselines(windows.phase[:, None] ** 2)[:, 0]
        self.bend = bend / max(np.linalg.norm(bend), 1e-300)

    def _without_baselines(self, columns: np.ndarray) -> np.ndarray:
        white, segment = self.covariance.whiten(np.array(columns, order="C")), self.windows.cadences.segment
        for column in self.basis.T:
            white -= column[:, None] * self.windows.sums(column[:, None] * white)[segment]
        return white

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        white = self._without_baselines(columns.reshape(len(columns), -1))
        white -= np.outer(self.bend, self.bend @ white)
        return white.reshape(columns.shape)


def fit_noise(windows: Windows, residual: np.ndarray) -> Noise:
    """By the restricted likelihood, which allows for the slow noise that the baselines absorb."""

    def loss(logs: np.ndarray) -> float:
        cleaner = Cleaner(windows, Noise(*np.exp(logs)))
        return cleaner.freedom * np.log((cleaner(residual) ** 2).sum() + 1e-300) + cleaner.log_det

    shortest, length = 3 * np.median(windows.cadences.exposure), windows.orbit.duration * windows.orbit.period
    bounds = np.log([(1e-2, 1e3), (shortest, max(30 * length, 2 * shortest))])
    starts = np.log(
        [(red, rho) for red in (0.3, 3) for rho in np.exp(np.linspace(bounds[1, 0], bounds[1, 1], 5))[1:-1]]
    )
    options = {
        "maxfev": 30,
        "xatol": 0.1,
        "fatol": 0.2,
        "initial_simplex": (start := min(starts, key=loss)) + np.eye(3, 2) * 0.7,
    }
    return Noise(*np.exp(minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options).x))
