"""Whole fits. They share two structures of model, so that little is compiled."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from gibbous.checks.evidence import evidence
from gibbous.checks.injections import coverage, injected_inputs
from gibbous.checks.side_fits import fit
from gibbous.config.prior import Prior
from gibbous.config.target import SamplerSettings
from gibbous.likelihood.compressed import JointCompression
from gibbous.model.coefficients import NODE_ANGLES
from gibbous.report.contents import Contents
from gibbous.report.fit_report import write_report
from gibbous.sampling import fit as fitting
from gibbous.sampling import refine
from gibbous.sampling.chains import Chains, curvature_root, fisher_root
from gibbous.sampling.compress import compress
from gibbous.sampling.convergence import Mixing, divergence_shortfalls, mixing_shortfalls, nested_shortfalls
from gibbous.sampling.jumps import Jumps
from gibbous.sampling.modes import check_modes
from gibbous.sampling.search import search
from gibbous.sampling.storage import read_fit, write_fit
from support.browser import read_in_browser
from support.fits import recovering
from support.names import draws_of, estimates_of, free_in, named
from support.references import require_folded_kepler_7
from support.stuck import confine_the_chains
from support.targets import LINEAR, SHORT_RUN, inputs_of, shipped_model

pytestmark = pytest.mark.xdist_group("fit")
QUIET_STAR = {"photometry__simulate__sigma_rotation": 0, "photometry__simulate__quarters": "1-6"}


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    """A model that is linear, with Gaussian priors and known noise, so that its posterior and evidence are exact."""
    truth = SHORT_RUN | {"quarters": [1], "sigma_rotation": 0}
    inputs = inputs_of(tmp_path_factory.mktemp("linear"), LINEAR, photometry__simulate=truth)
    kept = inputs.datasets[0].curve.kept
    shapes = np.array([np.ones_like(NODE_ANGLES), np.cos(NODE_ANGLES) - 1, np.sin(NODE_ANGLES)])
    shapes = inputs.joint.blocks.join({"phase_curve": shapes})
    design, prior = (
        np.column_stack([inputs.datasets[0].data.design @ shapes.T, np.ones(len(kept))]),
        np.array([1e6, 1e6, 1e6, 1e8]),
    )
    covariance = np.linalg.inv(design.T @ design / 60**2 + np.diag(1 / prior))
    log_z = stats.multivariate_normal.logpdf(kept.flux, cov=60**2 * np.eye(len(kept)) + design * prior @ design.T)
    return inputs, (covariance @ design.T @ kept.flux / 60**2)[:3], covariance.diagonal()[:3] ** 0.5, log_z


def sampled_with(inputs, **settings):
    sampler = inputs.target.sampler.model_copy(update=settings)
    return replace(inputs, target=inputs.target.model_copy(update={"sampler": sampler}))


@pytest.mark.parametrize("settings", [{}, {"method": "metropolis", "draws": 300, "tune": 100}])
@pytest.mark.compiles
def test_each_sampler_finds_the_exact_posterior(linear, settings):
    inputs, means, errors, _ = linear
    result = fit(sampled_with(inputs, **settings))
    draws = np.array([draws_of(result)[name] for name in ("depth", "cosine", "sine")])
    assert not result.diagnostics.shortfalls
    assert (draws.mean(1) - means) / errors == pytest.approx(0, abs=0.2)
    assert draws.std(1) == pytest.approx(errors, rel=0.12)


@pytest.mark.compiles
def test_the_evidence_of_a_linear_model_is_the_exact_one(linear):
    assert evidence(fit(linear[0]), seed=1).log_evidence == pytest.approx(linear[3], abs=0.2)


@pytest.mark.validation
def test_the_evidence_scatters_as_its_error_says(linear, keep):
    found = np.array([evidence(recovering(sampled_with(linear[0], seed=seed), 2), seed) for seed in range(30)])
    scatter, stated = found[:, 0].std(ddof=1), found[:, 1].mean()
    keep("linear evidence", miss=found[:, 0].mean() - linear[3], scatter=scatter, stated=stated)
    assert found[:, 0] == pytest.approx(linear[3], abs=0.2)
    assert 1 / 1.5 < scatter / stated < 1.5


@pytest.mark.compiles
def test_chains_that_go_on_keep_their_draws_and_equal_longer_ones(linear):
    density = compress(linear[0], np.random.default_rng(0)).density
    peak = search(density, np.random.default_rng(0))
    short, long = (
        Chains(density, peak, SamplerSettings(tune=50), 0.9, cores, np.random.default_rng(1)) for cores in (1, 2)
    )
    first = short.draw(30).z.copy()
    whole = short.draw(200).z
    np.testing.assert_array_equal(whole[:, :30], first)
    np.testing.assert_array_equal(whole, long.draw(230).z)


@pytest.mark.compiles
def test_jumps_from_poor_proposals_keep_the_posterior_on_any_number_of_cores(linear):
    inputs, means, errors, _ = linear
    density = compress(inputs, rng := np.random.default_rng(0)).density
    root = curvature_root(density, peak := search(density, rng))
    jumps = Jumps(density, peak + (1 + 1.5 * rng.standard_normal((500, len(peak)))) @ root.T, rng)
    z, places = peak, []
    for _ in range(1000):
        places.append(z := z if (moved := jumps(z, rng)) is None else moved)
    one, two = (
        Chains(density, peak, SamplerSettings(tune=100), 0.9, n, np.random.default_rng(1), jumps) for n in (1, 2)
    )
    np.testing.assert_array_equal(rows := one.draw(300).rows, two.draw(300).rows)
    for sample in (np.array(places), rows):
        draws = np.array(
            [named(inputs, density.priors.parameters(sample))[name] for name in ("depth", "cosine", "sine")]
        )
        assert (draws.mean(1) - means) / errors == pytest.approx(0, abs=0.2)
        assert draws.std(1) == pytest.approx(errors, rel=0.12)


def test_the_metric_of_a_normal_posterior_is_its_covariance():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((5, 5))
    draws = rng.standard_normal((12, 5)) @ root.T
    found = fisher_root(draws, -draws @ np.linalg.inv(root @ root.T))
    np.testing.assert_allclose(found @ found.T, root @ root.T, rtol=0.01, atol=0.01)


@pytest.mark.compiles
def test_the_seed_alone_decides_the_draws(linear):
    one, two, other = (
        draws_of(fit(sampled_with(linear[0], seed=seed, draws=300), cores))["depth"]
        for seed, cores in ((5, 1), (5, 2), (6, 1))
    )
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(one, other)


@pytest.mark.compiles
def test_a_fit_that_falls_short_samples_on_within_a_bound(linear):
    result = fit(sampled_with(linear[0], draws=10, tune=50))
    assert result.shape == (4, 40)
    assert any("effective sample size" in reason for reason in result.diagnostics.shortfalls)


@pytest.mark.compiles
def test_a_compression_that_fails_its_check_is_replaced(linear, monkeypatch):
    def spoilt(*arguments):
        compressed = sound(*arguments)
        stack = compressed.density.likelihood.stack
        likelihood = JointCompression(stack._replace(roots=2 * stack.roots))
        return compressed._replace(density=replace(compressed.density, likelihood=likelihood))

    sound = refine.compress
    monkeypatch.setattr(refine, "compress", spoilt)
    result = fit(sampled_with(linear[0], draws=300, tune=100, chains=2))
    assert result.diagnostics.likelihood == "direct"
    assert "differed from celerite2" in result.diagnostics.notes[0]
    assert draws_of(result)["depth"].std() == pytest.approx(linear[2][0], rel=0.12)


def test_the_convergence_rule():
    draws = np.random.default_rng(0).standard_normal((4, 1000))
    assert not mixing_shortfalls({"x": Mixing.of(draws)})
    assert "R̂" in mixing_shortfalls({"x": Mixing.of(draws + 0.2 * np.arange(4)[:, None])})[0]
    assert "sample size" in mixing_shortfalls({"x": Mixing.of(draws[:, :50])})[-1]
    assert divergence_shortfalls(np.arange(100) < 1)
    assert not divergence_shortfalls(np.arange(101) < 1)


@pytest.mark.compiles
def test_posterior_nc_opens_with_arviz_and_comes_back_whole(linear, tmp_path):
    import arviz

    result = fit(sampled_with(linear[0], draws=300))
    write_fit(result, tmp_path / "posterior.nc")
    assert {"posterior", "prior", "sample_stats", "observed_data"} <= set(arviz.from_netcdf(tmp_path / "posterior.nc"))
    again = read_fit(tmp_path / "posterior.nc")
    assert (again.inputs.target, again.inputs.model) == (result.inputs.target, result.inputs.model)
    assert again.diagnostics == result.diagnostics
    assert again.inputs.datasets[0].curve.record == result.inputs.datasets[0].curve.record
    np.testing.assert_equal(again.draws, result.draws)


@pytest.mark.compiles
def test_an_injection_replaces_the_planet_and_is_recovered(linear):
    inputs, truth = injected_inputs(fit(linear[0]), 0)
    assert abs(inputs.orbit.period / linear[0].orbit.period - 1) > 0.02
    depth = draws_of(fit(inputs))["eclipse_depth"]
    assert depth.mean() == pytest.approx(named(inputs, truth)["eclipse_depth"], abs=4 * depth.std())
    assert depth.std() < 1.5 * linear[2][0]


@pytest.mark.parametrize(("width", "passed"), [(1, True), (0.5, False), (2, False)])
def test_coverage_tells_right_error_bars_from_wrong_ones(width, passed):
    misses = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    rows = [{"truth": 0, "median": miss, "rank": stats.norm.cdf(-miss / width)} for miss in misses]
    found = coverage([{"converged": True, "parameters": {"A_g": row}} for row in rows])
    assert found["parameters"]["A_g"]["passed"] == passed


@pytest.mark.compiles
def test_real_kepler_7_matches_the_reference(shared, tmp_path):
    result = fit(inputs_of(tmp_path, "heng2021", "kepler-7b", photometry__folded=f"{shared}/kepler-7/folded.dat"))
    assert not result.diagnostics.shortfalls
    assert result.diagnostics.half_period_gain < 8
    require_folded_kepler_7(estimates_of(result))


@pytest.mark.compiles
@pytest.mark.parametrize("sampler", ["nuts", "nested"])
def test_a_missed_mode_is_reached_by_jumps_or_else_by_nested_sampling(tmp_path, monkeypatch, sampler):
    """With only the two albedos free, a grid gives the posterior."""
    model = shipped_model("heng2021", reflection={"g": 0.07, "x1": -6, "x2": 40}, thermal={"C_11": 0.1, "A_B": 0.3})
    inputs = inputs_of(tmp_path, model | {"noise": {"sigma_white": 130}}, "kepler-7b-simulated", **QUIET_STAR)
    confine_the_chains(monkeypatch, may_jump=sampler == "nuts", omega_0=Prior(uniform=(0.7, 1)))
    result = fit(inputs, 2)
    assert (result.diagnostics.sampler, result.diagnostics.shortfalls) == (sampler, [])
    assert {"nuts": "missed a mode", "nested": "an independent sampler puts"}[sampler] in result.diagnostics.notes[0]

    grid = np.meshgrid(*[np.linspace(-4.5, 4.5, 300)] * 2)
    z, density = np.column_stack([axis.ravel() for axis in grid]), compress(inputs, np.random.default_rng(0)).density
    weights = softmax(density.log_weight(z) - (z**2).sum(1) / 2)
    expected = weights @ named(inputs, density.priors.parameters(z))["omega_0"]
    assert draws_of(result)["omega_0"].mean() == pytest.approx(expected, abs=0.15 * draws_of(result)["omega_0"].std())

    write_report(contents := Contents(result, "b"), tmp_path / "report")
    summary = contents.summary
    assert (summary["sampler"], summary["parameters"]["A_g"]["r_hat"] is None) == (sampler, sampler == "nested")
    assert ("They form no chains" in read_in_browser(tmp_path / "report/report.html")) == (sampler == "nested")


@pytest.mark.validation
def test_draws_that_miss_the_noises_time_scale_are_found_out(tmp_path):
    truth = SHORT_RUN | {"quarters": [1], "sigma_rotation": 0, "sigma_granulation": 80, "rho_granulation": 0.3}
    noise = {key: prior for key, prior in shipped_model("sinusoid")["noise"].items() if key != "sigma_rotation"}
    density, z = fitting.verified_start(inputs_of(tmp_path, LINEAR | {"noise": noise}, photometry__simulate=truth))
    shift = 6 * z.std(0) * [name == "rho_granulation" for name in free_in(density.joint)]
    found = [check_modes(density, draws, z[0], np.random.default_rng(0), 1).missed for draws in (z, z + shift)]
    assert found == [False, True]


def test_two_nested_runs_must_agree():
    one, other = np.random.default_rng(0).standard_normal((2, 2000))
    assert not nested_shortfalls({"x": np.array([one, other])}, [1500, 1500])
    assert "differ by" in nested_shortfalls({"x": np.array([one, other + 0.3])}, [1500, 1500])[0]
    assert "sample size is 300" in nested_shortfalls({"x": np.array([one, other])}, [1500, 300])[0]


@pytest.mark.validation
def test_errors_on_the_system_are_carried_into_the_albedo(tmp_path):
    system = {"planet__a_over_rstar": {"value": 4.156, "error": 0.4}, "star__teff": {"value": 6389, "error": 300}}
    model = {"reflection": {"map": "uniform", "law": "lambertian", "omega": {"uniform": [0, 1]}}}
    truth = {"quarters": [1], "omega": 0.9, "sigma_white": 5}
    albedo = draws_of(fit(inputs_of(tmp_path, model, photometry__simulate=truth, **system)))["A_g"]
    assert albedo.std() / albedo.mean() == pytest.approx(2 * 0.4 / 4.156, rel=0.15)  # as A_g ∝ a²
