"""A fit from start to end: compress, search, sample, verify."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.config.prior import Prior
from gibbous.errors import InputError
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.keys import Key, Parameters
from gibbous.physics.orbit import DAY
from gibbous.sampling.cache import cache_folder
from gibbous.sampling.chains import curvature_root
from gibbous.sampling.compress import is_far_from_centre
from gibbous.sampling.density import Density
from gibbous.sampling.refine import StartingPoint, VerifiedResult, compiled_compression, until_verified
from gibbous.sampling.result import Diagnostics, Draws, Fit
from gibbous.sampling.rounds import Sampled, reported_prior, sample_until_converged
from gibbous.sampling.run import Run
from gibbous.sampling.spectra import with_spectra
from gibbous.sampling.summed_time import TimeSum, freed, held_at_the_best_time
from gibbous.sampling.verify import LikelihoodCheck, verify

log = logging.getLogger(__name__)

_REBUILDS = 3
_STRAINED = 0.15  # lengths of an ingress
_TRIED_POINTS = 32


def _require_the_same_posterior(density: Density) -> None:
    """The sampler runs the compiled graph, while the checks and the report run NumPy, so the two must agree."""
    z = 0.5 * np.random.default_rng(0).standard_normal((_TRIED_POINTS, len(density.priors.free)))
    p, log_constraints = density.priors.transformed(z)
    found = density.joint.predict(p)
    expected = density.arrays.log_likelihood(found) + found.log_limits + found.log_cut + log_constraints
    is_finite = np.isfinite(expected)
    agree = np.allclose(density.log_weight(z)[is_finite], expected[is_finite], rtol=1e-6, atol=1e-3)
    places = " or ".join(f"{part.source.place}.flux" for part in density.joint.model.extra)
    if not (agree or places):
        raise RuntimeError(f"The compiled model differs from its code. Delete {cache_folder() / 'compiled'}.")
    if not agree:
        raise InputError(
            f"{places} gives the sampler other light than it gives for NumPy arrays. Use sky.xp for all functions, and "
            "sky.xp.where in place of `if`; `==` and `!=` need sky.xp.isclose."
        )
    if places and not np.isfinite(density.compiled.evaluate(z[is_finite])[1]).all():
        raise InputError(
            f"{places} has a gradient that is NaN or infinite, as a root or a logarithm has at 0, even in the unused "
            "branch of a `where`. Keep their arguments above 0, as with sky.xp.maximum(x, 1e-12)."
        )


def _first_start(run: Run) -> StartingPoint:
    settings, compressed = run.inputs.target.sampler, compiled_compression(run)
    _require_the_same_posterior(compressed.density)
    with run.timing("search"):
        start = StartingPoint.searched(run, compressed)
    # In a single visit, the smooth curve that stood in for the planet can take up noise that the model cannot.
    if run.inputs.has_visits or is_far_from_centre(start.density, start.peak):
        start = StartingPoint.near(compiled_compression(run, start.best, compressed.anchors), start.best)
    return start.direct(run) if settings.likelihood == "direct" else start


def _with_the_eclipse_in_place(inputs: FitInputs, cores: int) -> tuple[Run, StartingPoint]:
    """B is built again where the best fit's eclipse is too far from its own for a derivative to serve.

    The run's inputs hold each faint eclipse at its most likely time.
    """
    run = Run(inputs, cores, np.random.default_rng(inputs.target.sampler.seed))

    def with_noise(built: FitInputs) -> Run:
        """Inputs that come with their extra terms, as an injection's do, keep them."""
        with run.timing("noise"):
            return replace(run, inputs=built if inputs.chosen_noise else built.with_noise_chosen())

    with run.timing("eclipse time"):
        held = held_at_the_best_time(inputs)
    run = with_noise(held)
    start = _first_start(run)
    for _ in range(_REBUILDS):
        if run.inputs.eclipse_strain(start.best) < _STRAINED:
            break
        run = with_noise(run.inputs.built_for(start.best))
        start = _first_start(run)
    return run, start


def _with_free_times(inputs: FitInputs, held: Parameters, rng: np.random.Generator) -> tuple[Density, np.ndarray]:
    """As `verified_start`. No compression spans a window of eclipse times, so the likelihood is the direct one."""
    assert inputs.joint.eclipse_window
    p, step = dict(held), DAY * inputs.joint.eclipse_window.step
    for dataset in filter(inputs.joint.eclipse.is_summed, inputs.joint.datasets):
        key, reach = inputs.joint.key("eclipse_shift", dataset), DAY * dataset.eclipse_window
        p[key] = np.clip(p[key] + step * rng.standard_normal(len(p[key])), -0.99 * reach, 0.99 * reach)
    log.warning(
        "eclipse_shift is free within planet.eclipse_window. A faint eclipse's time can have several peaks, between "
        "which NUTS mixes badly: compare your draws with those of gibbous.fit, which marginalises over that time."
    )
    return Density(inputs.joint, inputs.priors, inputs.direct), inputs.priors.locate(p)


def verified_start(inputs: FitInputs) -> tuple[Density, np.ndarray]:
    """For a sampler that is not ours: the density, and rows of z around its best fit, which is the first.

    There are no draws yet to check the compressed likelihood on, so those rows stand in for them. Nor will the draws
    be reweighted, so its error must be negligible.
    """
    run, start = _with_the_eclipse_in_place(inputs, 1)
    inputs = freed(run.inputs, inputs)

    def around_the_peak(start: StartingPoint) -> tuple[np.ndarray, LikelihoodCheck]:
        root = curvature_root(start.density, start.peak)
        z = np.vstack([start.peak, start.peak + run.rng.standard_normal((200, len(root))) @ root.T])
        if start.is_direct:
            return z, start.verify(run, z[None])
        return z, verify(run.inputs, start.density, z[None], run.rng, may_reweight=False, must_cover=False)

    if inputs.joint.eclipse_window:
        return _with_free_times(inputs, start.density.priors.parameters(around_the_peak(start)[0]), run.rng)
    outcome = until_verified(run, start, around_the_peak, may_be_direct=True)
    return outcome.start.density, outcome.result


def _diagnostics(run: Run, outcome: VerifiedResult[Sampled]) -> Diagnostics:
    sampled, verified, is_direct = outcome.result, outcome.verified, outcome.start.is_direct
    return Diagnostics(
        shortfalls=sampled.shortfalls,
        likelihood="direct" if is_direct else "compressed",
        likelihood_error=None if is_direct else verified.scatter,
        likelihood_offset=None if is_direct else verified.offset,
        pareto_k=verified.pareto_k,
        rounds=sampled.rounds,
        sampler=sampled.sampler,
        sample_size=sampled.convergence.sample_size,
        modes=sampled.verdict_on_modes,
        mode_difference=sampled.modes.difference if sampled.modes else None,
        best=run.inputs.joint.naming.named(sampled.best),
        mixing={name: list(each) for name, each in sampled.convergence.mixing.items()},
        notes=[*outcome.notes, *sampled.notes],
        seconds=run.seconds,
    )


class Fitted(NamedTuple):
    """A fit, with what side fits need to go on from it."""

    fit: Fit
    run: Run
    outcome: VerifiedResult[Sampled]

    def for_a_side_fit(self, changed: Mapping[Key, Prior]) -> StartingPoint:
        """On the fit's compressed likelihood, with these priors changed."""
        return StartingPoint.near(self.outcome.start.compressed, self.outcome.result.best, changed)


def sample_posterior(inputs: FitInputs, cores: int = 1) -> Fitted:
    """The model's own posterior. `checks.side_fits.fit` also holds it against other models."""
    # The cores go to the chains. BLAS's own threads would compete with them, and make the draws depend on their number.
    with threadpool_limits(1):
        run, start = _with_the_eclipse_in_place(inputs, cores)
        inputs = freed(run.inputs, inputs)

        def summed(held: Draws) -> Draws:
            return TimeSum(inputs, held, run.rng).posterior(cores)

        def sample(start: StartingPoint) -> tuple[Sampled, LikelihoodCheck]:
            complete = summed if inputs.joint.eclipse_window else None
            sampled = sample_until_converged(replace(run, complete=complete), start)
            return sampled, sampled.verified

        outcome = until_verified(run, start, sample, may_be_direct=True)
        prior = reported_prior(inputs, run)
        statistics = outcome.verified.trace(outcome.result.drawn).statistics
        found = Fit(inputs, outcome.result.posterior, prior, statistics, _diagnostics(run, outcome))
        with run.timing("channels"):
            return Fitted(with_spectra(found, run.rng), run, outcome)
