"""Small pieces of messages."""

import difflib
import math
from collections.abc import Iterable, Sequence


def suggestion(name: str, known: Iterable[str]) -> str:
    """Give " Did you mean ...?" with the known name closest to an unknown one, or "" if none is."""
    folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def counted(number: int, noun: str, plural: str = "") -> str:
    """Write a number with its noun, such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Sequence[str], most: int | None = 8) -> str:
    """Join the first few names with commas, and say how many more there are."""
    if most is None or len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def printable(text: str) -> str:
    """Escape the control characters of a text, by which a name could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def cell_text(column: str, value: object) -> str:
    """Write a table's cell rounded for reading, and blank if it is missing or false."""
    if value is None or value is False or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        if column in ("probability", "log_posterior", "mc_error"):
            return f"{value:.3f}"
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return "yes" if value is True else printable(str(value))
