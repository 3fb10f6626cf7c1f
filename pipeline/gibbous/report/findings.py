"""What a reader must know before quoting a number: warnings, and milder notes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gibbous.checks.goodness import Check
from gibbous.config.target import ASSUMED_STAR_RADIUS
from gibbous.model.coefficients import FULL_PHASE
from gibbous.model.components.thermal import Thermal
from gibbous.model.view import REFLECTS_BELOW, View
from gibbous.physics import Bandpass
from gibbous.report.accuracy import Accuracy
from gibbous.report.estimates import PERCENTILES, Estimate
from gibbous.sampling.result import Fit

HALF_PERIOD_LIMIT = 8.0  # nats
_RARE = 0.05
_FAR_OUT = 3.0  # σ of a normal prior


@dataclass(frozen=True)
class Findings:
    fit: Fit
    estimates: Mapping[str, Estimate]
    checks: Mapping[str, Mapping[str, Check]]  # for each dataset
    accuracy: Accuracy | None
    injections: Mapping[str, Any] | None

    def _about(self, dataset: str, text: str) -> str:
        return f"Dataset {dataset}: {text}" if self.fit.study.joint.naming.several else text

    def _pulled(self) -> Iterator[str]:
        priors = self.fit.study.priors.priors
        for name, estimate in self.estimates.items():
            normal = priors[name].normal if name in priors else None
            if normal and (distance := abs(estimate.median - normal[0]) / normal[1]) > _FAR_OUT:
                yield (
                    f"{name} lies {distance:.1f}σ out in its prior, {priors[name]}, which therefore pulls on the "
                    "result. Widen that prior, or check the value that it came from."
                )

    def _sampling(self) -> Iterator[str]:
        if shortfalls := self.fit.diagnostics.shortfalls:
            yield (
                f"The fit has not converged: {'; '.join(shortfalls)}. Do not quote these numbers. "
                "Try a model that suits the star better, or raise sampler.draws."
            )

    def _half_period_remedy(self, dataset: str) -> str:
        study = self.fit.study
        parts = study.model.components
        if any(view.name == dataset and view.bandpass.mean_wavelength > REFLECTS_BELOW for view in study.joint.views):
            richer = "sinusoid-2" if "sinusoid" in parts else "thermal-map"
            return f"In the infrared that is usually the shape of the planet's map. Try the model {richer}."
        if "tides" in parts:
            return (
                "The star's tides are already in this model: check planet.mass and star.radius, or try another model."
            )
        return "That is the mark of the star's tides, which this model mistakes for clouds. Fit patchy, which has them."

    def _half_period(self) -> Iterator[str]:
        diagnostics = self.fit.diagnostics
        if (gain := diagnostics.half_period_gain or 0) > HALF_PERIOD_LIMIT:
            yield self._about(
                diagnostics.half_period_dataset,
                f"This model does not fit: adding a cos 2φ term of {abs(diagnostics.half_period_amplitude or 0):.0f} "
                f"ppm gains {gain:.0f} nats, and the limit is {HALF_PERIOD_LIMIT:.0f}. "
                + self._half_period_remedy(diagnostics.half_period_dataset),
            )

    def _closed_form(self) -> Iterator[str]:
        if not (accuracy := self.accuracy):
            return
        albedo = self.estimates[self.fit.first("A_g")]
        if accuracy.patches and abs(error := accuracy.patches[-1].error) * albedo.median > albedo.error:
            yield (
                f"The closed form's geometric albedo is {error:+.1%} from exact radiative transfer for the brighter "
                f"patch, more than A_g's error bar of {albedo.error / albedo.median:.1%}. A_g is set by the eclipse "
                "and holds, but ω and g are biased."
            )
        if accuracy.forward_share > _RARE:
            yield f"{accuracy.forward_share:.0%} of the draws have g > 0.5, where isotropic multiple scattering fails."
        if accuracy.unphysical_share > _RARE:
            yield f"{accuracy.unphysical_share:.0%} of the draws have A_s > 1, which is unphysical."

    def _degeneracy(self) -> Iterator[str]:
        study, draws = self.fit.study, self.fit.plain_draws(500)
        thermal = study.model.components.get("thermal")
        if not (isinstance(thermal, Thermal) and "A_g" in draws):
            return
        first = next(dataset for dataset in study.datasets if dataset.view.reflects)
        heat = study.joint.parts(self.fit.some_draws(500))["thermal"][:, first.index, FULL_PHASE]
        total = self.estimates[study.joint.naming.of("eclipse_depth", first.view)]
        if np.ptp(np.percentile(draws["eclipse_depth"] - heat, PERCENTILES)) / 2 <= 1.5 * total.error:
            return
        infrared = 1e6 * thermal.temperature_map(draws).flux_ratio(
            0.0, Bandpass.named("spitzer-4.5"), draws["radius_ratio"]
        )
        order = np.argsort(draws["A_g"])
        dark, bright = (
            np.median(infrared[rows]) for rows in (order[: len(order) // 6 + 1], order[-(len(order) // 6 + 1) :])
        )
        low, high = np.percentile(heat / draws["eclipse_depth"], PERCENTILES[::2])
        yield (
            "Heat and reflection cannot be told apart. One band measures only their sum, and heat could give "
            f"{low:.0%} to {high:.0%} of the eclipse. So A_g is uncertain, and depends on the priors. "
            "An infrared eclipse would "
            f"settle it: at 4.5 µm the darkest fits predict {dark:.0f} ppm and the brightest {bright:.0f} ppm. "
            "Add one under eclipse_limits."
        )

    def _injections(self) -> Iterator[str]:
        for name, row in (self.injections or {}).get("parameters", {}).items():
            if not row["passed"]:
                yield (
                    f"In {row['fits']} injections, the 68 % and 95 % intervals of {name} held the truth "
                    f"{row['coverage_68']:.0%} and {row['coverage_95']:.0%} of the time. Its error bar is not reliable."
                )

    def warnings(self) -> list[str]:
        records = [curve.record for curve in self.fit.study.prepared.curves]
        failed = [
            self._about(dataset, check.text)
            for dataset, checks in self.checks.items()
            for check in checks.values()
            if check.passed is False
        ]
        return [
            *self._sampling(),
            *self._half_period(),
            *(self._about(record.name, text) for record in records for text in record.warnings),
            *self._pulled(),
            *self._degeneracy(),
            *self._closed_form(),
            *failed,
            *self._injections(),
        ]

    def _assumptions(self) -> Iterator[str]:
        study = self.fit.study
        target, parts = study.target, study.model.components
        if not target.star.radius:
            yield f"Without star.radius, the light-travel delay and tides assume {ASSUMED_STAR_RADIUS} solar radii."
        if "thermal" in parts and "reflection" not in parts:
            yield "This model puts all the light down to heat. Any reflection would lower the temperatures."
        if target.eclipse_limits and "thermal" not in parts:
            yield "eclipse_limits act on a model's heat. This model has none, so they are not used."
        elif target.eclipse_limits and "reflection" in parts:
            yield "The eclipse limits cap the heat, and so they help to decide A_g. Check them against their source."
        if not (target.radius_ratio.error or target.a_over_rstar.error) and "reflection" in parts:
            yield "A_g scales as (a/Rp)², taken as exact here. You can give errors on radius_ratio and a_over_rstar."

    def _on_the_noise(self, view: View) -> Iterator[str]:
        noise = self.fit.study.model.noise
        if shortest := noise.shortest_granulation(view):
            yield (
                f"The prior of rho_granulation is cut at three exposures, {shortest:.3f} d. "
                "Faster granulation cannot be told from white noise, and counts as that."
            )
        if view.noise == "correlated" and not noise.sigma_granulation:
            yield "This model has no short GP term, so the noise is taken to be white."

    def _on_the_datasets(self) -> Iterator[str]:
        study = self.fit.study
        for record in (curve.record for curve in study.prepared.curves):
            rotation = [record.rotation["reason"]] if record.rotation.get("source", "given") != "given" else []
            yield from (self._about(record.name, text) for text in (*rotation, *record.notes))
        for view in study.joint.datasets:
            yield from (self._about(view.name, text) for text in self._on_the_noise(view))
            if "reflection" in study.model.components and not view.reflects:
                yield self._about(view.name, "Reflected light is left out. To count it, set `reflects: true`.")

    def _undetected(self) -> Iterator[str]:
        joint = self.fit.study.joint
        for view in joint.datasets:
            if limit := self.estimates[joint.naming.of("eclipse_depth", view)].limit:
                text = f"The planet is not detected: its eclipse is shallower than {limit} ppm, at 95 %."
                yield self._about(view.name, text)

    def notes(self) -> list[str]:
        diagnostics, notes = self.fit.diagnostics, list(self._undetected())
        if edges := [name for name, estimate in self.estimates.items() if estimate.prior_edge]:
            notes.append(f"On the edge of a prior, so that the prior shapes the interval: {', '.join(edges)}.")
        if diagnostics.modes == "mended":
            notes.append(
                f"An independent sampler put {diagnostics.mode_difference:.0%} of the posterior elsewhere than the "
                "chains did. The draws were mended by Metropolis steps that jump between modes, until the two agreed."
            )
        elif diagnostics.jumps:
            notes.append("The chains mixed slowly, so each draw was moved on by Metropolis steps that can jump far.")
        return [*notes, *diagnostics.notes, *self._on_the_datasets(), *self._assumptions()]
