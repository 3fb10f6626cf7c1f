import numpy as np
import pytest

from gibbous.errors import InputError
from support.forms import LAYOUTS, save, text
from support.targets import prepared

NAMES = ("phase", "flux", "flux_err")


@pytest.fixture(params=["simulated", "Kepler-7"])
def columns(request):
    if request.param == "Kepler-7":
        return list(np.loadtxt(request.getfixturevalue("shared") / "kepler-7/folded.dat").T)
    phase = np.linspace(0.031, 0.969, 100)
    flux = 40 * np.sin(np.pi * phase) ** 2 * (np.abs(phase - 0.5) > 0.02) + np.random.default_rng(0).normal(0, 4, 100)
    return [phase, flux, np.full(100, 4.0)]


def read(tmp_path, content, **changes):
    path = save(tmp_path / "folded.dat", content)
    curve = prepared([path], "kepler-7b", photometry__folded=str(path), **changes).cadences
    return [curve.time, curve.flux, curve.error]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout(columns, layout, tmp_path):
    np.testing.assert_allclose(read(tmp_path, LAYOUTS[layout](columns, NAMES)), columns, atol=1e-8)


@pytest.mark.parametrize(
    ("convert", "zero"),
    [
        (lambda phase: (phase + 0.5) % 1 - 0.5, "transit"),
        (lambda phase: 360 * phase, "transit"),
        (lambda phase: phase - 0.5, "eclipse"),
        (lambda phase: 360 * phase - 180, "eclipse"),
    ],
)
def test_any_convention_for_phase(columns, convert, zero, tmp_path):
    content = text([convert(columns[0]), *columns[1:]], NAMES)
    np.testing.assert_allclose(read(tmp_path, content, photometry__phase_zero=zero), columns, atol=1e-8)


def test_flux_around_one(columns, tmp_path):
    _, flux, error = read(tmp_path, text([columns[0], 1 + columns[1] / 1e6, columns[2] / 1e6], NAMES))
    np.testing.assert_allclose([flux, error], [columns[1] - np.median(columns[1]), columns[2]], atol=0.01)


@pytest.mark.parametrize(
    ("scale", "shift", "unit", "message"),
    [
        (1, -0.5, 1, "Set it to eclipse"),
        (1, 0.25, 1, "neither a transit nor a gap"),
        (2 * np.pi, 0, 1, "in degrees"),
        (1, 0, 1e-6, "flux_unit"),
    ],
)
def test_an_unclear_curve_is_refused(columns, scale, shift, unit, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text([scale * columns[0] + shift, unit * columns[1], unit * columns[2]], NAMES))
