"""The light curves of Eureka!, JWST's pipeline: its HDF5 files of stage 4, and its tables of stages 4 and 5.

Both may hold many channels. Those within the dataset's range of wavelengths become one light curve.
"""

from pathlib import Path

import numpy as np

from gibbous.errors import InputError
from gibbous.readers.table import Column, Table

HDF5_MARK = b"\x89HDF"
_TIME_UNIT = "BMJD_TDB"

type Range = tuple[float, float] | None


def _combined(path: Path, wavelength: np.ndarray, flux: np.ndarray, error: np.ndarray, wanted: Range) -> list[Column]:
    """Channels are rows. Weighting each by its precision is weighting by its photons, as a bandpass does."""
    chosen = (wavelength >= wanted[0]) & (wavelength <= wanted[1]) if wanted else np.isfinite(wavelength)
    flux, error = np.ma.masked_invalid(flux[chosen]), np.ma.masked_invalid(error[chosen])
    levels, noise = np.ma.median(flux, axis=1).filled(0), np.ma.median(error, axis=1).filled(0)
    if not (good := (levels > 0) & (noise > 0)).any():
        span = f"{np.nanmin(wavelength):g} to {np.nanmax(wavelength):g} µm"
        raise InputError(f"{path}: has no usable channel within the bandpass. Its channels run from {span}.")
    weights = (levels[good] / noise[good]) ** 2
    weights /= weights.sum() * levels[good]
    light = weights @ flux[good].filled(np.nan)
    return [Column("lcdata", "", light), Column("lcerr", "", np.sqrt(weights**2 @ error[good].filled(np.nan) ** 2))]


def as_one_channel(table: Table, wanted: Range) -> Table:
    """Any other table is left as it is."""
    columns = [table.get(name) for name in ("time", "wavelength", "lcdata", "lcerr")]
    if not all(columns) or any(column and column.fault for column in columns):
        return table
    time, wavelength, flux, error = (column.values for column in columns if column)
    (times, moment), (channels, channel) = (np.unique(each, return_inverse=True) for each in (time, wavelength))
    if len(times) * len(channels) > 2 * len(time):
        raise InputError(f"{table.path}: its channels have different times. Save each as a file of its own.")
    grids = np.full((2, len(channels), len(times)), np.nan)
    grids[:, channel, moment] = flux, error
    return Table(
        table.path, [Column("time", _TIME_UNIT, times), *_combined(table.path, channels, grids[0], grids[1], wanted)]
    )


def read_hdf5(path: Path, wanted: Range) -> Table:
    import h5py

    try:
        with h5py.File(path) as file:
            arrays = {
                name: np.asarray(item, dtype=float)
                for name, item in file.items()
                if isinstance(item, h5py.Dataset) and item.ndim in (1, 2) and item.dtype.kind in "fiub"
            }
        time = arrays.pop("time")
        if "flux_white" in arrays and not (wanted and "data" in arrays):
            flux = np.where(arrays.get("mask_white", 0), np.nan, arrays["flux_white"])
            columns = [Column("lcdata", "", flux), Column("lcerr", "", arrays["err_white"])]
        else:
            flux = np.where(arrays.get("mask", 0), np.nan, arrays["data"])
            columns = _combined(path, arrays["wavelength"], flux, arrays["err"], wanted)
        if any(column.values.shape != time.shape for column in columns):
            raise ValueError
    except (OSError, KeyError, ValueError, IndexError, TypeError):
        raise InputError(
            f"{path}: is damaged, or is HDF5 but no light curve from Eureka!'s stage 4 (…_LCData.h5). "
            "Give that, or a table."
        ) from None
    others = (name for name in arrays if arrays[name].shape == time.shape and not name.endswith("_white"))
    return Table(
        path, [Column("time", _TIME_UNIT, time), *columns, *(Column(name, "", arrays[name]) for name in others)]
    )
