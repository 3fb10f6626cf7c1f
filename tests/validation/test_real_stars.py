"""Real planets through the whole workflow, from their configs alone."""

import json

import pytest
import yaml

from gibbous.checks.evidence import evidence
from gibbous.checks.injections import coverage, inject
from gibbous.report.estimates import Estimate
from gibbous.sampling.storage import read_fit
from support.commands import gibbous, snakemake, summary_of
from support.fits import recovering, unsearched
from support.names import estimates_of
from support.references import FOLDED_KEPLER_7, require_folded_kepler_7
from support.targets import RELEASE, add_target, empty_workspace, inputs_of, shipped_model

pytestmark = [pytest.mark.validation, pytest.mark.xdist_group("stars")]


@pytest.fixture(scope="module")
def stars(shared, tmp_path_factory):
    workspace = empty_workspace(tmp_path_factory.mktemp("stars"))
    folded, models = f"{shared}/kepler-7/folded.dat", ["heng2021", "patchy", "uniform"]
    add_target(workspace, "kepler-7b", "kepler-7b", photometry__folded=folded, models=models)
    add_target(workspace, "hat-p-7b", models=["sinusoid"], photometry__files=[f"{shared}/hat-p-7/*.fits"])
    add_target(
        workspace,
        "wasp-18b",
        "wasp-18b",
        photometry__files=[f"{shared}/wasp-18/*.fits"],
        models=["sinusoid", "thermal"],
    )
    snakemake(workspace, "all")
    return workspace


def results(workspace, keep, target, model):
    keep(f"{target} {model}", summary := summary_of(workspace, target, model))
    found = {name: Estimate(**row) for name, row in summary["parameters"].items()}
    assert summary["likelihood_error"] < 0.05
    return found, " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("target", "depth", "error", "tide"),
    [("hat-p-7b", (67, 75), (1.4, 2.6), (12, 17)), ("wasp-18b", (315, 345), (9, 16), (160, 192))],
)
def test_sinusoids(stars, keep, target, depth, error, tide):
    found, _ = results(stars, keep, target, "sinusoid")
    assert depth[0] < found["eclipse_depth"].median < depth[1]
    assert error[0] < found["eclipse_depth"].error < error[1]
    assert tide[0] < found["ellipsoidal"].median < tide[1]


def test_the_heat_of_wasp_18(stars, keep):
    assert 310 < results(stars, keep, "wasp-18b", "thermal")[0]["eclipse_depth"].median < 348


def test_kepler_7(stars, keep):
    (paper, warnings), (patchy, more) = (results(stars, keep, "kepler-7b", model) for model in ("heng2021", "patchy"))
    require_folded_kepler_7(paper)
    # Heat can take up to 0.07 from the reference's albedo, as it does without the infrared limit, and gives none.
    assert 0.17 < patchy["A_g"].median < 0.242 + 0.015
    assert patchy["A_g"].error < 0.06
    assert "does not fit" not in warnings + more


@pytest.mark.parametrize("files", ["shipped", "format 1"])
def test_with_a_fixed_hot_spot_kepler_7_needs_clouds(shared, tmp_path, keep, files):
    """And with one temperature in all bands. The stored model files of format 1 assume both, and the closed forms."""

    def fitted(name):
        if files == "shipped":
            model = shipped_model(name, thermal={"hotspot_offset": 0, "band_scatter": 0})
        else:
            model = yaml.safe_load(RELEASE.models[name].read_text(encoding="utf-8"))
        return recovering(
            inputs_of(tmp_path / name, model, "kepler-7b", photometry__folded=f"{shared}/kepler-7/folded.dat"), 2
        )

    patchy, uniform = fitted("patchy"), fitted("uniform")
    albedo, lead = estimates_of(patchy)["A_g"], evidence(patchy, 1).log_evidence - evidence(uniform, 1).log_evidence
    keep(f"kepler-7 fixed spot, {files}", patchy, lead=lead)
    assert albedo.median == pytest.approx(FOLDED_KEPLER_7["A_g"][0], abs=0.02)
    assert 25 < lead < 55


def test_kepler_7_has_one_evidence_by_any_seed(stars, keep):
    models = json.loads(stars.results("kepler-7b", "comparison.json").read_text())["models"]
    again = evidence(read_fit(stars.results("kepler-7b", "patchy", "posterior.nc")), seed=2)
    keep("kepler-7 evidence", models)
    results(stars, keep, "kepler-7b", "uniform")
    assert again.log_evidence == pytest.approx(models["patchy"]["log_evidence"], abs=0.2)


def test_the_papers_model_is_said_not_to_fit_hat_p_7(shared, workspace, keep):
    add_target(workspace, "hat-p-7b", models=["heng2021"], photometry__files=[f"{shared}/hat-p-7/*.fits"])
    for stage in ("prepare", "fit", "report"):
        gibbous(workspace, stage, "hat-p-7b")
    found, warnings = results(workspace, keep, "hat-p-7b", "heng2021")
    assert 65 < found["eclipse_depth"].median < 82
    assert "does not fit" in warnings
    assert any(each.prior_edge for each in found.values())


@unsearched()
def test_injections_into_hat_p_7(shared, tmp_path, keep):
    parent = recovering(inputs_of(tmp_path, "sinusoid", photometry__files=[f"{shared}/hat-p-7/*.fits"]))
    found = coverage([inject(parent, number) for number in range(20)])
    keep("injections", row := found["parameters"]["eclipse_depth"])
    assert found["converged"] == found["count"]
    assert row["passed"]
