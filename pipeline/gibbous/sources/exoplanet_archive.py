"""A first config for a planet, from the NASA Exoplanet Archive's composite table."""

import json
import logging
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gibbous.errors import InputError
from gibbous.files import write_text
from gibbous.sources.network import Unavailable, retrying, timeout

log = logging.getLogger(__name__)

_MEASURED = ("st_teff", "pl_ratror", "pl_ratdor", "pl_bmassj")
_PLAIN = ("st_rad", "st_dens", "pl_orbper", "pl_tranmid", "pl_radj", "pl_imppar", "pl_orbincl", "pl_orbeccen")
_TEXT = ("pl_name", "hostname", "tic_id", "pl_bmassprov")
_COLUMNS = (*_TEXT, *_PLAIN, *(column + end for column in _MEASURED for end in ("", "err1", "err2")))
_CIRCULAR = 0.01
_PATIENCE = 5  # time-outs

type Row = dict[str, Any]


def _query(table: str, columns: str, key: str, value: str) -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        from astroquery.ipac.nexsci.nasa_exoplanet_archive import NasaExoplanetArchive

    literal = value.lower().replace("'", "''")

    def ask() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return NasaExoplanetArchive.query_criteria(
                table, select=columns, where=f"lower({key}) = '{literal}'", cache=False
            )

    try:
        found = retrying("Asking the Exoplanet Archive", ask, _PATIENCE * timeout())
    except Unavailable as failure:
        raise InputError(
            f"{value}: the NASA Exoplanet Archive could not be asked: {failure}. "
            "Check the network, or copy a file in configs/ and fill it in by hand."
        ) from None
    return [{name: _plain(row[name]) for name in columns.split(",")} for row in found]


def _plain(cell: Any) -> str | float | None:
    if np.ma.is_masked(cell) or np.any(getattr(cell, "mask", False)):
        return None
    if isinstance(cell, str):
        return " ".join(cell.split()) or None
    value = float(getattr(cell, "value", cell))
    return value if math.isfinite(value) else None


def _value(row: Row, column: str) -> str:
    errors = [abs(row[column + end]) for end in ("err1", "err2") if row.get(column + end)]
    number = f"{row[column]:.12g}"
    return f"{{value: {number}, error: {sum(errors) / len(errors):.3g}}}" if errors else number


def _photometry(row: Row) -> tuple[str, str | None]:
    """Kepler's data, which are better, where the Kepler mission named the planet."""
    if str(row["pl_name"]).startswith("Kepler-"):
        names = _query("keplernames", "kepid", "kepler_name", row["pl_name"])
        if names and names[0]["kepid"]:
            return "kepler", f"{{target: KIC {int(float(names[0]['kepid']))}, mission: Kepler, cadence: long}}"
    number = re.search(r"\d+", str(row["tic_id"] or ""))
    return "tess", f"{{target: TIC {number[0]}, mission: TESS, cadence: short}}" if number else None


def _config(row: Row) -> tuple[str, list[str]]:
    """The file's text, and the keys that it lacks."""
    missing = []

    def line(key: str, column: str, comment: str, needed: bool = True) -> str:
        if row[column] is not None:
            return (
                f"  {key.split('.')[1]}: {row[column] if column == 'mast' else _value(row, column)}".ljust(46)
                + f"  # {comment}"
            )
        missing.append(key + " (optional)" * (not needed))
        return f"  # {key.split('.')[1]}:".ljust(46) + f"  # MISSING{'' if needed else ', but optional'}: {comment}"

    if row["pl_imppar"] is None and row["pl_orbincl"] is not None and row["pl_ratdor"]:
        row["pl_imppar"] = round(row["pl_ratdor"] * math.cos(math.radians(row["pl_orbincl"])), 4)
    if row["pl_imppar"] is not None:
        row["pl_imppar"] = abs(row["pl_imppar"])
    if "relation" in str(row["pl_bmassprov"]).lower():  # guessed from the radius, not measured
        row["pl_bmassj"] = None
    by_density = row["pl_ratdor"] is None and row["st_dens"] is not None
    by_radius = row["pl_ratror"] is None and row["pl_radj"] is not None and row["st_rad"] is not None
    bandpass, row["mast"] = _photometry(row)
    lines = [
        "# From the NASA Exoplanet Archive's composite table, which mixes papers. Check the values before you publish.",
        *([f"# WARNING: {_eccentric(row)}"] if _eccentric(row) else []),
        f"name: {json.dumps(row['pl_name'], ensure_ascii=False)}",
        "star:",
        line("star.teff", "st_teff", "K"),
        line("star.radius", "st_rad", "solar radii", needed=False),
        *([line("star.density", "st_dens", "g/cm³, in place of a_over_rstar")] if by_density else []),
        "  # rotation_period:".ljust(46) + "  # days; without it, it is measured from the data",
        "planet:",
        line("planet.period", "pl_orbper", "days"),
        line("planet.t0", "pl_tranmid", "mid-transit, BJD_TDB"),
        line("planet.radius", "pl_radj", "Jupiter radii")
        if by_radius
        else line("planet.radius_ratio", "pl_ratror", "Rp/R★"),
        *([] if by_density else [line("planet.a_over_rstar", "pl_ratdor", "a/R★")]),
        line("planet.impact_parameter", "pl_imppar", "in stellar radii"),
        line("planet.mass", "pl_bmassj", "Jupiter masses; sets the prior on the star's tides", needed=False),
        "photometry:",
        f"  bandpass: {bandpass}",
        line("photometry.mast", "mast", "add sectors or quarters to choose among them"),
        "# eclipse_limits:".ljust(46) + "  # an infrared eclipse tells heat from reflection",
        "#   - {bandpass: spitzer-4.5, depth_ppm: …, error_ppm: …}",
        "models: [sinusoid, patchy]",
    ]
    return "\n".join(lines) + "\n", missing


def _eccentric(row: Row) -> str:
    if (row["pl_orbeccen"] or 0) <= _CIRCULAR:
        return ""
    return (
        f"The archive gives an eccentricity of {row['pl_orbeccen']:g}, but gibbous fits circular orbits only. "
        "It may misplace the eclipse."
    )


def write_config(planet: str, folder: Path, name: str | None = None) -> Path:
    planet = re.sub(r"(?<=\d)([a-z])$", r" \1", " ".join(planet.split()))
    name = name or re.sub(r"[^a-z0-9.+]+", "-", re.sub(r" (?=[a-z]$)", "", planet.lower())).strip("-.")
    if not re.fullmatch(r"\w[\w.+ -]*", name):
        raise InputError(f"{name!r} cannot be a file's name. Choose one of letters, digits and hyphens with --name.")
    if (path := folder / f"{name}.yaml").exists():
        raise InputError(f"{path}: exists, and is left as it is. Choose another name with --name.")
    if not (rows := _query("pscomppars", ",".join(_COLUMNS), "pl_name", planet)):
        raise InputError(
            f'{planet}: the NASA Exoplanet Archive has no planet of this name. Spell it as they do, like "WASP-18 b".'
        )
    text, missing = _config(rows[0])
    write_text(path, text)
    if missing:
        log.warning("The archive lacks %s. Fill in the lines marked MISSING.", ", ".join(missing))
    if warning := _eccentric(rows[0]):
        log.warning("Warning: %s", warning)
    return path
