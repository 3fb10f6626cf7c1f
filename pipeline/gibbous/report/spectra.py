"""What is said of one dataset's spectrum: its rows in the summary, its warnings, and its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from gibbous.checks.channels import ChannelResiduals
from gibbous.likelihood.inputs import Dataset
from gibbous.model.coefficients import NODE_ANGLES, NODES
from gibbous.model.quantities import FLUX_OF
from gibbous.photometry.channels import Channels
from gibbous.report.albedo import heat_in, reflected_depths
from gibbous.report.estimates import PERCENTILES, Estimate
from gibbous.report.figures.data import Columns, band
from gibbous.report.limits import DETECTION, upper_limit
from gibbous.sampling.result import Fit, PlanetSpectrum
from gibbous.sampling.spectra import light_of_channels, spectrum_quantities

EIGHT_PHASES = np.arange(0, NODES, NODES // 8)
_MOSTLY = 0.5  # of the eclipse


@dataclass(frozen=True)
class SpectrumFindings:
    fit: Fit
    dataset: Dataset
    residuals: ChannelResiduals | None  # None if the channels' checks could not run

    @property
    def name(self) -> str:
        return self.dataset.name

    @property
    def channels(self) -> Channels:
        assert self.dataset.curve.channels
        return self.dataset.curve.channels

    @property
    def failures(self) -> dict[int, list[str]]:
        """Of the checks, by the channel's index."""
        return self.residuals.failures if self.residuals else {}

    @cached_property
    def units(self) -> dict[str, str]:
        """Of each quantity that the spectrum has, in the order of its tables."""
        quantities = spectrum_quantities(self.fit.naming)
        return {name: each.unit for name, each in quantities.items() if name in self.spectrum.draws}

    @property
    def spectrum(self) -> PlanetSpectrum:
        return self.fit.spectra[self.name]

    @cached_property
    def intervals(self) -> dict[str, np.ndarray]:
        """For each quantity: the lower ends, the medians and the upper ends."""
        return {
            quantity: np.percentile(self.spectrum.rows(quantity), PERCENTILES, axis=0).astype(float)
            for quantity in self.units
        }

    def estimate(self, quantity: str, channel: int) -> Estimate:
        lower, median, upper = self.intervals[quantity][:, channel]
        return Estimate(median, lower, upper, self.units[quantity])

    def is_detected(self, quantity: str) -> np.ndarray:
        lower, median, _ = self.intervals[quantity]
        return median > DETECTION * (median - lower)

    def _limits(self, quantity: str) -> np.ndarray:
        """At 95 %, of a flux or of its temperature. They are NaN for the channels that detect that flux."""
        flux = self.spectrum.rows(FLUX_OF.get(quantity, quantity))
        found = np.array([upper_limit(draws) for draws in flux.T], dtype=float)
        if quantity not in FLUX_OF:
            return found
        if self.fit.inputs.model.heat:  # whose own temperatures are never 0 K
            return np.where(np.isnan(found), np.nan, np.percentile(self.spectrum.rows(quantity), 95, axis=0))
        own = self.fit.inputs.joint.seen_in(self.dataset.measurement, self.fit.best)
        pairs = zip(self.dataset.channels, found, strict=True)
        return np.array([np.nan if np.isnan(limit) else channel.temperature(limit, own) for channel, limit in pairs])

    @cached_property
    def upper_limits(self) -> dict[str, np.ndarray]:
        """Of each flux and temperature."""
        fluxes = [name for name in self.units if name in FLUX_OF.values()]
        return {name: self._limits(name) for name in self.units if FLUX_OF.get(name, name) in fluxes}

    @property
    def sees_the_night(self) -> bool:
        return self.dataset.measurement.sees_the_night

    def truth(self, quantity: str) -> np.ndarray:
        """Of a simulation: its own channels' wavelengths, and their values."""
        pairs = ((name.partition("@"), value) for name, value in self.dataset.curve.record.truth.items())
        return np.reshape([(float(at), value) for (name, _, at), value in pairs if at and name == quantity], (-1, 2)).T

    @cached_property
    def reflected(self) -> np.ndarray | None:
        """The part of each eclipse, (draws, channels), for `fit.thinning(500)`."""
        if "A_g" not in self.spectrum.draws:
            return None
        joint = self.fit.inputs.joint
        is_own = joint.are_channels_of(self.dataset.measurement)
        return reflected_depths(self.fit, joint.parts_of_curves(self.fit.some_draws(500)))[:, is_own]

    @cached_property
    def heat(self) -> list[tuple[tuple[float, float], bool]]:
        """`heat_in` each channel, where the model reflects. A_g is unsure too where heat may outshine reflection."""
        depths = self.spectrum.rows("eclipse_depth")[self.fit.thinning(500)]
        found = () if self.reflected is None else map(heat_in, depths.T, self.reflected.T)
        return [(share, is_unsettled or share[1] > _MOSTLY) for share, is_unsettled in found]

    @property
    def is_unsettled(self) -> np.ndarray:
        return np.array([is_unsettled for _, is_unsettled in self.heat] or [False] * len(self.channels))

    def _ranges(self, chosen: np.ndarray) -> str:
        runs = (list(run) for is_in, run in groupby(range(len(chosen)), chosen.__getitem__) if is_in)
        edges = self.channels.edges
        return " and ".join(f"from {edges[run[0], 0]:.3g} to {edges[run[-1], 1]:.3g} µm" for run in runs)

    def warnings(self) -> Iterator[str]:
        if self.is_unsettled.any():
            other = self.fit.inputs.model.unreflected
            yield (
                f"{other.capitalize()} makes A_g uncertain {self._ranges(self.is_unsettled)}. There the eclipse "
                f"measures only the sum of {other} and reflection, so A_g depends on the priors, and on how alike the "
                "channels' temperatures are."
            )
        failed = len(self.failures)
        if failed:
            yield (
                f"{failed} of the {len(self.channels)} channels fail a check, so their error bars may be too small. "
                "The report lists them. Try more systematics or another model, or leave them out with the bandpass."
            )

    def as_json(self) -> list[dict[str, Any]]:
        rows = []
        for index, (start, end) in enumerate(self.channels.edges.tolist()):
            ends = {quantity: values[:, index].tolist() for quantity, values in self.intervals.items()}
            found = {
                quantity: {"median": median, "lower": low, "upper": high}
                for quantity, (low, median, high) in ends.items()
            }
            for quantity, limits in self.upper_limits.items():
                found[quantity]["upper_limit"] = None if np.isnan(limits[index]) else float(limits[index])
            row = {"wavelength": (start + end) / 2, "from": start, "to": end, "parameters": found}
            row["failed_checks"] = self.failures.get(index, [])
            rows.append(row | ({"heat_makes_albedo_unsure": self.heat[index][1]} if self.heat else {}))
        return rows

    @property
    def _places(self) -> dict[str, tuple[np.ndarray, str]]:
        start, end = self.channels.edges.T
        return {"wavelength": (self.channels.wavelength, "um"), "from": (start, "um"), "to": (end, "um")}

    def results(self) -> Columns:
        columns = self._places
        for quantity, (lower, median, upper) in self.intervals.items():
            ends = {quantity: median, f"{quantity}_lower": lower, f"{quantity}_upper": upper}
            columns |= {name: (values, self.units[quantity]) for name, values in ends.items()}
        limits = {f"{name}_upper_limit": (values, self.units[name]) for name, values in self.upper_limits.items()}
        return columns | {"eclipse_depth_error": (np.diag(self.spectrum.covariance) ** 0.5, "ppm")} | limits

    def covariance(self) -> Columns:
        return self._places | {f"channel_{n}": (row, "ppm2") for n, row in enumerate(self.spectrum.covariance, 1)}

    @cached_property
    def at_eight_phases(self) -> np.ndarray:
        """The planet's flux without its eclipse: (draws, phase angles, channels)."""
        return np.concatenate(
            [light[..., EIGHT_PHASES] for light in light_of_channels(self.fit, self.dataset, 1000)]
        ).mT

    def phases(self) -> Columns:
        dataset, flux = self.dataset, self.at_eight_phases
        angles = NODE_ANGLES[EIGHT_PHASES, None]
        when = {"phase": (dataset.orbit.phase_at(angles + np.pi) % 1, ""), "phase_angle": (np.degrees(angles), "deg")}
        return when | self._places | band("flux", flux, "ppm") | {"flux_error": (flux.std(0), "ppm")}


TABLES = {
    "results": SpectrumFindings.results,
    "covariance": SpectrumFindings.covariance,
    "phases": SpectrumFindings.phases,
}
