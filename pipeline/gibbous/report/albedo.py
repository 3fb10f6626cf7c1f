"""Where the uncertainty of a geometric albedo comes from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from gibbous.model.coefficients import FULL_PHASE
from gibbous.model.components.base import Heat, Origin
from gibbous.model.keys import Key
from gibbous.model.measurement import REFLECTS_BELOW, Measurement
from gibbous.physics import Bandpass
from gibbous.report.estimates import PERCENTILES, Estimate
from gibbous.sampling.result import Draws, Fit

_LITTLE_HEAT = 0.1  # of the eclipse
_UNSETTLED = 1.5  # times the error of the whole depth
_BLUE = 0.7  # µm; Kepler's and CHEOPS's bands hold several times less heat than TESS's


def _error(draws: np.ndarray) -> float:
    return float(np.ptp(np.percentile(draws, PERCENTILES)) / 2)


def reflected_depths(fit: Fit, parts: Mapping[str, np.ndarray]) -> np.ndarray:
    """The reflected part of the eclipse, from each component's coefficients."""
    return np.sum([parts[name][..., FULL_PHASE] for name in fit.inputs.model.of_origin(Origin.REFLECTION)], axis=0)


def heat_in(depth: np.ndarray, reflected: np.ndarray) -> tuple[tuple[float, float], bool]:
    """From draws: its share of the eclipse at 68 %, and whether it leaves the reflected light much less sure."""
    low, high = np.percentile(1 - reflected / np.maximum(depth, 1e-300), PERCENTILES[::2])
    return (float(low), float(high)), bool(high > _LITTLE_HEAT and _error(reflected) > _UNSETTLED * _error(depth))


@dataclass(frozen=True)
class Budget:
    """Of one band. A_g is (eclipse − heat)·(a/Rp)², and each error is what one of the three would give alone."""

    key: Key  # of its A_g
    measurement: Measurement
    per_ppm: float  # of reflected light in the eclipse
    photometry: float
    orbit: float
    heat: float
    heat_share: tuple[float, float]  # of the eclipse, at 68 %
    is_unsettled: bool  # whether the heat leaves the reflected light much less sure than the eclipse
    black_body: Estimate | None  # A_g if every band saw the same temperatures

    @classmethod
    def of(cls, fit: Fit, draws: Draws, index: int) -> Self:
        joint = fit.inputs.joint
        measurement, parts = joint.datasets[index], joint.parts(draws)
        own, key = joint.seen_in(measurement, draws), joint.key("A_g", measurement)
        depth, reflected = own["eclipse_depth"], reflected_depths(fit, parts)[:, index]
        per_ppm = float(np.median(own["A_g"] / np.maximum(reflected, 1e-300)))
        size = (own["radius_ratio"] / own["a_over_rstar"]) ** 2
        share, is_unsettled = heat_in(depth, reflected)
        plain = fit.diagnostics.black_body.get(fit.name(key))
        return cls(
            key,
            measurement,
            per_ppm=per_ppm,
            photometry=per_ppm * _error(depth),
            orbit=float(np.median(own["A_g"]) * _error(size) / np.median(size)),
            heat=per_ppm * _error(depth - reflected),
            heat_share=share,
            is_unsettled=is_unsettled,
            black_body=Estimate(plain[1], plain[0], plain[2], "") if plain else None,
        )

    def as_json(self) -> dict[str, object]:
        plain = self.black_body and {key: getattr(self.black_body, key) for key in ("median", "lower", "upper")}
        return {"photometry": self.photometry, "orbit": self.orbit, "heat": self.heat, "black_body": plain}


def budgets(fit: Fit) -> list[Budget]:
    if not fit.inputs.model.reflects:
        return []
    bands = {
        measurement.band: index
        for index, measurement in reversed(list(enumerate(fit.inputs.joint.datasets)))
        if measurement.reflects and not fit.inputs.joint.channels_in(measurement)
    }
    return [Budget.of(fit, fit.some_draws(1000), index) for index in sorted(bands.values())]


def _infrared_forecast(fit: Fit, budget: Budget, heat: Heat) -> str:
    joint = fit.inputs.joint
    own = joint.seen_in(budget.measurement, fit.some_draws(500))
    depths = heat.eclipse_depth(own, Bandpass.named("spitzer-4.5"), joint.target, joint.orbit)
    dark, *_, bright = map(np.median, np.array_split(depths[np.argsort(own["A_g"])], 6))
    return (
        f"An infrared eclipse would narrow it: at 4.5 µm the fits with the lowest A_g predict {dark:.0f} ppm and "
        f"those with the highest {bright:.0f} ppm. Add one under eclipse_limits."
    )


def advice(fit: Fit, budget: Budget) -> str:
    """What would help to tell heat from reflection, given what the fit already has."""
    measurements, heat = fit.inputs.joint.measurements, fit.inputs.model.heat
    if not heat or fit.inputs.model.unreflected != "thermal emission":
        return "Compare it with a model that has only reflection and thermal emission."
    measured = (measurement for measurement in measurements if not (measurement.limit and measurement.limit.below_ppm))
    if not any(measurement.bandpass.mean_wavelength > REFLECTS_BELOW for measurement in measured):
        return _infrared_forecast(fit, budget, heat)
    cause = "The infrared data are already in the fit, and a planet's temperature differs between bands."
    if min(measurement.bandpass.mean_wavelength for measurement in measurements) > _BLUE:
        return (
            f"{cause} A bluer band, such as CHEOPS's, holds less thermal emission, so its own A_g would be better "
            "constrained."
        )
    return f"{cause} Quote the whole interval."
