"""Jupiter's Cassini phase functions, fitted in PyMC through the public library."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from gibbous.physics import DoubleHenyeyGreenstein, HenyeyGreenstein, Rayleigh, UniformAtmosphere, exact_albedos
from support.tables import reference_rows

pytestmark = pytest.mark.validation
# The polynomials have a cusp at 0, which no smooth law follows, so the largest residual depends on this step.
ALPHA = np.radians(np.arange(0, 131, 5))


def planet_of(omega, g1, g2, f):
    return UniformAtmosphere(omega, DoubleHenyeyGreenstein(g1, g2, f))


def best_fit(curve):
    """Its ω and q. Unlike a median of draws, these have no sampling noise to round up or down."""
    found = least_squares(
        lambda x: planet_of(*x).apparent_albedo(ALPHA) - curve,
        [0.97, 0.5, -0.3, 0.8],
        bounds=([0, 0, -0.99, 0], [1, 0.99, 0, 1]),
    )
    return found.x[0], planet_of(*found.x).phase_integral()


def test_a_double_henyey_greenstein_law_fits_jupiter(shared, keep):
    import pymc as pm

    tables = [reference_rows(shared, f"jupiter_{name}.csv") for name in ("mayorga_2016", "karkoschka_1998")]
    curves = []
    for row, albedo in zip(*tables, strict=True):
        psi = np.polynomial.Polynomial([row[f"c{n}"] for n in range(6)])
        curves.append(albedo["full_disk_albedo_at_phase_6.8deg"] / psi(6.8 / 180) * psi(ALPHA / np.pi))
    curves, column = np.array(curves), (len(curves), 1)

    with pm.Model():
        omega, f = pm.Uniform("omega", 0, 1, shape=column), pm.Uniform("f", 0, 1, shape=column)
        g1, g2 = pm.Uniform("g1", 0, 0.99, shape=column), pm.Uniform("g2", -0.99, 0, shape=column)
        planet = planet_of(omega, g1, g2, f)
        scatter = pm.HalfNormal("scatter", 0.02, shape=column)
        pm.Normal("albedo", planet.apparent_albedo(ALPHA), scatter, observed=curves)
        start = {"omega": np.full(column, 0.97)}
        posterior = pm.sample(500, tune=700, chains=2, initvals=start, random_seed=1, progressbar=False).posterior

    p = {name: posterior[name].values.reshape(-1, *column) for name in ("omega", "g1", "g2", "f")}
    planets = planet_of(**p)
    residuals = (planets.apparent_albedo(ALPHA) - curves) / curves[:, :1]  # draw, filter, angle
    best = residuals[(residuals**2).sum(-1).argmin(0), range(len(curves))]
    misfit, of_mean = np.abs(best).max(1), np.abs(residuals.mean(0)).max(1)
    found = p["omega"], planets.geometric_albedo(), planets.phase_integral(), planets.spherical_albedo()
    medians = np.median(found, axis=1)[..., 0]
    keep("jupiter", filters=[row["filter"] for row in tables[0]], medians=medians.T, best=misfit, mean=of_mean)
    omega, q = np.transpose([best_fit(curve) for curve in curves])
    for fitted, draws in (omega, p["omega"]), (q, planets.phase_integral()):
        lower, upper = np.percentile(draws[..., 0], [2.5, 97.5], axis=0)
        assert ((lower < fitted) & (fitted < upper)).all()
    # The reference gives these to the last digit shown.
    assert (misfit.round(2) <= [0.02] * 5 + [0.06]).all()
    assert ((omega.round(2) >= 0.96) & (omega.round(2) <= 0.99)).all()
    assert ((q.round(2) >= 1.25) & (q.round(2) <= 1.36)).all()


def test_the_exact_solver_near_conservative_scattering(shared, keep):
    for row in reference_rows(shared, "dlugach_yanovitskij_1974.csv"):
        law = Rayleigh() if row["asy"] == "Ray" else HenyeyGreenstein(row["asy"])
        misses = [exact_albedos(float(omega), law).geometric - row[omega] for omega in ("0.999", "1.000")]
        keep(f"conservative {row['asy']}", misses=misses)
        misprint = 0.008 * (row["asy"] == 0.85)
        assert misses == pytest.approx([misprint, 0], abs=0.002)
