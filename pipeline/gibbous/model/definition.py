"""A model file: its components, its noise and their priors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import create_model, model_validator

from gibbous.config.prior import Prior, Quantity
from gibbous.config.schema import Problem, Section
from gibbous.config.target import Target
from gibbous.model.coefficients import ELLIPSOIDAL, FULL_PHASE, NODE_ANGLES, NODES
from gibbous.model.components import COMPONENTS
from gibbous.model.components.base import Bands, Component, Parameterised, Signal
from gibbous.model.priors import Parameters, Priors
from gibbous.physics.backend import Array, trailing
from gibbous.physics.bandpass import Bandpass


class Noise(Parameterised):
    QUANTITIES: ClassVar = {
        "sigma_white": Quantity("White noise of a typical cadence", r"\sigma_\mathrm{white}", "ppm", 1e-3, 1e6),
        "sigma_rotation": Quantity("Amplitude of the rotation term", r"\sigma_\mathrm{rot}", "ppm", 0, 1e6),
        "sigma_granulation": Quantity("Amplitude of granulation", r"\sigma_\mathrm{gran}", "ppm", 0, 1e6),
        "rho_granulation": Quantity("Time-scale of granulation", r"\rho_\mathrm{gran}", "d", 1e-4, 1e3),
        "error_scale": Quantity("Factor on the folded curve's errors", r"s_\mathrm{err}", "", 1e-3, 1e3),
    }

    sigma_white: Prior = Prior(log_uniform=(1, 1e5))
    sigma_rotation: Prior | None = None
    sigma_granulation: Prior | None = None
    rho_granulation: Prior | None = None
    error_scale: Prior = Prior(log_uniform=(0.3, 10))

    @model_validator(mode="after")
    def _whole_granulation(self) -> Self:
        if (self.sigma_granulation is None) != (self.rho_granulation is None):
            raise Problem("and sigma_granulation go together. Give both or neither.", "rho_granulation")
        return self

    def priors(self, target: Target) -> dict[str, Prior]:
        """Every fit has all five, so that one graph serves all. Those with no part are fixed where they do nothing."""
        idle = {"sigma_white": 1, "sigma_rotation": 0, "sigma_granulation": 0, "rho_granulation": 1, "error_scale": 1}
        stated = self.stated_priors()
        used = ["error_scale"] if target.photometry.folded else [name for name in stated if name != "error_scale"]
        return {name: stated[name] if name in used else Prior(fixed=value) for name, value in idle.items()}


NOISE = tuple(Noise.QUANTITIES)
QUANTITIES = {
    **COMPONENTS["reflection"].QUANTITIES,
    "eclipse_depth": Quantity("Eclipse depth", r"\delta_\mathrm{ecl}", "ppm"),
    "night_flux": Quantity("Night-side flux", r"F_\mathrm{night}", "ppm"),
    "peak_offset": Quantity("Orbital angle from eclipse to peak", r"\phi_\mathrm{peak}", "deg"),
    **{name: quantity for kind in COMPONENTS.values() for name, quantity in kind.QUANTITIES.items()},
    **Noise.QUANTITIES,
    "radius_ratio": Quantity("Planet's radius over the star's", r"R_p/R_\star", "", 1e-4, 1),
    "a_over_rstar": Quantity("Orbit's radius over the star's", r"a/R_\star", "", 1.1),
    "teff": Quantity("Star's effective temperature", r"T_\mathrm{eff}", "K", 1000),
}
"""Every name that a fit can report, in the order of its tables."""


def bands_for(target: Target, bandpasses: Sequence[Bandpass]) -> Bands:
    rules, limits = [bandpass.rule for bandpass in bandpasses], target.eclipse_limits
    order = max(len(rule.energy) for rule in rules)
    return Bands(
        np.array([np.pad(rule.energy, (0, order - len(rule.energy)), mode="edge") for rule in rules]),
        np.array([np.pad(rule.weight, (0, order - len(rule.weight))) for rule in rules]),
        np.array([0.0, *(1 / (limit.below_ppm or np.inf) for limit in limits)]),
        np.array([0.0, *(limit.depth_ppm or 0.0 for limit in limits)]),
        np.array([0.0, *(1 / (limit.error_ppm or np.inf) for limit in limits)]),
    )


def _peak_angle(flux: np.ndarray) -> np.ndarray:
    """The α of the maximum in degrees, from a parabola through the three brightest nodes."""
    peak = flux.argmax(-1)[..., None]
    left, top, right = (np.take_along_axis(flux, (peak + step) % NODES, -1)[..., 0] for step in (-1, 0, 1))
    shift = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-300))
    return np.degrees(NODE_ANGLES[peak[..., 0]]) + shift * 360 / NODES


class _Model(Section):
    description: str = ""
    noise: Noise = Noise()

    @model_validator(mode="after")
    def _has_a_planet(self) -> Self:
        if not set(self.components) - {"tides"}:
            raise ValueError("has no planet. Add reflection, thermal or sinusoid.")
        return self

    @property
    def components(self) -> dict[str, Component]:
        return {name: part for name, part in self if isinstance(part, Component)}

    def structure(self) -> dict[str, Any]:
        return {name: part.structure() for name, part in self.components.items()}

    def priors(self, target: Target) -> Priors:
        parts, orbit = [*self.components.values(), self.noise], target.orbit
        priors = {name: prior for part in parts for name, prior in part.priors(target).items()}
        priors |= {
            "radius_ratio": target.radius_ratio.prior(),
            "a_over_rstar": target.a_over_rstar.prior(),
            "teff": target.star.teff.prior(),
            "period": Prior(fixed=orbit.period),
            "impact_parameter": Prior(fixed=orbit.impact_parameter),
            "star_radius": Prior(fixed=orbit.star_radius),
            # Only the test for a signal at half the orbital period frees this.
            "extra_ellipsoidal": Prior(fixed=0),
        }
        unbounded = Quantity("", "")
        bounds = {name: (QUANTITIES.get(name, unbounded).low, QUANTITIES.get(name, unbounded).high) for name in priors}
        return Priors(priors, bounds, [pair for part in parts for pair in part.constraints()])

    def signal(self, p: Parameters, bands: Bands) -> Signal:
        parts = [Signal(trailing(p["extra_ellipsoidal"]) * ELLIPSOIDAL)]
        parts += [part.signal(p, bands) for part in self.components.values()]
        return Signal(*(sum(terms[1:], start=terms[0]) for terms in zip(*parts, strict=True)))

    def derived(self, p: Parameters, bands: Bands) -> dict[str, Array]:
        flux = self.signal(p, bands).coefficients[..., :NODES]
        derived = {"eclipse_depth": flux[..., FULL_PHASE], "night_flux": flux[..., 0], "peak_offset": _peak_angle(flux)}
        for part in self.components.values():
            derived |= part.derived(p)
        return derived


if TYPE_CHECKING:
    Model = _Model
else:
    Model = create_model("Model", __base__=_Model, **{name: (kind | None, None) for name, kind in COMPONENTS.items()})
