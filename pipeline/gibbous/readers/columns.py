"""Which of a table's columns is which, and what their names say about units."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gibbous.config.photometry import Columns
from gibbous.errors import InputError, suggest
from gibbous.readers.table import Column, Table

_TIME = r"(time|t|[bhmr]?jd|bkjd|btjd|tbjd|bmjd)"
_KIND = r"(pdcsap|pdc|kspsap|det|detrended|norm|normali[sz]ed|rel|relative|corr|corrected|delta|d)"
_FLUX = rf"({_KIND}_?)?(flux|mag|magnitude|counts|brightness|intensity|ppm|ppt|pdcsap|f|y)(_{_KIND})?"
_ERROR = r"(e|d|err|errs|errors?|sig|sigma|unc|uncertainty|uncertainties|std)"
_UNIT = r"(_(ppm|ppt|mag|percent))?"
_NAMES = {
    "time": rf"{_TIME}(_({_TIME}|tdb|utc|d|days?|minus))*(_?\d{{7}}(_\d+)?)?",
    "phase": r"((orbital|orb)_)?(phase|phi)(_(deg|degrees))?",
    "flux": _FLUX + _UNIT,
    "error": rf"({_ERROR}|{_FLUX}_?{_ERROR}|{_ERROR}_{_FLUX}|e{_FLUX}){_UNIT}",
    "segment": r"quarter|sector|segment",
    "quality": r"(sap_)?quality",
}
# Taken only where nothing above is found.
_SECOND_BEST = {"flux": r"(sap|raw)_flux", "error": r"(sap|raw)_flux_err", "phase": r"time"}
_FLUX_UNITS = {
    "ppm": r"ppm|parts_per_million",
    "ppt": r"ppt|parts_per_thousand",
    "percent": r"percent",
    "mmag": r"mmag",
    "mag": r"(d|delta_?)?mag(nitudes?|s)?",
}


class Chosen(NamedTuple):
    position: Column  # time or phase
    flux: Column
    error: Column | None
    segment: Column | None
    quality: Column | None


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower().replace("%", " percent")).strip("_")


def _key(name: str) -> str:
    return _words(re.sub(r"[(\[].*", "", name))


def label(column: Column) -> str:
    """The name and unit, in lower case and joined by underscores."""
    return _words(f"{column.name} {column.unit}")


def recogniser(wanted: Columns) -> Callable[[str], bool]:
    given = {_key(name) for name in wanted.model_dump(exclude_none=True).values() if not name.isdigit()}
    pattern = re.compile("|".join(f"(?:{names})" for names in (*_NAMES.values(), *_SECOND_BEST.values())))
    return lambda name: _key(name) in given or bool(pattern.fullmatch(_key(name)))


def declared_unit(column: Column) -> str | None:
    return next(
        (unit for unit, words in _FLUX_UNITS.items() if re.search(rf"(^|_)({words})(_|$)", label(column))), None
    )


def _ask(table: Table, role: str, cause: str) -> InputError:
    names = ", ".join(column.name for column in table.columns[:30])
    return InputError(
        f"{table.path}: {cause} Its columns are {names}. "
        f"Name the right one in the config, as `photometry: {{columns: {{{role}: NAME}}}}`, or give its number."
    )


def requested(table: Table, key: str, name: str) -> Column:
    """The column that the config's `key` gives, by its name or number."""
    for same in (lambda column: column.name == name, lambda column: _key(column.name) == _key(name)):
        if len(found := list(filter(same, table.columns))) == 1:
            return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    hint = suggest(name, [column.name for column in table.columns])
    raise InputError(f"{table.path}: has no one column {name!r}, which photometry.{key} names. {hint}")


def _by_name(table: Table, role: str, preferred: str = "") -> Column | None:
    for pattern in (preferred, _NAMES[role], _SECOND_BEST.get(role)):
        found = [column for column in table.columns if pattern and re.fullmatch(pattern, _key(column.name))]
        if any(not np.array_equal(other.values, found[0].values, equal_nan=True) for other in found[1:]):
            if role in ("segment", "quality"):
                return found[0]
            raise _ask(table, role, f"{found[0].name} and {found[-1].name} could each be the {role}.")
        if found:
            return found[0]
    return None


def choose(table: Table, wanted: Columns, position: str) -> Chosen:
    """`position` is "time" or "phase"."""
    # lightkurve's exports keep the mission's columns beside their own, which are the ones that the user worked on.
    exported = {"flux", "flux_err", "cadenceno"} <= {_key(column.name) for column in table.columns}
    chosen: dict[str, Column | None] = {}
    for index, role in enumerate((position, "flux", "error", "segment", "quality")):
        flux = chosen.get("flux")
        if name := getattr(wanted, role, None):
            chosen[role] = requested(table, f"columns.{role}", name)
        elif table.named:
            own_error = rf"{_key(flux.name)}_?{_ERROR}" if flux and role == "error" else ""
            chosen[role] = _by_name(table, role, role if exported and index < 2 else own_error)
        elif len(table.columns) > 3 and index < 2:
            raise _ask(table, role, f"has {len(table.columns)} columns and no header, so the {role} is unclear.")
        else:
            in_order = index < len(table.columns) <= 3 and not (index == 2 and wanted.flux)
            chosen[role] = table.columns[index] if in_order else None
        column = chosen[role]
        if column is None and index < 2:
            raise _ask(table, role, f"no column has a usual name for the {role}.")
        if column and column.fault and role != "quality":
            raise InputError(
                f"{table.path}, {column.fault} in column {column.name} is no number. Mend or delete that row."
            )
    return Chosen(*chosen.values())  # type: ignore[arg-type]
