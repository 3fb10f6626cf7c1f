"""A user's light: what each dataset sees of it, and what is said of one that is at fault."""

import numpy as np
import pytest
import yaml

from gibbous.errors import InputError
from gibbous.model.coefficients import NODE_ANGLES, NODES
from gibbous.report.contents import Contents
from gibbous.report.estimates import estimates
from gibbous.report.findings import Findings
from gibbous.report.fit_report import write_report
from gibbous.sampling.spectra import with_spectra
from gibbous.sampling.storage import read_fit, write_fit
from gibbous.workflow import stages
from support.channels import hot_planet
from support.edits import edited
from support.fits import fit_around
from support.names import free_in, keyed
from support.targets import add_target, joint_of, target

CODE = """import gibbous


class Glow(gibbous.Light):
    parameters = {"glow": gibbous.Parameter("The glow", unit="ppm", low=0, scope="band")}

    def flux(self, p, sky):
        return p["glow"] * sky.xp.cos(sky.alpha / 2) ** 2
"""
FLUX = 'p["glow"] * sky.xp.cos(sky.alpha / 2) ** 2'
ENTRY = {"use": "own.py:Glow", "glow": {"uniform": [0, 500]}}


def model_with(workspace, code=CODE, entries=(ENTRY,), **sections):
    (workspace.root / "models/own.py").write_text(code, encoding="utf-8")
    (workspace.root / "models/own.yaml").write_text(yaml.safe_dump({"extra": list(entries), **sections}))
    return workspace.model("own")


@pytest.mark.parametrize(
    ("scope", "values", "seen"),
    [
        ("system", {"glow": 10}, [10, 10, 10]),
        ("band", {"glow_one": 10, "glow_tess": 30}, [10, 10, 30]),
        ("dataset", {"glow_one": 10, "glow_two": 20, "glow_tess": 30}, [10, 20, 30]),
    ],
)
def test_each_dataset_sees_the_value_of_its_own_group(workspace, scope, values, seen):
    datasets = [{"name": name, "bandpass": "cheops", "files": name} for name in ("one", "two")]
    system = target(photometry=[*datasets, {"bandpass": "tess", "files": "c"}])
    joint = joint_of(model_with(workspace, edited(CODE, 'scope="band"', f"scope={scope!r}")), system)
    assert [name for name in free_in(joint) if "glow" in name] == list(values)
    p = joint.priors.parameters(np.zeros(len(joint.priors.free))) | keyed(joint, values)
    np.testing.assert_allclose(joint.predict(p).coefficients[:, :NODES], np.outer(seen, np.cos(NODE_ANGLES / 2) ** 2))


def test_the_distance_is_in_stellar_radii(workspace):
    system = target(planet__a_over_rstar=12, planet__eccentricity=0.3, planet__argument_of_periastron=200)
    joint = joint_of(model_with(workspace, edited(CODE, FLUX, "sky.distance")), system)
    flux = joint.predict(joint.priors.parameters(np.zeros(len(joint.priors.free)))).coefficients[0, :NODES]
    np.testing.assert_allclose(flux, 12 * (1 - 0.3**2) / (1 + 0.3 * np.cos(NODE_ANGLES + np.radians(270 - 200))))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FLUX, "1 / 0", r"own\.py, line 8: Glow\.flux raised ZeroDivisionError"),
        (FLUX, 'p["glow"] if p["glow"] > 1 else 0', r"own\.py, line 8: .*sky\.xp\.where in place of `if`"),
        (FLUX, 'p["glwo"]', r"own\.py, line 8: Glow\.flux raised KeyError: 'glwo'"),
        (FLUX, "sky.alpha[:10]", r"own\.py: Glow\.flux returned an array of the shape \(10,\)"),
        (FLUX, f"({FLUX}).T", r"own\.py: Glow\.flux returned an array of the shape"),
        (FLUX, "None", r"own\.py: Glow\.flux returned nothing"),
        (FLUX, "1j * sky.alpha", r"own\.py: Glow\.flux returned .*where real numbers"),
        (FLUX, 'sky.xp.sqrt(p["glow"] - 50)', r"own\.py: Glow\.flux returned NaN for alpha = .*, glow = "),
        (FLUX, 'p["glow"] / sky.alpha', r"own\.py: Glow\.flux returned infinity for alpha = 0,"),
        (FLUX, 'p["glow"] / p["glow"].max()', r"own\.py: Glow\.flux gives one draw another curve"),
        ("def flux", "def light", r"own\.py: .*no method flux"),
        ("(gibbous.Light)", "", r"own\.py: Glow is not a subclass of gibbous\.Light"),
        ("class Glow", "class Glows", r"own\.py: has no class Glow\. Did you mean Glows\?"),
        ("import gibbous", "import gibbous(", r"own\.py, line 1: loading it raised SyntaxError"),
        ("import gibbous", "raise SystemExit", r"own\.py, line 1: loading it raised SystemExit"),
        ('"band"', '"channel"', r"own\.py, line 5: .*scope must be one of system, band, dataset"),
        ('gibbous.Parameter("The glow", unit="ppm", low=0, scope="band")', "3", r"own\.py: Glow\.parameters should"),
        ('{"glow"', '{"a glow"', r"own\.py: Glow has a parameter called 'a glow'"),
    ],
)
def test_a_fault_in_the_code_gets_a_message_with_its_file(workspace, old, new, message):
    with pytest.raises(InputError, match=rf"own\.yaml, line \d+, extra\[0\]\.use: .*{message}"):
        model_with(workspace, edited(CODE, old, new))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"use": "own.py:Glow"}, r"extra\[0\]\.glow: is missing, and .*own\.py: Glow needs it"),
        (ENTRY | {"glwo": 1}, r"extra\[0\]\.glwo: is no parameter of .*own\.py: Glow\. Did you mean glow"),
        (ENTRY | {"glow": -1}, r"extra\[0\]\.glow: .*outside the physical range"),
        (ENTRY | {"glow": [0, 1]}, r"extra\[0\]\.glow: a list is not a prior"),
        (ENTRY | {"use": "other.py:Glow"}, r"other\.py: cannot be read"),
        (ENTRY | {"use": "own.py"}, "should name a Python file and a class"),
        ({"glow": 1}, r"extra\[0\]\.use: is missing"),
    ],
)
def test_a_fault_in_the_entry_names_its_key(workspace, entry, message):
    with pytest.raises(InputError, match=message):
        model_with(workspace, entries=[entry])


@pytest.mark.parametrize("name", ["depth", "A_g", "sigma_white", "teff", "draw"])
def test_a_name_that_gibbous_has_is_refused(workspace, name):
    with pytest.raises(InputError, match=rf"own\.py: Glow has a parameter called {name}, and so has gibbous"):
        model_with(workspace, CODE.replace('"glow"', f'"{name}"'), [{"use": "own.py:Glow", name: 1}])


def test_two_lights_cannot_share_a_name(workspace):
    with pytest.raises(InputError, match=r"extra\[1\]\.use: .*Other has a parameter called glow, and so has .*Glow"):
        model_with(workspace, CODE + "class Other(Glow): pass\n", [ENTRY, ENTRY | {"use": "own.py:Other"}])


def test_nor_can_a_light_and_a_datasets_own_quantity(workspace):
    model_with(workspace, CODE.replace('"glow"', '"night_flux_tess"'), [{"use": "own.py:Glow", "night_flux_tess": 1}])
    add_target(
        workspace, "t", photometry=[{"bandpass": band, "files": "a"} for band in ("tess", "kepler")], models=["own"]
    )
    with pytest.raises(InputError, match="night_flux_tess the name of two quantities"):
        workspace.target("t")


@pytest.mark.parametrize(("width", "is_warned"), [(2, True), (6, False)])
@pytest.mark.slow
def test_a_light_that_is_sharper_than_the_nodes_is_warned_of(workspace, width, is_warned):
    model_with(workspace, edited(CODE, FLUX, f'p["glow"] * sky.xp.exp(-0.5 * (sky.alpha * 57.3 / {width}) ** 2)'))
    add_target(workspace, "t", photometry__simulate={"quarters": [0]}, models=["own"])
    stages.fetch(workspace, "t")
    stages.prepare(workspace, "t")
    result = fit_around(stages.load_inputs(workspace, "t", "own"))
    warnings = Findings(result, estimates(result), {}, None, None).warnings()
    assert any("Glow changes too sharply" in warning for warning in warnings) == is_warned


@pytest.mark.parametrize(("depth", "is_warned"), [(-60, True), (60, False)])
@pytest.mark.slow
def test_a_sinusoid_that_cancels_a_light_is_warned_of(workspace, depth, is_warned):
    model_with(workspace, sinusoid={"depth": depth, "cosine": 0, "sine": 0})
    add_target(workspace, "t", photometry__simulate={"quarters": [0]}, models=["own"])
    stages.fetch(workspace, "t")
    stages.prepare(workspace, "t")
    result = fit_around(stages.load_inputs(workspace, "t", "own"), glow=200)
    warnings = Findings(result, estimates(result), {}, None, None).warnings()
    assert any("cancel some of the light" in warning for warning in warnings) == is_warned


def test_a_file_that_the_code_reads_is_a_part_of_its_fingerprint(workspace):
    code, fingerprints = edited(CODE, FLUX, f"{FLUX} * float(open(__file__ + '.txt').read())"), []
    for factor in ("1", "1", "2"):
        (workspace.root / "models/own.py.txt").write_text(factor)
        fingerprints.append(model_with(workspace, code).extra[0].fingerprint)
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


@pytest.mark.filterwarnings("ignore:unclosed")
@pytest.mark.slow
def test_a_stored_fit_with_channels_runs_no_code_and_keeps_text_as_text(workspace, tmp_path):
    code = edited(CODE, '"The glow", unit="ppm", low=0', '"<b>$glow_</b>", unit="% of $x", low=numpy.int64(0)')
    code = "import numpy\n" + code
    model_with(workspace, code)
    add_target(workspace, "t", **hot_planet(3, 900), models=["own"])
    stages.fetch(workspace, "t")
    stages.prepare(workspace, "t")
    result = with_spectra(fit_around(stages.load_inputs(workspace, "t", "own"), 0.3), np.random.default_rng(0))
    write_fit(result, tmp_path / "posterior.nc")
    (workspace.root / "models/own.py").write_text("raise RuntimeError('it ran')")

    stored = read_fit(tmp_path / "posterior.nc")
    np.testing.assert_allclose(stored.inputs.coefficients(stored.draws), result.inputs.coefficients(result.draws), 1e-6)
    write_report(contents := Contents(stored, "b"), tmp_path / "report")
    assert "glow" in contents.summary["spectra"]["nirspec_g395h"][2]["parameters"]
    page = (tmp_path / "report/report.html").read_text()
    assert "&lt;b&gt;$glow_" in page
    assert "could not be drawn" not in page
    assert r"\% of \$x" in (tmp_path / "report/table.tex").read_text()
    with pytest.raises(RuntimeError, match="only at its own draws"):
        stored.inputs.coefficients(stored.inputs.priors.parameters(np.ones(len(stored.inputs.priors.free))))
