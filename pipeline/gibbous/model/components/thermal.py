"""Heat from the temperature map, and the eclipse limits that hold it in check."""

from functools import cache
from typing import Any, ClassVar

import numpy as np

from gibbous.config.prior import Prior, Quantity
from gibbous.model.coefficients import FULL_PHASE, NODE_ANGLES, pad
from gibbous.model.components.base import Bands, Component, Signal
from gibbous.model.priors import Parameters
from gibbous.physics.backend import Array, namespace, trailing
from gibbous.physics.bandpass import PlanckRule
from gibbous.physics.thermal import MODES, DiscGrid, TemperatureMap

_WALL_STEEPNESS = 50
_BELOW_ZERO_STEEPNESS = 1e4
_SAFE_C_11 = 0.66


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

    def signal(self, p: Parameters, bands: Bands) -> Signal:
        grid = DiscGrid(6, 20, northern=True) if self._plain else DiscGrid(14, 40)
        # The axis that is added runs over the bands.
        planet = self.temperature_map({name: trailing(value) for name, value in p.items()})
        profile = planet._profile(PlanckRule(bands.energy, bands.weight), grid)
        xp, scale = namespace(profile), trailing(1e6 * p["radius_ratio"] ** 2)
        flux = xp.maximum(scale * (profile[..., 0, :] @ _visibility(grid)), 0.0)
        depth = scale * (profile * _visibility(grid)[:, FULL_PHASE]).sum(-1)
        wall = xp.logaddexp(0.0, _WALL_STEEPNESS * (depth * bands.inverse_limit - 1))
        misfit = ((depth - bands.depth) * bands.inverse_error) ** 2 / 2
        cut = 0.0 if self._plain else -_BELOW_ZERO_STEEPNESS * planet._deficit(grid)[..., 0] ** 2
        return Signal(pad(flux), -(wall + misfit).sum(-1), cut)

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
