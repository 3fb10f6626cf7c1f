"""The PyMC model of a fit, and its compiled log-density.

The compressed graph holds no data, so it is compiled once for each structure of model and then kept on disk.
"""

import logging
import os
import platform
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

import gibbous
from gibbous.files import digest, replacing, sha256
from gibbous.likelihood.compressed import Compression
from gibbous.model.components.base import Bands
from gibbous.model.priors import PriorTable
from gibbous.sampling.density import Density, Inputs
from gibbous.sampling.parallel import run_apart

log = logging.getLogger(__name__)

type Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""z → the log-density and its gradient."""

_GRAPH_SOURCES = (
    "physics/*.py",
    "model/**/*.py",
    "likelihood/compressed.py",
    "likelihood/covariance.py",
    "sampling/density.py",
    "sampling/graph.py",
)
_compiled: dict[str, Callable[..., Any]] = {}


def _leaves(tree: Any) -> Iterator[Any]:
    if isinstance(tree, tuple):
        for branch in tree:
            yield from _leaves(branch)
    else:
        yield tree


def _placeholders(tree: Any) -> Any:
    import pytensor.tensor as pt

    if isinstance(tree, tuple):
        return type(tree)(*map(_placeholders, tree))
    return pt.tensor(dtype="float64", shape=(None,) * np.ndim(tree))


def pymc_model(density: Density, inputs: Inputs) -> Any:
    import pymc as pm

    with pm.Model() as model:
        z = pm.Normal("z", shape=inputs.table.low.shape[0])
        pm.Potential("light_curve", sum(density.terms(z, inputs)))
    return model


def _function(density: Density, inputs: Inputs, arguments: list[Any], mode: Any) -> Any:
    import pytensor
    from pymc.pytensorf import rewrite_pregrad

    model = pymc_model(density, inputs)
    (z,), logp = model.value_vars, model.logp()
    if mode == "NUMBA":
        logp = rewrite_pregrad(logp)
    return pytensor.function([z, *arguments], [logp, pytensor.grad(logp, z)], mode=mode, on_unused_input="ignore")


def cache_folder() -> Path:
    return Path(os.environ.get("GIBBOUS_CACHE") or user_cache_path("gibbous"))


@cache
def _code() -> list[str]:
    package = Path(gibbous.__file__).parent
    sources = [sha256(path) for pattern in _GRAPH_SOURCES for path in sorted(package.glob(pattern))]
    versions = [version(name) for name in ("pymc", "pytensor", "numba", "numpy")]
    return [*sources, *versions, platform.python_version()]


def _key(density: Density) -> str:
    return digest([density.model.structure(), list(density.priors.priors), _code()])


def _machine_code(function: Any, arguments: list[np.ndarray], may_compile: bool = True) -> Callable[..., Any]:
    """From Numba's cache, or else compiled into it."""
    from numba.core.event import Listener, install_listener
    from pytensor.link.numba.dispatch.basic import numba_njit

    compiled = numba_njit(function.vm.jit_fn.py_func, final_function=True, cache=True)

    class OnCompiling(Listener):
        def on_start(self, event: Any) -> None:
            if not may_compile and event.data["dispatcher"] is compiled:
                raise LookupError("not in the cache")

        def on_end(self, event: Any) -> None: ...

    with install_listener("numba:compile", OnCompiling()):
        compiled(*arguments)
    return compiled


def _build(density: Density, path: Path, arguments: list[np.ndarray]) -> None:
    inputs = _placeholders(density.inputs)
    function = _function(density, inputs, list(_leaves(inputs)), "NUMBA")
    with replacing(path) as scratch:
        scratch.write_bytes(cloudpickle.dumps(function))
    _machine_code(function, arguments)


def _compile(density: Density, key: str, data: list[np.ndarray]) -> Callable[..., Any]:
    """Another process compiles, and this one reads the cache.

    Code that was just compiled rounds differently from the same code read back, so a seed would give other draws.
    """
    path, arguments = cache_folder() / f"{key}.pickle", [np.zeros(len(density.priors.free)), *data]
    cache_folder().mkdir(parents=True, exist_ok=True)
    # One lock for all models, as they share Numba's cache of single operations.
    with FileLock(cache_folder() / "compiling.lock"), warnings.catch_warnings(action="ignore"):
        with suppress(Exception):  # absent or damaged; unpickling can raise anything
            return _machine_code(cloudpickle.loads(path.read_bytes()), arguments, may_compile=False)
        log.info("Compiling this kind of model. That takes about a minute, once.")
        import pytensor.tensor  # noqa: F401  (once, for both processes)

        run_apart(lambda: _build(density, path, arguments))
        return _machine_code(cloudpickle.loads(path.read_bytes()), arguments)


def _compressed_gradient(density: Density) -> Gradient:
    arguments = [np.array(leaf, dtype=float, order="C") for leaf in _leaves(density.inputs)]
    if (key := _key(density)) not in _compiled:
        _compiled[key] = _compile(density, key, arguments)
    compiled = _compiled[key]

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = compiled(z, *arguments)
        return float(value), slope

    return gradient


def _direct_gradient(density: Density) -> Gradient:
    import pytensor
    import pytensor.tensor as pt

    # celerite2's own compiled code takes nearly all the time, so compiling the rest would gain little.
    table, bands = PriorTable(*map(pt.constant, density.priors.table)), Bands(*map(pt.constant, density.bands))
    mode = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")
    with warnings.catch_warnings(action="ignore"), pytensor.config.change_flags(cxx=""):
        function = _function(density, Inputs(table, bands, density.likelihood), [], mode)

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            try:
                value, slope = function(z)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(z)
        return float(value), np.array(slope)

    return gradient


def gradient_of(density: Density) -> Gradient:
    return _compressed_gradient(density) if isinstance(density.likelihood, Compression) else _direct_gradient(density)
