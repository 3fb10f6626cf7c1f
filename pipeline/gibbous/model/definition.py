"""A model file: its components, its noise and their priors."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import create_model, model_validator

from gibbous.config.document import Document
from gibbous.config.schema import ALLOW_ONE, Problem, Section, one_of, parse
from gibbous.errors import InputError, suggest
from gibbous.model.components import COMPONENTS
from gibbous.model.components.base import Component, Exhibit, Heat, Origin
from gibbous.model.components.extra import Extra
from gibbous.model.eclipse import ECLIPSE_QUANTITIES
from gibbous.model.keys import Quantity
from gibbous.model.light_code import LightFinder, LightSource
from gibbous.model.noise import Noise
from gibbous.model.quantities import OF_THE_LIGHT, OF_THE_LITERATURE, OF_THE_SYSTEM, SYSTEM, UNREPORTED


def _shipped_names() -> set[str]:
    """Those of any model's quantities. The report knows what they mean, so a user's light may not take one."""
    sections = (OF_THE_LIGHT, OF_THE_SYSTEM, ECLIPSE_QUANTITIES, UNREPORTED, Noise(extra_terms="auto").quantities)
    return {name for section in (*sections, *(kind.QUANTITIES for kind in COMPONENTS.values())) for name in section}


_AXES = ("chain", "draw", "wavelength")  # of posterior.nc


class _Model(Section):
    description: str = ""
    eclipse_shift: Annotated[str, one_of("fixed", "free")] = "fixed"
    noise: Noise = Noise()
    separate: Annotated[tuple[str, ...], ALLOW_ONE] = ()
    extra: Annotated[tuple[Extra, ...], ALLOW_ONE] = ()

    @model_validator(mode="after")
    def _has_a_planet(self) -> Self:
        if not self.planet:
            choices = [name for name, kind in COMPONENTS.items() if kind.ORIGIN is not Origin.STAR]
            raise ValueError(f"has no planet. Add {', '.join(choices[:-1])} or {choices[-1]}.")
        for name, part in self.planet.items():
            if part.STANDS_ALONE and len(self.planet) > 1:
                others = " and ".join(other for other in self.planet if other != name)
                raise Problem(f"is all of the planet's light. Remove {others}.", name)
        return self

    @model_validator(mode="after")
    def _gives_each_name_one_meaning(self) -> Self:
        owners: dict[str, str] = {}
        for section, part in self:
            for name in part.quantities if isinstance(part, Component) else ():
                if owners.setdefault(name, section) != section:
                    raise Problem(f"and {owners[name]} both have a quantity called {name}. Keep one of them.", section)
        owners = dict.fromkeys([*_shipped_names(), *_AXES], "gibbous")
        for index, part in enumerate(self.extra):
            for name in part.quantities:
                if name in owners:
                    message = f"{part.source.place} has a parameter called {name}, and so has {owners[name]}."
                    raise Problem(f"{message} Rename it, as in {part.label.lower()}_{name}.", "extra", index, "use")
                owners[name] = part.source.place
        return self

    @model_validator(mode="after")
    def _has_lights_that_work(self) -> Self:
        for index, part in enumerate(self.extra):
            try:
                part.fingerprint  # noqa: B018, as making it runs the code
            except InputError as error:
                raise Problem(str(error), "extra", index, "use") from None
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
        """By their keys in the model file. A user's lights follow, as extra_1 and so on."""
        shipped = {name: part for name, part in self if isinstance(part, Component)}
        return shipped | {f"extra_{number}": part for number, part in enumerate(self.extra, 1)}

    def of_origin(self, *origins: Origin) -> dict[str, Component]:
        return {name: part for name, part in self.components.items() if part.ORIGIN in origins}

    @property
    def planet(self) -> dict[str, Component]:
        """The components that are the planet's light, and not the star's."""
        return self.of_origin(*(origin for origin in Origin if origin is not Origin.STAR))

    @property
    def reflects(self) -> bool:
        return bool(self.of_origin(Origin.REFLECTION))

    @property
    def has_tides(self) -> bool:
        return bool(self.of_origin(Origin.STAR))

    @property
    def heat(self) -> Heat | None:
        return next((part for part in self.components.values() if isinstance(part, Heat)), None)

    @property
    def unreflected(self) -> str:
        """What the report calls the planet's light that is not reflected."""
        is_all_heat = len(self.planet) == len(self.of_origin(Origin.REFLECTION, Origin.HEAT))
        return "thermal emission" if is_all_heat else "other light"

    @property
    def is_linear(self) -> bool:
        """Whether the planet's light is linear in its parameters."""
        return all(part.IS_LINEAR for part in self.planet.values())

    @property
    def is_a_description(self) -> bool:
        """Whether the planet's light is an eclipse's depth or a sinusoid, and nothing else."""
        return all(part.linear_terms() for part in self.planet.values())

    @property
    def has_phase_curve(self) -> bool:
        """False if the planet's light is a depth alone. It then has no night side and no peak."""
        return any(list(part.linear_terms()) != ["depth"] for part in self.planet.values())

    @property
    def mapped(self) -> Component | None:
        """The component that the star covers bit by bit, if there is one."""
        return next((part for part in self.components.values() if part.is_resolved), None)

    def exhibiting(self, exhibit: Exhibit) -> Any:
        """The component that asks for this part of the report, or None."""
        return next((part for part in self.components.values() if exhibit in part.exhibits), None)

    def structure(self) -> list[Any]:
        """All that the compiled graph depends on."""
        parts = ([name, part.structure(), self.shared_and_own(part)] for name, part in self.components.items())
        return [*parts, self.noise.structure()]

    def shared_and_own(self, part: Component) -> tuple[list[str], list[str]]:
        """The names of all that a component's `signal` gets: what all its bands share, and what each has for itself."""
        quantities, names = self.quantities(), [*part.parameters(), *SYSTEM]
        shared = [name for name in names if quantities[name].scope == "system"]
        return shared, [name for name in names if name not in shared]

    def _in_order(self) -> Iterator[Mapping[str, Quantity]]:
        """The albedos lead the tables."""
        yield from (part.quantities for part in self.of_origin(Origin.REFLECTION).values())
        yield OF_THE_LIGHT
        yield OF_THE_LITERATURE if self.is_a_description else {}
        yield from (part.quantities for part in self.components.values())
        yield from (ECLIPSE_QUANTITIES, self.noise.quantities, OF_THE_SYSTEM, UNREPORTED)

    def quantities(self) -> dict[str, Quantity]:
        """All that this model has, in the order of the tables, and with the scopes that `separate` gives them."""
        found = {name: quantity for section in self._in_order() for name, quantity in section.items()}
        for name in (name for part in self.components.values() for name in part.separated(set(self.separate))):
            scope = "dataset" if found[name].scope == "dataset" else "band"
            found[name] = found[name]._replace(scope=scope, in_channels=True)  # type: ignore[arg-type]
        return found


if TYPE_CHECKING:
    Model = _Model
else:
    Model = create_model("Model", __base__=_Model, **{name: (kind | None, None) for name, kind in COMPONENTS.items()})


def read_model(document: Document, find: Callable[[str], LightSource] | None = None) -> Model:
    """`find` gives each of the user's lights. By default, it runs their files, which are beside the document."""
    return parse(Model, document, find or LightFinder(document.path.parent))
