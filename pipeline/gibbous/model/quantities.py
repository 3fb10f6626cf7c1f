"""Every quantity that a fit can report, and how each dataset's own is named."""

from gibbous.config.prior import Quantity
from gibbous.model.components import COMPONENTS
from gibbous.model.noise import Noise

QUANTITIES = {
    **COMPONENTS["reflection"].QUANTITIES,
    "eclipse_depth": Quantity("Eclipse depth", r"\delta_\mathrm{ecl}", "ppm"),
    "night_flux": Quantity("Night-side flux", r"F_\mathrm{night}", "ppm"),
    "peak_offset": Quantity("Orbital angle from eclipse to peak", r"\phi_\mathrm{peak}", "deg"),
    "brightness_day": Quantity("Day side's brightness temperature", r"T_{b,\mathrm{day}}", "K"),
    "brightness_night": Quantity("Night side's brightness temperature", r"T_{b,\mathrm{night}}", "K"),
    **{name: quantity for kind in COMPONENTS.values() for name, quantity in kind.QUANTITIES.items()},
    **Noise.QUANTITIES,
    "dilution": Quantity("Neighbours' light over the star's", "d", "", 0),
    "radius_ratio": Quantity("Planet's radius over the star's", r"R_p/R_\star", "", 1e-4, 1),
    "a_over_rstar": Quantity("Orbit's radius over the star's", r"a/R_\star", "", 1.1),
    "impact_parameter": Quantity("Impact parameter", "b_\\mathrm{tr}", "", 0),
    "teff": Quantity("Star's effective temperature", r"T_\mathrm{eff}", "K", 1000),
}
"""In the order of the tables."""


def split_name(name: str) -> tuple[str, str]:
    """`eclipse_depth_miri` as the quantity and the dataset. A plain name has "" for that."""
    base = max((base for base in QUANTITIES if f"{name}_".startswith(f"{base}_")), key=len, default=name)
    return base, name[len(base) + 1 :]


def describe(name: str) -> Quantity:
    base, dataset = split_name(name)
    quantity = QUANTITIES[base]
    if not dataset:
        return quantity
    label = dataset.replace("_", r"\_")
    return quantity._replace(
        meaning=f"{quantity.meaning} ({dataset})", latex=rf"{quantity.latex}\,[\mathrm{{{label}}}]"
    )


def clashes(dataset: str) -> list[str]:
    """The names of this dataset's quantities that would be read as others."""
    return [f"{base}_{dataset}" for base in QUANTITIES if split_name(f"{base}_{dataset}") != (base, dataset)]
