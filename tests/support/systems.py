"""Targets with several datasets."""

WASP_43 = {
    "name": "WASP-43 b",
    "star": {"teff": 4400, "radius": 0.67},
    "planet": {
        **{"period": 0.8134741, "t0": 2455934.79225, "radius_ratio": 0.15883, "a_over_rstar": 4.8767},
        **{"impact_parameter": 0.666, "mass": 2.05},
    },
}
KELT_20 = {
    "name": "KELT-20 b",
    "star": {"teff": 8720, "radius": 1.6},
    "planet": {
        "period": 3.4741004,
        "t0": 2459406.927174,
        "radius_ratio": 0.1157,
        "a_over_rstar": 7.46,
        "impact_parameter": 0.515,
    },
}
WASP_103 = {
    "name": "WASP-103 b",
    "star": {"teff": 6110, "radius": 1.44},
    "planet": {
        **{"period": 0.925545613, "t0": 2456836.296445, "radius_ratio": 0.1164, "a_over_rstar": 2.98},
        **{"impact_parameter": 0.1, "mass": 1.49},
    },
}
PLANET = {"omega": 0.8, "C_11": 0.25, "A_B": 0.2, "hotspot_offset": 12, "ellipsoidal": 31, "beaming": 7}


def real_wasp_43(shared):
    miri = {"name": "miri", "bandpass": [5, 12], "files": f"{shared}/wasp-43/miri.csv"}
    tess = {"bandpass": "tess", "files": f"{shared}/wasp-43/tess*.fits"}
    return WASP_43 | {"photometry": [tess, miri | {"systematics": {"trend": 1, "ramp": True}}]}


def real_kelt_20(shared):
    systematics = {"trend": 1, "regressors": ["x_off", "y_off", "bg", "contam", "deltaT"], "roll": {"harmonics": 3}}
    cheops = {"bandpass": "cheops", "files": f"{shared}/kelt-20/KELT-20_0141*.dat", "systematics": systematics}
    return KELT_20 | {"photometry": [{"bandpass": "tess", "files": f"{shared}/kelt-20/*TESS*.dat"}, cheops]}


def three_bands(exposure=60, **planet):
    """A simulated WASP-43 b: a TESS sector, three CHEOPS eclipses with roll effects, and a MIRI orbit with a ramp."""
    planet = PLANET | planet
    tess = {"mission": "TESS", "cadence": "ffi", "sectors": [9], "sigma_white": 150, "sigma_rotation": 300}
    eclipses = [[orbit + 0.35, orbit + 0.65] for orbit in (4000, 4003, 4010)]
    cheops = {"visits": eclipses, "sigma_white": 120, "roll": 300, "trend": 500, "regressors": {"x": 150}}
    miri = {"visits": [[4892.3, 4893.7]], "sigma_white": 150, "ramp": 2000, "trend": -900}
    datasets = [
        {"bandpass": "tess", "simulate": planet | tess, "dilution": 0.3},
        {
            "bandpass": "cheops",
            "simulate": planet | cheops,
            "systematics": {"trend": 1, "roll": True, "regressors": "x"},
        },
        {"name": "miri", "bandpass": "miri-lrs", "simulate": planet | miri, "systematics": {"trend": 1, "ramp": True}},
    ]
    return WASP_43 | {"photometry": [datasets[0], *(each | {"exposure_seconds": exposure} for each in datasets[1:])]}
