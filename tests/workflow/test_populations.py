"""A population's config, its plan and its stage, on stand-ins for its planets' fits."""

import json
import shutil

import numpy as np
import pytest
import yaml

from gibbous.errors import InputError
from gibbous.model.keys import Group, Key
from gibbous.report.contents import Contents
from gibbous.sampling.literature import with_the_literatures_numbers
from gibbous.sampling.storage import write_fit
from gibbous.workflow.populations import describe_population, fit_population
from gibbous.workflow.workspace import Workspace
from support.commands import gibbous, snakemake
from support.fits import fit_around
from support.populations import PRIORS, fitted, with_draws
from support.targets import RELEASE, SHORT_RUN, add_target, inputs_of

pytestmark = pytest.mark.xdist_group("populations")
ALBEDOS = {"a": (0.1, 0.02), "b": (0.2, 0.02), "c": (0.3, 0.02), "d": (0.0, 0.1)}
POPULATION = {"targets": list(ALBEDOS), "model": "sinusoid", "quantity": "apparent_albedo"}


def add_population(workspace, **changes):
    content = {"name": "Four <b> & $ planets", "population": POPULATION | changes}
    (workspace.root / "configs/four.yaml").write_text(yaml.safe_dump(content))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("population")
    inputs, workspace = inputs_of(folder, "sinusoid", photometry__simulate=SHORT_RUN), Workspace(folder)
    fit, rng = with_the_literatures_numbers(fit_around(inputs, depth=70, sigma_white=60)), np.random.default_rng(0)
    summary = Contents(fit, "").summary
    for number, (name, (value, error)) in enumerate(ALBEDOS.items()):
        posterior, prior = fitted(rng, value, error, PRIORS[1], fit.size)
        path = workspace.results(name, "sinusoid", "posterior.nc")
        write_fit(with_draws(fit, Key("apparent_albedo", Group("dataset", "kepler")), posterior, prior), path)
        row = dict(zip(("lower", "median", "upper"), np.percentile(posterior, [16, 50, 84]), strict=True))
        own = {
            "name": name.upper(),
            "equilibrium_temperature": 1500 + 200 * number,
            "warnings": ["Hm."] * (name == "b"),
        }
        own["parameters"] = {
            "apparent_albedo": row | {"unit": "", "mostly_prior": name == "d", "from_the_model": name in "ab"},
            "brightness_night": row | {"unit": "K", "upper_limit": 900},
        }
        path.with_name("summary.json").write_text(json.dumps(summary | own))
        add_target(workspace, name, photometry__simulate=SHORT_RUN, models=["heng2021"])
    return folder


@pytest.fixture
def planets(stored, tmp_path):
    return Workspace(shutil.copytree(stored, tmp_path / "copy"))


@pytest.mark.compiles
def test_the_stage_writes_its_report_and_the_catalogue_lists_it(planets):
    add_population(planets, against="equilibrium_temperature")
    gibbous(planets, "population", "four")
    summary = json.loads(planets.results("four", "summary.json").read_text())
    assert summary["converged"]
    assert list(summary["parameters"]) == ["mean", "spread", "slope"]
    assert summary["parameters"]["mean"]["median"] == pytest.approx(0.18, abs=0.06)
    alone, together = (summary["planets"]["d"][key]["median"] for key in ("alone", "in_the_sample"))
    assert together > alone
    assert any("warnings of its own" in text and text.endswith(": B.") for text in summary["warnings"])
    assert any('from the model, not these data": A, B.' in text for text in summary["warnings"])
    assert summary["parameters"]["mean"]["from_the_model"]
    page = planets.results("four", "report.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;" in page, "could not be drawn" in page, "mostly its prior" in page) == (True, False, True)
    assert r"$\ast\ast$: mostly its prior" in planets.results("four", "table.tex").read_text()
    assert all(planets.results("four", file).is_file() for file in ("posterior.nc", "figures/population.pdf"))
    gibbous(planets, "catalogue")
    assert './four/report.html">Four &lt;b&gt;' in planets.results("index.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"targets": ["a", "b", "x"]}, "population.targets.*there is no configs/x.yaml"),
        ({"targets": ["a", "b", "a"]}, "is listed twice"),
        ({"targets": ["a", "b", "four"]}, "is a population itself"),
        ({"targets": ["a", "b"]}, "needs at least 3"),
        ({"model": "sinus"}, "there is no models/sinus.yaml.*sinusoid"),
        ({"quantity": "omega"}, "the model sinusoid has no omega"),
        ({"quantity": "apparent_albedo_typo"}, "has no apparent_albedo_typo"),
        ({"quantity": "A_g"}, "has no A_g for a. Give that planet an infrared"),
        ({"against": "colour"}, "population.against.*has no colour"),
        ({"priors": {"slope": 0}}, "needs `against`"),
    ],
)
def test_a_config_is_refused_before_anything_is_fitted(planets, changes, message):
    add_population(planets, **changes)
    with pytest.raises(InputError, match=message):
        list(describe_population(planets, "four"))


@pytest.mark.slow
def test_a_fit_that_is_missing_unconverged_or_without_the_quantity_is_named(planets):
    def refusal(**changes):
        add_population(planets, **changes)
        with pytest.raises(InputError) as error:
            fit_population(planets, "four")
        return str(error.value)

    assert "the fit of a with sinusoid has no A_g" in refusal(quantity="A_g")
    assert "the fit of a has no colour" in refusal(against="colour")
    assert "Use `quantity: night_flux`" in refusal(quantity="brightness_night")
    assert "is the same for all" in refusal(against="period")
    path = planets.results("c", "sinusoid", "summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"converged": False, "shortfalls": ["R̂ is 2"]}))
    assert "the fit of c has not converged: R̂ is 2" in refusal()
    shutil.rmtree(planets.results("b"))
    assert "b has no finished fit" in refusal()


@pytest.mark.slow
def test_snakemake_plans_each_planets_fit_and_an_old_snakefile_says_what_to_do(planets):
    add_population(planets)
    shutil.rmtree(planets.results())
    add_target(planets, "a", photometry__simulate=SHORT_RUN, models=["heng2021", "sinusoid"])
    both = snakemake(planets, "-n", "four", "a")
    assert both.index("\nrule compare:") < both.index("\nrule gather_population:")
    plan = snakemake(planets, "-n", "four")
    assert (plan.count("\nrule fit:"), plan.count("\nrule gather_population:"), "heng2021" in plan) == (4, 1, False)
    planets.results("a").mkdir(parents=True)
    planets.results("a", "comparison.json").write_text("{}")
    assert "comparison.json" in snakemake(planets, "-n", "four").partition("rule gather_population:")[2]
    shutil.copy(RELEASE.root / "Snakefile", planets.root)
    assert "release without populations" in gibbous(planets, "run", "four", ok=False)
