"""A fit from start to end: compress, search, sample, and check each of those."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.likelihood.compressed import Compression
from gibbous.likelihood.covariance import scale_and_shape
from gibbous.likelihood.direct import Direct
from gibbous.likelihood.nodes import NodePlacer
from gibbous.likelihood.study import Study
from gibbous.model.definition import NOISE, QUANTITIES
from gibbous.model.priors import Parameters
from gibbous.sampling.convergence import (
    MAX_DIVERGENT,
    MIN_ESS,
    Mixing,
    divergence_shortfalls,
    mixing_shortfalls,
    varies,
)
from gibbous.sampling.density import Density
from gibbous.sampling.graph import gradient_of
from gibbous.sampling.modes import ModeCheck
from gibbous.sampling.result import Diagnostics, Draws, Fit
from gibbous.sampling.samplers import Chains, metropolis, nuts
from gibbous.sampling.search import climb, half_period_gain, search

log = logging.getLogger(__name__)

MAX_LIKELIHOOD_ERROR = 0.05  # nats
ACCEPTANCES = (0.92, 0.98, 0.997)
"""NUTS's target acceptance. There are up to three rounds: divergences raise it, and slow mixing doubles the draws."""
_REFINEMENTS = 2
_CHECKED_DRAWS = 24
_FAR_FROM_CENTRE = 40.0  # χ²
_PRIOR_DRAWS = 1000


def compressed_density(
    study: Study, placer: NodePlacer, centre: np.ndarray | None = None, strictness: float = 1
) -> Density:
    compression, box = placer.compress(centre, strictness)
    return Density(study.model, study.priors.within(box), study.bands, compression)


class _Fitter:
    def __init__(self, study: Study, cores: int) -> None:
        self.study, self.cores, self.settings = study, cores, study.target.sampler
        self.rng, self.diagnostics = np.random.default_rng(self.settings.seed), Diagnostics()
        with self.timing("compress"):
            self.placer = NodePlacer(study.data, study.priors.only(NOISE), self.rng)
            self.compressed = self.density = compressed_density(study, self.placer)
        with self.timing("compile"):
            gradient_of(self.density)
        with self.timing("search"):
            self.peak = search(self.density, self.rng, self.settings.start)
        if self._distance_from_centre() > _FAR_FROM_CENTRE:
            self._recompress(self.density.priors.parameters(self.peak))
        if self.settings.likelihood == "direct":
            self._go_direct()

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.diagnostics.seconds
        yield
        seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - start, 2)

    def _distance_from_centre(self) -> float:
        p, compression = self.density.priors.parameters(self.peak), self.density.likelihood
        assert isinstance(compression, Compression)
        return 2 * abs(compression.log_likelihood(self.study.coefficients(p), p) - compression.log_likelihood(None, p))

    def _recompress(self, about: Parameters, strictness: float = 1) -> None:
        with self.timing("compress"):
            self.compressed = self.density = compressed_density(
                self.study, self.placer, self.study.coefficients(about), strictness
            )
        self.peak = climb(gradient_of(self.density), self.density.priors.locate(about))[1]

    def _go_direct(self) -> None:
        priors, p = self.study.priors, self.density.priors.parameters(self.peak)
        self.density = Density(self.study.model, priors, self.study.bands, Direct(self.study.data, priors))
        self.peak, self.diagnostics.likelihood, self.diagnostics.likelihood_error = priors.locate(p), "direct", None

    def reported(self, p: Parameters, shape: tuple[int, ...]) -> Draws:
        values, priors = self.study.with_derived(p), self.study.priors
        names = [n for n in QUANTITIES if n in priors.free or (n in values and n not in priors.priors)]
        return {name: values[name].reshape(shape) for name in names}

    def _parameters(self, chains: Chains) -> Parameters:
        return self.density.priors.parameters(chains.z.reshape(-1, chains.z.shape[-1]))

    def _self_check(self, chains: Chains) -> str:
        """What is wrong with the compressed likelihood on these draws, if anything."""
        p, priors = self._parameters(chains), self.density.priors
        rows = self.rng.choice(chains.z[..., 0].size, _CHECKED_DRAWS, replace=False)
        some = {name: values[rows] for name, values in p.items()}
        coefficients = self.study.coefficients(some)
        exact = Direct(self.study.data, priors).log_likelihood(coefficients, some)
        differences = self.density.likelihood.log_likelihood(coefficients, some) - exact
        error = float(np.nan_to_num(np.std(differences), nan=1e9))
        self.diagnostics.likelihood_error = error
        self.placer.shapes += [
            scale_and_shape({name: some[name][row] for name in NOISE})[1] for row in range(_CHECKED_DRAWS)
        ]
        if error > MAX_LIKELIHOOD_ERROR:
            return f"differed from celerite2 by {error:.2g} nats"
        for index, name in enumerate(priors.free):
            # Only an end that the box made counts, and not the prior's own. z = 2.3 is the last 1 % of the range.
            cut = ~np.isclose(priors.support(name), self.study.priors.support(name), rtol=0.02)
            if (cut & [chains.z[..., index].min() < -2.3, chains.z[..., index].max() > 2.3]).any():
                return f"did not cover all the draws of {name}"
        return ""

    def _best(self, chains: Chains) -> dict[str, float]:
        z = chains.z.reshape(-1, chains.z.shape[-1])
        z = z[:: max(len(z) // (400 if self.density is self.compressed else 20), 1)]
        best = z[(self.density.log_weight(z) - (z**2).sum(-1) / 2).argmax()]
        return {name: float(value) for name, value in self.density.priors.parameters(best).items()}

    def _draw(self, acceptance: float, multiple: int) -> Chains:
        lengths = {"draws": multiple * self.settings.draws, "tune": min(multiple, 2) * self.settings.tune}
        settings = self.settings.model_copy(update=lengths)
        with self.timing("sample"):
            if settings.method == "metropolis":
                return metropolis(self.density, self.peak, settings, self.cores, self.rng)
            return nuts(self.density, self.peak, settings, acceptance, self.cores, self.rng)

    def _assess(self, chains: Chains) -> tuple[Draws, list[str]]:
        """What is reported of these chains, and how that falls short of having mixed."""
        posterior, free = self.reported(self._parameters(chains), chains.z.shape[:2]), self.density.priors.free
        return posterior, mixing_shortfalls({n: Mixing.of(d) for n, d in posterior.items() if n in free or varies(d)})

    def _has_mixed(self, chains: Chains) -> bool:
        """The free parameters are asked first, as the derived ones are slow to compute."""
        p, shape = self._parameters(chains), chains.z.shape[:2]
        slow = mixing_shortfalls({name: Mixing.of(p[name].reshape(shape)) for name in self.density.priors.free})
        return not (slow or self._assess(chains)[1])

    def _weigh_modes(self, chains: Chains, check: ModeCheck, slow: bool) -> Chains:
        """Chains that miss a mode, or that cross between its parts too slowly, get moves that can jump."""
        diagnostics, z = self.diagnostics, self.compressed.priors.locate(self._parameters(chains))

        def moved(z: np.ndarray) -> Chains:
            return Chains(z.reshape(chains.z.shape), chains.statistics)

        wrong, diagnostics.mode_difference = check.compare(z)
        diagnostics.modes = "disagree" if wrong else "agree"
        to_be_redrawn = (
            divergence_shortfalls(chains.statistics["diverging"]) and diagnostics.rounds < len(ACCEPTANCES) - 1
        )
        # The jumps use the compressed likelihood, and are no substitute for chains that were asked to be short.
        if self.density is not self.compressed or len(z) < 2 * MIN_ESS or to_be_redrawn or not (wrong or slow):
            return chains
        log.info("The chains %s. Adding moves that can jump.", "miss part of the posterior" if wrong else "mix slowly")
        z, agreed, difference = check.mend(z, lambda z: self._has_mixed(moved(z)))
        diagnostics.modes = "disagree" if not agreed else "mended" if wrong else "agree"
        diagnostics.jumps = True
        if diagnostics.modes != "mended":
            diagnostics.mode_difference = difference
        return moved(z)

    def _repair(self, fault: str, attempt: int) -> None:
        remedy = "refined" if attempt <= _REFINEMENTS else "replaced by the direct one"
        self.diagnostics.notes.append(f"The compressed likelihood {fault}, and was {remedy}.")
        log.warning(self.diagnostics.notes[-1])
        if attempt <= _REFINEMENTS:
            self._recompress(self.diagnostics.best, 2**attempt)
        else:
            self._go_direct()

    def sample(self) -> tuple[Chains, Draws]:
        diagnostics, repairs, caution, multiple, check = self.diagnostics, 0, 0, 1, None
        while True:
            chains, diagnostics.jumps = self._draw(ACCEPTANCES[caution], multiple), False
            with self.timing("derive"):
                posterior, slow = self._assess(chains)
            with self.timing("check"):
                if not check or check.density is not self.compressed:
                    check = ModeCheck(self.compressed, self.rng, self.cores)
                chains = self._weigh_modes(chains, check, bool(slow))
                fault = self._self_check(chains) if self.density is self.compressed else ""
                diagnostics.best = self._best(chains)
            if fault:
                self._repair(fault, repairs := repairs + 1)
                continue
            diagnostics.rounds += 1
            if diagnostics.jumps:
                posterior, slow = self._assess(chains)
            diagnostics.shortfalls = slow + divergence_shortfalls(chains.statistics["diverging"])
            if diagnostics.modes == "disagree":
                share = f"{diagnostics.mode_difference:.0%}"
                diagnostics.shortfalls.append(f"an independent sampler puts {share} of the posterior elsewhere")
            if not diagnostics.shortfalls or diagnostics.rounds == len(ACCEPTANCES):
                return chains, posterior
            log.info("Not converged: %s. Sampling on.", "; ".join(diagnostics.shortfalls))
            self.peak = self.density.priors.locate(diagnostics.best)
            diverged = chains.statistics["diverging"].mean()
            multiple *= 2 if diverged < MAX_DIVERGENT or caution else 1
            caution += diverged > MAX_DIVERGENT / 2


def fit(study: Study, cores: int = 1) -> Fit:
    # The cores go to the chains. BLAS's own threads would compete with them, and make the draws depend on their number.
    with threadpool_limits(1):
        fitter = _Fitter(study, cores)
        chains, posterior = fitter.sample()
        diagnostics, rng = fitter.diagnostics, fitter.rng
        with fitter.timing("check"):
            best = fitter.compressed.priors.locate(diagnostics.best)
            diagnostics.half_period_gain, diagnostics.half_period_amplitude = half_period_gain(
                fitter.compressed, best, rng
            )
        with fitter.timing("derive"):
            prior = fitter.reported(study.draw_prior(_PRIOR_DRAWS, rng), (1, _PRIOR_DRAWS))
    return Fit(study, posterior, prior, chains.statistics, diagnostics)
