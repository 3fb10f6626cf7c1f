"""The few numbers c that a model gives for a light curve B·c, as named blocks. All are in ppm."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gibbous.physics.backend import Array, namespace
from gibbous.physics.orbit import Orbit

NODES = 96
NODE_ANGLES = 2 * np.pi * (np.arange(NODES) / NODES - 0.5)
"""The phase angles at which a model gives the planet's flux."""
FULL_PHASE = NODES // 2
ELLIPSOIDAL, BEAMING = np.eye(2)
"""The block `tides` for 1 ppm of each."""


@dataclass(frozen=True)
class Blocks:
    """Which blocks c has, in order. `likelihood/design.py` makes the columns of B for each.

    `phase_curve` is the planet's flux at the nodes, eclipsed as a uniform disc.
    `tides` are the star's ellipsoidal and beaming amplitudes.
    `contacts` change the eclipse's time and length; see `model/eclipse.py`.
    `map` holds the planet's spherical harmonics, which change its ingress and egress.
    """

    has_contacts: bool = False
    map_degree: int = 0

    @property
    def sizes(self) -> dict[str, int]:
        return {
            "phase_curve": NODES,
            "tides": 2,
            "contacts": 4 * self.has_contacts,
            "map": (self.map_degree + 1) ** 2 - 1,
        }

    @property
    def size(self) -> int:
        return sum(self.sizes.values())

    def columns(self, name: str) -> slice:
        before = list(self.sizes.values())[: list(self.sizes).index(name)]
        return slice(sum(before), sum(before) + self.sizes[name])

    def join(self, blocks: Mapping[str, Array]) -> Array:
        """c (last axis), with zeros for the blocks that are not given."""
        first = next(iter(blocks.values()))
        xp = namespace(*blocks.values())
        zero = xp.zeros_like(first[..., :1])
        whole = [blocks[name] if name in blocks else zero * np.ones(size) for name, size in self.sizes.items() if size]
        return xp.concatenate(whole, axis=-1)


def planet_flux(coefficients: Array) -> Array:
    """The block `phase_curve`, which is the first of any c."""
    return coefficients[..., :NODES]


def peak_angle(flux: Array) -> Array:
    """The α of the maximum in degrees, from a parabola through the three brightest nodes."""
    xp, peak = namespace(flux), flux.argmax(-1)[..., None]
    left, top, right = (xp.take_along_axis(flux, (peak + step) % NODES, -1)[..., 0] for step in (-1, 0, 1))
    shift = (right - left) / (2 * xp.maximum(2 * top - left - right, 1e-100))
    return (peak[..., 0] - FULL_PHASE + shift) * 360 / NODES


def of_the_light(coefficients: Array) -> dict[str, Array]:
    """The results that any model has."""
    flux = planet_flux(coefficients)
    return {"eclipse_depth": flux[..., FULL_PHASE], "night_flux": flux[..., 0], "peak_offset": peak_angle(flux)}


def node_distances(orbit: Orbit) -> np.ndarray:
    """From the star, over a."""
    return orbit.distance(NODE_ANGLES + np.pi)
