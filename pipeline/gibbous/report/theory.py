"""The page on the paper's theory."""

from pathlib import Path

import numpy as np

from gibbous.physics import UniformAtmosphere
from gibbous.report.figures import theory
from gibbous.report.page import write_page
from gibbous.report.rendering import render_all


def closed_form_errors() -> dict[str, np.ndarray]:
    """The relative error of A_g, for each law at each of `theory.TABLE_OMEGAS`."""
    omegas = np.array(theory.TABLE_OMEGAS)
    return {
        name: UniformAtmosphere(omegas, law).geometric_albedo() / theory.exact_row(name)[0] - 1
        for name, law in theory.TABLE_LAWS.items()
    }


def write_theory(folder: Path) -> None:
    drawings = (
        theory.albedos,
        theory.phase_functions,
        theory.classic_results,
        theory.multiple_scattering,
        theory.patches,
    )
    images = render_all({draw.__name__: draw for draw in drawings}, folder / "figures")
    write_page(
        folder / "report.html", "theory.html", images=images, omegas=theory.TABLE_OMEGAS, errors=closed_form_errors()
    )
