"""Calls the compiled programs of `programs.py`. That needs JAX, but not PyMC, PyTensor or BlackJAX."""

import os
import pickle
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from gibbous.likelihood.direct import JointDirect
from gibbous.model.definition import Model
from gibbous.model.padding import padded
from gibbous.physics.backend import Array
from gibbous.sampling.cache import Order, provide, stored
from gibbous.sampling.trees import leaves
from gibbous.threads import in_threads

BLOCK = 128  # the most points or draws of one call


class ChainState(NamedTuple):
    seed: Array
    draws: Array  # made so far; with the seed, it decides the next draw's random numbers
    position: Array  # in the coordinates of `Tuning`
    log_density: Array
    gradient: Array
    averaging: Array  # BlackJAX's state of dual averaging: ln step, its average, the count, the error and the centre

    @classmethod
    def at(cls, seed: int, position: np.ndarray, value: float, gradient: np.ndarray, step_size: float) -> Self:
        log_step = np.log(step_size)
        averaging = np.array([log_step, log_step, 1, 0, log_step + np.log(2)])
        return cls(np.int64(seed), np.int64(0), position, np.float64(value), gradient, averaging)

    @property
    def step_size(self) -> float:
        return float(np.exp(self.averaging[1]))


class Tuning(NamedTuple):
    """A chain moves in coordinates y in which the posterior is nearly round: z = centre + root @ y."""

    centre: Array
    root: Array
    acceptance: Array  # that the step size aims at
    adapts: Array  # whether the step size still does

    def unpadded(self, size: int) -> tuple[Array, Array]:
        """The centre and the root."""
        return self.centre[:size], self.root[:size, :size]


class Statistics(NamedTuple):
    """Of a draw, under ArviZ's names."""

    acceptance: Array
    diverging: Array
    energy: Array
    tree_depth: Array
    n_steps: Array
    step_size: Array


@cache
def _device() -> Any:
    """The cores go to the chains. XLA's own threads would compete with them, and could change the draws."""
    import jax

    os.environ.setdefault("PJRT_NPROC", "1")
    jax.config.update("jax_cpu_enable_async_dispatch", False)  # or the chains would queue for one thread
    return jax.devices("cpu")[0]


@lru_cache(maxsize=8)
def _loaded(path: Path) -> Any:
    import jax
    from jax.experimental.serialize_executable import deserialize_and_load

    program = pickle.loads(stored(path) or b"")
    with jax.enable_x64(True):
        return deserialize_and_load(*program, backend=_device().client, execution_devices=[_device()])


def _blocks(z: np.ndarray) -> list[np.ndarray]:
    return [z[start : start + BLOCK] for start in range(0, len(z), BLOCK)]


class Compiled:
    """The programs of one model, with the `arrays` of one fit. Of z's entries, `size` are not padding."""

    def __init__(self, model: Model, arrays: Any, size: int) -> None:
        self.order, self.arrays = Order.of(model, arrays), arrays
        self.size, self.padded_size = size, len(arrays.table.start)
        self._programs: dict[str, Any] = {}
        self._on_device: list[Any] = []

    def require(self, *programs: str) -> None:
        """Compiles them if need be, and loads them."""
        if not (missing := [name for name in programs if name not in self._programs]):
            return
        provide(self.order, *missing)
        import jax

        with jax.enable_x64(True):
            self._on_device = self._on_device or jax.device_put(
                [np.asarray(leaf) for leaf in leaves(self.arrays)], _device()
            )
            if isinstance(self.arrays.likelihood, JointDirect):  # it calls celerite2 and LAPACK, which load so
                import celerite2.jax.ops  # noqa: F401

                jax.numpy.linalg.cholesky(np.eye(1))
        self._programs |= {name: _loaded(self.order.path(name)) for name in missing}

    def call(self, program: str, *arguments: Any) -> Any:
        """One that was required."""
        import jax

        with jax.enable_x64(True):
            return jax.tree.map(np.asarray, self._programs[program](self._on_device, *arguments))

    def _heights_of_block(self, z: np.ndarray) -> np.ndarray:
        return self.call("heights", padded(z, BLOCK, self.padded_size))[: len(z)] + self.padding_constant

    def _evaluate_block(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = self.call("evaluate", padded(z, BLOCK, self.padded_size), np.int64(len(z)))
        return values[: len(z)] + self.padding_constant, gradients[: len(z), : self.size]

    @property
    def padding_constant(self) -> float:
        """What the standard normal prior of the padding, which stays at 0, takes from the log-density."""
        return (self.padded_size - self.size) * np.log(2 * np.pi) / 2

    def evaluate(self, z: np.ndarray, cores: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The log-density and its gradient at each row."""
        self.require("evaluate")
        if len(z) == 1:
            return self._evaluate_block(z)
        values, gradients = zip(*in_threads(self._evaluate_block, _blocks(z), cores), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    @property
    def for_points(self) -> list[str]:
        """The programs behind `evaluate` and `heights`.

        One for the values alone repays its compiling only for a physical model, whose modes are searched for with very
        many points. celerite2 cannot take several at once.
        """
        is_worth_it = self.order.model.is_physical and not isinstance(self.arrays.likelihood, JointDirect)
        return ["evaluate", "heights"] if is_worth_it else ["evaluate"]

    def heights(self, z: np.ndarray, cores: int = 1) -> np.ndarray:
        """The log-density at each row."""
        if "heights" not in self.for_points:
            return self.evaluate(z, cores)[0]
        self.require("heights")
        return np.concatenate(list(in_threads(self._heights_of_block, _blocks(z), cores)))
