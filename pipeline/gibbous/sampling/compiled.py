"""The compressed log-density as a C function, which threads can call without the interpreter's lock.

It holds no data, so it is compiled once for each structure of model, whatever the datasets, and then kept on disk.
Reading it back needs neither PyMC nor PyTensor's graph.
"""

import ctypes
import logging
import os
import platform
import subprocess
import sys
import warnings
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

import gibbous
from gibbous.errors import InputError
from gibbous.files import digest, sha256, write_text
from gibbous.likelihood.compressed import JointCompression
from gibbous.sampling.density import Density
from gibbous.sampling.graph import Gradient, direct_gradient, leaves, numba_function

log = logging.getLogger(__name__)

_GRAPH_SOURCES = (
    "physics/*.py",
    "model/**/*.py",
    "likelihood/compressed.py",
    "likelihood/covariance.py",
    "sampling/compiled.py",
    "sampling/density.py",
    "sampling/graph.py",
)
_MOST_AXES = 3
# Numba caches only what stands in a file. These have the signatures and return codes that nutpie expects.
_SOURCE = """
import numpy as np
from numba import carray, float64, int64


def log_density(size, z, slope, value, data):
    places = carray(data, ({count}, {width}), int64)
    numbers = carray(data, places[-1, 1], float64)
    arguments = (carray(z, size), {arrays})
    try:
        found, gradient = graph(*arguments)
    except Exception:
        return 1
    carray(value, ())[()] = found
    carray(slope, size)[:] = gradient
    return 0 if np.isfinite(value[0]) and np.isfinite(gradient).all() else 3


def copy(size, copied, z, out, data):
    for index in range(size):
        out[index] = z[index]
    return 0
"""


class Functions(NamedTuple):
    log_density: Any
    copy: Any


_loaded: dict[str, Functions] = {}


def cache_folder() -> Path:
    return Path(os.environ.get("GIBBOUS_CACHE") or user_cache_path("gibbous"))


@cache
def _code() -> list[str]:
    package = Path(gibbous.__file__).parent
    sources = [sha256(path) for pattern in _GRAPH_SOURCES for path in sorted(package.glob(pattern))]
    versions = [version(name) for name in ("pymc", "pytensor", "numba", "numpy")]
    return [*sources, *versions, platform.python_version()]


def _path(density: Density) -> Path:
    return cache_folder() / f"density_{digest([density.joint.model.structure(), _code()])}.py"


def packed(density: Density) -> np.ndarray:
    """All inputs in one block: a row of integers for each, with its start, end and shape, and then their numbers."""
    arrays = [np.asarray(leaf, dtype=float) for leaf in leaves(density.inputs)]
    places = np.zeros((len(arrays), 2 + _MOST_AXES), dtype=np.int64)
    places[:, 1] = places.size + np.cumsum([array.size for array in arrays])
    for place, array in zip(places, arrays, strict=True):
        place[0], place[2 : 2 + array.ndim] = place[1] - array.size, array.shape
    return np.concatenate([places.ravel().view(float), *(array.ravel() for array in arrays)])


def _source(density: Density) -> str:
    arrays = []
    for row, leaf in enumerate(leaves(density.inputs)):
        shape = "".join(f"places[{row}, {2 + axis}], " for axis in range(np.ndim(leaf)))
        arrays.append(f"numbers[places[{row}, 0] : places[{row}, 1]].reshape(({shape}))")
    return _SOURCE.format(count=len(arrays), width=2 + _MOST_AXES, arrays=", ".join(arrays))


def _load(path: Path, graph: Any = None) -> Functions:
    """From Numba's cache. Only with the `graph` can what is not there be compiled."""
    from numba import cfunc, types

    spec = spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = sys.modules[path.stem] = module_from_spec(spec)
    spec.loader.exec_module(module)
    if graph is not None:
        vars(module)["graph"] = graph
    size, numbers = types.uint64, types.CPointer(types.double)
    return Functions(
        cfunc(types.int64(size, numbers, numbers, numbers, types.voidptr), cache=True)(module.log_density),
        cfunc(types.int64(size, size, numbers, numbers, types.voidptr), cache=True)(module.copy),
    )


def _build() -> None:
    """What the compiling process runs."""
    density = cloudpickle.load(sys.stdin.buffer)
    write_text(path := _path(density), _source(density))
    with warnings.catch_warnings(action="ignore"):
        _load(path, numba_function(density))


def _compile(density: Density, path: Path) -> Functions:
    """Another process compiles, and this one reads the cache.

    Code that was just compiled rounds differently from the same code read back, so a seed would give other draws.
    """
    with suppress(Exception):  # absent or damaged, which can raise anything
        return _load(path)
    cache_folder().mkdir(parents=True, exist_ok=True)
    # One lock for all models, as they share Numba's cache of single operations.
    with FileLock(cache_folder() / "compiling.lock"):
        with suppress(Exception):  # another fit may have compiled it meanwhile
            return _load(path)
        log.info("Compiling this kind of model. That takes a minute or two, once.")
        command = [sys.executable, "-c", f"from {__name__} import _build; _build()"]
        done = subprocess.run(command, input=cloudpickle.dumps(density), capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip()[-1500:] or "it was killed, perhaps for want of memory"
            raise InputError(f"{cache_folder()}: the model could not be compiled into this folder: {cause}")
        return _load(path)


def functions_of(density: Density) -> Functions:
    if (path := _path(density)).stem not in _loaded:
        _loaded[path.stem] = _compile(density, path)
    return _loaded[path.stem]


def is_compiled(density: Density) -> bool:
    return isinstance(density.likelihood, JointCompression)


def gradient_of(density: Density) -> Gradient:
    if not is_compiled(density):
        return direct_gradient(density)
    size, data, address = len(density.priors.free), packed(density), functions_of(density).log_density.address
    function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)(address)

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        block = np.concatenate([z, np.zeros(size), [-np.inf]])  # the point, the slope and the value
        start, step = block.ctypes.data, size * block.itemsize
        function(size, start, start + step, start + 2 * step, data.ctypes.data)
        return float(block[-1]), block[size:-1]

    return gradient
