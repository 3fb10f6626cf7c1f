"""The PyMC model of a fit, and its log-density as a PyTensor function."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gibbous.sampling.density import Density, Inputs

type Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""z → the log-density and its gradient."""


def leaves(tree: Any) -> Iterator[Any]:
    if isinstance(tree, tuple):
        for branch in tree:
            yield from leaves(branch)
    else:
        yield tree


def _mapped(change: Callable[[Any], Any], tree: Any) -> Any:
    if not isinstance(tree, tuple):
        return change(tree)
    branches = [_mapped(change, branch) for branch in tree]
    return tree._make(branches) if hasattr(tree, "_make") else tuple(branches)


def as_constants(tree: Any) -> Any:
    import pytensor.tensor as pt

    return _mapped(pt.constant, tree)


def _anonymous_model(density: Density, inputs: Inputs) -> Any:
    import pymc as pm

    with pm.Model() as model:
        z = pm.Normal("z", shape=inputs.table.low.shape[0])
        pm.Potential("light_curve", sum(density.terms(z, inputs)))
    return model


def _function(density: Density, inputs: Inputs, arguments: list[Any], mode: Any) -> Any:
    import pytensor
    from pymc.pytensorf import rewrite_pregrad

    model = _anonymous_model(density, inputs)
    (z,), logp = model.value_vars, model.logp()
    if mode == "NUMBA":
        # Its shapes are right by construction, and each check of them costs time to compile.
        logp, mode = rewrite_pregrad(logp), pytensor.compile.mode.get_mode(mode).including("local_remove_all_assert")
    return pytensor.function([z, *arguments], [logp, pytensor.grad(logp, z)], mode=mode, on_unused_input="ignore")


def numba_function(density: Density) -> Any:
    """It takes z and then the `leaves` of the inputs, and holds no data. Numba compiles it when it is first used."""
    import pytensor.tensor as pt
    from pytensor.link.numba.dispatch.basic import numba_njit

    inputs = _mapped(lambda leaf: pt.tensor(dtype="float64", shape=(None,) * np.ndim(leaf)), density.inputs)
    function = _function(density, inputs, list(leaves(inputs)), "NUMBA")
    return numba_njit(function.vm.jit_fn.py_func)


def direct_gradient(density: Density) -> Gradient:
    import pytensor

    # celerite2's own compiled code takes nearly all the time, so compiling the rest would gain little.
    table, wiring = as_constants((density.priors.table, density.joint.wiring))
    mode = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")
    with warnings.catch_warnings(action="ignore"), pytensor.config.change_flags(cxx=""):
        function = _function(density, Inputs(table, wiring, density.likelihood), [], mode)

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            try:
                value, slope = function(z)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(z)
        return float(value), np.array(slope)

    return gradient
