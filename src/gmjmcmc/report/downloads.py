"""Figures and tables as data URLs, so that a page needs no other file."""

import base64
import io
import warnings
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from gmjmcmc.common.csv_text import write_csv
from gmjmcmc.posterior.tables import Table

# Text stays text, which an editor can change. The salt keeps an SVG the same from run to run.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "gmjmcmc"}
_FORMATS = {
    "svg": ("image/svg+xml", {"Date": None, "Creator": None}),
    "pdf": ("application/pdf", {"CreationDate": None}),
}


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def as_image_source(figure: Figure, form: str = "svg") -> str:
    """Encode a figure as a data URL. As the src of an img element, an SVG can run no script."""
    image, (media_type, metadata) = io.BytesIO(), _FORMATS[form]
    with warnings.catch_warnings(), rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=form, metadata=metadata)
    return _address(media_type, image.getvalue())


def as_csv_source(table: Table) -> str:
    """Encode a table as a data URL that holds CSV."""
    write_csv(table, text := io.StringIO())
    return _address("text/csv;charset=utf-8", text.getvalue().encode())


class Picture(NamedTuple):
    """A figure as data URLs of SVG and PDF, with its files' stem and its alternative text."""

    name: str
    text: str
    svg: str
    pdf: str

    @classmethod
    def of(cls, figure: Figure, name: str, text: str) -> "Picture":
        """Render a figure as SVG and as PDF. It is laid out only once, as that takes longest."""
        svg = as_image_source(figure)
        figure.set_layout_engine(None)
        return cls(name, text, svg, as_image_source(figure, "pdf"))
