"""How well a map would place the hot spot if the planet had finer structure than its degree allows.

The data hardly see the next degree's terms, which pass for coarser ones. So each posterior draw gets such terms, as far
as their prior and the data allow, and its own terms move to make up for them. It is linear algebra, in the fit's noise.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gibbous.checks.residuals import Residuals
from gibbous.likelihood.covariance import LEVEL_PRIOR, Observations
from gibbous.model.coefficients import FULL_PHASE, NODE_ANGLES, NODES
from gibbous.model.components.surface import TERM_PRIOR, Map, hot_spot
from gibbous.physics.harmonics import phase_curves, terms
from gibbous.sampling.result import Fit

FINER_PRIOR = 0.01  # rms, in eclipse depths: about what a smooth temperature map has at degree 3
_DRAWS = 500


def _precision(residuals: Residuals, widths: np.ndarray) -> np.ndarray:
    """Of terms that are in units of these widths of their priors, with the depth and the eclipse's time left free."""
    dataset, data = residuals.dataset, residuals.data
    blocks = replace(data.blocks, map_degree=data.blocks.map_degree + 1)
    finer = Observations.of(dataset.curve, replace(dataset.design, blocks=blocks), data.baseline)
    curves = phase_curves(blocks.map_degree, NODE_ANGLES, dataset.orbit.inclination).T
    sizes = residuals.coefficients[FULL_PHASE] * widths[:, None]
    free = [blocks.join({"phase_curve": np.full(NODES, LEVEL_PRIOR)})]
    if blocks.has_contacts:
        free.append(blocks.join({"contacts": LEVEL_PRIOR * np.array([1.0, 0, -1, 0])}))
    rows = np.vstack([sizes * blocks.join({"phase_curve": curves, "map": np.eye(len(curves))}), *free])
    gram, size = residuals.gram(finer.design @ rows.T).matrix / residuals.sigma**2, len(widths)
    return gram[:size, :size] - gram[:size, size:] @ np.linalg.solve(
        gram[size:, size:] + np.eye(len(free)), gram[size:, :size]
    )


def finer_errors(fit: Fit, datasets: Sequence[Residuals]) -> dict[str, float]:
    """In degrees, for each band's hot spot and meridional offset. It is empty for any model but a `map`."""
    joint, errors, rng = fit.inputs.joint, {}, np.random.default_rng(fit.inputs.target.sampler.seed)
    if not isinstance(part := joint.model.mapped, Map):
        return {}
    own, draws = len(terms(part.degree)), fit.some_draws(_DRAWS)
    widths = np.array([TERM_PRIOR if l <= part.degree else FINER_PRIOR for l, _ in terms(part.degree + 1)])
    for band in joint.bands_of(part):
        seeing = (each for each in datasets if each.dataset.measurement.band == band.band)
        precision = sum((_precision(each, widths) for each in seeing), np.eye(len(widths)))
        amplitudes = part.amplitudes(joint.seen_in(band, draws))
        finer = rng.multivariate_normal(0 * widths[own:], np.linalg.inv(precision)[own:, own:], len(amplitudes))
        making_up = -finer @ np.linalg.solve(precision[:own, :own], precision[:own, own:]).T
        whole = np.hstack([amplitudes + widths[:own] * making_up, widths[own:] * finer])
        for base, values in hot_spot(part.degree + 1, whole).items():
            errors[joint.naming.of(base, band)] = float(np.ptp(np.percentile(values, [15.87, 84.13])) / 2)
    return errors
