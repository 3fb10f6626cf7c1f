"""Compresses each dataset's likelihood, and holds the result against celerite2."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gibbous.config.prior import Prior
from gibbous.likelihood.anchors import AnchorPlacer
from gibbous.likelihood.compressed import JointCompression
from gibbous.likelihood.covariance import Shape, scale_and_shape
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.coefficients import ELLIPSOIDAL
from gibbous.model.priors import Parameters
from gibbous.sampling.density import Density

MAX_LIKELIHOOD_ERROR = 0.05  # nats
REFINEMENTS = 2
_CHECKED_DRAWS = 24
_CURVES, _VISITED = 400, 300
_FAR_FROM_CENTRE = 40.0  # χ²
_NEAR_THE_END = 2.3  # in z: the last 1 % of a range
_SAME_END = 0.02

type Shapes = Sequence[list[Shape]]
"""Of the noise, for each dataset."""


class Unverified(RuntimeError):
    """The compressed likelihood could not be made to match celerite2."""


class Compressed(NamedTuple):
    density: Density
    shapes: Shapes


class Accuracy(NamedTuple):
    error: float  # nats
    fault: str  # empty if there is none
    shapes: Shapes  # the anchors' and those that were tried
    visited: Parameters  # some of the draws


def compress(
    inputs: FitInputs,
    rng: np.random.Generator,
    about: Parameters | None = None,
    shapes: Shapes | None = None,
    strictness: float = 1,
    visited: Parameters | None = None,
) -> Compressed:
    """It is exact for the planet `about`, or else for a smooth curve. Anchors start at `shapes`, if those are known."""
    planets = inputs.priors.parameters(rng.standard_normal((_CURVES, len(inputs.priors.free))))
    parts, curves = [], inputs.coefficients(planets)
    # The test for a signal at half the orbital period needs that direction in any model.
    curves[: _CURVES // 10] += inputs.joint.blocks.join({"tides": 1e4 * ELLIPSOIDAL})
    # And a map is held against the same planet with a uniform disc's eclipse.
    curves[-_CURVES // 4 :, :, inputs.joint.blocks.columns("map")] = 0
    box: dict[str, tuple[float, float]] = {}
    for dataset in inputs.datasets:
        placer = AnchorPlacer(dataset.data, inputs.noise_priors(dataset), rng)
        if about is None or shapes is None:
            centre, anchors = placer.first_guess()
        centre = centre if about is None else inputs.coefficients(about)[dataset.index]
        anchors = anchors if shapes is None else shapes[dataset.index]
        own = visited and inputs.joint.seen_in(dataset.measurement, visited)
        parts.append(placer.compress(centre, curves[:, dataset.index], anchors, strictness, own))
        box |= {inputs.joint.naming.of(base, dataset.measurement): ends for base, ends in parts[-1].box.items()}
    likelihood = JointCompression.of([part.compression for part in parts])
    density = Density(inputs.joint, inputs.priors.within(box), likelihood, inputs.differences)
    return Compressed(density, [part.shapes for part in parts])


def is_far_from_centre(density: Density, z: np.ndarray) -> bool:
    """Whether this planet is so unlike the one that the likelihood is exact for that it should be compressed anew."""
    coefficients, noise, *_ = density.joint.predict(density.priors.parameters(z))
    change = density.likelihood.log_likelihood(coefficients, noise) - density.likelihood.log_likelihood(None, noise)
    return bool(2 * abs(change) > _FAR_FROM_CENTRE)


def _outgrown(inputs: FitInputs, density: Density, z: np.ndarray) -> list[str]:
    """The parameters whose draws reach an end that the compression set, and not the prior."""
    return [
        name
        for name, draws in zip(density.priors.free, z.T, strict=True)
        if np.any(
            ~np.isclose(density.priors.support(name), inputs.priors.support(name), rtol=_SAME_END)
            & [draws.min() < -_NEAR_THE_END, draws.max() > _NEAR_THE_END]
        )
    ]


def verify(inputs: FitInputs, compressed: Compressed, z: np.ndarray, rng: np.random.Generator) -> Accuracy:
    """On a few of these rows of draws."""
    density = compressed.density
    p = density.priors.parameters(z[rng.choice(len(z), min(_CHECKED_DRAWS, len(z)), replace=False)])
    coefficients, noise, *_ = inputs.joint.predict(p)
    misses = density.likelihood.log_likelihood(coefficients, noise) - inputs.exact_log_likelihood(p)
    error = float(np.nan_to_num(np.std(misses), nan=1e9))
    tried = np.stack(scale_and_shape(noise)[1], axis=-1)
    shapes = [[*known, *(Shape(*row) for row in tried[:, index])] for index, known in enumerate(compressed.shapes)]
    some, extremes = z[:: len(z) // _VISITED + 1], z[np.append(z.argmin(0), z.argmax(0))]
    visited = density.priors.parameters(np.vstack([some, extremes]))
    if error > MAX_LIKELIHOOD_ERROR:
        return Accuracy(error, f"differed from celerite2 by {error:.2g} nats", shapes, visited)
    outgrown = _outgrown(inputs, density, z)
    return Accuracy(error, f"did not cover all the draws of {outgrown[0]}" if outgrown else "", shapes, visited)


def on_a_sound_likelihood[T](
    inputs: FitInputs,
    compressed: Compressed,
    work: Callable[[Compressed], tuple[T, np.ndarray]],
    rng: np.random.Generator,
    **changed: Prior,
) -> T:
    """The result of `work`, which also gives rows of its draws. The likelihood is refined until it is true on those.

    It gets the model with these priors `changed`.
    """
    for tries in range(1, REFINEMENTS + 2):
        density = compressed.density
        compressed = compressed._replace(density=replace(density, priors=density.priors.changed(**changed)))
        result, z = work(compressed)
        accuracy = verify(inputs, compressed, z, rng)
        if not accuracy.fault:
            return result
        if tries <= REFINEMENTS:
            best = compressed.density.priors.parameters(compressed.density.highest(z))
            compressed = compress(inputs, rng, best, accuracy.shapes, 2**tries, accuracy.visited)
    raise Unverified(f"the compressed likelihood {accuracy.fault}")
