"""The order of an ordinal trait's labels: as given, as declared, or as their words say."""

import re
import unicodedata

from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import MISSING, TextColumn
from gmjmcmc.settings.reading import Reading

# Scales whose order is beyond doubt. Words joined by a slash share a step.
_USUAL_SCALES = (
    "none/absent/normal/healthy, minimal/trace, mild/slight, moderate, marked, severe, very severe",
    "none, very low, low, medium/mid/moderate/intermediate, high, very high",
    "very small, small, medium, large, very large",
    "never, rarely/seldom, sometimes, often, very often, always",
    "very poor, poor, fair, good, very good, excellent",
    "strongly disagree, disagree, neutral, agree, strongly agree",
    "0, +, ++, +++, ++++",
    "0, i, ii, iii, iv, v, vi, vii, viii, ix, x",
    ", ".join(map(str, range(101))),
)


def label_key(label: str) -> str:
    """Spell a label in lower case, with single spaces for any spaces and underscores."""
    return " ".join(unicodedata.normalize("NFKC", label).replace("_", " ").split()).casefold()


def _usual_order(labels: list[str]) -> list[str] | None:
    """Sort labels that are steps of one usual scale, perhaps after one word such as "stage"."""
    first_word = re.match(r"[^\W\d]* ?", labels[0])
    for prefix in "", first_word[0] if first_word else "":
        for scale in _USUAL_SCALES:
            words = enumerate(step.split("/") for step in scale.split(", "))
            steps = {prefix + word: step for step, synonyms in words for word in synonyms}
            if len({steps.get(label, -1) for label in labels} - {-1}) == len(labels):
                return sorted(labels, key=steps.__getitem__)
    return None


def ordered_labels(column: TextColumn, reading: Reading) -> list[str]:
    """List a column's labels from the lowest on, or none for numbers. An order is never guessed."""
    labels = list(dict.fromkeys(map(label_key, column.levels)))
    order = list(map(label_key, reading.levels or column.order))
    if not order and (column.numeric_share() == 1 or not labels):
        return []
    # Where + is a grade, so is -, but the readers have taken it for a missing value by now.
    lost = [*MISSING.intersection(order), *["-"] * ("+" in labels and "0" not in labels)]
    if lost and (column.codes < 0).any():
        raise InputError(
            f"{column.locate(int(column.codes.argmin()))}: a grade {lost[0]!r} of {column.name} "
            "cannot be told from a missing value. Write the grades as numbers, or that one as 0."
        )
    if len(set(order)) < len(order):
        raise InputError(f"The order of {column.name} names a label twice. Correct --levels.")
    for level, label in enumerate(column.levels if order else ()):
        if label_key(label) not in order:
            raise InputError(
                f"{column.place_of(level)}: {label!r} is not among the levels {listed(order)}. "
                "Add it to --levels, or name it with --missing."
            )
    order = order or _usual_order(labels) or []
    if not order and column.numeric_share() <= 0.5:
        raise InputError(
            f"{column.locate(0)} and on: the order of the labels {listed(column.levels)} in "
            f"{column.name} is not known. List them from the lowest on with --levels."
        )
    return order
