"""Spectra, from a config to the report, the tables and the notebook's result."""

import numpy as np
import pytest
from astropy.table import Table
from scipy.stats import chi2

import gibbous
from gibbous.checks.side_fits import fit
from gibbous.report.contents import Contents
from gibbous.report.fit_report import write_report
from gibbous.sampling.spectra import with_spectra
from gibbous.sampling.storage import read_fit, write_fit
from support.browser import read_in_browser
from support.channels import Spectra, hot_planet, reading
from support.commands import error_bar, run, summary_of, unforeseen_warnings
from support.fits import BRIEF, briefly, fit_around, recovering
from support.names import draws_of, free_in, named
from support.systems import WASP_103
from support.targets import add_target, inputs_of, shipped_model

pytestmark = pytest.mark.xdist_group("datasets")
LIMIT = {"bandpass": "spitzer-4.5", "depth_ppm": 2000, "error_ppm": 300}
REFERENCE = (1088, 1415, 1421, 1275, 1468, 1647, 1554, 1505, 1624, 1671)  # ppm, by least squares in each channel


def of_channels(summary, base):
    """The medians and the error bars."""
    (rows,) = summary["spectra"].values()
    return np.transpose([(row["parameters"][base]["median"], error_bar(row["parameters"][base])) for row in rows])


def true(truth, base):
    return np.array([value for name, value in truth.items() if name.startswith(f"{base}@")])


@pytest.mark.validation
def test_wasp_103s_raw_channels(shared, tmp_path, keep):
    photometry = {"bandpass": "wfc3-g141", "files": shared / "wasp-103/wfc3-channels.csv", "channels": "all"}
    photometry |= {"systematics": "standard", "dilution": {"column": "dilution"}}
    result = gibbous.fit(WASP_103 | {"photometry": photometry}, "sinusoid", progress=False)
    depths, errors = of_channels(result.summary, "eclipse_depth")
    keep("wasp-103 channels", result.summary, reference=REFERENCE)
    assert result.summary["converged"]
    assert (np.abs(depths - REFERENCE) < errors).all()
    assert ((errors > 70) & (errors < 150)).all()

    result.save(tmp_path)
    assert "10 channels, from 1.15 to 1.65 µm" in (text := read_in_browser(tmp_path / "report.html"))
    assert "could not be drawn" not in text
    table, covariance, phases = (
        Table.read(tmp_path / f"spectrum-wfc3_g141{end}.ecsv") for end in ("", "-covariance", "-phases")
    )
    assert (table["wavelength"].unit, table["eclipse_depth"].unit.scale) == ("um", 1e-6)
    assert [covariance[f"channel_{n + 1}"][n] ** 0.5 for n in range(10)] == pytest.approx(errors, rel=0.1)
    assert len(phases) == 80
    assert np.array(phases["flux"][phases["phase_angle"] == 0]) == pytest.approx(depths, abs=20)
    loaded = gibbous.load(tmp_path)
    assert np.array(loaded.spectrum()["eclipse_depth"]) == pytest.approx(depths)
    assert loaded.idata.posterior["spectrum_eclipse_depth"].sel(
        wavelength=1.175, method="nearest"
    ).median() == pytest.approx(depths[0])


@pytest.mark.validation
def test_the_niriss_example(workspace, keep):
    add_target(workspace, name := "cloudy-niriss-simulated", name)
    run(workspace, "gibbous", "run", name)
    summary, truth = (
        summary_of(workspace, name, "patchy"),
        read_fit(workspace.results(name, "patchy", "posterior.nc")).inputs.prepared.records[0].truth,
    )
    albedos, errors = of_channels(summary, "A_g")
    misses, edges = (albedos - true(truth, "A_g")) / errors, [summary["parameters"][name] for name in ("x1", "x2")]
    keep("niriss", summary, misses=misses, errors=errors)
    assert summary["converged"]
    assert (np.abs(misses) < 3).all()
    assert (errors[:5] < 0.05).all()
    for name, row in zip(("x1", "x2"), edges, strict=True):
        assert error_bar(row) < 30
        assert row["median"] == pytest.approx(truth[name], abs=3 * error_bar(row))
    (warning,) = unforeseen_warnings(summary)
    assert "Thermal emission makes A_g uncertain" in warning
    assert not summary["spectra"]["niriss_soss"][0]["heat_makes_albedo_unsure"]


@pytest.mark.validation
@briefly(longest=2)
def test_the_depths_scatter_as_their_covariance_says(tmp_path, keep):
    seeds, count, squares = 20, 10, []
    for seed in range(seeds):
        inputs = inputs_of(tmp_path / str(seed), "sinusoid", **hot_planet(count, seed=seed), sampler=BRIEF)
        (spectrum,) = recovering(inputs, 2).spectra.values()
        miss = np.median(spectrum.rows("eclipse_depth"), 0) - true(inputs.prepared.records[0].truth, "eclipse_depth")
        mean, steps = np.full((1, count), 1 / count), np.diff(np.eye(count), axis=0)
        cases = (
            (mean, spectrum.covariance),
            (steps, spectrum.covariance),
            (mean, np.diag(spectrum.covariance.diagonal())),
        )
        squares.append([sums @ miss @ np.linalg.solve(sums @ each @ sums.T, sums @ miss) for sums, each in cases])
    of_the_mean, of_the_steps, if_independent = np.sum(squares, axis=0)
    keep("covariance", seeds=seeds, channels=count, mean=of_the_mean, steps=of_the_steps, independent=if_independent)
    assert 0.005 < chi2.cdf(of_the_mean, seeds) < 0.995
    assert 0.005 < chi2.cdf(of_the_steps, seeds * (count - 1)) < 0.995


@pytest.mark.validation
def test_a_folded_table_beside_tess_and_a_channel_with_its_own_red_noise(tmp_path):
    config = hot_planet(6, 200, sigma_granulation=0, trend=0, visits=[[0.08, 0.92]])
    spectra = Spectra.simulated(tmp_path, config)
    truth = true(inputs_of(tmp_path / "truth", "sinusoid", **config).prepared.records[0].truth, "eclipse_depth")
    ppm, error = 1e6 * (spectra.flux / spectra.flux[0] - 1), 1e6 * spectra.error / spectra.flux
    ppm[:, 4] += 1.5 * error[:, 4] * np.sin(spectra.time * 70)
    folded = spectra._replace(time=(spectra.time - 2460300.2) / 1.1, flux=ppm, error=error)
    path = folded.long_table(tmp_path, "phase,wavelength,flux_ppm,error_ppm")
    tess = {"bandpass": "tess", "simulate": {"mission": "TESS", "cadence": "ffi", "sectors": [1], "C_11": 0.03}}
    datasets = [{"bandpass": "nirspec-g395h", "folded": str(path), "channels": "all"}, tess]
    summary = gibbous.fit(config | {"photometry": datasets}, "sinusoid", progress=False).summary
    depths, errors = of_channels(summary, "eclipse_depth")
    assert [bool(row["failed_checks"]) for row in summary["spectra"]["nirspec_g395h"]] == [0, 0, 0, 0, 1, 0]
    assert (np.delete(errors, 4) < 100).all()
    assert np.delete((depths - truth) / errors, 4) == pytest.approx(0, abs=3)
    assert "eclipse_depth_tess" in summary["parameters"]


@pytest.mark.validation
def test_one_eclipse_in_many_channels(tmp_path):
    config = hot_planet(200, 20, visits=[[0.4, 0.6]], sigma_granulation=40, rho_granulation=0.02)
    inputs = inputs_of(tmp_path, "sinusoid", **config)
    write_report(contents := Contents(fit(inputs, 2), "b"), tmp_path / "report")
    (spectrum,), (depths, errors) = contents.fit.spectra.values(), of_channels(contents.summary, "eclipse_depth")
    miss = depths - true(inputs.prepared.records[0].truth, "eclipse_depth")
    assert np.median(errors) < 350
    assert 0.001 < chi2.cdf(miss @ np.linalg.solve(spectrum.covariance, miss), 200) < 0.999
    assert not any(row["failed_checks"] for row in contents.summary["spectra"]["nirspec_g395h"])
    assert "could not be drawn" not in read_in_browser(tmp_path / "report/report.html")


@pytest.mark.slow
def test_a_physical_models_channels_join_other_bands_and_are_stored_whole(tmp_path):
    config = hot_planet(3, 900)
    tess = {"bandpass": "tess", "simulate": {"mission": "TESS", "cadence": "ffi", "sectors": [1]}}
    config |= {"photometry": [tess, config["photometry"] | {"name": "jwst", "reflects": True}]}
    inputs = inputs_of(tmp_path, shipped_model("patchy") | {"separate": ["g"]}, **config, eclipse_limits=[LIMIT])
    assert {"g_tess", "g_jwst.3", "omega_0_jwst.1", "x1", "beaming_factor_jwst"} <= set(free_in(inputs))
    prior = named(inputs, inputs.draw_prior(2000, np.random.default_rng(0)))
    neighbours = np.corrcoef([prior[f"temperature_shift_{name}"] for name in ("jwst.2", "jwst.3", "tess")])[0]
    assert neighbours == pytest.approx([1, 0.74, 0], abs=0.07)  # Matérn's, at 3.95 and 4.78 µm
    result = with_spectra(fit_around(inputs, sigma_white_tess=130, sigma_white_jwst=100), np.random.default_rng(0))
    write_fit(result, tmp_path / "posterior.nc")
    np.testing.assert_equal((again := read_fit(tmp_path / "posterior.nc")).draws, result.draws)
    depths, shares = again.spectra["jwst"].rows("eclipse_depth"), inputs.prepared.curves[1].channels.weights
    assert depths @ shares == pytest.approx(draws_of(again)["eclipse_depth_jwst"])
    assert {"A_g", "g", "brightness_day"} <= set(Contents(again, "b").summary["spectra"]["jwst"][0]["parameters"])


@pytest.mark.validation
@pytest.mark.parametrize("model", ["thermal", "map"])
@briefly()
def test_hubbles_channels_in_other_models(tmp_path, model):
    visits = {"visits": [[0.1, 1.3], [5.25, 5.7]], "hubble_orbits": True, "hook": 1500, "scan_offset": 4000}
    config = hot_planet(6, 140, **visits, sigma_granulation=0, C_11=0.2, redistribution=0.25)
    config["photometry"] |= {"bandpass": "wfc3-g141", "dilution": 0.1}
    truth = true(inputs_of(tmp_path / "truth", "sinusoid", **config).prepared.records[0].truth, "eclipse_depth")
    files = sorted((tmp_path / "truth/data/planet").glob("*.h5"))
    result = gibbous.fit(reading(config, files) | {"sampler": BRIEF}, model, progress=False)
    depths, errors = of_channels(result.summary, "eclipse_depth")
    result.save(tmp_path / "saved")
    assert "could not be drawn" not in read_in_browser(tmp_path / "saved/report.html")
    assert gibbous.load(tmp_path / "saved").summary["spectra"] == result.summary["spectra"]
    assert (errors[1:-1] < 150).all()  # the band's edges have few photons
    assert (depths - truth) / errors == pytest.approx(0, abs=3)
