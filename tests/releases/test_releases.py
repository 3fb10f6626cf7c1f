"""What a release stored must open whole, and its workspace must run as it is."""

import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr

from gibbous import load
from gibbous.preparation.lightcurve import Prepared
from gibbous.workflow import stages
from gibbous.workflow.workspace import Workspace
from support.commands import error_bar, gibbous, snakemake, summary_of, unforeseen_warnings
from support.targets import RELEASE

pytestmark = pytest.mark.xdist_group("releases")
STORED = Workspace(RELEASE.root.with_name("format-2"))
FORMAT_3 = Workspace(RELEASE.root.with_name("format-3"))
FITS = [("folded", "heng2021"), ("series", "sinusoid"), ("series", "patchy")]


@pytest.fixture
def released(tmp_path):
    return Workspace(shutil.copytree(RELEASE.root, tmp_path / "released"))


def require_within(new, old, place=""):
    """Later summaries may hold more keys. Advice may be reworded, but a warning may not come or go.

    Version 0.4 has replaced two checks, which keep their keys, reworded two others, and raised the limits of fluxes
    below zero.
    """
    if re.match(r"/checks/(baseline|depth_by_segment)|/baselines/", place):
        assert (old[0].keys() <= new[0].keys()) if isinstance(old, list) else (old.keys() <= new.keys()), place
    elif re.fullmatch(r"/parameters/(night_flux|brightness_night)\w*/upper_limit", place) and old:
        assert old <= new < 1.4 * old, place
    elif place.endswith("/text"):
        reworded = old.replace("where the model has it", "where this orbit has it")
        assert new == re.sub(r"(χ² = \S+ for 1)\.", r"\1 degree of freedom.", reworded), place
    elif isinstance(old, dict):
        for key in old.keys() - {"notes", "warnings", "outdated"}:
            require_within(new[key], old[key], f"{place}/{key}")
        assert len(unforeseen_warnings({"warnings": []} | new)) == len(old.get("warnings", ()))
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, item in enumerate(old):
            require_within(new[index], item, f"{place}/{index}")
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), place


@pytest.mark.parametrize(("target", "model"), FITS)
@pytest.mark.slow
def test_a_stored_fit_gives_the_same_summary(released, target, model):
    require_within(load(released.results(target, model)).summary, summary_of(RELEASE, target, model))


@pytest.mark.slow
def test_a_stored_fit_gets_a_whole_report(released):
    released.results("series", "patchy", "summary.json").unlink()
    assert "could not" not in gibbous(released, "report", "series", "patchy")
    require_within(summary_of(released, "series", "patchy"), summary_of(RELEASE, "series", "patchy"))


@pytest.mark.parametrize(("target", "model"), [("plain", "sinusoid"), ("bands", "uniform")])
def test_so_does_one_of_format_2(tmp_path, target, model):
    copy = Workspace(shutil.copytree(STORED.root, tmp_path / "stored"))
    assert stages.is_fetched(copy, target)
    assert stages.load_inputs(copy, target, model).model_name == model
    new, old = load(copy.results(target, model)).summary, summary_of(STORED, target, model)
    # That release counted from the transit's conjunction. From its middle, an eclipse is 1 + cos²i / 4 times as late.
    cos_i = old["orbit"]["impact_parameter"] / old["orbit"]["a_over_rstar"]
    phase, value, error = map(old["eclipse_time"].pop, ("phase", "e_cos_omega", "error"))
    timed, factor = new["eclipse_time"], 1 + cos_i**2 / 4
    assert timed["e_cos_omega"] == pytest.approx(value / factor, abs=1e-4 * error)
    assert timed["phase"] - 0.5 == pytest.approx((phase - 0.5) * factor, abs=1e-4 * error)
    assert timed["error"] == pytest.approx(error / factor, rel=1e-3)
    require_within(new, old)


@pytest.mark.parametrize(("target", "model"), [("mapped", "map"), ("spectrum", "sinusoid"), ("spectrum", "uniform")])
@pytest.mark.slow
def test_and_one_of_format_3(tmp_path, target, model):
    copy = Workspace(shutil.copytree(FORMAT_3.root, tmp_path / "stored"))
    assert stages.is_fetched(copy, target)
    assert stages.load_inputs(copy, target, model).model_name == model
    result, old = load(copy.results(target, model)), summary_of(FORMAT_3, target, model)
    require_within(result.summary, old)
    assert [name for name in result.summary["parameters"] if name in old["parameters"]] == list(old["parameters"])
    with xr.open_datatree(copy.results(target, model, "posterior.nc"), engine="h5netcdf") as stored:
        for group in ("posterior", "prior", "sample_stats"):
            whole = stored[group].to_dataset()  # loading adds results that follow from these, such as apparent_albedo
            xr.testing.assert_identical(result.idata[group].to_dataset()[list(whole)], whole)


@pytest.mark.parametrize("target", ["folded", "mapped", "spectrum"])
@pytest.mark.slow
def test_format_3s_light_curves_are_prepared_alike(tmp_path, target):
    copy = Workspace(shutil.copytree(FORMAT_3.root, tmp_path / "stored"))
    stages.prepare(copy, target)
    new, old = (Prepared.read(each.results(target, "lightcurve.fits")) for each in (copy, FORMAT_3))
    for ours, stored in zip(new.curves, old.curves, strict=True):
        np.testing.assert_array_equal(ours.cadences.removed, stored.cadences.removed)
        # A white curve's weights come from an optimiser, whose last digits differ between processors.
        np.testing.assert_allclose(ours.cadences.flux, stored.cadences.flux, atol=0.01 if stored.channels else 1e-3)
        assert json.loads(ours.record_json()).keys() == json.loads(stored.record_json()).keys()
        assert (ours.record.settings, ours.noise) == (stored.record.settings, stored.noise)
        assert ours.record.levels == pytest.approx(stored.record.levels, abs=1e-6)
        for days in (lambda curve: curve.record.offset, lambda curve: curve.eclipse.shift or 0):
            assert days(ours) == pytest.approx(days(stored), abs=0.5 / 86_400)
        if stored.channels:
            np.testing.assert_allclose(ours.channels.flux, stored.channels.flux, atol=0.1)
            np.testing.assert_allclose(ours.channels.sigma, stored.channels.sigma, rtol=1e-4)
            np.testing.assert_allclose(ours.channels.gain, stored.channels.gain, rtol=1e-4)
    for name, (value, error) in old.solution.measured.items():
        assert new.solution.measured[name][0] == pytest.approx(value, abs=error / 4), name


def test_stored_downloads_and_light_curves_are_still_current(released):
    assert "is complete" in gibbous(released, "fetch", "series")
    for target, model in FITS:
        assert stages.load_inputs(released, target, model).model_name == model


@pytest.mark.slow
def test_stored_summaries_are_compared_and_catalogued(released):
    gibbous(released, "compare", "series")
    gibbous(released, "catalogue")
    assert released.results("catalogue.csv").read_text().count("\n") == 1 + len(FITS)


@pytest.mark.parametrize("target", ["folded", pytest.param("series", marks=pytest.mark.validation)])
@pytest.mark.compiles
def test_the_workspace_runs_unchanged(released, target):
    shutil.rmtree(released.results())
    snakemake(released, target)
    for model in released.target(target).models:
        new, old = (summary_of(each, target, model)["parameters"]["eclipse_depth"] for each in (released, RELEASE))
        assert new["median"] == pytest.approx(old["median"], abs=error_bar(old) / 2)
