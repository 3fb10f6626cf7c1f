"""Planets drawn from a shipped model's prior, simulated as mission files, and prepared as a user's would be."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml
from scipy.interpolate import CubicSpline

from gibbous.config.simulated_star import Background
from gibbous.config.simulation import Simulation
from gibbous.config.target import Target
from gibbous.likelihood.inputs import FitInputs
from gibbous.model.coefficients import FULL_PHASE, NODE_ANGLES, NODES
from gibbous.model.definition import Model
from gibbous.model.derived import derived
from gibbous.model.joint import JointModel
from gibbous.model.keys import Key, Parameters
from gibbous.model.measurement import measurements_of
from gibbous.preparation.prepare import prepare
from gibbous.readers.responses import load_bands
from gibbous.sources.simulate import simulate
from gibbous.sources.simulated_planet import ANGLES, TrueLight, phase_curve
from gibbous.workflow.workspace import Workspace

WORKSPACE = Workspace(Path(__file__).parents[1])
_SHAPE = ("radius_ratio", "a_over_rstar", "impact_parameter")
_FIRST_SEED = 3000  # move it on for a calibration on planets that no earlier code was tried on
_SAME_DEPTH = 0.02  # within which the simulator and the model must agree on a planet
_INFRARED = {"bandpass": "spitzer-4.5", "error_ppm": 60}
# Both the truth and the fit use these. Under the model files' 1 to 100,000 ppm, most planets would be invisible and
# test only the prior, and a sinusoid of 10,000 ppm would be deeper than the transit.
_NARROWER = {
    "sigma_white": {"log_uniform": [80, 300]},
    "sigma_rotation": {"log_uniform": [20, 200]},
    "sigma_granulation": {"log_uniform": [20, 100]},
    "rho_granulation": {"log_uniform": [0.1, 1]},
} | {name: {"normal": [0, 100]} for name in ("depth", "cosine", "sine", "cosine_2", "sine_2")}


def _model(name: str) -> Model:
    content = yaml.safe_load(WORKSPACE.models[name].read_text(encoding="utf-8"))
    for section in {"noise", "sinusoid"} & set(content):
        content[section] = {key: _NARROWER.get(key, prior) for key, prior in content[section].items()}
    return Model.model_validate(content)


def _system(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """The paper's model gets the paper's planet and limit. The others get one whose heat rivals its reflection."""
    like, quarters = ("kepler-7b-simulated", "0-17") if name == "heng2021" else ("hat-p-7b", "2-5")
    config = yaml.safe_load(WORKSPACE.configs[like].read_text(encoding="utf-8"))
    config["star"].setdefault("rotation_period", 15.0)
    config["planet"]["impact_parameter"] = rng.uniform(0, 0.8)
    photometry = {"bandpass": "kepler", "simulate": {"quarters": quarters}}
    return config | {"photometry": photometry, "models": [name], "sampler": {"seed": int(rng.integers(2**31))}}


def _draw(joint: JointModel, rng: np.random.Generator, obeys_limits: bool) -> dict[Key, np.ndarray]:
    """An upper limit is part of what a fit assumes, so the planets obey it too."""
    candidates, log_weights = joint.priors.transformed(rng.standard_normal((2000, len(joint.priors.free))))
    signal = joint.predict(candidates)
    weights = np.exp(log_weights + signal.log_cut + obeys_limits * signal.log_limits)
    row = rng.choice(len(weights), p=weights / weights.sum())
    p = {key: values[row] for key, values in candidates.items()}
    return p | derived(joint, p)


def _simulation(target: Target, model: Model, p: Mapping[str, np.ndarray]) -> Simulation:
    """From the model's parameters alone. Results such as `eclipse_depth` are also keys for other kinds of light."""
    parts = (name for part in model.components.values() for name in part.parameters())
    names = {*parts, *model.noise.quantities, "ellipsoidal", "beaming"} & set(p) & set(Simulation.model_fields)
    values: dict[str, Any] = {name: float(p[name]) for name in names}
    if reflection := model.components.get("reflection"):
        exact = dict(reflection)["multiple_scattering"] == "exact"
        values |= {"combine": dict(reflection)["combine"], "multiple_scattering": "exact" if exact else "true"}
    if thermal := model.components.get("thermal"):
        values |= {key: dict(thermal)[key] for key in ("conserve_energy", "resolved")}
    schedule = target.photometry[0].simulate
    assert schedule
    return Simulation.model_validate(schedule.model_dump(exclude_defaults=True) | values)


def _supergranulation(rng: np.random.Generator) -> Background:
    """Noise near the orbital period, which neither the rotation's term nor the granulation's describes."""
    sigma, period, slope = np.exp(rng.uniform(*np.log([(60, 1.5, 2), (200, 4.5, 4)])))
    return Background(sigma=float(sigma), period=float(period), slope=float(slope))


def _sinusoid(joint: JointModel, p: Parameters) -> TrueLight:
    """The simulator knows only physical planets."""
    flux = joint.parts(p)["sinusoid"][0, :NODES]
    curve = CubicSpline([*NODE_ANGLES, np.pi], [*flux, flux[0]], bc_type="periodic")
    return curve(ANGLES), {"eclipse_depth": float(flux[FULL_PHASE])}


def simulated_planet(name: str, number: int) -> tuple[FitInputs, dict[str, float]]:
    """With the orbit's shape left to the transits, and the truth.

    Every second hot planet has an infrared depth. If the model may add terms to its noise, every second pair of stars
    has supergranulation.
    """
    rng, model = np.random.default_rng(seed := _FIRST_SEED + number), _model(name)
    config = _system(name, rng)
    has_infrared = number % 2 == 1 and "thermal" in model.components and "eclipse_limits" not in config
    if has_infrared:
        config["eclipse_limits"] = [_INFRARED | {"depth_ppm": 1}]
    true = Target.model_validate(config)
    bands = load_bands(true, WORKSPACE.root)
    joint = JointModel(model, true, true.orbit, measurements_of(true, bands))
    p = _draw(joint, rng, obeys_limits=not has_infrared)

    planet = _simulation(true, model, joint.seen_in(joint.measurements[0], p)).model_copy(update={"seed": seed})
    if model.noise.extra_terms and number // 2 % 2:
        planet = planet.model_copy(update={"backgrounds": (_supergranulation(rng),)})
    true = true.model_copy(update={"photometry": (true.photometry[0].model_copy(update={"simulate": planet}),)})
    if has_infrared:
        dark = {
            "omega": 0.0,
            "temperature_shift": float(joint.seen_in(joint.measurements[1], p).get("temperature_shift", 0)),
        }
        depth = phase_curve(true, planet.model_copy(update=dark), bands[1])[1]["eclipse_depth"]
        config["eclipse_limits"][0]["depth_ppm"] = rng.normal(depth, config["eclipse_limits"][0]["error_ppm"])

    with TemporaryDirectory() as folder:
        light = _sinusoid(joint, p) if "sinusoid" in model.components else None
        files, truth = simulate(true, 0, bands[0], Path(folder), light)
        drawn = float(joint.seen_in(joint.measurements[0], p)["eclipse_depth"])
        if not np.isclose(truth["eclipse_depth"], drawn, rtol=_SAME_DEPTH, atol=0.1):
            raise RuntimeError(
                f"The simulator does not make this model's planet, whose eclipse is {drawn:.1f} ppm deep."
            )
        config["planet"] = {key: value for key, value in config["planet"].items() if key not in _SHAPE}
        target = Target.model_validate(config | {"photometry": {"bandpass": "kepler", "files": list(map(str, files))}})
        return FitInputs("calibration", name, target, model, prepare(target, [files]), bands), truth
