"""A finished fit, as a user holds it."""

import json
import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from gibbous.checks.blocks import block_log_likelihoods, blocks_of
from gibbous.checks.predictions import predictions
from gibbous.config.document import Document
from gibbous.config.photometry import Photometry
from gibbous.config.schema import parse
from gibbous.errors import InputError, suggest
from gibbous.files import write_json
from gibbous.likelihood.inputs import Dataset, batches
from gibbous.notebook.values import plain
from gibbous.report.contents import Contents
from gibbous.report.disagreements import write_disagreements
from gibbous.report.figures.data import as_ecsv
from gibbous.report.fit_report import write_report
from gibbous.report.headline import as_text, headline
from gibbous.report.page import filled
from gibbous.report.rendering import Drawings, drawn, render
from gibbous.report.seasons import with_seasons
from gibbous.report.spectra import TABLES
from gibbous.sampling.storage import as_tree, write_fit
from gibbous.workflow.settings import seasons_of
from gibbous.workflow.workspace import injection_file


def _bjd(time: Any) -> np.ndarray:
    from astropy.time import Time

    days = np.asarray(time.tdb.jd if isinstance(time, Time) else time, dtype=float)
    if not np.all((days > 2.4e6) & (days < 3e6)):
        raise InputError("time should be in full BJD, or an astropy Time. Add 2454833 to BKJD, or 2457000 to BTJD.")
    return days


class Result:
    """What `gibbous.fit` and `gibbous.load` return.

    `summary` holds the medians and the warnings, and `idata` the draws. Fluxes are in ppm of the star's, angles in
    degrees and temperatures in K. In Jupyter it shows itself as its headline numbers and its phase curve.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents, self._fit = contents, contents.fit

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As in `summary.json`."""
        return json.loads(json.dumps(self._contents.summary))

    @cached_property
    def idata(self) -> Any:
        """For ArviZ, as in `posterior.nc`."""
        return as_tree(self._fit, predictions(self._fit))

    def with_log_likelihood(self, blocks: int = 20, draws: int = 400) -> Any:
        """`idata` for `az.loo` and `az.compare`: fewer draws, with the log-likelihood of blocks of time.

        Each block's is as the rest of its light curve predicts it, which allows for correlated noise and the baseline.
        Only white curves count, and not channels or `eclipse_limits`.

        Args:
            blocks: How many each dataset is cut into. Fits that are compared need the same number.
            draws: About how many are kept. The work grows as blocks times draws times cadences.

        Example:
            >>> fits = {"patchy": patchy.with_log_likelihood(), "uniform": uniform.with_log_likelihood()}
            >>> az.compare(fits, method="pseudo-BMA")  # the default's weights underflow on such large blocks
        """
        import xarray as xr

        if not (isinstance(blocks, int) and isinstance(draws, int) and blocks >= 2 and draws >= 1):
            raise InputError(
                f"blocks and draws should be whole numbers, from 2 and 1, but are {blocks!r} and {draws!r}."
            )
        fit, kept = self._fit, np.arange(self._fit.shape[1])[self._fit.thinning(draws)]
        p = {key: values.reshape(fit.shape)[:, kept].ravel() for key, values in fit.draws.items()}
        datasets = [(each, blocks_of(each, blocks)) for each in fit.inputs.datasets]
        with threadpool_limits(1):
            found = np.hstack([block_log_likelihoods(fit, each, rows, p) for each, rows in datasets])
        tree = as_tree(fit)
        for group in ("posterior", "sample_stats"):
            tree[group] = tree[group].isel(draw=kept)
        places = {"chain": np.arange(fit.shape[0]), "draw": kept}
        places["block"] = np.array([f"{each.name} {n + 1}" for each, rows in datasets for n in range(len(rows))])
        tree["log_likelihood"] = xr.Dataset({"flux": xr.DataArray(found.reshape(fit.shape[0], len(kept), -1), places)})
        return tree

    @cached_property
    def _drawings(self) -> Drawings:
        return self._contents.drawings_of_the_draws() | self._contents.other_drawings()

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return sorted(self._drawings)

    def plot(self, name: str = "") -> Figure:
        """One of the report's `figures`, such as "corner", as a Matplotlib Figure.

        By default it is "phase_curve", or "stack" for a model that has only an eclipse.
        """
        import matplotlib.pyplot as plt

        name = name or self._main_figure(self._dataset(None))
        if name not in self._drawings:
            raise InputError(f"This fit has no figure called {name}. {suggest(str(name), self.figures)}")
        plt.close(plt.figure())  # Jupyter shows a Figure only once pyplot has chosen its back end
        return drawn(self._drawings[name])

    def _main_figure(self, dataset: Dataset) -> str:
        return next(name for name in map(dataset.own_name, ("phase_curve", "stack")) if name in self._drawings)

    def _dataset(self, name: str | None) -> Dataset:
        datasets = {dataset.name: dataset for dataset in self._fit.inputs.datasets}
        if name is not None and name not in datasets:
            raise InputError(f"This fit has no dataset called {name}. {suggest(str(name), datasets)}")
        return datasets[name or next(iter(datasets))]

    def planet_flux(self, time: Any, dataset: str | None = None) -> np.ndarray:
        """The planet's flux in ppm of the star's, draws by times, with the eclipse but no transit and no tides.

        Args:
            time: In BJD_TDB, or an astropy Time. Each is an instant, not an exposure.
            dataset: In whose band. By default, the first.
        """
        chosen, days, draws = self._dataset(dataset), _bjd(time), self._fit.draws
        flux = np.vstack([self._fit.inputs.joint.undiluted(batch)[:, chosen.index] for batch in batches(draws)])
        flux[:, chosen.design.blocks.columns("tides")] = 0
        if not days.size:
            return np.empty((len(flux), *days.shape))
        design = chosen.design.matrix(chosen.orbit.phase(days.ravel()), np.zeros(days.size))
        return (flux @ design.T).reshape(len(flux), *days.shape)

    def spectrum(self, dataset: str | None = None, kind: str = "results") -> Any:
        """One of the tables of a dataset that has `channels`, as an astropy Table with units.

        Args:
            dataset: Its name. By default, the first that has channels.
            kind: "results" has each channel's medians and 68 % intervals, "covariance" that of the eclipse depths,
                and "phases" the planet's flux at eight phases.

        Example:
            >>> table = result.spectrum()
            >>> plt.errorbar(table["wavelength"], table["eclipse_depth"], table["eclipse_depth_error"])
        """
        from astropy.table import Table

        spectra = {found.name: found for found in self._contents.findings.spectra}
        if not spectra:
            raise InputError("This fit has no spectrum. Add `channels` to a spectrograph's dataset.")
        for given, known in ((dataset, spectra), (kind, TABLES)):
            if given is not None and given not in known:
                raise InputError(f"This fit has no spectrum for {given}. {suggest(str(given), known)}")
        return Table.read(as_ecsv(TABLES[kind](spectra[dataset or next(iter(spectra))])), format="ascii.ecsv")

    def seasons(self, dataset: str | None = None) -> Any:
        """A dataset's seasons, as an astropy Table with a row for each, and NaN for what that does not cover.

        Its `meta` has the `scatter`, `false_alarm` and `varies` of `summary["seasons"]`.

        Args:
            dataset: Its name. By default, the first that has seasons.

        Example:
            >>> table = result.with_seasons({"orbits": 10}).seasons()
            >>> plt.errorbar(table["from"], table["peak_offset"], table["peak_offset_error"])
        """
        from astropy.table import Table

        found = self._contents.findings.seasons
        name = self._dataset(dataset or next(iter(found), None)).name
        if name not in found:
            reason = self._contents.findings.checks[name]["depth_by_segment"].text
            raise InputError(f"The dataset {name} has no seasons to compare. {reason} Try `with_seasons`.")
        table = Table.read(as_ecsv(found[name].columns()), format="ascii.ecsv")
        table.meta |= {key: value for key, value in self.summary["seasons"][name].items() if key != "rows"}
        return table

    def with_seasons(self, seasons: Any, dataset: str | None = None) -> "Result":
        """The same fit, with one dataset divided into other seasons. Nothing is sampled again.

        Args:
            seasons: As the config's key: `{"orbits": 10}`, "segments", "visits", or a list of edges in BJD.
            dataset: Its name. By default, the first.
        """
        chosen, contents = self._dataset(dataset), self._contents
        entry = chosen.photometry.model_dump(mode="json", exclude_defaults=True) | {"seasons": plain(seasons)}
        division = parse(Photometry, Document.of_values(entry, "with_seasons")).seasons
        fit = with_seasons(self._fit, seasons_of(self._fit.inputs.target) | {chosen.name: division})
        return Result(replace(contents, fit=fit))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes all that the workflow does, with `report.html`. `gibbous.load` opens it again."""
        place = Path(folder).expanduser()
        write_fit(self._fit, place / "posterior.nc", predictions(self._fit))
        self._fit.inputs.prepared.write(place / "lightcurve.fits")
        for earlier in place.glob("injections/*.json"):  # another fit's, which would pass for this one's
            earlier.unlink()
        for number, outcome in enumerate(self._contents.injected):
            write_json(injection_file(place, number), outcome)
        write_disagreements(place, self._fit, self._contents.disagreements)
        write_report(self._contents, place)

    def __repr__(self) -> str:
        return "\n".join([*as_text(self.summary), *(f"Outdated: {each}" for each in self.summary["outdated"])])

    def _repr_html_(self) -> str:
        images = {each.name: render(self._drawings[self._main_figure(each)]) for each in self._fit.inputs.datasets}
        return filled(
            "notebook.html", summary=self.summary, headline=headline(self.summary), fit=self._fit, images=images
        )
