"""Heat from the temperature map, and the eclipse limits that hold it in check."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gibbous.config.prior import Prior, Quantity
from gibbous.model.coefficients import FULL_PHASE, NODE_ANGLES, pad
from gibbous.model.components.base import Component, Signal
from gibbous.model.priors import Parameters
from gibbous.model.view import View
from gibbous.physics.backend import Array, namespace, times, trailing
from gibbous.physics.bandpass import Bandpass, PlanckRule
from gibbous.physics.orbit import Orbit
from gibbous.physics.thermal import MODES, DiscGrid, TemperatureMap

_WALL_STEEPNESS = 50
_BELOW_ZERO_STEEPNESS = 1e4
_SAFE_C_11 = 0.66


class Bands(NamedTuple):
    """One row for each band of the datasets, and one for each eclipse limit."""

    energy: Array
    weight: Array
    inverse_limit: Array  # 1/ppm; 0 where there is no upper limit
    depth: Array  # ppm
    inverse_error: Array  # 1/ppm; 0 where there is no detection


@cache
def _visibility(grid: DiscGrid) -> np.ndarray:
    return np.ascontiguousarray(grid.visibility(NODE_ANGLES).T)


class Thermal(Component):
    QUANTITIES: ClassVar = {
        **{f"C_{m}{l}": Quantity(f"Temperature mode m = {m}, l = {l}", f"C_{{{m}{l}}}") for m, l in MODES},
        "A_B": Quantity("Temperature scale, written as a Bond albedo", "A_B", "", 0, 1),
        "redistribution": Quantity("Heat redistribution factor", "f", "", 0, 1),
        "hotspot_offset": Quantity("Longitude of the hot spot, east", r"\Delta", "deg", -180, 180),
        "kappa": Quantity("Latitudinal scale of the map", r"\kappa", "", 1e-3, 3),
        "drag": Quantity("Drag frequency of the map", r"w_\mathrm{drag}", "", 1e-3, 1e3),
        "bond_albedo": Quantity("Bond albedo from the map's own energy budget", r"A_{B,\mathrm{map}}"),
        "T_day": Quantity("Day-side temperature", r"T_\mathrm{day}", "K"),
        "T_night": Quantity("Night-side temperature", r"T_\mathrm{night}", "K"),
        "T_cloud_edge": Quantity("Equatorial temperature at the cloud edges", r"T_\mathrm{edge}", "K"),
    }

    C_11: Prior | None = None
    C_12: Prior | None = None
    C_22: Prior | None = None
    C_13: Prior | None = None
    C_23: Prior | None = None
    C_33: Prior | None = None
    A_B: Prior = Prior(fixed=0)
    redistribution: Prior = Prior(fixed=0.25)
    hotspot_offset: Prior = Prior(fixed=0)
    kappa: Prior | None = None
    drag: Prior | None = None

    @property
    def _plain(self) -> bool:
        """Whether this is the paper's map, which is smooth, symmetric about the equator and above 0 K."""
        extras = set(self.stated_priors()) - {"C_11", "A_B", "redistribution", "hotspot_offset"}
        return not extras and (self.C_11 is None or max(map(abs, self.C_11.support())) <= _SAFE_C_11)

    def structure(self) -> dict[str, Any]:
        return super().structure() | {"plain": self._plain}

    def temperature_map(self, p: Parameters) -> TemperatureMap:
        return TemperatureMap(
            p["teff"],
            p["a_over_rstar"],
            {(m, l): p[f"C_{m}{l}"] for m, l in MODES if f"C_{m}{l}" in p},
            hotspot_offset=p["hotspot_offset"] * (np.pi / 180),
            clip=True,
            **{name: p[name] for name in ("A_B", "redistribution", "kappa", "drag") if name in p},
        )

    def is_seen(self, view: View) -> bool:
        return True

    def constants(self, views: Sequence[View], orbit: Orbit) -> Bands:
        rules, limits = [view.bandpass.rule for view in views], [view.limit for view in views]
        order = max(len(rule.energy) for rule in rules)
        return Bands(
            np.array([np.pad(rule.energy, (0, order - len(rule.energy)), mode="edge") for rule in rules]),
            np.array([np.pad(rule.weight, (0, order - len(rule.weight))) for rule in rules]),
            np.array([1 / limit.below_ppm if limit and limit.below_ppm else 0.0 for limit in limits]),
            np.array([limit.depth_ppm if limit and limit.depth_ppm else 0.0 for limit in limits]),
            np.array([1 / limit.error_ppm if limit and limit.error_ppm else 0.0 for limit in limits]),
        )

    def signal(self, p: Parameters, bands: Bands) -> Signal:
        grid = DiscGrid(6, 20, northern=True) if self._plain else DiscGrid(14, 40)
        planet = self.temperature_map(p)
        profile = planet._profile(PlanckRule(bands.energy, bands.weight), grid)
        xp, scale = namespace(profile), trailing(1e6 * p["radius_ratio"] ** 2)
        flux = xp.maximum(times(scale * profile, _visibility(grid)), 0.0)
        depth = flux[..., FULL_PHASE]
        wall = xp.logaddexp(0.0, _WALL_STEEPNESS * (depth * bands.inverse_limit - 1))
        misfit = ((depth - bands.depth) * bands.inverse_error) ** 2 / 2
        cut = 0.0 if self._plain else -_BELOW_ZERO_STEEPNESS * (planet._deficit(grid) ** 2).max(-1)
        return Signal(pad(flux), -(wall + misfit).sum(-1), cut)

    def eclipse_depth(self, p: Parameters, bandpass: Bandpass) -> Array:
        """In ppm, in any band."""
        return 1e6 * self.temperature_map(p).flux_ratio(0.0, bandpass, p["radius_ratio"])

    def derived(self, p: Parameters) -> dict[str, Array]:
        planet = self.temperature_map(p)
        derived = {
            "T_day": planet.day_temperature(),
            "T_night": planet.night_temperature(),
            "bond_albedo": planet.bond_albedo(),
        }
        if "x1" in p:
            derived["T_cloud_edge"] = sum(planet.temperature(0.0, np.radians(p[edge])) for edge in ("x1", "x2")) / 2
        return derived
