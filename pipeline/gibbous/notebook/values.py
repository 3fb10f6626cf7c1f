"""A config or a model that is given as Python objects, turned into what a file would hold."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gibbous.errors import InputError
from gibbous.readers.described import from_astropy

_IDENTITY = ("TELESCOP", "SECTOR", "QUARTER", "CAMPAIGN", "TICID", "TIC_ID", "KEPLERID", "CROWDSAP")
"""The keys of a light curve's `meta` that still hold once it has been rescaled, cut or binned."""


def plain(value: Any) -> Any:
    """With NumPy's numbers and astropy's quantities and times as numbers and text."""
    from astropy.time import Time
    from astropy.units import Quantity

    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Time):
        return plain(value.tdb.jd)
    if isinstance(value, Quantity) and value.isscalar:
        return f"{float(value.value)!r} {value.unit}".strip()
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, Quantity):
        return plain(value.tolist())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value if value is None or type(value) in (bool, int, float) else str(value)


def _write(light: Any, path: Path) -> None:
    """As a FITS table, which is quick and loses no digit, so that it is then read as any file is."""
    from astropy.io import fits

    table = from_astropy(path, light)
    columns = [
        fits.Column(each.name, "D", each.unit, array=each.values)
        if each.labels is None
        else fits.Column(each.name, "80A", array=np.char.encode(each.labels, "ascii", "replace"))
        for each in table.columns
    ]
    primary = fits.PrimaryHDU()
    for key in _IDENTITY:
        if isinstance(value := table.header.get(key), str | int | float):
            primary.header[key] = value
    with warnings.catch_warnings(action="ignore"):
        fits.HDUList([primary, fits.BinTableHDU.from_columns(columns)]).writeto(path)


def _entry_with_files(entry: Any, place: str, folder: Path) -> Any:
    from astropy.table import Table

    if not isinstance(entry, Mapping) or "lightcurve" not in entry:
        return entry
    given = entry["lightcurve"]
    curves = list(given) if hasattr(given, "__getitem__") and not isinstance(given, Table) else [given]
    if not curves or not all(isinstance(curve, Table) for curve in curves):
        wanted = "a lightkurve LightCurve, an astropy table, or several of those"
        raise InputError(f"config, {place}.lightcurve: should be {wanted}, but is of type {type(given).__name__}.")
    if other := next((key for key in ("mast", "files", "folded", "simulate") if entry.get(key) is not None), None):
        raise InputError(f"config, {place}: has both lightcurve and {other}. Keep one.")
    is_folded = any(type(curve).__name__ == "FoldedLightCurve" for curve in curves)
    if is_folded and len(curves) > 1:
        raise InputError(f"config, {place}.lightcurve: has a folded curve among several. Give it its own entry.")
    paths = [folder / f"{re.sub(r'\W+', '-', place).strip('-')}-lightcurve-{n + 1}.fits" for n in range(len(curves))]
    for curve, path in zip(curves, paths, strict=True):
        _write(curve, path)
    source = {"folded": paths[0]} if is_folded else {"files": paths}
    return {**{key: value for key, value in entry.items() if key != "lightcurve"}, **source}


def with_files(config: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With each `lightcurve` object saved in `folder`, and named as a file."""
    entries = config.get("photometry")
    if isinstance(entries, list | tuple):
        entries = [_entry_with_files(entry, f"photometry[{n}]", folder) for n, entry in enumerate(entries)]
    return {**config, "photometry": _entry_with_files(entries, "photometry", folder)}
