"""The columns that a dataset's systematics are fitted with."""

import numpy as np

from gibbous.config.photometry import Systematics
from gibbous.errors import InputError
from gibbous.readers.columns import requested
from gibbous.readers.record import Record
from gibbous.readers.table import Column, Table

_ROLL_NAMES = ("roll", "roll_angle")


def _column(table: Table, name: str, key: str) -> Column:
    usual = [column for column in table.columns if column.name.lower() in _ROLL_NAMES]
    column = usual[0] if name == "roll" and len(usual) == 1 else requested(table, key, name)
    if column.fault:
        raise InputError(f"{table.path}, {column.fault} in column {column.name} is no number. Mend or delete that row.")
    return column


def read_regressors(
    table: Table, systematics: Systematics, rows: np.ndarray, record: Record
) -> tuple[np.ndarray, np.ndarray]:
    """Those of `rows` at which every regressor has a value, and those values."""
    keys = ["systematics.regressors"] * len(systematics.regressors) + ["systematics.roll.column"]
    columns = [_column(table, name, key) for name, key in zip(systematics.columns, keys, strict=False)]
    values = np.array([column.values[rows] for column in columns]).reshape(len(columns), len(rows)).T
    for column, gaps in zip(columns, (~np.isfinite(values)).sum(0), strict=True):
        cause = f"the regressor {column.name} has no value in {gaps:,} of {len(rows):,} good rows"
        if 2 * gaps > len(rows):
            raise InputError(f"{table.path}: {cause}. Fill them in, or take it out of photometry.systematics.")
        if gaps:
            record.note(f"In {table.path.name}, {cause}, which are left out.")
    whole = np.isfinite(values).all(1)
    if not whole.all():
        record.count("gap in a regressor", (~whole).sum())
    return rows[whole], values[whole]
