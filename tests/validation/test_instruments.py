"""Real planets in several instruments, from their configs alone."""

import pytest

from gibbous.report.estimates import Estimate
from support.commands import snakemake, summary_of
from support.systems import WASP_103, real_kelt_20, real_wasp_43
from support.targets import add_target

pytestmark = pytest.mark.validation


def fitted(workspace, keep, model, **config):
    add_target(workspace, "t", **config, models=[model])
    snakemake(workspace, "t")
    keep(f"{config['name']} {model}", summary := summary_of(workspace, "t", model))
    found = {name: Estimate(**row) for name, row in summary["parameters"].items()}
    assert summary["eclipse_time"]["passed"]
    return found


def test_kelt_20_in_tess_and_cheops(shared, workspace, keep):
    found = fitted(workspace, keep, "sinusoid", **real_kelt_20(shared))
    assert found["eclipse_depth_cheops"].median == pytest.approx(79, abs=9)
    assert found["eclipse_depth_tess"].median == pytest.approx(126, abs=19)


def test_wasp_103_from_spitzer_alone(shared, workspace, keep):
    photometry = {"bandpass": "spitzer-4.5", "files": f"{shared}/wasp-103/spitzer-4.5.csv", "dilution": 0.1587}
    found = fitted(workspace, keep, "sinusoid", **WASP_103, photometry=photometry)
    assert found["eclipse_depth"].median == pytest.approx(5470, abs=1.5 * 190)


def test_the_temperatures_of_wasp_43(shared, workspace, keep):
    found = fitted(workspace, keep, "thermal-map", **real_wasp_43(shared))
    assert found["brightness_day_miri"].median == pytest.approx(1526, abs=25)
    assert found["brightness_night_miri"].median == pytest.approx(845, abs=40)
    assert found["bond_albedo"].median == pytest.approx(found["A_B"].median, abs=1e-3)
