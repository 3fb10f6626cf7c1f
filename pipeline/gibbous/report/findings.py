"""What a reader must know before quoting a number: warnings, and milder notes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gibbous.checks.goodness import Check
from gibbous.config.target import ASSUMED_STAR_RADIUS
from gibbous.model.view import REFLECTS_BELOW, View
from gibbous.physics.stars import TEFF_RANGE, WAVELENGTH_RANGE
from gibbous.report.accuracy import Accuracy
from gibbous.report.albedo import Budget, advice, budgets
from gibbous.report.estimates import Estimate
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
                f"patch, more than A_g's error bar of {albedo.error / albedo.median:.1%}. That biases ω and g, and "
                "through the curve's shape A_g and q. Use multiple_scattering: exact, as the model patchy does."
            )
        if accuracy.forward_share > _RARE:
            yield f"{accuracy.forward_share:.0%} of the draws have g > 0.5, where isotropic multiple scattering fails."
        if accuracy.unphysical_share > _RARE:
            yield f"{accuracy.unphysical_share:.0%} of the draws have A_s > 1, which is unphysical."

    @cached_property
    def budgets(self) -> list[Budget]:
        return budgets(self.fit)

    def _degeneracy(self) -> Iterator[str]:
        for budget in (budget for budget in self.budgets if budget.is_unsettled):
            low, high = budget.heat_share
            yield self._about(
                budget.view.name,
                "Heat and reflection cannot be told apart. One band measures only their sum, and heat could give "
                f"{low:.0%} to {high:.0%} of the eclipse. So A_g is uncertain, and depends on the priors. "
                + advice(self.fit, budget),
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

    def _on_the_star(self) -> Iterator[str]:
        star, views = self.fit.study.target.star, self.fit.study.joint.views
        if not any(name.startswith(("brightness", "T_day")) for name in self.estimates):
            return
        if star.spectrum == "black-body":
            yield "The star is taken for a black body. A real one is about 10 % fainter in the infrared."
        elif star.spectrum == "model":
            if not TEFF_RANGE[0] <= star.teff.value <= TEFF_RANGE[1]:
                yield (
                    "Model spectra cover 3,000 to 12,000 K, so this star is taken to differ from a black body as the "
                    "nearest of them does. You can give its own under star.spectrum."
                )
            for view in views:
                wavelength, weight = view.bandpass.bins
                if (
                    weight[(wavelength < WAVELENGTH_RANGE[0]) | (wavelength > WAVELENGTH_RANGE[1])].sum()
                    > _RARE * weight.sum()
                ):
                    yield (
                        f"Model spectra cover 0.3 to 15 µm. Where the band of {view.name} goes beyond, the star is "
                        "taken to differ from a black body as it does at the nearer end."
                    )

    def _assumptions(self) -> Iterator[str]:
        study = self.fit.study
        target, parts = study.target, study.model.components
        if not target.star.radius:
            yield f"Without star.radius, the light-travel delay and tides assume {ASSUMED_STAR_RADIUS} solar radii."
        if "thermal" in parts and "reflection" not in parts:
            yield "This model puts all the light down to heat. Any reflection would lower the temperatures."
        yield from self._on_the_star()
        budget = self.estimates.get(self.fit.first("bond_albedo"))
        if budget and budget.median < 0:
            yield "This map emits more than the planet receives. The model's conserve_energy would forbid that."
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
