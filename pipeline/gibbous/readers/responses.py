"""The responses of a target's bands, from their names, wavelengths or files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from gibbous.config.band import uncut
from gibbous.config.target import Target
from gibbous.errors import ConfigError, InputError
from gibbous.physics.bandpass import NAMES, Bandpass
from gibbous.readers.columns import label
from gibbous.readers.table import count_lines, read_table

_WAVELENGTH = r"wave|lambda|λ|wl\b"
_RESPONSE = r"resp|trans|through|effic"
_MICRONS_IN = {r"µm|μm|um|microns?": 1.0, r"nm": 1e-3, r"å|a|aa|angstroms?|ångströms?": 1e-4}
_MOST_ROWS = 1_000_000


def response_file(band: Any, root: Path) -> Path | None:
    band = uncut(band)
    return root / Path(band).expanduser() if isinstance(band, str) and band not in NAMES else None


def _read_response(path: Path) -> Bandpass:
    if count_lines(path, _MOST_ROWS) > _MOST_ROWS:
        raise InputError(f"{path}: is over the limit of a million rows for a response. Sample it more coarsely.")
    table = read_table(path, lambda name: bool(re.search(f"{_WAVELENGTH}|{_RESPONSE}", name.lower())))
    named = [[c for c in table.columns if re.search(words, c.name.lower())] for words in (_WAVELENGTH, _RESPONSE)]
    if [len(found) for found in named] != [1, 1] and len(table.columns) != 2:
        raise InputError(f"{path}: needs two columns, wavelength and response. Remove the others, or name those two.")
    waves, response = (named[0][0], named[1][0]) if all(named) else table.columns
    if fault := waves.fault or response.fault:
        raise InputError(f"{path}, {fault} is no number. Mend or delete that row.")
    good = np.isfinite(waves.values) & np.isfinite(response.values)
    wavelength, rows = np.unique(waves.values[good], return_index=True)
    values = np.maximum(response.values[good][rows], 0)
    if len(wavelength) < 2 or wavelength[0] <= 0 or not values.any():
        raise InputError(
            f"{path}: needs two or more positive wavelengths, and some response above 0. Check its columns."
        )
    middle = np.average(wavelength, weights=values)
    scale = next(
        (size for words, size in _MICRONS_IN.items() if re.search(rf"(^|_)({words})(_|$)", label(waves))), None
    )
    if scale is None and middle >= 2500:
        raise InputError(
            f"{path}: wavelengths near {middle:.0f} could be nm or Å. Add a header: wavelength_nm response."
        )
    scale = scale or (1.0 if middle < 100 else 1e-3)
    if not 0.1 < middle * scale < 100:
        raise InputError(
            f"{path}: is centred on {middle * scale:g} µm, outside 0.1 to 100. Check the unit and the order."
        )
    return Bandpass(wavelength * scale, values)


def load_bandpass(band: Any, root: Path) -> Bandpass:
    if isinstance(band, dict):
        return load_bandpass(band["name"], root).cut(band["from"], band["to"])
    if path := response_file(band, root):
        return _read_response(path)
    return Bandpass.named(band) if isinstance(band, str) else Bandpass.top_hat(*band)


def load_bandpasses(target: Target, root: Path) -> list[Bandpass]:
    """One for each of `target.bands`."""
    places = [(key, index) for key in ("photometry", "eclipse_limits") for index in range(len(getattr(target, key)))]
    bandpasses = []
    for band, place in zip(target.bands, places, strict=True):
        try:
            bandpasses.append(load_bandpass(band, root))
        except ValueError as error:
            raise ConfigError(str(error), *place, "bandpass") from None
    return bandpasses
