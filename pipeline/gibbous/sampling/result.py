"""A finished fit, and `posterior.nc`, which holds all of it."""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from gibbous.config.target import Target
from gibbous.errors import InputError
from gibbous.files import replacing, require_format
from gibbous.likelihood.study import Study
from gibbous.model.definition import QUANTITIES, Model
from gibbous.physics.bandpass import Bandpass
from gibbous.preparation.lightcurve import LightCurve
from gibbous.readers.cadences import COLUMNS, Cadences
from gibbous.readers.record import Record

FORMAT = 1
PACKAGES = (
    "gibbous",
    "pymc",
    "pytensor",
    "nutpie",
    "arviz",
    "celerite2",
    "exoplanet-core",
    "lightkurve",
    "astropy",
    "numpy",
    "scipy",
    "numba",
)

type Draws = dict[str, np.ndarray]


@dataclass
class Diagnostics:
    shortfalls: list[str] = field(default_factory=list)  # why it has not converged
    likelihood: str = "compressed"
    likelihood_error: float | None = None
    rounds: int = 0
    modes: str = "not run"  # or agree, mended, disagree
    jumps: bool = False  # whether the draws were moved on by jumps
    mode_difference: float | None = None
    half_period_gain: float | None = None  # nats
    half_period_amplitude: float | None = None  # ppm
    best: dict[str, float] = field(default_factory=dict)  # every parameter, at the posterior's highest draw
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=lambda: {name: version(name) for name in PACKAGES})


@dataclass(frozen=True)
class Fit:
    study: Study
    posterior: Draws  # chain by draw, for each quantity that is reported
    prior: Draws
    statistics: Draws
    diagnostics: Diagnostics

    @cached_property
    def draws(self) -> Draws:
        """Every parameter, fixed ones too, with the chains joined."""
        flat = {name: values.ravel() for name, values in self.posterior.items()}
        size = self.statistics["diverging"].size
        return {name: np.full(size, value) for name, value in self.diagnostics.best.items()} | flat

    def some_draws(self, count: int) -> Draws:
        return {name: values[:: max(len(values) // count, 1)] for name, values in self.draws.items()}

    def write(self, path: Path) -> None:
        import xarray as xr

        def group(draws: Draws) -> xr.Dataset:
            chains, count = next(iter(draws.values())).shape
            units = {name: {"units": QUANTITIES[name].unit} for name in draws if name in QUANTITIES}
            variables = {name: (("chain", "draw"), values, units.get(name)) for name, values in draws.items()}
            return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(count)})

        study = self.study
        attributes = {
            "format": FORMAT,
            "target": study.target_name,
            "model": study.model_name,
            "seed": study.target.sampler.seed,
            "config": study.target.model_dump_json(exclude_none=True),
            "model_file": study.model.model_dump_json(exclude_none=True),
            "light_curve": json.dumps(asdict(study.curve.record)),
            "diagnostics": json.dumps(asdict(self.diagnostics)),
        }
        bandpasses = {
            f"{part}_{index}": (f"band_{index}", getattr(band, part))
            for index, band in enumerate(study.bandpasses)
            for part in ("wavelength", "response")
        }
        groups = {
            "/": xr.Dataset(attrs=attributes),
            "posterior": group(self.posterior),
            "prior": group(self.prior),
            "sample_stats": group(self.statistics),
            "observed_data": xr.Dataset({name: ("cadence", getattr(study.curve.cadences, name)) for name in COLUMNS}),
            "constant_data": xr.Dataset(bandpasses),
        }
        # HDF5 does not survive a full disk, so it writes to memory.
        content = xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf")
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def read(cls, path: Path) -> Self:
        import xarray as xr

        try:
            with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
                stated: dict[str, Any] = tree.attrs
                groups = {
                    name: {key: array.values for key, array in node.data_vars.items()} for name, node in tree.items()
                }
            require_format(path, stated["format"], FORMAT)
        except (OSError, KeyError, ValueError):
            raise InputError(f"{path}: is missing or damaged. Run `gibbous fit` for this target and model.") from None
        target, bands = Target.model_validate(json.loads(stated["config"])), groups["constant_data"]
        study = Study(
            stated["target"],
            stated["model"],
            target,
            Model.model_validate(json.loads(stated["model_file"])),
            LightCurve(Cadences(**groups["observed_data"]), Record(**json.loads(stated["light_curve"]))),
            [Bandpass(bands[f"wavelength_{index}"], bands[f"response_{index}"]) for index in range(len(target.bands))],
        )
        diagnostics = Diagnostics(**json.loads(stated["diagnostics"]))
        return cls(study, groups["posterior"], groups["prior"], groups["sample_stats"], diagnostics)
