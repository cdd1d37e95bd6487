"""The HTML templates of the reports, in which every value is escaped."""

from typing import Any

import jinja2

from gmjmcmc.common.wording import cell_text

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gmjmcmc.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["cell_text"] = cell_text


def render(template: str, **values: Any) -> str:
    """Fill in one of the files in templates/ with some values, and return the HTML."""
    return _TEMPLATES.get_template(template).render(**values)
