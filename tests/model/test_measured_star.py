"""Temperatures from a star's measured flux, and `temperature_ratio`, against Planck's law in astropy's units."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.modeling.physical_models import BlackBody
from pydantic import ValidationError
from scipy.optimize import brentq

from gibbous.config.target import Target
from gibbous.errors import ConfigError
from gibbous.model.derived import derived
from gibbous.model.forward import Forward
from gibbous.model.keys import Key
from gibbous.photometry.record import Record
from gibbous.physics import Bandpass
from gibbous.readers.responses import load_bands
from gibbous.report.estimates import estimates
from gibbous.report.starlight import doubts_on_the_star, notes_on_the_star
from gibbous.sampling.trees import mapped
from gibbous.workflow.settings import fit_settings
from support.fits import fit_around
from support.single_visits import FLAT_PLANET, around_the_eclipse, saved
from support.targets import CHECKOUT, ROOT, inputs_of, joint_of

STAR = {"teff": 2566, "radius": 0.1192, "distance": 12.47}
PLANET = {"period": 1.5, "t0": 2460000.3, "radius_ratio": 0.0859, "a_over_rstar": 20.8, "impact_parameter": 0.1}
BAND, FLUX, DEPTH = "miri-f1500w", 2.56, 860.0


def system(flux=FLUX, band=BAND, star=(), planet=(), others=(), **more):
    photometry = [{"bandpass": band, "files": "a.csv", "star_flux": flux}, *others]
    parts = {"star": STAR | dict(star), "planet": PLANET | dict(planet), "photometry": photometry}
    return Target.model_validate({"name": "b", "models": "sinusoid", **parts, **more})


def counts(bandpass, flux_density):
    """Photons, up to a constant, from F_ν at each wavelength."""
    microns = np.linspace(*bandpass.span, 3000)
    response = np.interp(microns, bandpass.wavelength, bandpass.response)
    return np.trapezoid(flux_density(microns * u.um).to_value(u.mJy) * response / microns, microns)


def by_planck(depth=DEPTH, flux=FLUX, band=BAND):
    """The temperature of a disc whose counts are `depth` ppm of those of a source with a flat F_ν of `flux`."""
    bandpass = Bandpass.named(band) if isinstance(band, str) else Bandpass.top_hat(*band)
    disc = np.pi * (PLANET["radius_ratio"] * STAR["radius"] * u.Rsun / (STAR["distance"] * u.pc)) ** 2 * u.sr
    wanted = depth / 1e6 * counts(bandpass, lambda microns: np.full(len(microns), flux) * u.mJy)
    return brentq(lambda T: counts(bandpass, lambda at: BlackBody(T * u.K)(at) * disc) - wanted, 100, 5000, xtol=1e-3)


def results(target, model="sinusoid", count=4000, **values):
    """By quantity, for the first dataset: the priors' draws and what follows, with some values held."""
    joint = joint_of(CHECKOUT.model(model), target)
    p = joint.priors.parameters(np.random.default_rng(0).standard_normal((count, len(joint.priors.free))))
    p |= {joint.key(name, joint.datasets[0]): np.full(count, value) for name, value in values.items()}
    return joint.seen_in(joint.datasets[0], p | derived(joint, p))


def spread(draws):
    return np.ptp(np.percentile(draws, [15.87, 84.13])) / 2


@pytest.mark.parametrize(
    ("band", "written", "flux"),
    [(BAND, "2.56 mJy", 2.56), (BAND, "2560 µJy", 2.56), ("spitzer-4.5", "0.027 Jy", 27), ([5, 12], 9, 9)],
)
def test_a_temperature_from_star_flux_is_that_of_plancks_law(band, written, flux):
    found, expected = results(system(written, band), count=2, depth=DEPTH), by_planck(flux=flux, band=band)
    assert found["brightness_day"] == pytest.approx(expected, rel=0.005)
    assert found["temperature_ratio"] == pytest.approx(expected / (2566 / 20.8**0.5 * 0.903602), rel=0.005)


@pytest.mark.parametrize(
    "unsure",
    [{"flux": "2.56 ± 0.0768 mJy"}, {"star": {"distance": "12.47 ± 0.187"}}, {"star": {"radius": "0.1192 ± 0.001788"}}],
)
def test_three_percent_on_the_stars_surface_flux_widen_the_temperature(unsure):
    expected = (by_planck(flux=1.03 * FLUX) - by_planck(flux=0.97 * FLUX)) / 2
    assert spread(results(system(**unsure), depth=DEPTH)["brightness_day"]) == pytest.approx(expected, rel=0.05)


def test_the_errors_of_teff_and_of_the_orbit_reach_the_ratio_and_not_a_measured_temperature():
    found = results(system(star={"teff": "2566 ± 51.3"}, planet={"a_over_rstar": "20.8 ± 0.832"}), depth=DEPTH)
    assert np.ptp(found["brightness_day"]) < 1e-6
    ratio = found["temperature_ratio"]
    assert spread(ratio) / np.median(ratio) == pytest.approx(np.hypot(0.02, 0.04 / 2), rel=0.05)


def test_an_eccentric_planet_is_held_against_a_rock_at_the_distance_of_its_eclipse():
    found = results(system(planet={"eccentricity": 0.3, "argument_of_periastron": 90}), count=2, depth=DEPTH)
    rock = 2566 / (20.8 * 1.3) ** 0.5 * 0.903602  # the transit is at periastron
    assert found["brightness_day"] / found["temperature_ratio"] == pytest.approx(rock, rel=1e-5)


def test_a_models_heat_is_seen_against_each_draw_of_the_measured_star():
    other = {"bandpass": "spitzer-4.5", "files": "b.csv"}
    target = system("2.56 ± 0.3", star={"teff": "2566 ± 200"}, others=[other])
    found = results(target, "thermal", count=3, A_B=0.1, C_11=0.3)
    expected = [by_planck(*pair) for pair in zip(found["eclipse_depth"], found["star_flux"], strict=True)]
    assert found["brightness_day"] == pytest.approx(expected, rel=0.001)


def test_it_holds_for_its_whole_band_and_for_no_other():
    others = [{"name": "again", "bandpass": BAND, "files": "b.csv"}, {"bandpass": "spitzer-4.5", "files": "c.csv"}]
    limits = {"eclipse_limits": {"bandpass": BAND, "below_ppm": 900}}
    measured, model = (load_bands(system(flux, others=others, **limits), ROOT) for flux in (3.0, None))
    ratios = [new.star_ratio / old.star_ratio for new, old in zip(measured, model, strict=True)]
    assert ratios[0] == ratios[1] == ratios[3] != ratios[2] == 1


def test_channels_keep_the_models_shape_at_the_measured_level():
    edges = [np.array([[5, 8], [8, 12]])]
    (measured,), (model,) = (load_bands(system(flux, [5, 12]), ROOT, edges=edges) for flux in (12, None))
    scale = measured.star_ratio / model.star_ratio
    assert scale > 1.1
    assert measured.channel_ratios == pytest.approx(scale * np.array(model.channel_ratios))


def test_what_would_mislead_is_refused():
    with pytest.raises(ValidationError, match=r"needs star\.distance, in parsecs"):
        system(star={"distance": None})
    with pytest.raises(ValidationError, match="converts to mJy"):
        system("3e-17 W/m2/um")
    with pytest.raises(ConfigError, match=r"has about 2\.\d+ mJy"):
        load_bands(system(0.00256), ROOT)
    twice = system(others=[{"name": "again", "bandpass": BAND, "files": "b.csv", "star_flux": 2.7}])
    with pytest.raises(ConfigError, match="in the same band"):
        load_bands(twice, ROOT, [Record("files")] * 2)


def test_an_error_on_the_radius_refits_only_a_measured_star():
    def differ(flux):
        both = (system(flux, star={"radius": radius}) for radius in (0.1192, "0.1192 ± 0.001"))
        return len({fit_settings(each, CHECKOUT.model("sinusoid")) for each in both}) == 2

    assert (differ(None), differ(FLUX)) == (False, True)


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visit")
    photometry = saved(folder / "a.txt", around_the_eclipse(), 0, 500) | {"bandpass": BAND, "star_flux": FLUX}
    return inputs_of(folder / "workspace", FLAT_PLANET, star=STAR, planet=PLANET, photometry=photometry)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [100, -50, -1000])
def test_an_undetected_day_side_has_limits(visit, depth):
    """The depth's error is 100 ppm. One below zero gets the limit of a depth of zero."""
    fit = fit_around(visit, spread=0.01, depth=depth)
    found, expected = estimates(fit), by_planck(max(depth, 0) + 164.5)
    day, ratio = (found[fit.first(name)] for name in ("brightness_day", "temperature_ratio"))
    assert day.upper_limit == pytest.approx(expected, rel=0.04)
    assert ratio.upper_limit == pytest.approx(day.upper_limit / 508.4, rel=1e-3)
    assert str(ratio).startswith("< 0.")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"flux": None}, ""),
        ({"flux": 4.0}, "times as bright as a model star"),
        ({"flux": None, "star": {"teff": 2100}}, "cover 2,300 to 12,000 K"),
        ({"flux": None, "band": [25, 35]}, "cover 0.3 to 28 µm"),
        ({"flux": 0.7, "band": [25, 35]}, ""),
    ],
)
def test_the_report_asks_for_star_flux_where_the_models_end(visit, changes, words):
    target = system(**changes)
    fit = fit_around(replace(visit, target=target, bands=load_bands(target, ROOT)), depth=DEPTH)
    warnings, notes = " ".join(doubts_on_the_star(fit)), " ".join(notes_on_the_star(fit))
    assert words in warnings
    assert ("star_flux" in warnings) == bool(words)
    assert ("poor for M dwarfs" in notes) == (not target.has_star_flux)
    assert "leaves out the uncertainty in star.teff, planet.radius_ratio" in notes
    assert Key("star_radius") not in fit.posterior


@pytest.mark.slow
def test_tensors_scale_the_heat_as_arrays_do():
    import pytensor.tensor as pt

    target = system("2.56 ± 0.3", others=[{"bandpass": "spitzer-4.5", "files": "b.csv"}])
    joint = joint_of(CHECKOUT.model("thermal"), target)
    arrays = joint.forward(joint.priors.parameters(np.full(len(joint.priors.free), 0.7)))
    tensors = Forward(joint.model, pt.constant(arrays.values), mapped(pt.constant, joint.routes))
    found = tensors.signals["thermal"][0].blocks["phase_curve"].eval(mode="FAST_COMPILE")
    assert found == pytest.approx(arrays.signals["thermal"][0].blocks["phase_curve"], rel=1e-9)
