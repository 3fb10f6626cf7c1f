"""The planet's albedo and temperature, against longitude and latitude."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gibbous.model.components.base import Heat
from gibbous.model.keys import Values
from gibbous.physics.orbit import Orbit
from gibbous.report.figures.data import Columns, band, keep
from gibbous.report.figures.style import BLUE, SKY, panels
from gibbous.sampling.result import Fit

_LONGITUDE, _LATITUDE = np.linspace(-180, 180, 181), np.linspace(-90, 90, 46)


def _draw_map(figure: Figure, axis: Any, values: np.ndarray, label: str, **look: Any) -> None:
    image = axis.imshow(
        values, extent=(-180, 180, -90, 90), origin="lower", interpolation="bilinear", aspect="auto", **look
    )
    figure.colorbar(image, ax=axis, label=label, location="top", shrink=0.8)
    axis.set(ylabel="Latitude (°)", yticks=[-90, -45, 0, 45, 90])


def _draw_profile(axis: Any, columns: Columns, label: str) -> Columns:
    median, lower, upper = (values for values, _ in columns.values())
    axis.fill_between(_LONGITUDE, lower, upper, color=BLUE, alpha=0.25, linewidth=0)
    axis.plot(_LONGITUDE, median, color=BLUE)
    axis.set(xlabel="Longitude east of noon (°)", ylabel=label, xticks=[-180, -90, 0, 90, 180], xlim=(-180, 180))
    return {"longitude": (_LONGITUDE, "deg"), **columns}


def _albedo(figure: Figure, top: Any, bottom: Any, omega: np.ndarray) -> None:
    omega = np.where(np.abs(_LONGITUDE) <= 90, omega, np.nan)
    _draw_map(
        figure,
        top,
        np.tile(omega.mean(0), (2, 1)),
        "Single-scattering albedo ω, posterior mean",
        cmap="cividis",
        vmin=0,
        vmax=1,
    )
    top.set_facecolor("#e4e4e4")
    for side in (-135, 135):
        top.text(side, 0, "night", ha="center", va="center", color="#555555")
    keep(
        figure,
        "albedo",
        {**_draw_profile(bottom, band("omega", omega, ""), "Albedo ω"), "omega_mean": (omega.mean(0), "")},
    )
    bottom.set_ylim(-0.03, 1.03)


def _temperature(figure: Figure, top: Any, bottom: Any, heat: Heat, p: Values, orbit: Orbit) -> None:
    longitude = np.radians(_LONGITUDE)
    rows = np.array([np.median(heat.temperature(p, each, longitude, orbit), 0) for each in np.radians(_LATITUDE)])
    _draw_map(figure, top, rows, "Temperature (K), posterior median", cmap="inferno")
    grid = {"latitude": (_LATITUDE[:, None], "deg"), "longitude": (_LONGITUDE, "deg")}
    keep(figure, "temperature", {**grid, "temperature": (rows, "K")})
    equator = band("temperature", heat.temperature(p, 0.0, longitude, orbit), "K")
    keep(figure, "equator", _draw_profile(bottom, equator, "T at the equator (K)"))
    if "T_cloud_edge" in p:
        for axis, edge in ((axis, edge) for axis in (top, bottom) for edge in ("x1", "x2")):
            axis.axvline(np.median(p[edge]), color=SKY, linestyle="--", linewidth=1.2)
        bottom.set_title("Dashed: the clouds' edges")


def maps(fit: Fit) -> Figure:
    """Of what each band has its own, it shows the first dataset's."""
    model, p = fit.inputs.model, {name: values[:, None] for name, values in fit.plain_draws(300).items()}
    albedos = (part.albedo_map(p, _LONGITUDE) for part in model.components.values())
    omega = next((each for each in albedos if each is not None), None)
    count = (omega is not None) + bool(model.heat)
    figure, axes = panels(2, count, height=4.9, sharex=True, height_ratios=[3, 2])
    if omega is not None:
        _albedo(figure, axes[0], axes[count], omega)
    if model.heat:
        _temperature(figure, axes[count - 1], axes[-1], model.heat, p, fit.inputs.orbit)
    return figure
