"""A fit from start to end: compress, search, sample, verify."""

import itertools
import logging
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from gibbous.config.target import Sampler
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.priors import Parameters
from gibbous.sampling.black_body import black_body_albedos
from gibbous.sampling.chains import curvature_root
from gibbous.sampling.compress import (
    MAX_LIKELIHOOD_ERROR,
    REFINEMENTS,
    Accuracy,
    Shapes,
    compress,
    is_far_from_centre,
    verify,
)
from gibbous.sampling.density import Density
from gibbous.sampling.mapping import mapping_gain
from gibbous.sampling.result import Diagnostics, Fit
from gibbous.sampling.rounds import Sampled, Start, reported, sample_until_converged
from gibbous.sampling.run import Run
from gibbous.sampling.search import climb, half_period_gain, search
from gibbous.sampling.spectra import with_spectra

log = logging.getLogger(__name__)

_PRIOR_DRAWS = 1000
_REBUILDS, _STRAINED = 3, 0.15  # the latter in lengths of an ingress


def _compile(run: Run, density: Density) -> None:
    """All programs at once, as much of the work is common to them."""
    with run.timing("compile"):
        density.compiled.require(*programs_for(density, run.inputs.target.sampler))


def _recentred(
    run: Run, about: Parameters, shapes: Shapes, strictness: float = 1, visited: Parameters | None = None
) -> Start:
    with run.timing("compress"):
        compressed = compress(run.inputs, run.rng, about, shapes, strictness, visited)
    _compile(run, compressed.density)
    density = compressed.density
    return Start(compressed, density, climb(density.gradient, density.priors.locate(about))[1])


def _direct(inputs: FitInputs, start: Start) -> Start:
    peak = inputs.priors.locate(start.density.priors.parameters(start.peak))
    return Start(start.compressed, Density(inputs.joint, inputs.priors, inputs.direct, inputs.differences), peak)


def programs_for(density: Density, settings: Sampler) -> list[str]:
    """Those that are sure to run on the compressed likelihood."""
    samplers = [settings.method] if settings.likelihood == "compressed" else []
    return [*density.compiled.for_points, *samplers]


def _first_start(run: Run) -> Start:
    settings = run.inputs.target.sampler
    with run.timing("compress"):
        compressed = compress(run.inputs, run.rng)
    _compile(run, compressed.density)
    with run.timing("search"):
        start = Start(compressed, compressed.density, search(compressed.density, run.rng, settings.start))
    # In a single visit, the smooth curve that stood in for the planet can take up noise that the model cannot.
    if run.inputs.has_visits or is_far_from_centre(start.density, start.peak):
        start = _recentred(run, start.density.priors.parameters(start.peak), compressed.shapes)
    return _direct(run.inputs, start) if settings.likelihood == "direct" else start


def _with_the_eclipse_in_place(run: Run) -> tuple[Run, Start]:
    """B is built again where the best fit's eclipse is too far from its own for a derivative to serve."""
    start = _first_start(run)
    for _ in range(_REBUILDS):
        peak = start.density.priors.parameters(start.peak)
        if run.inputs.eclipse_strain(peak) < _STRAINED:
            break
        run = replace(run, inputs=run.inputs.built_for(peak))
        start = _first_start(run)
    return run, start


def _mended(run: Run, start: Start, best: Parameters, accuracy: Accuracy, tries: int) -> tuple[Start, str]:
    """A compressed likelihood that fails its check is refined, and in the end replaced. The note says so."""
    refine = tries <= REFINEMENTS
    note = (
        f"The compressed likelihood {accuracy.fault}, and was {'refined' if refine else 'replaced by the direct one'}."
    )
    log.warning(note)
    if not refine:
        return _direct(run.inputs, start)._replace(is_rejected=True), note
    # With many parameters, even the best draw is far from the peak in some dataset.
    priors = start.density.priors
    peak = priors.parameters(climb(start.density.gradient, priors.locate(best))[1])
    return _recentred(run, peak, accuracy.shapes, 2**tries, accuracy.visited), note


def sound_start(inputs: FitInputs) -> tuple[Density, np.ndarray]:
    """For a sampler that is not ours: the density, and rows of z around its best fit, which is the first.

    There are no draws yet to check the compressed likelihood on, so those rows stand in for them.
    """
    run, start = _with_the_eclipse_in_place(Run(inputs, 1, np.random.default_rng(inputs.target.sampler.seed)))
    for tries in itertools.count(1):
        root = curvature_root(start.density, start.peak)
        z = np.vstack([start.peak, start.peak + run.rng.standard_normal((200, len(root))) @ root.T])
        if (
            start.is_direct
            or (accuracy := verify(run.inputs, start.compressed, z, run.rng)).error <= MAX_LIKELIHOOD_ERROR
        ):
            break
        start = _mended(run, start, start.density.priors.parameters(start.peak), accuracy, tries)[0]
    return start.density, z


def _sample_on_a_sound_likelihood(run: Run, start: Start) -> tuple[Start, Sampled, list[str]]:
    notes: list[str] = []
    sampled = sample_until_converged(run, start)
    while sampled.accuracy and sampled.is_faulty:
        start, note = _mended(run, start, sampled.best, sampled.accuracy, len(notes) + 1)
        notes.append(note)
        sampled = sample_until_converged(run, start)
    return start, sampled, notes


def _diagnose(run: Run, start: Start, sampled: Sampled, notes: list[str]) -> Diagnostics:
    return Diagnostics(
        shortfalls=sampled.shortfalls,
        likelihood="direct" if start.is_direct else "compressed",
        likelihood_error=sampled.accuracy.error if sampled.accuracy else None,
        rounds=sampled.rounds,
        sampler=sampled.sampler,
        sample_size=sampled.sample_size,
        modes=sampled.verdict_on_modes,
        mode_difference=sampled.modes.difference if sampled.modes else None,
        best=sampled.best,
        mixing={name: list(each) for name, each in sampled.mixing.items()},
        notes=[*notes, sampled.note] if sampled.note else notes,
        seconds=run.seconds,
    )


def _with_other_models(run: Run, start: Start, sampled: Sampled, diagnostics: Diagnostics) -> Diagnostics:
    """What the data make of a cos 2φ term, of one temperature in all bands, and of a uniform disc."""
    with run.timing("half period"):
        density = start.checked_on
        half_period = half_period_gain(density, density.priors.locate(sampled.best), run.rng)
    with run.timing("black body"):
        black_body = black_body_albedos(run, start.compressed)
    with run.timing("mapping"):
        mapping = mapping_gain(run, start.compressed, start.density, sampled.trace.z, sampled.best)
    return replace(
        diagnostics,
        half_period_gain=half_period.gain,
        half_period_amplitude=half_period.amplitude,
        half_period_dataset=half_period.dataset,
        black_body=black_body,
        mapping_gain=mapping,
    )


def fit(inputs: FitInputs, cores: int = 1, tries_other_models: bool = True) -> Fit:
    """Trying other models changes no draw, so a fit that only has to recover a known planet can do without."""
    run = Run(inputs, cores, np.random.default_rng(inputs.target.sampler.seed))
    # The cores go to the chains. BLAS's own threads would compete with them, and make the draws depend on their number.
    with threadpool_limits(1):
        run, start = _with_the_eclipse_in_place(run)
        start, sampled, notes = _sample_on_a_sound_likelihood(run, start)
        diagnostics = _diagnose(run, start, sampled, notes)
        if tries_other_models:
            diagnostics = _with_other_models(run, start, sampled, diagnostics)
        with run.timing("derive"):
            prior = reported(run.inputs, run.inputs.draw_prior(_PRIOR_DRAWS, run.rng), (1, _PRIOR_DRAWS), cores)
        found = Fit(run.inputs, sampled.posterior, prior, sampled.trace.statistics, diagnostics)
        with run.timing("channels"):
            return with_spectra(found, run.rng)
