"""The planet's light as spherical harmonics, with no physics: the models `map` and `map-2`.

With a fixed smoothness, all terms have one prior, and the light must be positive. With a learnt one, the prior narrows
by `map_ratio` from each degree to the next. The data then say how fine the planet's structure is, and what they cannot
see of that structure counts in the errors.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gibbous.config.prior import Prior
from gibbous.config.schema import Problem, one_of
from gibbous.config.target import Target
from gibbous.model.blocks import Block, Blocks, Harmonics, PhaseCurve
from gibbous.model.coefficients import NODE_ANGLES, peak_angle
from gibbous.model.components.base import HOTSPOT_LATITUDE, Component, Exhibit, Origin, Signal, lacks_the_lag
from gibbous.model.hierarchy import Hierarchy
from gibbous.model.keys import Quantity, Values, for_each
from gibbous.model.measurement import Measurement
from gibbous.physics.backend import Array, namespace, times, trailing
from gibbous.physics.harmonics import MOST_DEGREE, direction, even_points, harmonics, observer, phase_curves, terms
from gibbous.physics.orbit import Orbit

LEARNT_DEGREE = 5  # the most under a learnt smoothness: enough for the errors to hold
_FIXED_PRIOR = 0.25  # of every term under a fixed smoothness: its rms over the sphere, in eclipse depths
_FIRST_PRIOR = 0.35  # the same, of degree 1 under a learnt one
_RATIO_PRIOR = Prior(log_uniform=(0.08, 0.8))
IN_VIEW = 0.1  # the least cosine from the middle of the disc at which a point counts as seen
_GUARDED, _SEARCHED = even_points(400), even_points(6000)
_SOFTNESS = 0.03  # of the eclipse's depth: how far below zero a point costs half a nat
_SUMMIT = 0.003  # of the map's range: the points this near its maximum are averaged to place it


def _name(l: int, m: int) -> str:
    return f"Y_{l}{abs(m)}{'s' if m < 0 else 'c' if m else ''}"


def in_view(points: np.ndarray, covered: np.ndarray, inclination: float) -> np.ndarray:
    """Whether each point is seen at any of the nodes that are `covered`."""
    return (points @ observer(NODE_ANGLES[covered], inclination).T).max(-1) > IN_VIEW


@cache
def _meridional_means(degree: int) -> np.ndarray:
    """(terms, nodes): each term's mean over latitude, weighted by its cosine, at the longitudes NODE_ANGLES."""
    mu, weights = np.polynomial.legendre.leggauss(24)
    return np.tensordot(weights / 2, harmonics(degree, direction(np.arcsin(mu)[:, None], NODE_ANGLES)), 1).T


def meridional_offset(degree: int, amplitudes: Array) -> Array:
    """In degrees, from the amplitudes of the terms (last axis)."""
    return peak_angle(times(amplitudes, _meridional_means(degree)))


@cache
def _at_searched_points(degree: int) -> np.ndarray:
    return harmonics(degree, _SEARCHED).T


def hot_spot(degree: int, amplitudes: Array) -> dict[str, Array]:
    """Where the map is brightest, in degrees."""
    xp, values = namespace(amplitudes), times(amplitudes, _at_searched_points(degree))
    highest, lowest = trailing(values.max(-1)), trailing(values.min(-1))
    summit = times(xp.exp((values - highest) / (_SUMMIT * (highest - lowest) + 1e-100)), _SEARCHED)
    x, y, z = (summit[..., axis] for axis in range(3))
    return {
        "hotspot_latitude": xp.arctan2(z, (x**2 + y**2) ** 0.5) * (180 / np.pi),
        "hotspot_longitude": xp.arctan2(y, x) * (180 / np.pi),
        "meridional_offset": meridional_offset(degree, amplitudes),
    }


def harmonic_curves(blocks: Blocks, orbit: Orbit) -> np.ndarray:
    """A row of c for 1 ppm of each harmonic that these blocks have."""
    curves = phase_curves(blocks.map_degree, NODE_ANGLES, orbit.inclination).T
    return blocks.join({"phase_curve": curves, "map": np.eye(len(curves))})


class Shapes(NamedTuple):
    """Of each term (first axis), less its flux at full phase, which the depth alone sets."""

    phase_curves: Array  # at the nodes
    surface: Array  # at the points that must be positive
    is_seen: Array  # (bands, those points)


class Map(Component):
    ORIGIN: ClassVar = Origin.DESCRIPTION
    IS_LINEAR: ClassVar = True
    STANDS_ALONE: ClassVar = True
    LABEL: ClassVar = "Map"
    FOR_MORE_DETAIL: ClassVar = "Fit a map of a higher degree, with `smoothness: learnt`."
    QUANTITIES: ClassVar = {
        "hotspot_latitude": HOTSPOT_LATITUDE,
        "hotspot_longitude": Quantity(
            "Longitude of the brightest point, positive to the east", r"\lambda_\mathrm{hot}", "deg"
        ),
        "meridional_offset": Quantity(
            "Longitude at which the mean over latitude peaks, positive to the east", r"\lambda_\mathrm{mer}", "deg"
        ),
        **for_each(
            "band",
            {"map_depth": Quantity("Map's flux at full phase", r"D_\mathrm{map}", "ppm", 0)}
            | {"map_ratio": Quantity("Size of each degree's harmonics over the last's", r"r_\mathrm{map}", "", 0.01, 1)}
            | {
                _name(l, m): Quantity(f"Harmonic l = {l}, m = {m}, in eclipse depths", f"Y_{{{l},{m}}}")
                for l, m in terms(LEARNT_DEGREE)
            },
        ),
    }

    degree: Annotated[int, Field(ge=1, le=LEARNT_DEGREE)] = 2
    smoothness: Annotated[str, one_of("fixed", "learnt")] = "fixed"
    map_depth: Prior = Prior(normal=(0, 10_000))
    map_ratio: Prior | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        """A learnt smoothness has defaults of its own."""
        if not (isinstance(value, dict) and str(value.get("smoothness")).lower() == "learnt"):
            return value
        given = {key: item for key, item in value.items() if item is not None}
        return {"degree": LEARNT_DEGREE, "map_ratio": _RATIO_PRIOR} | given

    @model_validator(mode="after")
    def _suits_its_smoothness(self) -> Self:
        if self.is_positive and self.map_ratio:
            raise Problem("is for a learnt smoothness. Add `smoothness: learnt`, or remove it.", "map_ratio")
        if self.is_positive and self.degree > MOST_DEGREE:
            raise Problem(f"is at most {MOST_DEGREE} with a fixed smoothness. Add `smoothness: learnt`.", "degree")
        return self

    @property
    def is_positive(self) -> bool:
        """Whether its light is forced to be so, which goes with a fixed smoothness."""
        return self.smoothness == "fixed"

    @property
    def needs_finer_errors(self) -> bool:
        """Whether its own errors leave out structure that planets are likely to have."""
        return self.is_positive or self.degree < LEARNT_DEGREE

    @property
    def blocks(self) -> tuple[Block, ...]:
        return PhaseCurve(), Harmonics(self.degree)

    @property
    def exhibits(self) -> set[Exhibit]:
        return {Exhibit.HARMONICS}

    def separated(self, separate: set[str]) -> set[str]:
        """Each band has a map of its own, and so a hot spot."""
        return set(self.QUANTITIES)

    @property
    def _terms(self) -> tuple[str, ...]:
        return tuple(_name(l, m) for l, m in terms(self.degree))

    @property
    def _term_prior(self) -> float:
        return _FIXED_PRIOR if self.is_positive else _FIRST_PRIOR

    def parameters(self) -> list[str]:
        return [*self.stated_priors(), *self._terms]

    def hierarchies(self) -> list[Hierarchy[str]]:
        powers = tuple(l - 1 for l, _ in terms(self.degree))
        return [] if self.is_positive else [Hierarchy("map_ratio", self._terms, powers)]

    def widths(self, p: Values) -> np.ndarray:
        """Of the terms' priors, in eclipse depths, for one value of each parameter."""
        stated = np.full(len(self._terms), self._term_prior)
        return stated if self.is_positive else self.hierarchies()[0].widths(stated, p["map_ratio"])

    def priors(self, target: Target) -> dict[str, Prior]:
        return self.stated_priors() | dict.fromkeys(self._terms, Prior(normal=(0, self._term_prior)))

    def amplitudes(self, p: Values) -> Array:
        values = [p[name] for name in self._terms]
        return namespace(*values).stack(values, axis=-1)

    def _at_full_phase(self, inclination: float) -> np.ndarray:
        return phase_curves(self.degree, np.zeros(1), inclination)[0]

    def constants(self, measurements: Sequence[Measurement], orbit: Orbit) -> Shapes:
        full = self._at_full_phase(orbit.inclination)
        return Shapes(
            (phase_curves(self.degree, NODE_ANGLES, orbit.inclination) - full).T,
            (harmonics(self.degree, _GUARDED) - full).T,
            np.array([in_view(_GUARDED, each.covered, orbit.inclination) for each in measurements], dtype=float),
        )

    def signal(self, p: Values, shapes: Shapes) -> Signal:
        depth, amplitudes = trailing(p["map_depth"]), self.amplitudes(p)
        blocks = {"phase_curve": depth * (1 + times(amplitudes, shapes.phase_curves)), "map": depth * amplitudes}
        if not self.is_positive:
            return Signal(blocks)
        deficit = namespace(amplitudes).minimum(1 + times(amplitudes, shapes.surface), 0.0) * shapes.is_seen
        return Signal(blocks, -((deficit / _SOFTNESS) ** 2).sum((-2, -1)) / 2)

    def surface(self, p: Values, measurement: Measurement, orbit: Orbit, points: np.ndarray) -> np.ndarray:
        shapes = harmonics(self.degree, points) - self._at_full_phase(orbit.inclination)
        return trailing(p["map_depth"]) * (1 + self.amplitudes(p) @ shapes.T)

    def free_curves(self, blocks: Blocks, orbit: Orbit, depth: float, p: Values) -> np.ndarray:
        return depth * self.widths(p)[:, None] * harmonic_curves(blocks, orbit)

    def method(self) -> str:
        prior = "that was forced to be positive" if self.is_positive else "whose smoothness was a free parameter"
        return rf"an eclipse map \citep{{rauscher2018}} of spherical harmonics up to degree {self.degree}, {prior}"

    def notes(self, orbit: Orbit) -> Iterator[str]:
        if not self.needs_finer_errors:
            yield (
                "The map's errors allow for fine structure, but a phase curve cannot show that a hot spot is lopsided. "
                "Such a spot's longitudes come out too far towards its tail."
            )

    def warnings(self, p: Values, measurement: Measurement, orbit: Orbit) -> Iterator[str]:
        yield from lacks_the_lag("This map stays the same throughout the orbit", orbit)

    def derived(self, p: Values) -> dict[str, Array]:
        return hot_spot(self.degree, self.amplitudes(p))

    def brightness(self, p: Values, measurement: Measurement, orbit: Orbit) -> tuple[Array, Array]:
        """Taking all the light for heat."""
        night = phase_curves(self.degree, np.array([np.pi]), orbit.inclination)[0] - self._at_full_phase(
            orbit.inclination
        )
        fluxes = p["map_depth"], p["map_depth"] * (1 + self.amplitudes(p) @ night)
        return measurement.temperature(fluxes[0], p), measurement.temperature(fluxes[1], p)
