"""The literature's albedos, marks and warnings on real planets, and ArviZ's comparison of two models."""

import arviz as az
import pytest
import yaml

import gibbous
from gibbous.report.estimates import MARKS
from support.commands import snakemake, summary_of
from support.single_visits import PLANET, around_the_eclipse, hidden, saved
from support.systems import CATALOGUE, WASP_103

pytestmark = pytest.mark.validation


def test_wasp_19s_albedo_is_the_published_one(shared, keep):
    """The depths are from Wong et al. (2016), and 0.16 ± 0.04 has been published."""
    depths = [
        {"bandpass": "spitzer-3.6", "depth_ppm": 4850, "error_ppm": 240},
        {"bandpass": "spitzer-4.5", "depth_ppm": 5840, "error_ppm": 290},
    ]
    config = CATALOGUE["wasp-19"].config(shared) | {"name": "WASP-19 b", "eclipse_limits": depths}
    summary = gibbous.fit(config, "sinusoid", cores=1, progress=False).summary
    keep("wasp-19 albedos", summary)
    found = summary["parameters"]
    assert summary["converged"]
    assert found["apparent_albedo"]["median"] == pytest.approx(0.28, abs=0.03)
    assert found["A_g_black_body"]["median"] == pytest.approx(0.16, abs=0.04)


def test_wasp_103s_models_get_their_warning_and_their_mark(shared, workspace, keep):
    """Spitzer's orbit sets the night side of `thermal` in Hubble's band too. In white noise, Hubble's own differs."""
    hubble = {"name": "hubble", "bandpass": "wfc3-g141", "files": f"{shared}/wasp-103/wfc3-channels.csv"}
    hubble |= {"systematics": "standard", "noise": "white", "dilution": {"column": "dilution"}}
    spitzer = {"bandpass": "spitzer-4.5", "files": f"{shared}/wasp-103/spitzer-4.5.csv", "dilution": 0.1587}
    config = WASP_103 | {"photometry": [hubble, spitzer], "models": ["thermal", "sinusoid"]}
    (workspace.root / "configs/wasp-103.yaml").write_text(yaml.safe_dump(config))
    snakemake(workspace, "wasp-103")
    summaries = {model: summary_of(workspace, "wasp-103", model) for model in config["models"]}
    for model, summary in summaries.items():
        keep(f"wasp-103 {model}", summary)
    marked = [summary["parameters"]["night_flux_hubble"]["from_the_model"] for summary in summaries.values()]
    assert marked == [True, False]
    assert MARKS["from_the_model"] in workspace.results("wasp-103", "index.html").read_text(encoding="utf-8")
    for model, other in (("thermal", "sinusoid"), ("sinusoid", "thermal")):
        assert any(f"The model {other} disagrees" in text for text in summaries[model]["warnings"])


def test_arviz_prefers_the_model_that_made_the_data(tmp_path, keep):
    """The other one has no eclipse to speak of."""
    time = around_the_eclipse()
    config = {"name": "Toy b", "star": {"teff": 3000}, "planet": PLANET}
    config["photometry"] = saved(tmp_path / "visit.txt", time, -300 * hidden(time), 300)
    trees = {}
    for name, width in (("true", 1000), ("dark", 1)):
        model = {"sinusoid": {"depth": {"normal": [0, width]}, "cosine": 0, "sine": 0}}
        model["noise"] = {"sigma_white": {"log_uniform": [10, 10_000]}}
        trees[name] = gibbous.fit(config, model, cores=1, progress=False).with_log_likelihood()
    ranking = az.compare(trees, method="pseudo-BMA")
    keep("az.compare", ranking.to_dict())
    assert list(ranking.index) == ["true", "dark"]
    assert ranking["weight"]["true"] > 0.99
    assert az.loo(trees["true"]).elpd - az.loo(trees["dark"]).elpd > 10
