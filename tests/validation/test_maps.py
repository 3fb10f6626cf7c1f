"""Eclipse maps of WASP-43 b and of simulated planets."""

import numpy as np
import pytest

from gibbous.checks.finer_map import finer_errors
from gibbous.checks.residuals import Residuals
from gibbous.report.estimates import estimates
from gibbous.sampling.fit import fit
from gibbous.sampling.modes import Modes
from support.eclipses import mapped_planet, random_hot_spot
from support.targets import inputs_of

pytestmark = pytest.mark.validation
COUNT = 30
SPOT = ("hotspot_latitude", "hotspot_offset")


@pytest.mark.parametrize("noise", ["white", "correlated"])
def test_wasp_43(shared, tmp_path, noise):
    miri = {"bandpass": [5, 12], "files": f"{shared}/wasp-43/miri.csv", "systematics": {"trend": 1, "ramp": True}}
    result = fit(inputs_of(tmp_path, "map", **mapped_planet() | {"photometry": miri | {"noise": noise}}), 2)
    found, (gain, _) = estimates(result), result.diagnostics.mapping_gain
    print(
        f"\n{noise}: gain {gain:.1f};", {name: str(found[name]) for name in found if "spot" in name or "offset" in name}
    )
    assert not result.diagnostics.shortfalls
    assert found["meridional_offset"].median == pytest.approx(5.2, abs=2)
    assert gain > 10 or noise == "correlated"


def fitted(folder, model, number, resolved):
    """Short chains are enough for an interval, and these posteriors have one mode."""
    config = random_hot_spot(number, resolved) | {"sampler": {"chains": 2, "tune": 200, "draws": 300}}
    result = fit(inputs_of(folder / str(number), model, **config))
    print(number, result.diagnostics.mapping_gain, result.diagnostics.shortfalls, flush=True)
    return result


def test_the_intervals_of_a_hot_spot_cover_the_truth(tmp_path, monkeypatch):
    """With `thermal-map`. A map of degree 2 is too smooth for these planets; see the manual."""
    monkeypatch.setattr("gibbous.sampling.fit.mapping_gain", lambda *_: [])  # neither is asked about here
    monkeypatch.setattr("gibbous.sampling.rounds.check_modes", lambda *_: Modes(False, 0.0))
    ranks, errors = [], []
    for number in range(COUNT):
        result = fitted(tmp_path, "thermal-map", number, resolved=True)
        truth = random_hot_spot(number)["photometry"]["simulate"]
        pairs = [(result.draws[name], truth[name]) for name in SPOT]
        ranks.append([(draws < truth).mean() for draws, truth in pairs])
        errors.append([np.ptp(np.percentile(draws, [15.87, 84.13])) / 2 for draws, _ in pairs])
        print(np.round([(truth, np.median(draws)) for draws, truth in pairs], 1).tolist(), np.round(errors[-1], 1))
    covered = {level: (np.abs(np.array(ranks) - 0.5) < level / 2).mean(0) for level in (0.683, 0.954)}
    print(f"\n{SPOT}: coverage {covered}; median errors {np.median(errors, 0)}")
    for level, shares in covered.items():
        assert shares == pytest.approx(level, abs=2.5 * (level * (1 - level) / COUNT) ** 0.5)
    assert (np.median(errors, 0) < [15, 3]).all()


def test_a_maps_errors_with_finer_structure_hold_the_truth(tmp_path, monkeypatch):
    """These planets are sharper than degree 2."""
    monkeypatch.setattr("gibbous.sampling.fit.mapping_gain", lambda *_: [])
    names, rows = ("hotspot_latitude", "hotspot_longitude", "meridional_offset"), []
    for number in range(COUNT):
        result = fitted(tmp_path, "map", number, resolved=True)
        finer = finer_errors(result, [Residuals(result, result.inputs.datasets[0])])
        for name in names:
            lower, median, upper = np.percentile(result.draws[name], [15.87, 50, 84.13])
            rows.append((abs(median - result.inputs.truth[name]), (upper - lower) / 2, finer[name]))
    misses, plain, finer = np.reshape(rows, (COUNT, len(names), 3)).T
    print(f"\n{names}: rms misses {(misses**2).mean(1) ** 0.5}")
    for label, errors in (("degree 2", plain), ("with finer structure", finer)):
        print(
            f"{label}: median errors {np.median(errors, 1)}; within 1σ and 2σ",
            [(misses < n * errors).sum(1) for n in (1, 2)],
        )
    assert ((misses < 2 * finer).mean(1) > 0.954 - 2.5 * (0.954 * 0.046 / COUNT) ** 0.5).all()
    assert (np.median(finer, 1) < 15).all()


def test_uniform_discs_get_no_map(tmp_path):
    gains = [fitted(tmp_path, "map", 100 + n, resolved=False).diagnostics.mapping_gain[0] for n in range(COUNT)]
    print(f"\nUniform discs: gains from {min(gains):.1f} to {max(gains):.1f}")
    assert (np.array(gains) >= 3).sum() <= 1
