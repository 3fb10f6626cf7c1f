"""A model file: its components, its noise and their priors."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import create_model, model_validator

from gibbous.config.schema import ALLOW_ONE, Problem, Section, one_of
from gibbous.errors import suggest
from gibbous.model.components import COMPONENTS
from gibbous.model.components.base import Component
from gibbous.model.noise import Noise


class _Model(Section):
    description: str = ""
    eclipse_shift: Annotated[str, one_of("fixed", "free")] = "fixed"
    noise: Noise = Noise()
    separate: Annotated[tuple[str, ...], ALLOW_ONE] = ()

    @model_validator(mode="after")
    def _has_a_planet(self) -> Self:
        if not set(self.components) - {"tides"}:
            raise ValueError("has no planet. Add reflection, thermal, sinusoid or map.")
        if "map" in self.components and set(self.components) - {"map", "tides"}:
            raise Problem("is all of the planet's light. Remove reflection, thermal and sinusoid.", "map")
        return self

    @model_validator(mode="after")
    def _separates_its_own_parameters(self) -> Self:
        known = [name for part in self.components.values() for name in part.stated_priors()]
        for index, name in enumerate(self.separate):
            if name not in known:
                raise Problem(f"is no parameter of this model's components. {suggest(name, known)}", "separate", index)
        if ("x1" in self.separate) != ("x2" in self.separate):
            raise Problem("needs both cloud edges, x1 and x2, or neither.", "separate")
        return self

    @property
    def components(self) -> dict[str, Component]:
        return {name: part for name, part in self if isinstance(part, Component)}

    @property
    def is_physical(self) -> bool:
        """The others' light is linear in their parameters."""
        return bool({"reflection", "thermal"} & set(self.components))

    def structure(self) -> dict[str, Any]:
        return {name: part.structure() for name, part in self.components.items()}

    @property
    def mapped(self) -> Component | None:
        """The component that the star covers bit by bit, if there is one."""
        return next((part for part in self.components.values() if part.map_degree), None)

    def separated(self) -> set[str]:
        """The system's quantities of which each band has its own here: those in `separate`, and what follows."""
        names = set(self.separate)
        for part in self.components.values():
            shared = {name for name in part.stated_priors() if part.QUANTITIES[name].scope == "system"}
            if shared & set(self.separate):
                names |= set(part.QUANTITIES) - set(type(part).model_fields)
        if "map" in self.components:  # each band has its own
            names |= set(self.components["map"].QUANTITIES)
        if "x1" in names:
            names.add("T_cloud_edge")
        return names


if TYPE_CHECKING:
    Model = _Model
else:
    Model = create_model("Model", __base__=_Model, **{name: (kind | None, None) for name, kind in COMPONENTS.items()})
