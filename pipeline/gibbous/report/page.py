"""Self-contained HTML pages, and the figures in them."""

import base64
import io
import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

import gibbous
from gibbous.files import replacing, write_text
from gibbous.report.figures.style import STYLE

if TYPE_CHECKING:
    from gibbous.likelihood.study import Dataset

log = logging.getLogger(__name__)
logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the dates in Matplotlib's own fonts

type Drawings = dict[str, Callable[[], Figure]]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gibbous.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def figure_name(kind: str, dataset: "Dataset") -> str:
    """The first dataset's figures have the plain names."""
    return f"{kind}_{dataset.name}" if dataset.index else kind


def render(draw: Callable[[], Figure], stem: Path | None = None) -> str:
    """The figure as a data URI. With `stem`, it is saved as PNG and PDF too."""
    import matplotlib.pyplot as plt

    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        figure, image = draw(), io.BytesIO()
        figure.savefig(image, format="png", dpi=140)
        if stem:
            figure.set_layout_engine("none")  # the first save has laid it out
            with replacing(stem.with_suffix(".png")) as scratch:
                scratch.write_bytes(image.getvalue())
            with replacing(stem.with_suffix(".pdf")) as scratch:
                figure.savefig(scratch, format="pdf", dpi=200, metadata={"CreationDate": None})
        plt.close(figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def render_all(drawings: Drawings, folder: Path) -> dict[str, str]:
    """A figure that cannot be drawn is left empty, and the page says so."""
    images = {}
    for name, draw in drawings.items():
        try:
            images[name] = render(draw, folder / name)
        except OSError:
            raise
        except Exception as error:
            log.warning("The figure %s could not be drawn: %s", name, error)
            images[name] = ""
    return images


def write_page(path: Path, template: str, **values: Any) -> None:
    write_text(path, _TEMPLATES.get_template(template).render(version=gibbous.__version__, **values))
