"""The quantities that any model has, beside those of its components and its noise."""

from gibbous.model.keys import Quantity, for_each

OF_THE_LIGHT = for_each(
    "dataset",
    {
        "eclipse_depth": Quantity("Eclipse depth", r"\delta_\mathrm{ecl}", "ppm"),
        "night_flux": Quantity("Night-side flux", r"F_\mathrm{night}", "ppm"),
        "peak_offset": Quantity("Peak's offset, positive after the eclipse", r"\phi_\mathrm{peak}", "deg"),
        "brightness_day": Quantity("Day side's brightness temperature", r"T_{b,\mathrm{day}}", "K"),
        "brightness_night": Quantity("Night side's brightness temperature", r"T_{b,\mathrm{night}}", "K"),
    },
    in_channels=True,
) | {
    "temperature_ratio": Quantity(
        "Day side's temperature over a black, bare rock's", r"T_{b,\mathrm{day}}/T_\mathrm{rock}", scope="dataset"
    )
}
OF_THE_LITERATURE = for_each(
    "dataset",
    {
        "apparent_albedo": Quantity("Apparent albedo, if all the light is reflected", r"A_g^\mathrm{app}"),
        "A_g": Quantity("Geometric albedo, less the thermal emission seen in the infrared", "A_g"),
        "A_g_black_body": Quantity("Geometric albedo, if the planet is a black body", r"A_g^\mathrm{bb}"),
        "bond_albedo": Quantity("Bond albedo, if one band's temperatures are the planet's", "A_B"),
        "recirculation": Quantity("Recirculation: 0 for none, 1 for an even planet", r"\varepsilon"),
    },
)
"""What follows from a model that only describes the light; see `literature.py`."""
BRIGHTNESS = ("brightness_day", "brightness_night")
OF_A_PHASE_CURVE = ("night_flux", "peak_offset", "brightness_night")
OF_THE_SYSTEM = {
    "dilution": Quantity("Neighbours' light over the star's", "d", "", 0, scope="dataset"),
    "radius_ratio": Quantity("Planet-to-star radius ratio", r"R_p/R_\star", "", 1e-4, 1),
    "a_over_rstar": Quantity("Scaled semi-major axis", r"a/R_\star", "", 1.1),
    "impact_parameter": Quantity("Impact parameter", "b", "", 0),
    "teff": Quantity("Star's effective temperature", r"T_\mathrm{eff}", "K", 1000),
    "star_flux": Quantity("Star's flux density", r"F_{\nu,\star}", "mJy", 1e-12, scope="band"),
    "star_distance": Quantity("Star's distance", r"d_\star", "pc", 1e-3),
    "star_radius": Quantity("Star's radius", r"R_\star", "R_Sun", 1e-3),
}
UNREPORTED = {
    "extra_ellipsoidal": Quantity(
        "A further cos 2φ term, which only the test at half the period frees", "", "ppm", scope="band"
    ),
    "resolved": Quantity("1, but for the uniform disc that a map is held against", ""),
    "period": Quantity("Orbital period", "P", "d"),
    "sin_inclination": Quantity("Sine of the inclination", r"\sin i"),
    "rotation_period": Quantity("Star's rotation period", r"P_\mathrm{rot}", "d", scope="dataset"),
}
"""A fit holds these fixed."""
SYSTEM = ("radius_ratio", "a_over_rstar", "teff", "period", "sin_inclination", "star_radius")
"""Every component gets these beside its own parameters."""
FLUX_OF = {"brightness_day": "eclipse_depth", "brightness_night": "night_flux", "temperature_ratio": "eclipse_depth"}
"""The flux that each temperature stands for."""
RESTS_ON = {
    **dict.fromkeys(("apparent_albedo", "A_g", "A_g_black_body"), "eclipse_depth"),
    **dict.fromkeys(("bond_albedo", "recirculation"), "night_flux"),
    **FLUX_OF,
}
"""The flux that each of these mostly rests on."""
