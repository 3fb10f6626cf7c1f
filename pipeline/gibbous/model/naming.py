"""Which quantities the datasets share, and what each one's own are called."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gibbous.model.noise import NOISE
from gibbous.model.quantities import QUANTITIES, split_name
from gibbous.model.view import View

BRIGHTNESS = ("brightness_day", "brightness_night")
_PER_DATASET = frozenset((*NOISE, *BRIGHTNESS, "dilution", "eclipse_depth", "night_flux", "peak_offset"))


@dataclass(frozen=True)
class Naming:
    views: Sequence[View]
    per_band: Collection[str]
    several: bool
    """Whether the config has more than one dataset. A lone one keeps the plain names."""

    def of(self, base: str, view: View) -> str:
        """The name under which a view's quantity is sampled."""
        owner = view.name if base in _PER_DATASET else view.band if base in self.per_band else ""
        return f"{base}_{owner}" if owner and (self.several or owner != self.views[0].name) else base

    def in_order(self, names: Collection[str]) -> list[str]:
        """Those that can be reported, in the order of the tables."""
        ordered = (self.of(base, view) for base in QUANTITIES for view in self.views)
        return [name for name in dict.fromkeys(ordered) if name in names]

    def aliases(self, names: Collection[str]) -> dict[str, str]:
        """Further names for these: the plain one for the first dataset's, and each dataset's own for its band's."""
        aliases: dict[str, str] = {}
        for name in self.in_order(names):
            base, owner = split_name(name)
            users = [view for view in self.views if owner and not view.limit and self.of(base, view) == name]
            for view in users:
                aliases.setdefault(base, name)
                aliases[f"{base}_{view.name}"] = name
        return {alias: name for alias, name in aliases.items() if alias not in names}
