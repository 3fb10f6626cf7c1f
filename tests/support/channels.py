"""A planet seen in a spectrograph's channels, and its light in each layout of file."""

from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from astropy.io import fits
from astropy.table import Table

from support.targets import simulated_files

SHAPE = {"radius_ratio": 0.14, "a_over_rstar": 4.5, "impact_parameter": 0.3}


def hot_planet(channels=4, seconds=300, **truth):
    """In NIRSpec, through an orbit with two eclipses. Its map is so even that a sinusoid describes it."""
    noise = {"sigma_white": 100, "sigma_granulation": 120, "rho_granulation": 0.08, "trend": 500, "chromatic": 0.5}
    planet = {"C_11": 0.03, "redistribution": 0.3, "visits": [[0.35, 1.65]], "channels": channels}
    photometry = {
        "bandpass": "nirspec-g395h",
        "exposure_seconds": seconds,
        "systematics": "standard",
        "channels": "all",
    }
    return {
        "name": "Hot b",
        "star": {"teff": 5600, "radius": 1.0},
        "planet": {"period": 1.1, "t0": 2460300.2, "mass": 0.01, **SHAPE},
        "photometry": photometry | {"simulate": noise | planet | truth},
    }


def reading(config, files, **photometry):
    """The config of a user who has these files."""
    own = {key: value for key, value in config["photometry"].items() if key != "simulate"}
    return config | {"photometry": own | {"files": [str(path) for path in files]} | photometry}


class Spectra(NamedTuple):
    time: np.ndarray  # BJD
    wavelength: np.ndarray  # µm
    flux: np.ndarray  # (times, channels)
    error: np.ndarray

    @classmethod
    def simulated(cls, folder, config):
        with h5py.File(simulated_files(folder, **config)[0]) as file:
            return cls(file["time"][:], file["wavelength"][:], file["data"][:].T, file["err"][:].T)

    @property
    def half_width(self):
        return np.abs(np.gradient(self.wavelength)) / 2

    def rows(self):
        return np.column_stack([each.ravel() for each in np.broadcast_arrays(self.time[:, None], *self[1:])])

    def long_table(self, folder, names="time,wavelength,flux,error", rows=None):
        np.savetxt(path := Path(folder, "long.csv"), self.rows() if rows is None else rows, "%.15g", ",", header=names)
        return path

    def eureka_table(self, folder):
        table = Table(self.rows(), names=("time", "wavelength", "lcdata", "lcerr"))
        table["time"] -= 2400000.5
        table["bin_width"] = np.tile(self.half_width, len(self.time))
        table.write(path := Path(folder, "S4_Table_Save.txt"), format="ascii.ecsv", overwrite=True)
        return path

    def eureka(self, folder, swapped=False):
        flux, error = (each if swapped else each.T for each in (self.flux, self.error))
        with h5py.File(path := Path(folder, "S4_LCData.h5"), "w") as file:
            file.update({"time": self.time - 2400000.5, "wavelength": self.wavelength, "wave_err": self.half_width})
            file.update({"data": np.nan_to_num(flux), "err": error, "mask": np.isnan(flux)})
            file["time"].attrs["time_units"] = "BMJD_TDB"
        return path

    def jedi(self, folder, engine="h5netcdf", swapped=False):
        import xarray as xr

        axes = ("time_flux", "wavelength")
        cells = {"flux": np.nan_to_num(self.flux), "flux_error": self.error, "quality_flag": np.isfinite(self.flux)}
        places = {
            "time_flux": self.time - 2400000.5,
            "wavelength": ("wavelength", self.wavelength, {"units": "micron"}),
        }
        data = xr.Dataset({name: (axes, values) for name, values in cells.items()}, places)
        data["x_shift"] = "time_flux", np.zeros(len(self.time))
        (data.transpose(*axes[::-1]) if swapped else data).to_netcdf(
            path := Path(folder, "stellar-spec.nc"), engine=engine
        )
        return path

    def exotedrf(self, folder, orders=("",)):
        """With the wavelengths falling, as SOSS's do. Of two orders, each holds every channel."""
        hdus = [fits.PrimaryHDU()]
        for order in orders:
            arrays = {"Wave": self.wavelength, "Wave Err": self.half_width, "Flux": self.flux, "Flux Err": self.error}
            for name, values in arrays.items():
                hdus.append(fits.ImageHDU(values[..., ::-1], fits.Header({"EXTNAME": name + order, "UNITS": "Micron"})))
        hdus.append(fits.ImageHDU(self.time - 2400000.5, fits.Header({"EXTNAME": "Time", "UNITS": "MJD_TDB"})))
        fits.HDUList(hdus).writeto(path := Path(folder, "box_spectra_fullres.fits"), overwrite=True)
        return path

    def chromatic(self, folder):
        cells = {"flux": np.nan_to_num(self.flux.T), "uncertainty": self.error.T, "ok": np.isfinite(self.flux.T)}
        tables = {
            "fluxlike": Table(cells),
            "wavelike": Table({"wavelength": 1e3 * self.wavelength}, units=["nm"]),
            "timelike": Table({"time": self.time}, units=["d"]),
        }
        hdus = [fits.PrimaryHDU(), *(fits.BinTableHDU(table, name=name) for name, table in tables.items())]
        fits.HDUList(hdus).writeto(path := Path(folder, "hot.rainbow.fits"), overwrite=True)
        return path
