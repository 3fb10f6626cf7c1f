"""The literature's description of a phase curve, with no physics: D − a(1 − cos α) + b sin α."""

from typing import ClassVar

import numpy as np

from gibbous.config.prior import Prior, Quantity
from gibbous.model.coefficients import NODE_ANGLES, pad
from gibbous.model.components.base import Bands, Component, Signal
from gibbous.model.priors import Parameters
from gibbous.physics.backend import trailing

_SHAPES = {
    "depth": pad(np.ones_like(NODE_ANGLES)),
    "cosine": pad(np.cos(NODE_ANGLES) - 1),
    "sine": pad(np.sin(NODE_ANGLES)),
}


class Sinusoid(Component):
    QUANTITIES: ClassVar = {
        "depth": Quantity("Sinusoid's flux at full phase", "D", "ppm"),
        "cosine": Quantity("Half of day minus night", "a", "ppm"),
        "sine": Quantity("Sine term, positive for a peak after eclipse", "b", "ppm"),
    }

    depth: Prior
    cosine: Prior
    sine: Prior

    def signal(self, p: Parameters, bands: Bands) -> Signal:
        return Signal(sum(trailing(p[name]) * shape for name, shape in _SHAPES.items()))
