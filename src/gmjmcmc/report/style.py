"""The colours and helpers that all figures share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmjmcmc.common.wording import printable

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, SKY, GREY = "#0072b2", "#d55e00", "#009e73", "#56b4e9", "#6b7280"
PALE, SILVER = "#e7f1f8", "#b6bec7"
_LONGEST_LABEL = 32


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Shorten a name for a plot, and escape its dollar signs, which would start mathematics."""
    text = printable(text).replace("\n", " ")
    text = text if len(text) <= longest else text[: longest - 3] + "..."
    return text.replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    """Make a figure, sized in inches, outside pyplot: it needs no window system and no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> Axes:
    """Remove the top and right lines of a plot's frame, and return its axes."""
    axes.spines[["top", "right"]].set_visible(False)
    return axes
