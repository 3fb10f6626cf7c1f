"""One planet seen through several datasets: a model file's priors for each, their routes, and what is derived."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gibbous.config.prior import Prior
from gibbous.config.target import Target
from gibbous.model.coefficients import Blocks, of_the_light
from gibbous.model.components.base import Component
from gibbous.model.definition import Model
from gibbous.model.eclipse import EclipseModel, Reference, derived_orbit
from gibbous.model.forward import EQUIVALENT_A, OF_A_CURVE, SYSTEM, Forward, Link, Prediction, Route, Routes, needed_by
from gibbous.model.limits import Limits
from gibbous.model.measurement import Measurement
from gibbous.model.naming import BRIGHTNESS, Naming
from gibbous.model.noise import NOISE
from gibbous.model.padding import padded, repeating_last, round_up
from gibbous.model.priors import Parameters, Priors
from gibbous.model.quantities import ALL_QUANTITIES
from gibbous.physics.backend import Array
from gibbous.physics.orbit import Orbit
from gibbous.transits.solution import Solution

_LIMITS_AT_ONCE = 8
_ALIKE_WITHIN = 1 / 3  # of the wavelength: how far channels have like temperatures


def _around(draws: Sequence[float]) -> Prior:
    """Twice as wide as the draws, so that none of them lies far out in it. It only sets their scale."""
    return Prior(normal=(float(np.mean(draws)), 2 * float(np.std(draws))))


def _link(bands: list[str], seen_as: Sequence[Measurement | None], size: int) -> Link:
    band = [bands.index(each.band) if each else 0 for each in seen_as]
    is_seen = [each is not None for each in seen_as]
    return Link(padded(np.array(band, dtype=int), size), padded(np.array(is_seen, dtype=float), size))


def _alike(channels: Sequence[Measurement]) -> np.ndarray:
    """The correlation of their temperatures: Matérn's of order 3/2, in the logarithm of the wavelength."""
    logs = np.log([each.bandpass.mean_wavelength for each in channels])
    distance = 3**0.5 * np.abs(logs - logs[:, None]) / _ALIKE_WITHIN
    return (1 + distance) * np.exp(-distance) + 1e-6 * np.eye(len(logs))


@dataclass(frozen=True)
class JointModel:
    model: Model
    target: Target
    orbit: Orbit
    measurements: Sequence[Measurement]
    solution: Solution = field(default_factory=Solution)  # of the transits
    channels: Sequence[Measurement] = ()  # those that are sampled with the rest, each as a band

    @property
    def datasets(self) -> list[Measurement]:
        return [each for each in self.measurements if each.limit is None]

    @property
    def curves(self) -> list[Measurement]:
        return [*self.datasets, *self.channels]

    def channels_in(self, dataset: Measurement) -> list[Measurement]:
        return [each for each in self.channels if each.white is dataset]

    def are_channels_of(self, dataset: Measurement) -> list[bool]:
        """For each of the `curves`."""
        return [each.white is dataset for each in self.curves]

    @property
    def limits(self) -> list[Measurement]:
        """Those in whose bands this model has light."""
        parts = self.model.components.values()
        return [each for each in self.measurements if each.limit and any(part.is_seen(each) for part in parts)]

    @cached_property
    def eclipse(self) -> EclipseModel:
        return EclipseModel(self.target, self.orbit, self.model.eclipse_shift == "free", bool(self.model.mapped))

    @cached_property
    def reference(self) -> Reference:
        return self.eclipse.reference(self.curves)

    @property
    def blocks(self) -> Blocks:
        return Blocks(self.eclipse.has_contacts, self.model.mapped.map_degree if self.model.mapped else 0)

    def _as_sampled[T](self, system: Mapping[str, T]) -> dict[str, T]:
        return {self.reference.name_of_a if base == "a_over_rstar" else base: value for base, value in system.items()}

    def _seen_as(self, part: Component, each: Measurement) -> Measurement | None:
        """The one in whose band it sees this component, if it does. A white curve sees only what its channels share."""
        if not part.is_seen(each) or (part.HAS_A_SPECTRUM and self.channels_in(each)):
            return None
        return each if part.HAS_A_SPECTRUM else each.white or each

    def seeing(self, part: Component) -> list[Measurement]:
        return [each for each in (*self.measurements, *self.channels) if self._seen_as(part, each) is each]

    @cached_property
    def naming(self) -> Naming:
        return Naming([*self.measurements, *self.channels], self.model.separated(), len(self.target.photometry) > 1)

    def names_in(self, measurement: Measurement, bases: Sequence[str]) -> dict[str, str]:
        return {base: self.naming.of(base, measurement) for base in bases}

    def seen_in(self, measurement: Measurement, p: Parameters) -> dict[str, Array]:
        """The quantities of one dataset or limit, under their plain names."""
        return {base: p[name] for base, name in self.names_in(measurement, list(ALL_QUANTITIES)).items() if name in p}

    @cached_property
    def from_transits(self) -> dict[str, Sequence[float]]:
        """Draws that go together. A dilution scales the transit and the eclipse alike, so it cancels in A_g."""
        dilutions = self.solution.dilutions
        own = {
            self.naming.of("dilution", each): dilutions[each.name] for each in self.datasets if each.name in dilutions
        }
        return {**own, **self._as_sampled(self.solution.draws)}

    def _dataset_priors(self, dataset: Measurement) -> dict[str, Prior]:
        draws = self.solution.dilutions.get(dataset.name)
        dilution = _around(draws) if draws else Prior.of(dataset.dilution)
        own = {"dilution": dilution, "eclipse_shift": self.eclipse.shift_prior(dataset)}
        return (
            self.model.noise.priors(dataset) | own | {"extra_ellipsoidal": Prior(fixed=0), "resolved": Prior(fixed=1)}
        )

    def _system_priors(self) -> dict[str, Prior]:
        target = self.target
        given = {"radius_ratio": target.radius_ratio, "a_over_rstar": target.a_over_rstar, "teff": target.star.teff}
        priors = {base: Prior(fixed=getattr(self.orbit, base)) for base in SYSTEM if not given.get(base)}
        priors |= {base: Prior.of(measured) for base, measured in given.items() if measured}
        b, error = self.orbit.impact_parameter, target.impact_error * self.eclipse.follows_shape
        priors["impact_parameter"] = Prior(normal=(b, error)) if error else Prior(fixed=b)
        priors |= {base: _around(draws) for base, draws in self.solution.draws.items()}
        return self._as_sampled(priors) | self.eclipse.eccentricity_priors()

    def _stated(self) -> Iterator[tuple[str, Measurement, Prior]]:
        for part in self.model.components.values():
            for base, prior in part.priors(self.target).items():
                yield from ((base, each, prior) for each in self.seeing(part))
        for dataset in self.datasets:
            yield from ((base, dataset, prior) for base, prior in self._dataset_priors(dataset).items())
        yield from ((base, self.measurements[0], prior) for base, prior in self._system_priors().items())

    @cached_property
    def priors(self) -> Priors:
        priors, bounds, name_of = {}, {}, self.naming.of
        for base, measurement, prior in self._stated():
            name, quantity = name_of(base, measurement), ALL_QUANTITIES[base]
            shortest = self.model.noise.shortest_granulation(measurement) if base == "rho_granulation" else None
            priors[name] = prior
            bounds[name] = shortest or quantity.low, quantity.high
        constraints = [
            pair._replace(leader=name_of(pair.leader, each), follower=name_of(pair.follower, each))
            for part in self.model.components.values()
            for pair in part.constraints()
            for each in self.seeing(part)
        ]
        shifts = [name_of("temperature_shift", each) for each in self.channels]
        is_scattered = shifts and shifts[0] in priors and priors[shifts[0]].normal
        correlated = (shifts, _alike(self.channels)) if is_scattered else None
        return Priors(priors, bounds, list(dict.fromkeys(constraints)), self.from_transits, correlated)

    def _indices(self, bases: Sequence[str], measurements: Sequence[Measurement], **others: int) -> np.ndarray:
        place = {name: index for index, name in enumerate(self.priors.priors)} | others
        return np.array([[place[self.naming.of(base, each)] for each in measurements] for base in bases])

    def bands_of(self, part: Component) -> list[Measurement]:
        """One measurement for each band in which it is seen, covering the phases that any of them does."""
        bands: dict[str, Measurement] = {}
        for each in self.seeing(part):
            first = bands.get(each.band, each)
            bands[each.band] = replace(first, covered=first.covered | each.covered)
        return list(bands.values())

    def _route(self, part: Component, limits: int) -> Route:
        bands = repeating_last(self.bands_of(part), part.BANDS_AT_ONCE)
        names = [each.band for each in bands]
        others = {} if self.reference.eccentricity_is == "fixed" else {"a_over_rstar": EQUIVALENT_A}
        return Route(
            self._indices(needed_by(part), bands, **others),
            _link(names, [self._seen_as(part, each) for each in self.curves], len(self.curves)),
            _link(names, [self._seen_as(part, each) for each in self.limits], limits),
            part.constants(bands, self.orbit),
        )

    @property
    def to_white(self) -> np.ndarray:
        """(datasets, curves): each dataset's light, as a sum of the curves'."""
        made_of = [self.channels_in(dataset) or [dataset] for dataset in self.datasets]
        return np.array([[each.share * (each in parts) for each in self.curves] for parts in made_of])

    @cached_property
    def routes(self) -> Routes:
        size = round_up(len(self.limits), _LIMITS_AT_ONCE)
        return Routes(
            self.blocks,
            self.reference,
            self._indices(self.reference.parameters, self.measurements[:1])[:, 0],
            self._indices(NOISE, self.datasets),
            self._indices(OF_A_CURVE, self.curves),
            self.to_white if self.channels else (),
            tuple(self._route(part, size) for part in self.model.components.values()),
            Limits.of([each.limit for each in self.limits] + [None] * (size - len(self.limits))),
        )

    def stack(self, p: Parameters) -> np.ndarray:
        """All parameters along a last axis."""
        return np.stack(np.broadcast_arrays(*(p[name] for name in self.priors.priors)), axis=-1)

    def predict(self, p: Parameters) -> Prediction:
        return Forward(self.model, self.stack(p), self.routes).prediction()

    def parts_of_curves(self, p: Parameters) -> dict[str, np.ndarray]:
        """Each component's coefficients, undiluted: (…, curves, columns of B)."""
        return Forward(self.model, self.stack(p), self.routes).light_by_component()

    def parts(self, p: Parameters) -> dict[str, np.ndarray]:
        """The same, (…, datasets, columns of B)."""
        return {name: self.routes.of_datasets(light) for name, light in self.parts_of_curves(p).items()}

    def undiluted(self, p: Parameters) -> np.ndarray:
        """The coefficients of all components together."""
        return np.sum(list(self.parts(p).values()), axis=0)

    def moves(self, p: Parameters) -> np.ndarray:
        """Of each curve's eclipse; see `Reference.moves`."""
        shifts = np.stack([p[self.naming.of("eclipse_shift", each)] for each in self.curves], axis=-1)
        return self.reference.moves(self.reference.orbit(p), shifts)

    def derived(self, p: Parameters, curves: Array = None) -> dict[str, Array]:
        """Tensors must bring the undiluted coefficients of their `curves` along."""
        curves = sum(self.parts_of_curves(p).values()) if curves is None else curves
        derived, datasets = derived_orbit(self.reference, p), self.routes.of_datasets(curves)
        p = {**p, **derived}
        for index, each in enumerate(self.curves):
            derived |= self._named(of_the_light((curves if each.white else datasets)[..., index, :]), each)
        for part in self.model.components.values():
            found: dict[str, Array] = {}
            for each in (each for each in self.seeing(part) if each.reflects or not each.limit):
                if not (found and self._named(found, each).keys() <= derived.keys()):  # unless all are shared
                    derived |= self._named(found := part.derived(self.seen_in(each, p)), each)
        if self.reference.eccentricity_is != "fixed":
            p = {**p, "a_over_rstar": self.reference.equivalent_a(self.reference.orbit(p))}
        for each in (each for each in (*self.measurements, *self.channels) if not self.channels_in(each)):
            derived |= self._named(self._brightness(p, each), each)
        for dataset in filter(self.channels_in, self.datasets):
            derived |= self._named(self._channels_means(dataset, {**p, **derived}), dataset)
        return derived

    def _channels_means(self, dataset: Measurement, p: Parameters) -> dict[str, Array]:
        """What stands for a white curve's own albedos and temperatures."""
        channels, has = self.channels_in(dataset), self.seen_in(dataset, p)
        own = [self.seen_in(each, p) for each in channels]
        pairs = list(zip(channels, own, strict=True))
        means = {base: sum(each.share * values[base] for each, values in pairs) for base in own[0] if base not in has}
        return means | ({"q": means["A_s"] / (means["A_g"] + 1e-300)} if "q" in means else {})

    def _named(self, values: Parameters, measurement: Measurement) -> dict[str, Array]:
        return {self.naming.of(base, measurement): value for base, value in values.items()}

    def _brightness(self, p: Parameters, measurement: Measurement) -> dict[str, Array]:
        """From the first component that has heat."""
        for part in self.model.components.values():
            if part.is_seen(measurement) and (
                found := part.brightness(self.seen_in(measurement, p), measurement, self.orbit)
            ):
                return dict(zip(BRIGHTNESS, found, strict=True))
        return {}
