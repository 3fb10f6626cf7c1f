"""What a model component is."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import model_validator

from gibbous.config.prior import Prior, Quantity
from gibbous.config.schema import Problem, Section
from gibbous.config.target import Target
from gibbous.model.measurement import Measurement
from gibbous.model.priors import Constraint, Parameters, Priors
from gibbous.physics.backend import Array
from gibbous.physics.orbit import Orbit

HOTSPOT_LATITUDE = Quantity("Latitude of the hot spot, north", r"\beta_\mathrm{hot}", "deg", -90, 90)


class Signal(NamedTuple):
    blocks: Mapping[str, Array]
    """This component's parts of c, by name, each with the bands on the axis before the last."""
    log_cut: Array = 0.0
    """0 where the parameters are physical, and falling steeply where they are not."""


class Parameterised(Section):
    """A section of a model file. Its fields that hold a prior are parameters, described in QUANTITIES."""

    QUANTITIES: ClassVar[Mapping[str, Quantity]]

    def stated_priors(self) -> dict[str, Prior]:
        return {name: value for name, value in self if isinstance(value, Prior)}

    def constraints(self) -> list[Constraint]:
        return []

    def structure(self) -> dict[str, Any]:
        """All that the compiled graph depends on. Priors reach it as data."""
        return {name: "prior" if isinstance(value, Prior) else value for name, value in self}

    @model_validator(mode="after")
    def _physical_priors(self) -> Self:
        priors = self.stated_priors()
        bounds = {name: (self.QUANTITIES[name].low, self.QUANTITIES[name].high) for name in priors}
        for name, prior in priors.items():
            if not prior.reaches(*bounds[name]):
                low, high = bounds[name]
                raise Problem(f"is {prior}, outside the physical range of {low:g} to {high:g}. Move it inside.", name)
        constraints = [pair for pair in self.constraints() if {pair.leader, pair.follower} <= set(priors)]
        for leader, follower, total in constraints:
            cut = Priors(priors, bounds, constraints)
            if not all(priors[name].reaches(*cut.support(name)) for name in (leader, follower)):
                rule = f"{leader} < {follower}" if total is None else f"{leader} + {follower} ≤ {total:g}"
                raise Problem(f"leaves no room for {rule}. Widen one of the two priors.", follower)
        return self


class Component(Parameterised):
    """A source of light. Its methods take numbers, arrays of draws or tensors."""

    BANDS_AT_ONCE: ClassVar = 1
    """Its bands are padded to a multiple of this."""
    HAS_A_SPECTRUM: ClassVar = True
    """Whether each of a dataset's channels sees its own."""

    @property
    def map_degree(self) -> int:
        """Of the harmonics that it gives the block `map`; 0 if the star covers it as a uniform disc."""
        return 0

    def surface(self, p: Parameters, measurement: Measurement, orbit: Orbit, points: Array) -> Array:
        """If it has a `map_degree`: draws by points, as the flux in ppm of a planet that is all as bright as each."""
        raise NotImplementedError

    def parameters(self) -> list[str]:
        """The names of its `priors`, which are the same for any target."""
        return list(self.stated_priors())

    def priors(self, target: Target) -> dict[str, Prior]:
        return self.stated_priors()

    def is_seen(self, measurement: Measurement) -> bool:
        return measurement.limit is None

    def constants(self, measurements: Sequence[Measurement], orbit: Orbit) -> Any:
        """The arrays that `signal` needs beside the parameters, as a tuple. There is one measurement for each band."""
        return ()

    def signal(self, p: Parameters, constants: Any) -> Signal:
        """The parameters' last axis runs over the bands."""
        raise NotImplementedError

    def derived(self, p: Parameters) -> dict[str, Array]:
        return {}

    def brightness(self, p: Parameters, measurement: Measurement, orbit: Orbit) -> tuple[Array, Array] | None:
        """The brightness temperatures at α = 0 and π, if this light is heat."""
        return None
