"""A column of cells as text, and the numbers that the text stands for."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.wording import listed, suggestion
from gmjmcmc.errors import InputError

MISSING = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", ".", "?", "??", "*", "./.", ".|.", "-/-"}
    | {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "\\n", "missing", "nd", "n.d."}
)
BOOLEANS = {"false": "0", "no": "0", "falsch": "0", "true": "1", "yes": "1", "wahr": "1"}
Kind = Literal["", "labels", "numbers"]

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_NUMBERS = {
    "point": re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"
    ),
    "comma": re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}"
    ),
}
_SAME_SIGNS = str.maketrans({"\u2212": "-", "\u2019": "'"})
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d{1,2}[-. ]+[^\W\d]{3,}.*|[^\W\d]{3}[- ]\d+"
)


def clean(text: str) -> str:
    """Strip a cell of the spaces around it and of invisible marks, and compose its accents."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "")).strip()


@functools.lru_cache(maxsize=4096)
def to_number(text: str, decimal: str = "point") -> float:
    """Parse a text as a finite number with this decimal mark, or else give NaN."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SAME_SIGNS)
    if not _NUMBERS[decimal].fullmatch(text):
        return math.nan
    grouping, mark = (",", ".") if decimal == "point" else (".", ",")
    value = float(text.replace(grouping, "").replace(" ", "").replace("'", "").replace(mark, "."))
    return value if math.isfinite(value) else math.nan


def is_number(text: str) -> bool:
    """Tell whether a text is a finite number, with a decimal point or a decimal comma."""
    return not (math.isnan(to_number(text)) and math.isnan(to_number(text, "comma")))


def name_key(name: str) -> str:
    """Spell a name for comparisons: in lower case, without spaces and underscores."""
    return re.sub(r"[\s_]+", "", clean(name)).casefold()


def find_name(name: str, names: Sequence[str], source: str, noun: str = "column") -> int:
    """Find the index of a name that the user gave: as it is spelt, or else by ``name_key``."""
    for key in (clean, name_key):
        wanted = key(name)
        found = [place for place, candidate in enumerate(names) if key(candidate) == wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{source}: {len(found)} {noun}s are called {name!r}. Rename them.")
    hint = suggestion(name, names[:5000]) or (f" There are: {listed(names)}." if names else "")
    raise InputError(f"{source}: there is no {noun} {name!r}.{hint}")


@dataclass(frozen=True)
class TextColumn:
    """A column of text, in which row i holds ``levels[codes[i]]``, or is missing for code -1."""

    name: str
    levels: list[str]
    codes: NDArray[np.intp]
    locate: Callable[[int], str]  # the file, row and column of a cell
    usual_decimal: str | None = "point"  # for numbers such as 1,234; None where it is unknown
    follows_plink: bool = False  # -9 is missing, and 1 and 2 are control and case
    order: tuple[str, ...] = ()  # of the labels, where a data frame declares one
    kind: Kind = ""  # where a file or a data frame declares it

    @classmethod
    def from_texts(cls, name: str, texts: Iterable[str], source: str) -> "TextColumn":
        """Make a column from a list of texts, in which the usual marks such as NA are missing."""
        numbering: dict[str, int] = {}
        codes = np.array([numbering.setdefault(text, len(numbering)) for text in texts], np.intp)
        column = cls(name, list(numbering), codes, lambda row: f"{source}, row {row + 1}")
        return column.relabelled(lambda text: None if text.casefold() in MISSING else text)

    def __getstate__(self) -> dict[str, object]:
        """Pickle each cell's location as text, since the function that gives it may not pickle."""
        return vars(self) | {"locate": list(map(self.locate, range(len(self.codes)))).__getitem__}

    def relabelled(self, label: Callable[[str], str | None]) -> "TextColumn":
        """Give a copy with each level replaced by its label. Equal ones merge; None is missing."""
        numbering: dict[str, int] = {}
        labels = map(label, self.levels)
        new = [-1 if got is None else numbering.setdefault(got, len(numbering)) for got in labels]
        return replace(self, levels=list(numbering), codes=np.array([*new, -1])[self.codes])

    def take(self, rows: NDArray[np.intp]) -> "TextColumn":
        """Give a column of these rows, in which the row -1 is a missing cell."""
        codes = np.append(self.codes, -1)[rows]
        used, codes = np.unique(np.append(codes, -1), return_inverse=True)
        return replace(
            self,
            levels=[self.levels[level] for level in used[1:].tolist()],
            codes=codes[:-1] - 1,
            locate=lambda row: self.locate(int(rows[row])),
        )

    def per_row(self, values: Iterable[float]) -> NDArray[np.float64]:
        """Give each row the value of its level, and NaN where it is missing."""
        return np.array([*values, np.nan])[self.codes]

    def texts(self) -> list[str]:
        """List the cells' texts, with "" for a missing one."""
        levels = [*self.levels, ""]
        return [levels[code] for code in self.codes.tolist()]

    def counts(self) -> NDArray[np.intp]:
        """Count the rows that have each level."""
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def place_of(self, level: int) -> str:
        """Say in which file, row and column a level first stands."""
        return self.locate(int(np.argmax(self.codes == level)))

    def numeric_share(self) -> float:
        """Give the share of numbers among the cells that are not missing."""
        counts = self.counts()
        return float(counts @ [is_number(level) for level in self.levels] / max(counts.sum(), 1))

    def numbers(self, decimal: str | None = None) -> NDArray[np.float64]:
        """Parse the cells as numbers, with NaN for a missing one. Refuse any other text."""
        values = np.array([to_number(level, decimal or "point") for level in self.levels])
        if decimal is None and (self.usual_decimal == "comma" or "," in "".join(self.levels)):
            values = self._with_either_mark(values)
        for level in np.flatnonzero(np.isnan(values)).tolist():
            text = self.levels[level]
            remedy = f"Correct it, or pass --missing={text!r} if it stands for a missing value."
            if _DATE.fullmatch(text):
                remedy = "A spreadsheet may have turned the number into a date. Restore it."
            elif is_number(text):
                remedy = "The column mixes decimal points and commas. Use one of them."
            raise InputError(f"{self.place_of(level)}: {text!r} is not a number. {remedy}")
        return self.per_row(values)

    def _with_either_mark(self, with_point: NDArray[np.float64]) -> NDArray[np.float64]:
        with_comma = np.array([to_number(level, "comma") for level in self.levels])
        failures = np.isnan(with_point).sum(), np.isnan(with_comma).sum()
        if failures[0] != failures[1]:
            return with_point if failures[0] < failures[1] else with_comma
        differing = np.flatnonzero(with_point != with_comma)
        if self.usual_decimal is None and not failures[0] and len(differing):
            raise InputError(
                f"{self.place_of(differing[0])}: the comma in {self.levels[differing[0]]!r} may "
                "mark decimals or thousands. Pass --decimal comma or --decimal point."
            )
        return with_comma if self.usual_decimal == "comma" else with_point


def find_column(
    name: str, columns: Sequence[TextColumn], source: str, noun: str = "column"
) -> TextColumn:
    """Find the column with a name that the user gave, or raise an InputError."""
    return columns[find_name(name, [column.name for column in columns], source, noun)]
