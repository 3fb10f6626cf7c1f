"""Self-contained HTML pages."""

import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from gibbous.files import write_text
from gibbous.version import __version__


def _with_code(message: str) -> Markup:
    """A warning or a note as HTML, in which what it quotes in backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(message)))


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gibbous.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["with_code"] = _with_code


def filled(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(version=__version__, **values)


def write_page(path: Path, template: str, **values: Any) -> None:
    write_text(path, filled(template, **values))
