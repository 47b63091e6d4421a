"""Fills the HTML and Markdown templates."""

import functools
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from simstudy.output.results.typesetting import as_html


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simstudy.output.pages"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals |= {"as_html": as_html}
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def link(target: Path, page_folder: Path) -> str:
    """Return the relative address of a file, as seen from a page in `page_folder`."""
    return quote(Path(os.path.relpath(target, page_folder)).as_posix())
