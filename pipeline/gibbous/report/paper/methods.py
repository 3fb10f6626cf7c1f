"""`methods.tex`: what was done to these data, with this fit's own numbers, and `references.bib`, with all it cites."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gibbous.baseline.terms import Baseline
from gibbous.config.band import uncut
from gibbous.config.photometry import Photometry
from gibbous.likelihood.inputs import Dataset
from gibbous.model.keys import Key
from gibbous.model.literature import BAND_SCATTER, published_depths
from gibbous.report.findings import Findings
from gibbous.report.latex import as_maths, as_text
from gibbous.report.sources import uses_hot_stars
from gibbous.sampling.result import JUMPED, JUMPED_ACROSS, Fit

REFERENCES = Path(__file__).with_name("references.bib")
_INSTRUMENTS = {
    "kepler": "borucki2010",
    "tess": "ricker2015",
    "cheops": "benz2021",
    "spitzer": "fazio2004",
    "wfc3": "kimble2008",
    **dict.fromkeys(("niriss", "nirspec", "nircam", "miri"), "gardner2023"),
}
_SAMPLERS = {
    "nuts": r"the No-U-Turn sampler \citep{hoffman2014} of BlackJAX \citep{cabezas2024}",
    "metropolis": r"the Metropolis sampler of BlackJAX \citep{cabezas2024}",
    "nested": r"the nested sampler nautilus \citep{lange2023}",
    "importance": "importance resampling",
}
_SHAPE = {"radius_ratio": r"$R_p/R_\star$", "a_over_rstar": r"$a/R_\star$", "impact_parameter": "$b$"}
_NOT_REMOVED = ("read", "kept")


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _instrument(photometry: Photometry) -> str:
    """Its citation, if its band is a known one."""
    key = _INSTRUMENTS.get(str(uncut(photometry.bandpass)).partition("-")[0])
    return rf" \citep{{{key}}}" if key else ""


def _baseline_terms(baseline: Baseline) -> list[str]:
    longer = f" ({baseline.long_trend} for a visit of over half a day)" * (baseline.long_trend > baseline.trend)
    words = {
        "trend": f"a polynomial in time of order {baseline.trend}{longer}",
        "ramp": "an exponential ramp",
        "hook": "a ramp within each of the telescope's orbits",
        "levels": f"an offset for each value of {' and '.join(baseline.levels)}",
        "pixel_phase": f"a polynomial of order {baseline.pixel_order} in the star's position on the detector",
        "regressors": f"a term in each of {', '.join(baseline.regressors)}",
        "roll": f"{_count(baseline.harmonics, 'harmonic')} of the roll angle",
    }
    return ["a constant", *(as_text(words.get(kind, text)) for kind, text in baseline.kinds.items())]


@dataclass(frozen=True)
class Methods:
    """Each method yields sentences in LaTeX."""

    findings: Findings
    name: str  # the planet's
    headline: Sequence[str]  # the names of the results to quote
    finer_errors: Mapping[str, float]  # by name, in degrees, for a map of a fixed degree

    @property
    def fit(self) -> Fit:
        return self.findings.fit

    def _opening(self) -> Iterator[str]:
        inputs = self.fit.inputs
        kind = "simulated " * any(record.source == "simulate" for record in inputs.prepared.records)
        yield (
            rf"We analysed {kind}light curves of {as_text(self.name)} with gibbous "
            rf"{self.fit.diagnostics.versions['gibbous']}."
        )
        if any(record.source == "mast" for record in inputs.prepared.records):
            yield (
                r"They were downloaded from MAST with lightkurve \citep{lightkurve2018} and astroquery "
                r"\citep{ginsburg2019}."
            )

        for index, record in enumerate(inputs.prepared.records):
            if not record.fitted:
                band, cited = inputs.target.band_names[index], _instrument(inputs.target.photometry[index])
                yield f"Of the {as_text(band)}{cited} data we used only the transits."

    def _data(self, dataset: Dataset) -> Iterator[str]:
        record, band, cited = dataset.curve.record, dataset.measurement.label, _instrument(dataset.photometry)
        if dataset.curve.folded:
            yield (
                f"The {as_text(band)}{cited} data are a folded curve of {_count(len(dataset.data), 'bin')}, whose "
                "errors were scaled by a free factor."
            )
            return
        removed = [
            f"{count:,} ({as_text(why)})" for why, count in record.counts.items() if count and why not in _NOT_REMOVED
        ]
        left_out = f", having left out {_listed(removed)}" if removed else ""
        channels = f", in {_count(len(dataset.curve.channels), 'channel')}" if dataset.curve.channels else ""
        yield (
            f"Of the {as_text(band)}{cited} data we fitted {_count(len(dataset.data), 'cadence')} in "
            f"{_count(len(record.segments), 'segment')}{channels}{left_out}."
        )
        terms = _baseline_terms(dataset.data.baseline)
        if dataset.modes:
            terms.append(rf"sinusoids at {len(dataset.modes)} of the star's frequencies \citep{{lenz2005}}")
        yield f"Each segment had its own baseline, which was marginalised analytically: {'; '.join(terms)}."
        if dataset.measurement.dilution.value:
            yield f"Neighbouring stars were taken to add {dataset.measurement.dilution.value:.3g} of the star's light."

    def _noise(self, dataset: Dataset) -> Iterator[str]:
        own = self.fit.inputs.joint.seen_in(dataset.measurement, self.findings.estimates)
        drawn, terms = self.fit.inputs.joint.seen_in(dataset.measurement, self.fit.draws), []
        if drawn["sigma_rotation"].any():
            terms.append(f"a rotation term with a period of {dataset.measurement.rotation_period:.3g}\\,d")
        if drawn["sigma_granulation"].any():
            terms.append("a term for " + ("granulation" if dataset.measurement.noise == "star" else "correlated noise"))
        extra = len(self.fit.inputs.joint.noise_of(dataset.measurement).gains)
        terms += [_count(extra, "further damped oscillator") + ", chosen by maximum likelihood"] * bool(extra)
        if not dataset.curve.folded:
            white = rf" of ${as_maths(own['sigma_white'])}$\,ppm" if "sigma_white" in own else ""
            process = r", plus a Gaussian process \citep[celerite2;][]{foremanmackey2017,foremanmackey2018} with "
            yield f"The noise was white noise{white}{process + _listed(terms) if terms else ''}."

    def _orbit(self) -> Iterator[str]:
        target, solution, orbit = self.fit.inputs.target, self.fit.inputs.prepared.solution, self.fit.inputs.orbit
        if target.planet.has_unsure_eccentricity:
            shape = "its eccentricity was sampled"
        elif orbit.eccentricity:
            shape = rf"it had $e = {orbit.eccentricity:g}$ and $\omega = {orbit.periastron:g}^\circ$"
        else:
            shape = "it was taken to be circular"
        yield (
            rf"The orbit had $P = {orbit.period:.10g}$\,d and $T_0 = {orbit.t0:.13g}$ (BJD$_\mathrm{{TDB}}$), and "
            rf"{shape}."
        )
        if target.planet.transit_times:
            yield "Each orbit took its own time from a table of transits."
        elif solution.period:
            yield "That ephemeris was fitted to the transits in these data."
        fitted = [symbol for name, symbol in _SHAPE.items() if name in solution.draws]
        if fitted:
            count = sum(len(each["time"]) for each in solution.timings.values())
            yield (
                rf"We first fitted {_count(count, 'transit')} with quadratic limb darkening "
                r"\citep{kipping2013,agol2020,foremanmackey2021} "
                rf"and emcee \citep{{foremanmackey2013}}, and took the posterior of {_listed(fitted)} as a prior."
            )
        fixed, normal = [], []
        for name, symbol in ((name, symbol) for name, symbol in _SHAPE.items() if symbol not in fitted):
            prior = self.fit.inputs.priors.priors.get(Key(name))
            if prior and prior.normal:
                normal.append(rf"{symbol[:-1]} = {prior.normal[0]:.5g} \pm {prior.normal[1]:.2g}$")
            else:
                fixed.append(f"{symbol[:-1]} = {getattr(orbit, name):.5g}$")
        if fixed:
            yield f"We adopted {_listed(fixed)}."
        if normal:
            yield f"We took normal priors of {_listed(normal)}."

    def _model(self) -> Iterator[str]:
        inputs = self.fit.inputs
        parts = [part.method() or as_text(part.label) for part in inputs.model.components.values()]
        yield rf"The model had these parts: {'; '.join(parts)}."
        yield (
            r"The eclipse was computed with exoplanet \citep{agol2020,foremanmackey2021}, over each exposure and with "
            r"the light's travel time."
        )
        summed = [each for each in inputs.datasets if inputs.joint.eclipse.is_summed(each.measurement)]
        timed = [
            as_text(each.label)
            for each in inputs.joint.datasets
            if inputs.joint.key("eclipse_shift", each) in inputs.priors.free
            and not inputs.joint.eclipse.is_summed(each)
        ]
        if timed:
            yield f"For {_listed(timed)}, its time was a free parameter."
        for dataset in summed:
            yield (
                rf"For {as_text(dataset.measurement.label)}, its time was marginalised over $\pm "
                rf"{1440 * dataset.curve.eclipse.window:.0f}$\,min, "
                r"and the false-alarm probability allows for that search \citep{davies1987}."
            )
        if inputs.target.has_star_flux:
            yield "Temperatures rest on the star's measured flux, in the bands that have one."
        if inputs.target.star.spectrum == "model":
            hot = ",husser2013,bohlin2014" * uses_hot_stars(inputs.target)
            yield (
                rf"The star had a model spectrum of {inputs.target.star.teff.value:g}\,K "
                rf"\citep{{allard2012{hot},parviainen2015}}."
            )
        elif inputs.target.star.spectrum == "black-body":
            yield rf"The star was a black body of {inputs.target.star.teff.value:g}\,K."

    def _published_depths(self) -> Iterator[str]:
        used, has_albedo = published_depths(self.fit.inputs.joint), self.fit.first("A_g_black_body")
        depths = [
            (f"${limit.depth_ppm:g} \\pm {limit.error_ppm:g}$" if limit.error_ppm else f"below {limit.below_ppm:g}")
            + rf"\,ppm ({as_text(label)})"
            for limit, label in ((each.limit, each.label) for each in used)
            if limit
        ]
        if depths:
            yield f"We also used eclipse depths from the literature: {_listed(depths)}."
        if has_albedo:
            yield (
                "For the geometric albedo we subtracted thermal emission at the infrared brightness temperature, with "
                "a "
                rf"scatter of {100 * BAND_SCATTER:g}\,\% in each band's temperature."
            )
        if self.fit.first("recirculation"):
            yield r"The recirculation is the $\varepsilon$ of \citet{cowan2011b}."

    def _sampling(self) -> Iterator[str]:
        diagnostics, (chains, length) = self.fit.diagnostics, self.fit.shape
        built = r", with the model built in PyMC \citep{abrilpla2023}" * (diagnostics.sampler != "importance")
        draws = (
            f"{self.fit.size:,} draws" if diagnostics.sampler == "nested" else f"{chains} chains of {length:,} draws"
        )
        yield f"We took {draws} with {_SAMPLERS[diagnostics.sampler]}{built}."
        if {JUMPED, JUMPED_ACROSS} & set(diagnostics.notes):
            yield "Between its draws, the chains also moved by iterated importance resampling."
        if diagnostics.pareto_k is not None:
            yield (
                r"They were reweighted to the exact likelihood by Pareto-smoothed importance sampling "
                r"\citep{vehtari2024}."
            )
        mixed = [each for each in self.findings.estimates.values() if each.r_hat and each.ess_bulk]
        if mixed:
            yield (
                rf"The largest $\hat R$ was {max(each.r_hat or 0 for each in mixed):.3f}, and the smallest bulk "
                r"effective sample "
                rf"size {min(each.ess_bulk or 0 for each in mixed):,.0f} \citep{{vehtari2021,kumar2019}}."
            )
        if diagnostics.shortfalls:
            yield r"\textbf{The fit has not converged.}"
        if any(each.baseline_error is not None for each in self.findings.estimates.values()):
            yield (
                r"The error from the choice of baseline is the scatter over a family of baselines, weighted by the AIC "
                r"\citep{gibson2014}."
            )

    def _results(self) -> Iterator[str]:
        quoted = []
        for name in self.headline:
            key = self.fit.key_of(name)
            estimate, quantity = self.findings.estimates[key], self.fit.describe(key)
            remarks = [r"95\,\% upper limit"] * bool(estimate.limit) + estimate.marks
            remarks += [rf"$\pm {estimate.from_baseline}$ from the baseline"] * bool(estimate.from_baseline)
            if name in self.finer_errors:
                remarks.append(rf"$\pm {self.finer_errors[name]:.1f}$ if the planet has finer structure")
            quoted.append(
                f"${quantity.latex} {'= ' * (not estimate.limit)}{as_maths(estimate)}$"
                + rf"\,{as_text(quantity.unit)}" * bool(quantity.unit)
                + f" ({'; '.join(remarks)})" * bool(remarks)
            )
        yield rf"As medians with 68\,\% intervals, we find {_listed(quoted)}."

    def text(self, warnings: Sequence[str]) -> str:
        """A sentence to a line. The warnings stand before it as comments, for the author."""
        datasets = (text for each in self.fit.inputs.datasets for text in (*self._data(each), *self._noise(each)))
        comments = ["Needs natbib and references.bib. Add the sources of your data, parameters and published depths."]
        comments += [f"WARNING: {text}" for text in warnings]
        steps = self._opening(), datasets, self._orbit(), self._model(), self._published_depths(), self._sampling()
        lines = [f"% {' '.join(text.split())}" for text in comments]
        return "\n".join([*lines, *(text for step in (*steps, self._results()) for text in step)]) + "\n"


def references_for(text: str) -> str:
    """The entries of all that this LaTeX cites."""
    cited = {key for keys in re.findall(r"\\cite[pt](?:\[[^]]*\])*\{([^}]*)\}", text) for key in keys.split(",")}
    entries = REFERENCES.read_text(encoding="utf-8").strip().split("\n\n")
    return "\n\n".join(entry for entry in entries if re.split("[{,]", entry)[1] in cited) + "\n"
