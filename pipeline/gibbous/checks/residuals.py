"""What is left of the light curve once the planet and the star's noise are accounted for."""

from functools import cached_property

import numpy as np

from gibbous.likelihood.covariance import Covariance, Gram, scale_and_shape
from gibbous.model.definition import NOISE
from gibbous.sampling.result import Fit


class Residuals:
    """For the posterior's mean curve and its median noise. Fluxes are in ppm, one for each fitted cadence."""

    def __init__(self, fit: Fit) -> None:
        self.study, self.data = fit.study, fit.study.data
        self.coefficients = fit.study.coefficients(fit.some_draws(500)).mean(0)
        self.sigma, shape = scale_and_shape({name: np.median(fit.draws[name]) for name in NOISE})
        self.covariance = Covariance(self.data, shape)
        self.phase, self.width = fit.study.curve.phases(fit.study.target.orbit)
        self.planet = self.data.design @ self.coefficients
        without_planet = self.data.cadences.flux - self.planet
        levels = self.data.levels @ self.gram(without_planet[:, None]).levels[:, 0]
        self.noise = without_planet - levels
        self.white = self.data.white * self.covariance.solve(self.noise)
        self.star = without_planet - self.white
        """The levels and the GP's mean."""

    def gram(self, *columns: object) -> Gram:
        return self.data.gram(self.covariance, self.sigma, *columns)

    @cached_property
    def innovations(self) -> np.ndarray:
        """Independent and of unit variance, if the model is right."""
        return self.covariance.innovations(self.noise) / self.sigma

    def fit_to(self, columns: object) -> tuple[np.ndarray, np.ndarray]:
        """The amplitudes of further signals in the residuals, and the inverse of their covariance."""
        matrix = self.gram(columns, self.noise[:, None]).matrix / self.sigma**2
        return np.linalg.lstsq(matrix[:-1, :-1], matrix[:-1, -1], rcond=1e-9)[0], matrix[:-1, :-1]
