"""Each pipeline's files, with the columns and keywords that its own description gives."""

import numpy as np
import pytest

from gibbous.errors import InputError
from support.forms import save, text
from support.toy import fits_file, require_same, toy_curve, toy_prepared

TIME, FLUX, ERROR = toy_curve()
BTJD, BAD = TIME - 2457000, np.arange(len(TIME)) % 20 == 7
SPOILT, FLAT = FLUX + 3e-4 * BAD, FLUX - 3e-4 * np.sin(np.pi * (TIME - TIME[48]) / 2) ** 2
LAYOUTS = {
    "SPOC": {"PDCSAP_FLUX": 900 * SPOILT, "PDCSAP_FLUX_ERR": 900 * ERROR, "SAP_FLUX": FLAT, "QUALITY": 32 * BAD},
    "QLP": {"SAP_FLUX": SPOILT, "KSPSAP_FLUX": FLAT, "KSPSAP_FLUX_ERR": np.nan * ERROR, "QUALITY": 4096 * BAD},
    "TGLC": {"aperture_flux": 900 * SPOILT, "cal_psf_flux": FLAT, "TESS_flags": 32 * BAD, "TGLC_flags": 0 * BAD},
    "eleanor": {"CORR_FLUX": 900 * SPOILT, "RAW_FLUX": FLAT, "FLUX_ERR": 900 * ERROR, "QUALITY": 2**17 * BAD},
    "TASOC": {"FLUX_RAW": 9 * SPOILT, "FLUX_RAW_ERR": 9 * ERROR, "FLUX_CORR": FLAT, "PIXEL_QUALITY": 32 * BAD},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_undetrended_flux_is_read_without_its_flagged_cadences(name, tmp_path):
    header = {"TICID": None, "TIC_ID": 7} if name == "eleanor" else {}
    curve = toy_prepared(fits_file(tmp_path / "lc.fits", {"TIME": BTJD, **LAYOUTS[name]}, **header))
    require_same(curve, TIME[~BAD], FLUX[~BAD])
    assert (curve.record.understood["pipeline"], curve.record.understood["star"]) == (name, "TIC 7")
    assert curve.record.counts["quality flag"] == BAD.sum()
    assert curve.cadences.error == pytest.approx(100, rel=0.25)


def test_qlp_takes_its_own_flux_beside_spocs(tmp_path):
    first = fits_file(tmp_path / "a.fits", {"TIME": BTJD, **LAYOUTS["SPOC"]})
    second = fits_file(tmp_path / "b.fits", {"TIME": BTJD + 28, **LAYOUTS["QLP"]}, SECTOR=19)
    require_same(toy_prepared(first, second), np.append(TIME[~BAD], TIME[~BAD] + 28), np.tile(FLUX[~BAD], 2))


@pytest.mark.parametrize(("name", "scale", "unit"), [("LC_INIT", 1, None), ("PDCSAP_FLUX", 1e6, "ppm")])
def test_a_flux_about_zero(name, scale, unit, tmp_path):
    path = fits_file(tmp_path / "lc.fits", {"TIME": BTJD, name: scale * (FLUX - 1), f"{name}_ERR": scale * ERROR})
    curve = toy_prepared(path, flux_unit=unit)
    require_same(curve, TIME, FLUX)
    assert "No column of quality flags" in " ".join(curve.record.notes)
    if unit:
        with pytest.raises(InputError, match="flux_unit"):
            toy_prepared(path)


def test_simple_photometry_is_corrected_for_crowding(tmp_path):
    crowded = 0.79 * FLUX + 0.21 * np.median(FLUX)
    columns = {"TIME": BTJD, "SAP_FLUX": crowded, "SAP_FLUX_ERR": 0.79 * ERROR, "QUALITY": 0 * BAD}
    path = fits_file(tmp_path / "lc.fits", columns | {"PDCSAP_FLUX": np.where(BAD, np.nan, FLUX)}, crowding=0.79)
    curve = toy_prepared(path, columns={"flux": "SAP_FLUX"})
    require_same(curve, TIME[~BAD], FLUX[~BAD], ppm=0.1)
    assert curve.cadences.error == pytest.approx(100, rel=0.01)


def test_flags_under_any_name_can_be_named(tmp_path):
    path = save(tmp_path / "lc.csv", text([TIME, SPOILT, ERROR, 1.0 * BAD], ("time", "flux", "flux_err", "cloudy")))
    require_same(toy_prepared(path, columns={"quality": "cloudy"}), TIME[~BAD], FLUX[~BAD])


@pytest.mark.parametrize(("days", "is_k2"), [(-1800, True), (0, False)])
def test_dates_after_keplers_are_no_quarter(days, is_k2, tmp_path):
    curve = toy_prepared(save(tmp_path / "lc.csv", text([TIME + days, FLUX, ERROR])), bandpass="kepler")
    assert ("K2" in " ".join(curve.record.warnings)) == is_k2
    assert "quarter" not in curve.record.segments[0]
