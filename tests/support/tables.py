import csv

import numpy as np


def rows_of(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with path.open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def reference_rows(shared, name):
    return rows_of(shared / "reference" / name)


def curve_of(row, prefix):
    """The phase angles, in radians, and the values of the columns such as `psi_45`."""
    keys = [key for key in row if key.startswith(prefix)]
    return np.radians([float(key.removeprefix(prefix)) for key in keys]), np.array([row[key] for key in keys])
