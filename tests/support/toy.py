"""A small light curve, made without the code under test, to save in other people's formats."""

import numpy as np
from astropy.io import fits
from astropy.table import Table

from gibbous.config.target import Target
from gibbous.preparation.prepare import prepare

T0, NOISE = 2458791.0, 1e-4


def toy_curve(time=None, period=2.0, eclipse=3e-4, seed=0):
    """Time, flux and error, for a dark-limbed disc of Rp/R★ = 0.1 at a/R★ = 6 and b = 0.3."""
    time = T0 - 1 + np.arange(384) / 48 if time is None else time
    angle = 2 * np.pi * (time - T0) / period
    distance = np.hypot(6 * np.sin(angle), 0.3 * np.cos(angle))
    overlap, in_front = np.clip((1.1 - distance) / 0.2, 0, 1), np.cos(angle) > 0
    flux = 1 - 0.0105 * overlap * in_front + eclipse * np.sin(angle / 2) ** 2 * (1 - overlap * ~in_front)
    return time, flux + np.random.default_rng(seed).normal(0, NOISE, len(time)), np.full(len(time), NOISE)


def toy_config(planet=None, **photometry):
    orbit = {"period": 2.0, "t0": T0, "radius_ratio": 0.1, "a_over_rstar": 6.0, "impact_parameter": 0.3}
    system = {"name": "Toy b", "star": {"teff": 6000}, "planet": orbit | (planet or {}), "models": ["sinusoid"]}
    return system | {"photometry": {"bandpass": "tess", **photometry}}


def toy_prepared(*paths, planet=None, folded=False, **photometry):
    source = {"folded": str(paths[0])} if folded else {"files": [str(path) for path in paths]}
    target = Target.model_validate(toy_config(planet, **source, **photometry))
    return prepare(target, [paths], fit_transits=False).curves[0]


def fits_file(path, columns, crowding=None, **header):
    """As TESS's pipelines lay them out. None removes a keyword."""
    first, table = fits.PrimaryHDU(), fits.BinTableHDU(Table(columns), name="LIGHTCURVE")
    header = {"TELESCOP": "TESS", "TICID": 7, "SECTOR": 18} | header
    first.header.update({key: value for key, value in header.items() if value is not None})
    table.header.update({"BJDREFI": 2457000, "BJDREFF": 0.0} | ({"CROWDSAP": crowding} if crowding else {}))
    fits.HDUList([first, table]).writeto(path, overwrite=True)
    return path


def require_same(curve, time, flux, ppm=0.05):
    """Up to the level, which is the median's or near it."""
    np.testing.assert_allclose(curve.cadences.time, time, rtol=0, atol=1e-7)
    light = 1e6 + curve.cadences.flux
    np.testing.assert_allclose(1e6 * light / np.median(light), 1e6 * flux / np.median(flux), rtol=0, atol=ppm)
