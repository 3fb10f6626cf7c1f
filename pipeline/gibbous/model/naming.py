"""Which quantities the datasets share, and what each one's own are called."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gibbous.model.components.sinusoid import SHAPES
from gibbous.model.measurement import Measurement
from gibbous.model.quantities import ALL_QUANTITIES, QUANTITIES, split_name

BRIGHTNESS = ("brightness_day", "brightness_night")
OF_A_CHANNEL = (
    *("A_g", "q", "A_s", "omega", "omega_0", "omega_prime", "eclipse_depth", "night_flux", "peak_offset"),
    *(*BRIGHTNESS, "temperature_shift", *SHAPES),
)
"""Of the rest, a channel has its dataset's, unless the model file separates them."""


@dataclass(frozen=True)
class Naming:
    measurements: Sequence[Measurement]
    separated: Collection[str]
    several: bool
    """Whether the config has more than one dataset. A lone one keeps the plain names."""

    def of(self, base: str, measurement: Measurement) -> str:
        """The name under which a measurement's quantity is sampled."""
        if measurement.white and base not in OF_A_CHANNEL and base not in self.separated:
            measurement = measurement.white
        scope = "band" if base in self.separated else ALL_QUANTITIES[base].scope
        if scope == "system":
            return base
        owner = measurement.name if scope == "dataset" else measurement.band
        is_alone = not self.several and owner == self.measurements[0].name
        return base if is_alone else f"{base}_{owner}"

    def in_order(self, names: Collection[str]) -> list[str]:
        """Those that can be reported, in the order of the tables."""
        ordered = (self.of(base, measurement) for base in QUANTITIES for measurement in self.measurements)
        return [name for name in dict.fromkeys(ordered) if name in names]

    def aliases(self, names: Collection[str]) -> dict[str, str]:
        """Further names for these: the plain one for the first dataset's, and each dataset's own for its band's."""
        aliases: dict[str, str] = {}
        for name in self.in_order(names):
            base, owner = split_name(name)
            users = [
                measurement
                for measurement in self.measurements
                if owner and not (measurement.limit or measurement.white) and self.of(base, measurement) == name
            ]
            for measurement in users:
                aliases.setdefault(base, name)
                aliases[f"{base}_{measurement.name}"] = name
        return {alias: name for alias, name in aliases.items() if alias not in names}
