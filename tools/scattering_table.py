"""Makes the tables of multiple scattering with PythonicDISORT: `python -m tools.scattering_table`, in a few minutes."""

import numpy as np
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

from gibbous.physics.exact import solve
from gibbous.physics.laws import HenyeyGreenstein, Law, Rayleigh
from gibbous.physics.scattering_table import (
    AZIMUTH_ROOTS,
    ELEVATION_ROOTS,
    FOLDER,
    G_POLE,
    G_SPAN,
    G_TERMS,
    S_TERMS,
    table_terms,
)

STREAMS = 64
COSINES, AZIMUTHS = np.sin(np.pi / 2 * ELEVATION_ROOTS**2), np.pi * AZIMUTH_ROOTS**2


def multiply_scattered(omega: float, law: Law) -> np.ndarray:
    """ρ·(μ + μ★)/ω² without the light that is scattered once, on the table's grid."""
    found = []
    for mu_star in COSINES:
        solution = solve(omega, law, mu_star, STREAMS)
        mu = solution.cosines[: STREAMS // 2, None]
        whole = np.pi * solution.intensity(0.0, AZIMUTHS)[: STREAMS // 2] * (mu + mu_star) / mu_star
        once = omega / 4 * law(np.sqrt((1 - mu**2) * (1 - mu_star**2)) * np.cos(AZIMUTHS) - mu * mu_star)
        streams = np.sqrt(np.arcsin(mu[:, 0]) * 2 / np.pi)
        found.append(CubicSpline(streams, (whole - once) / omega**2)(ELEVATION_ROOTS))
    # Light retraces its path, so the star and the observer can change places.
    return (np.array(found) + np.swapaxes(found, 0, 1)) / 2


def chebyshev_nodes(count: int) -> np.ndarray:
    """From 0 to 1."""
    return (1 + np.polynomial.chebyshev.chebpts1(count)) / 2


def write(name: str, asymmetries: np.ndarray, rank: int) -> None:
    s, g = (grid.ravel() for grid in np.meshgrid(chebyshev_nodes(S_TERMS), asymmetries))
    omega = (1 - s**2) / (1 - s**2 * g)
    laws: list[Law] = [Rayleigh() if name == "rayleigh" else HenyeyGreenstein(value) for value in g]
    solutions = np.array([multiply_scattered(*pair) for pair in zip(omega, laws, strict=True)])

    # The fields are chosen to serve dark and bright planets alike, in the directions that carry their light.
    carried = (np.outer(COSINES, COSINES) / np.add.outer(COSINES, COSINES))[..., None]
    weighted = (solutions * carried).reshape(len(g), -1)
    sizes = np.linalg.norm(weighted, axis=1)[:, None]
    left, singular, _ = np.linalg.svd(weighted / sizes, full_matrices=False)
    fields = np.tensordot(solutions, left[:, :rank] / sizes, axes=(0, 0))
    terms = np.linalg.lstsq(table_terms(omega, g), left[:, :rank] * sizes)[0]
    np.savez_compressed(FOLDER / f"{name}.npz", terms=terms, fields=fields.astype(np.float32))
    print(f"{name}: {len(g)} solutions; the first field left out is {singular[rank] / singular[0]:.1e} of the largest.")


if __name__ == "__main__":
    with threadpool_limits(1):
        write("rayleigh", np.zeros(1), rank=5)
        write("henyey-greenstein", G_POLE - np.exp(-np.interp(chebyshev_nodes(G_TERMS), (0, 1), G_SPAN)), rank=22)
