"""The tables on maps, eccentricities and heat that lags."""

import numpy as np

from validation.tables.cells import (
    LABELS,
    against_truth,
    in_range,
    number,
    shown,
)


def wasp_43s_map(figures):
    yield "WASP-43 b in MIRI", "`map`", "`map-2`, in white noise", "Reference"
    fits = figures["WASP-43 b map"], figures["WASP-43 b map-2"]
    yield "`meridional_offset` (°)", *(shown(fit, "meridional_offset") for fit in fits), "5.2 ± 0.8"
    yield "`hotspot_latitude` (°)", *(shown(fit, "hotspot_latitude") for fit in fits), "About −8"
    yield "`mapping.gain` (nats)", *(number(fit["mapping_gain"][0], 1) for fit in fits), ""
    yield "a/R★", *(shown(fit, "a_over_rstar") for fit in fits), "4.859, fixed"
    yield "b", *(shown(fit, "impact_parameter") for fit in fits), "0.667, fixed"


def learnt_maps(figures):
    yield (
        "40 planets",
        "Noise (ppm)",
        "Truths in the 95 % interval",
        "Median error (°)",
        "Southern spots' bias, and mean miss (°)",
    )
    for kind, noise in ((kind, noise) for kind in ("smooth", "rough") for noise in (100, 40)):
        found = figures[f"{kind} maps {noise}"]
        southern = np.array(found["misses"][0])[np.less(found["truths"][0], 0)]
        yield (
            kind.capitalize(),
            noise,
            ", ".join(map(str, np.sum(found["is_held"], axis=1))),
            ", ".join(f"{each:.1f}" for each in np.median(found["errors"], axis=1)),
            f"{number(southern.mean(), 1)}; {np.abs(southern).mean():.1f}",
        )


def uniform_discs(figures):
    yield "20 uniform discs, with a noise of", "`mapping.gain` (nats)", "Claim a map"
    for noise in (100, 40):
        gains = figures[f"uniform discs {noise}"]["gains"]
        yield f"{noise} ppm", in_range(gains), np.greater_equal(gains, 3).sum()


def hot_spots(figures):
    maps = figures["finer maps"]
    yield (
        f"Of {len(maps['misses'][0])} simulated hot spots",
        "Median error",
        "Truths within 1σ and 2σ",
        "With finer structure",
        "Largest miss",
    )
    for name, misses, *errors in zip(*(maps[key] for key in ("names", "misses", "plain", "finer")), strict=True):
        plain, finer = (" and ".join(str((np.divide(misses, each) < n).sum()) for n in (1, 2)) for each in errors)
        yield (
            f"`map-2`: `{name}`",
            f"{np.median(errors[0]):.1f}°",
            plain,
            f"{np.median(errors[1]):.1f}°; {finer}",
            f"{max(misses):.1f}°",
        )
    learnt = figures["learnt hot spots"]
    for name, misses, errors in zip(learnt["names"], learnt["misses"], learnt["plain"], strict=True):
        held = " and ".join(str((np.divide(misses, errors) < n).sum()) for n in (1, 2))
        yield f"`map`: `{name}`", f"{np.median(errors):.1f}°", held, "", f"{max(misses):.1f}°"


def eccentricities(figures):
    yield "`eccentricity: fit`", "e·cos ω", "e·sin ω", "A_g"
    for e, b in ((0, 0.2), (0.05, 0.7), (0.3, 0.2), (0.3, 0.7)):
        fit = figures[f"eccentricity {e} {b}"]
        cells = (against_truth(fit, name, 4 if "cos" in name else 3) for name in ("e_cos_omega", "e_sin_omega", "A_g"))
        yield f"Simulated, e = {e} and b = {b}", *cells
    sharp = figures["eccentricity sharp"]
    yield (
        "… at 500σ",
        *(against_truth(sharp, name, 6 if "cos" in name else 4) for name in ("e_cos_omega", "e_sin_omega", "A_g")),
    )
    for planet in ("WASP-18", "HAT-P-7"):
        fit = figures[f"eccentricity {planet.lower()}"]
        yield f"{planet} b", shown(fit, "e_cos_omega"), shown(fit, "e_sin_omega"), ""


def lagging_planets(figures):
    yield "e", "`A_B`", "`tau_hours`", "`spin`"
    for e in (0.1, 0.25, 0.4, 0.55, 0.75, 0.9):
        found = figures[f"balance {e}"]
        yield e, *(against_truth(found, name, digits) for name, digits in (("A_B", 2), ("tau_hours", 0), ("spin", 1)))


def hd_80606(figures):
    yield "HD 80606 b", "gibbous", "Reference"
    references = {"A_B": "0.78", "tau_hours": "2.4", "spin": "0.28", "peak_time": "−0.7", "eclipse_depth": "650"}
    for name, value in references.items():
        yield LABELS.get(name, f"`{name}`"), shown(figures["balance hd-80606"], name), value


def balance_table(figures):
    yield "e", "Energy's imbalance (%)", "Table at 4–5 µm, τ under 10 h (%)", "… any τ", "… in TESS's band, any τ"
    for e in (0, 0.5, 0.93):
        found = {name: np.array(values) for name, values in figures[f"balance prior {e}"].items()}
        misses = found["budget"], found["infrared"][found["taus"] < 10], found["infrared"], found["optical"]
        yield e, *(f"{100 * each.max():.2f}" for each in misses)


def clouds_over_a_balance(figures):
    yield "Kepler-7 b", "A_g", "ln Z over `patchy`'s (nats)"
    patchy = figures["balance kepler-7 patchy"]["log_evidence"]
    labels = {"cloudy-balance": "`cloudy-balance`", "uniform-balance": "… with one albedo", "patchy": "`patchy`"}
    for model, label in labels.items():
        found = figures[f"balance kepler-7 {model}"]
        yield label, shown(found, "A_g"), number(found["log_evidence"] - patchy, 1)


TABLES = (
    wasp_43s_map,
    learnt_maps,
    uniform_discs,
    hot_spots,
    eccentricities,
    lagging_planets,
    hd_80606,
    balance_table,
    clouds_over_a_balance,
)
