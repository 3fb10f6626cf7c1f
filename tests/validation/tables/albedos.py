"""The tables on albedos, and on real and simulated planets."""

import numpy as np

from gibbous.checks.injections import truths_held
from support.references import EXACT_KEPLER_7, FOLDED_KEPLER_7
from validation.tables.cells import LABELS, against_truth, furthest, number, reference, shown, with_error
from validation.test_transit_times import STRAYS, SURVEYS


def kepler_7(figures):
    yield "`heng2021`", "gibbous, folded curve", "Reference, folded curve", "The paper, unbinned"
    papers = {
        "A_g": "0.251 ± 0.014",
        "q": "1.774 ± 0.07",
        "A_s": "0.442 ± 0.026",
        "g": "0.07 ± 0.12",
        "omega_0": "0.0136 (0.004 to 0.027)",
        "omega_prime": "0.115 ± 0.047",
        "x1": "−6.0 ± 4.7",
        "x2": "40.0 ± 3.4",
    }
    for name in FOLDED_KEPLER_7:
        ours = shown(figures["kepler-7b heng2021"], name)
        yield LABELS.get(name, name), ours, reference(FOLDED_KEPLER_7, name), papers.get(name, "")


def exact_scattering(figures):
    yield "Exact scattering", "gibbous", "Reference"
    for name in EXACT_KEPLER_7:
        yield LABELS.get(name, name), shown(figures["kepler-7 exact"], name), reference(EXACT_KEPLER_7, name)


def clouds(figures):
    yield "Kepler-7 b's hot spot", "`patchy`'s A_g", "Its lead over `uniform` (nats)", "`uniform`'s hot spot (°)"
    evidence, fixed = figures["kepler-7 evidence"], figures["kepler-7 fixed spot, shipped"]
    lead = evidence["patchy"]["log_evidence"] - evidence["uniform"]["log_evidence"]
    spot = shown(figures["kepler-7b uniform"], "hotspot_offset")
    yield "Free, as shipped", shown(figures["kepler-7b patchy"], "A_g"), number(lead, 1), spot
    yield "At the substellar point", shown(fixed, "A_g"), number(fixed["lead"], 1), "0"


def real_stars(figures):
    yield "Real star", "Model", "Eclipse (ppm)", "Ellipsoidal (ppm)", "Reference"
    for label, model, key, expected in [
        ("HAT-P-7 b, 18 quarters", "sinusoid", "hat-p-7b sinusoid", "71 ± 2; 14 ± 1"),
        ("", "patchy", "hot hat-p-7", ""),
        ("WASP-18 b, 5 sectors", "sinusoid", "wasp-18b sinusoid", "330 ± 12; 176 ± 11"),
        ("", "thermal", "wasp-18b thermal", ""),
    ]:
        yield label, f"`{model}`", *(shown(figures[key], name) for name in ("eclipse_depth", "ellipsoidal")), expected


def hot_planets(figures):
    yield "Hot planet", "Light curve", "A_g", "With Spitzer's depths", "Sampler"
    bands = {"HAT-P-7": "Kepler", "KELT-20": "TESS, with CHEOPS"}
    for planet in ("HAT-P-7", "WASP-19", "WASP-18", "WASP-12", "WASP-43", "KELT-20"):
        key = f"hot {planet.lower()}"
        fits = [figures[key], *([figures[f"{key}+spitzer"]] if f"{key}+spitzer" in figures else [])]
        albedos = [shown(fit, "A_g_tess" if planet == "KELT-20" else "A_g") for fit in fits]
        samplers = " and ".join(dict.fromkeys(fit["sampler"].replace("nuts", "NUTS") for fit in fits))
        yield f"{planet} b", bands.get(planet, "TESS"), *[*albedos, ""][:2], samplers


def instruments(figures):
    yield "Planet and instruments", "Model", "gibbous", "Reference"
    for label, planet, model, name, expected in [
        (
            "WASP-43 b in TESS and MIRI: MIRI's eclipse (ppm)",
            "WASP-43",
            "sinusoid-2",
            "eclipse_depth_miri",
            "5,719 ± 18",
        ),
        ("… its night side (ppm)", "WASP-43", "sinusoid-2", "night_flux_miri", "1,600 ± 37"),
        ("… its peak, after the eclipse (°)", "WASP-43", "sinusoid-2", "peak_offset_miri", "−7.4"),
        (
            "… its day side (K)",
            "WASP-43",
            "thermal-map",
            "brightness_day_miri",
            "1,526; Bell et al. (2024) give 1,524 ± 35",
        ),
        ("… its night side (K)", "WASP-43", "thermal-map", "brightness_night_miri", "843; they give 863 ± 23"),
        ("KELT-20 b: the eclipse in CHEOPS (ppm)", "KELT-20", "sinusoid", "eclipse_depth_cheops", "79 ± 9"),
        ("… and in TESS", "KELT-20", "sinusoid", "eclipse_depth_tess", "126 ± 19"),
        ("WASP-103 b in Spitzer's 4.5 µm, undiluted (ppm)", "WASP-103", "sinusoid", "eclipse_depth", "5,470 ± 190"),
    ]:
        yield label, f"`{model}`", shown(figures[f"{planet} b {model}"], name), expected


def simulated_planets(figures):
    yield "Simulated planet", "Result"
    for label, noise in (("A black planet", 130), ("A bright one under 4,000 ppm of noise", 4000)):
        fits = [figures[f"unseen {noise} {model}"] for model in ("heng2021", "patchy")]
        limits = [fit["parameters"]["A_g"]["upper_limit"] for fit in fits]
        yield label, "A_g < {:.2g} in `heng2021` and {:.2g} in `patchy`, at 95 %".format(*limits)
    leads = figures["uniform planets"]["leads"]
    yield (
        f"{len(leads)} without clouds",
        f"`patchy` leads `uniform` by {', '.join(number(each, 1, '+') for each in leads)} nats",
    )
    for label, cadence in (
        ("TESS at 20 s", "fast"),
        ("TESS's full frames", "ffi"),
        ("Kepler's short cadence", "short"),
    ):
        yield label, f"An eclipse of {against_truth(figures[f'cadence {cadence}'], 'eclipse_depth', 0)} ppm"
    cells = (f"{name} = {against_truth(figures['forward clouds'], name)}" for name in ("A_g", "q", "g"))
    yield "Clouds that scatter forwards, seen at 80°", "; ".join(cells)
    for e in (0.05, 0.3):
        fit = figures[f"given eccentricity {e}"]
        warning = "a" if fit["warned"] else "no"
        yield f"e = {e}, given", f"A_g = {against_truth(fit, 'A_g')}. Fitted as circular, it gets {warning} warning"
    distance = furthest(figures["three bands"], [f"eclipse_depth_{band}" for band in ("tess", "cheops", "miri")])
    yield "Three bands, with ramps and roll effects", f"Each eclipse is within {distance:.1f}σ of its truth"


def sizes(figures):
    yield "(Rp/a)², in ppm", "gibbous", "Reference"
    for planet in ("WASP-43", "WASP-12", "WASP-19", "HAT-P-2", "HAT-P-7"):
        found = figures[f"size {planet.lower()}"]
        yield f"{planet} b", with_error(*found["size"]), f"{found['reference']:,}"


def straying_transits(figures):
    yield "Simulated transits", "Exposure (min)", "Error of (Rp/a)² (ppm): steady; straying", "Largest miss"
    for name, survey in SURVEYS.items():
        runs = [figures[f"strays {name} {minutes} {cyclic}"] for minutes, cyclic in STRAYS]
        misses, errors = np.transpose([(each["miss"], each["error"]) for each in runs])
        label = f"{survey.transits}, with Rp/R★ = {survey.radius_ratio}"
        spread = f"{errors[0]:.0f}; {min(errors[1:]):.0f} to {max(errors[1:]):.0f}"
        yield label, f"{survey.minutes:g}", spread, f"{max(abs(misses / errors)):.1f}σ"


def coverages(figures):
    yield "Quantity and data", "Fits", "In the 68 % interval", "In the 95 % interval"
    for label, row in {
        "(Rp/a)², from transits among spots and granulation, with b up to 0.9": figures["sizes"]["parameters"]["size"],
        "A_g, with a dilution of 0.5 ± 0.15 and a stellar density known to 10 %": figures["dilution"],
        "One Hubble or Spitzer eclipse of over 15σ, up to 10 minutes from its ephemeris": figures["single eclipses"],
        "An eclipse injected into HAT-P-7's own residuals": figures["injections"],
    }.items():
        yield label, row["fits"], *truths_held(row)


TABLES = (
    kepler_7,
    exact_scattering,
    clouds,
    real_stars,
    hot_planets,
    instruments,
    simulated_planets,
    sizes,
    straying_transits,
    coverages,
)
