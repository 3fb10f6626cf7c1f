"""A prepared light curve, and its FITS file."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from gibbous.errors import InputError
from gibbous.files import replacing, require_format
from gibbous.physics.orbit import Orbit
from gibbous.readers.cadences import COLUMNS, Cadences
from gibbous.readers.record import Record

FORMAT = 1


@dataclass(frozen=True)
class LightCurve:
    """All usable cadences, with those that the fit leaves out marked."""

    cadences: Cadences
    record: Record

    @property
    def folded(self) -> bool:
        return self.record.source == "folded"

    @property
    def kept(self) -> Cadences:
        return self.cadences[self.cadences.removed == 0]

    def phases(self, orbit: Orbit) -> tuple[np.ndarray, np.ndarray]:
        """Each kept cadence's phase, not folded, and its length in orbits."""
        kept = self.kept
        return (kept.time, kept.exposure) if self.folded else (orbit.phase(kept.time), kept.exposure / orbit.period)

    def write(self, path: Path) -> None:
        from astropy.io import fits

        units = {name: None if self.folded and unit == "d" else unit for name, unit in COLUMNS.items()}
        columns = [
            fits.Column(name.upper(), "D" if COLUMNS[name] else "J", unit, array=getattr(self.cadences, name))
            for name, unit in units.items()
        ]
        primary = fits.PrimaryHDU(header=fits.Header({"CREATOR": "gibbous", "FORMAT": FORMAT}))
        record = np.frombuffer(json.dumps(asdict(self.record)).encode(), dtype=np.uint8)
        hdus = [
            primary,
            fits.BinTableHDU.from_columns(columns, name="LIGHTCURVE"),
            fits.ImageHDU(record, name="RECORD"),
        ]
        with replacing(path) as scratch:
            fits.HDUList(hdus).writeto(scratch, overwrite=True)

    @classmethod
    def read(cls, path: Path) -> Self:
        from astropy.io import fits

        try:
            with fits.open(path, memmap=False) as hdus:
                require_format(path, hdus[0].header.get("FORMAT"), FORMAT)
                table = hdus["LIGHTCURVE"].data
                columns = [np.array(table[name], dtype=float if unit else int) for name, unit in COLUMNS.items()]
                return cls(Cadences(*columns), Record(**json.loads(hdus["RECORD"].data.tobytes())))
        except (OSError, KeyError, TypeError, ValueError):
            raise InputError(f"{path}: is missing or damaged. Run `gibbous prepare` for this target.") from None
