import numpy as np
from scipy.linalg import solve_triangular


def oscillator(time, sigma, rho, quality):
    """Equation 23 of Foreman-Mackey et al. (2017)."""
    lag, omega, eta = np.abs(time[:, None] - time), 2 * np.pi / rho, np.sqrt(1 - 1 / (4 * quality**2))
    wave = np.cos(eta * omega * lag) + np.sin(eta * omega * lag) / (2 * eta * quality)
    return sigma**2 * np.exp(-omega * lag / (2 * quality)) * wave


def log_normal(residual, covariance):
    factor = np.linalg.cholesky(covariance)
    white = solve_triangular(factor, residual, lower=True)
    return -(white @ white + len(white) * np.log(2 * np.pi)) / 2 - np.log(factor.diagonal()).sum()
