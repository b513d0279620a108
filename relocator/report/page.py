"""Fills a template from `templates/`. Every value is escaped, unless it is a plot."""

from pathlib import Path
from typing import Any

import jinja2


def write_page(path: Path | str, template: str, **values: Any) -> None:
    Path(path).write_text(page_text(template, **values), encoding="utf-8")


def page_text(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("relocator.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(values)
