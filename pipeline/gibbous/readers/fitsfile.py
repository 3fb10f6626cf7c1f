"""The one reader of FITS files: the missions' light curves, and tables that other programs export."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gibbous.config.photometry import Photometry
from gibbous.errors import InputError
from gibbous.physics.orbit import DAY
from gibbous.readers.missions import MISSIONS, mission_named
from gibbous.readers.record import Record
from gibbous.readers.regressors import read_regressors
from gibbous.readers.segment import Segment, usable_rows
from gibbous.readers.table import Column, Table, opened

# SPOC's and Kepler's own, then QLP's two names for its detrended flux.
_FLUX_COLUMNS = ("PDCSAP_FLUX", "DET_FLUX", "KSPSAP_FLUX")


def is_fits(path: Path) -> bool:
    with opened(path) as file:
        start = file.read(6)
    return start == b"SIMPLE" or ".fits" in path.suffixes[-2:]


@contextmanager
def _first_table(path: Path) -> Iterator[tuple[Any, Any]]:
    from astropy.io import fits

    try:
        with warnings.catch_warnings(action="ignore"), opened(path) as file, fits.open(file, memmap=False) as hdus:
            yield hdus[0].header, next(hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU))
    except (StopIteration, TypeError, ValueError, KeyError, IndexError, AttributeError, fits.VerifyError):
        raise _damaged(path) from None
    except InputError:
        if path.is_file():
            raise _damaged(path) from None
        raise


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: is cut short, damaged or holds no FITS table. Copy or download it again.")


def count_rows(path: Path) -> int:
    with _first_table(path) as (_, hdu):
        return int(hdu.header["NAXIS2"])


def read_fits(path: Path) -> Table:
    with _first_table(path) as (primary, hdu):
        header, data = {**primary, **hdu.header}, hdu.data
        pixels = any(column.name.upper() == "FLUX" and data[column.name].ndim > 1 for column in hdu.columns)
        with np.errstate(invalid="ignore"):
            columns = [
                Column(column.name, column.unit or "", np.array(data[column.name], dtype=np.float64))
                for column in hdu.columns
                if data[column.name].ndim == 1 and data[column.name].dtype.kind in "fiu"
            ]
    if pixels:
        raise InputError(f"{path}: is a target pixel file, not a light curve. Leave it out of photometry.files.")
    return Table(path, columns, header=header)


def identity(table: Table) -> tuple[str, int | None, str]:
    """The mission, the quarter or sector and the star, as far as the header gives them."""
    header: dict[str, Any] = table.header
    if not (name := mission_named(header.get("TELESCOP"))):
        return "", None, ""
    mission = MISSIONS[name]
    number, star = header.get(mission.segment.upper()), header.get(mission.number_keyword)
    return name, number if isinstance(number, int) else None, f"{mission.catalogue} {star}" if star else ""


def mission_segment(table: Table, photometry: Photometry, record: Record) -> Segment | None:
    """The good cadences of a mission's own light-curve file, or None if this is some other table."""
    name, number, star = identity(table)
    header: dict[str, Any] = table.header
    columns = {column.name.upper(): column.values for column in table.columns}
    choices = (photometry.columns.flux.upper(),) if photometry.columns.flux else _FLUX_COLUMNS
    flux = next((choice for choice in choices if {choice, f"{choice}_ERR"} <= set(columns)), None)
    if not (name and flux and "TIME" in columns and "BJDREFI" in header and "FLUX" not in columns):
        return None
    if "CAMPAIGN" in header:
        raise InputError(f"{table.path}: is from K2, whose pointing drifts are not modelled. Use Kepler or TESS data.")
    if flux != "PDCSAP_FLUX" and not photometry.columns.flux:
        warning = f"The flux is {flux}, whose detrending can remove a phase curve. Prefer PDCSAP, or choose SAP_FLUX."
        record.warnings += [warning] * (warning not in record.warnings)
    mission = MISSIONS[name]
    time = columns["TIME"] + (header["BJDREFI"] + header.get("BJDREFF", 0.0))
    quality = columns.get(mission.quality_column, columns.get("QUALITY", np.zeros(len(time))))
    rows = usable_rows(record, time, columns[flux], columns[f"{flux}_ERR"], flagged(quality, name))
    rows, regressors = read_regressors(table, photometry.systematics, rows, record)
    exposure = header.get("TIMEDEL")
    if not isinstance(exposure, float):
        exposure = float(np.median(np.diff(time[rows]))) if len(rows) > 1 else 0.0
    record.understood |= {
        "columns": f"TIME, {flux}, {flux}_ERR",
        "time system": f"BJD − {header['BJDREFI']}, from the header",
        "flux unit": "counts",
    }
    values = time[rows], columns[flux][rows], columns[f"{flux}_ERR"][rows]
    return Segment(table.path, *values, regressors, exposure, name, number, star)


def cheops_segment(table: Table, photometry: Photometry, record: Record) -> Segment | None:
    """The good cadences of a visit as CHEOPS's pipeline writes it, or None if this is some other table."""
    header: dict[str, Any] = table.header
    columns = {column.name.upper(): column.values for column in table.columns}
    if header.get("TELESCOP") != "CHEOPS" or not {"BJD_TIME", "FLUX", "FLUXERR", "EVENT"} <= set(columns):
        return None
    # Each decimal digit of EVENT is one cause. As in pycheops, a little earthshine and up to two cosmic rays pass.
    cosmic_rays, others = np.divmod(columns["EVENT"], 100_000)
    bad = (cosmic_rays > 2) | ~np.isin(others, (0, 100))
    values = columns["BJD_TIME"], columns["FLUX"], columns["FLUXERR"]
    rows, regressors = read_regressors(table, photometry.systematics, usable_rows(record, *values, bad), record)
    record.understood |= {"columns": "BJD_TIME, FLUX, FLUXERR, EVENT", "time system": "BJD", "flux unit": "counts"}
    time, flux, error = (column[rows] for column in values)
    return Segment(table.path, time, flux, error, regressors, header.get("TEXPTIME", 60) / DAY, "CHEOPS")


def flagged(quality: np.ndarray, mission: str) -> np.ndarray:
    values, index = np.unique(np.nan_to_num(quality, posinf=0, neginf=0).clip(0).round(), return_inverse=True)
    digits = [np.format_float_positional(value, trim="-") for value in values]
    # lightkurve's CSV export writes Kepler's flags in binary.
    if values.max(initial=0) >= 100 and all(set(text[:15]) <= {"0", "1"} for text in digits):
        values = np.array([float(int(re.sub("[2-9]", "1", text[:62]), 2)) for text in digits])
    bits = values.clip(0, 2**62).astype(np.int64)[index]
    return (bits & MISSIONS[mission].bad_quality if mission else bits) != 0
