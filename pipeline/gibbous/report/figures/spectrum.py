"""The planet's eclipse depth against wavelength."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gibbous.model.coefficients import FULL_PHASE
from gibbous.model.components.base import Heat, Origin
from gibbous.model.joint import JointModel
from gibbous.model.keys import Key
from gibbous.model.measurement import Measurement
from gibbous.physics import Bandpass
from gibbous.report.estimates import PERCENTILES, Estimate
from gibbous.report.figures.channels import MANY_CHANNELS
from gibbous.report.figures.data import Columns, band, keep
from gibbous.report.figures.style import BLUE, GREEN, ORANGE, PURPLE, panels, plain
from gibbous.report.limits import upper_limit
from gibbous.report.spectra import SpectrumFindings
from gibbous.sampling.result import Draws, Fit

_PARTS = {Origin.REFLECTION: ("Reflected", GREEN, "D", 0.96), Origin.HEAT: ("Thermal emission", ORANGE, "s", 1.04)}
"""Each one's label, colour and mark, and the factor that sets it beside the total."""
_LONGEST_LABEL = 48
_DEPTH_OF_AXIS = 30  # below the shallowest eclipse


def _extent(measurement: Measurement) -> tuple[float, list[list[float]]]:
    """The band's mean wavelength, and the distances to the ends of 90 % of its response."""
    (low, high), middle = measurement.bandpass.extent, measurement.bandpass.mean_wavelength
    return middle, [[max(middle - low, 0)], [max(high - middle, 0)]]


def _draw_depth(
    axis: Any, wavelength: float, draws: np.ndarray, limit: float | None, marker: str, **look: Any
) -> float:
    """Returns the height at which it is drawn."""
    if limit is not None:
        height = max(limit, 1e-3)
        axis.errorbar(wavelength, height, fmt="v", **look)
        return height
    lower, median, upper = np.percentile(draws, PERCENTILES)
    axis.errorbar(wavelength, median, [[median - lower], [upper - median]], fmt=marker, **look)
    return median


def _draw_heat(axis: Any, fit: Fit, heat: Heat, draws: Draws) -> Columns:
    joint = fit.inputs.joint
    middles, own = (
        [measurement.bandpass.mean_wavelength for measurement in joint.measurements],
        joint.seen_in(joint.measurements[0], draws),
    )
    wavelengths = np.geomspace(0.7 * min(middles), 1.4 * max(middles), 24)
    bands = (Bandpass.top_hat(0.95 * wavelength, 1.05 * wavelength) for wavelength in wavelengths)
    depths = [heat.eclipse_depth(own, each, joint.target, joint.orbit) for each in bands]
    columns = band("depth", np.transpose(depths), "ppm")
    median, lower, upper = (values for values, _ in columns.values())
    axis.fill_between(wavelengths, lower, upper, color=ORANGE, alpha=0.2, linewidth=0)
    axis.plot(wavelengths, median, color=ORANGE, linewidth=1.2, label="The map as a black body")
    return {"wavelength": (wavelengths, "um"), **columns}


def _draw_limit(axis: Any, measurement: Measurement) -> float:
    assert measurement.limit
    (middle, width), limit = _extent(measurement), measurement.limit
    look = {"xerr": width, "color": PURPLE, "label": "Published", "markerfacecolor": "white"}
    height = limit.below_ppm or max(limit.depth_ppm or 0, limit.error_ppm or 0)
    axis.errorbar(middle, height, limit.error_ppm, fmt="v" if limit.below_ppm else "o", **look)
    _name_it(axis, measurement.label, middle, height)
    return height


def _name_it(axis: Any, name: str, wavelength: float, height: float) -> None:
    look = {"textcoords": "offset points", "ha": "right", "fontsize": 8}
    axis.annotate(plain(shorten(name, _LONGEST_LABEL, placeholder=" …")), (wavelength, height), (-6, 7), **look)


def _draw_channels(axis: Any, found: SpectrumFindings) -> list[float]:
    """Returns the heights at which they are drawn. One that is not detected is a limit."""
    wavelength, (lower, median, upper) = found.channels.wavelength, found.intervals["eclipse_depth"]
    is_seen, limits = found.is_detected("eclipse_depth"), found.upper_limits["eclipse_depth"]
    look = {"color": BLUE, "markersize": 3 if len(wavelength) < MANY_CHANNELS else 1, "elinewidth": 0.6, "zorder": 2}
    errors = [(median - lower)[is_seen], (upper - median)[is_seen]]
    axis.errorbar(wavelength[is_seen], median[is_seen], errors, fmt="o", label="Channels", **look)
    axis.errorbar(wavelength[~is_seen], limits[~is_seen], fmt="v", **look)
    return np.where(is_seen, median, limits).tolist()


def _about(measurements: Sequence[Measurement]) -> Columns:
    return {
        "name": ([measurement.name for measurement in measurements], ""),
        "wavelength": ([_extent(measurement)[0] for measurement in measurements], "um"),
    }


def _distinct(joint: JointModel) -> dict[int, Measurement]:
    """By their index, the datasets with a depth of their own. One that others share is named after all of them."""
    keys = {index: joint.key("eclipse_depth", each) for index, each in enumerate(joint.datasets)}
    return {
        index: replace(joint.datasets[index], name="+".join(joint.naming.shared_by(key)) or key.group.name)
        for index, key in keys.items()
        if not joint.naming.is_a_repeat(key)
    }


def _keep_depths(
    figure: Figure, joint: JointModel, depths: Sequence[np.ndarray], parts: Mapping[str, np.ndarray]
) -> None:
    distinct = _distinct(joint)
    rows = list(distinct)
    columns = {**_about(list(distinct.values())), **band("depth", np.transpose(depths)[:, rows], "ppm")}
    for name in joint.model.of_origin(*_PARTS, Origin.OTHER):
        columns |= band(name, parts[name][:, rows, FULL_PHASE], "ppm")
    keep(figure, "", columns)
    limits = [measurement for measurement in joint.measurements if measurement.limit]
    if limits:
        keys = "depth_ppm", "error_ppm", "below_ppm"
        given = {
            key[:-4]: (np.array([getattr(measurement.limit, key) for measurement in limits], float), "ppm")
            for key in keys
        }
        keep(figure, "limits", {**_about(limits), **given})


def spectrum(fit: Fit, estimates: Mapping[Key, Estimate], channels: Sequence[SpectrumFindings]) -> Figure:
    figure, (axis,) = panels(height=4.4)
    joint, draws, heights = fit.inputs.joint, fit.some_draws(100), []
    parts = joint.parts(draws)
    if joint.model.heat:
        keep(figure, "model", _draw_heat(axis, fit, joint.model.heat, draws))
    depths = [fit.draws[joint.key("eclipse_depth", measurement)] for measurement in joint.datasets]
    _keep_depths(figure, joint, depths, parts)
    for index, measurement in _distinct(joint).items():
        depth, (middle, width) = depths[index], _extent(measurement)
        limit = estimates[joint.key("eclipse_depth", joint.datasets[index])].upper_limit
        height = _draw_depth(
            axis, middle, depth, limit, "o", xerr=width, color="black", label="Broadband depth", zorder=3
        )
        heights.append(height)
        if measurement.band == joint.datasets[index].name:
            _name_it(axis, measurement.label.removesuffix(f" {measurement.band}"), middle, height)
        for name, component in joint.model.of_origin(*_PARTS).items():
            if component.is_seen(measurement):
                label, colour, marker, beside = _PARTS[component.ORIGIN]
                part = parts[name][:, index, FULL_PHASE]
                _draw_depth(
                    axis, beside * middle, part, upper_limit(part), marker, color=colour, label=label, markersize=4.5
                )
    for found in channels:
        heights += _draw_channels(axis, found)
        keep(figure, f"channels_{found.name}", found.results())
    heights += [_draw_limit(axis, measurement) for measurement in joint.measurements if measurement.limit]

    axis.set(xscale="log", yscale="log", xlabel="Wavelength (µm)", ylabel=r"Eclipse depth, $F_p/F_\star$ (ppm)")
    axis.set_ylim(max(axis.get_ylim()[0] / 1.5, min(heights) / _DEPTH_OF_AXIS), 2.5 * max(heights))
    for side in (axis.xaxis, axis.yaxis):
        side.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    keys = {label: handle for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=5, columnspacing=1, handletextpad=0.4)
    return figure
