"""The response and its family."""

import datetime
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.ordinal import label_key, ordered_labels
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.formats.cells.column import BOOLEANS, TextColumn, name_key, to_number
from gmjmcmc.formats.cells.names import SEX_NAMES
from gmjmcmc.settings.reading import Reading

_POSITIVE = {"case", "cases", "affected", "diseased", "sick", "positive", "present", "y", "t"}
_NEGATIVE = {"control", "controls", "unaffected", "healthy", "normal", "negative", "absent"}
_ALL_NINES = re.compile(r"-9|-?9{2,}(?:\.9+)?")
_OUTLYING = 10  # times the spread of the middle 90%
_SERIALS = (30_000, 60_000)  # the years 1982 to 2064
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)
_MAX_SIZE = 1e100


@dataclass
class Trait:
    """A trait's values, with NaN for a row without one, and its family and labels."""

    values: NDArray[np.float64]
    family: str
    classes: list[str]
    # The labels that the values from 1 on stand for.
    levels: list[str] = field(default_factory=list)


def _folded_label(text: str) -> str:
    return BOOLEANS.get(text.casefold(), text.casefold())


def folded(column: TextColumn) -> TextColumn:
    """Merge labels that differ in case, read TRUE and yes as 1, and PLINK's -9 as missing."""
    if column.follows_plink:
        is_sex = SEX_NAMES.fullmatch(name_key(column.name)) and "2" in column.levels
        marks = (-9, 0) if is_sex else (-9,)
        column = column.relabelled(lambda text: None if to_number(text) in marks else text)
    return column.relabelled(_folded_label)


def _warn_of_dates(column: TextColumn, values: NDArray[np.float64], notes: Notes) -> bool:
    """Warn of values that look like a spreadsheet's dates, and tell whether there are any.

    A spreadsheet turns 3.6 into the third of June, and saves that as 42524.
    """
    is_serial = (values >= _SERIALS[0]) & (values <= _SERIALS[1]) & (values % 1 == 0)
    others = values[~is_serial & ~np.isnan(values)]
    if not is_serial.any() or np.abs(others).max(initial=0) > _SERIALS[0] / 10:
        return False
    # Where every value is such a number, they are suspect only if they fall within one year.
    if not len(others) and np.ptp(values[is_serial]) > 365:
        return False
    serials = dict.fromkeys(values[is_serial].astype(int).tolist())
    notes.warn(
        f"{counted(int(is_serial.sum()), 'value')} of {column.name} may be numbers that a "
        f"spreadsheet saved as dates, first at {column.locate(int(is_serial.argmax()))}. Restore "
        "them, or the result is meaningless. These look like dates",
        [f"{day} ({_SERIAL_ORIGIN + datetime.timedelta(day)})" for day in serials],
    )
    return True


def _refuse_sentinels(column: TextColumn, values: NDArray[np.float64]) -> None:
    candidates = np.unique(values[np.abs(values) >= 9]).tolist()
    suspect = np.isin(values, [got for got in candidates if _ALL_NINES.fullmatch(f"{got:.12g}")])
    others = values[~suspect & ~np.isnan(values)]
    if not suspect.any() or len(others) < 5:
        return
    low, high = others.min(), others.max()
    reach = 3 * (high - low)
    stands_out = suspect & (
        (values < low - reach) | (values > high + reach) | ((values < 0) & (low >= 0))
    )
    for row in np.flatnonzero(stands_out).tolist():
        code = f"{values[row]:.7g}"
        raise InputError(
            f"{column.locate(row)}: {code} is far from the other values ({low:g} to {high:g}) and "
            f"looks like a code for missing. Pass --missing={code} if so, else --missing=NA."
        )


def _warn_of_outliers(column: TextColumn, values: NDArray[np.float64], notes: Notes) -> None:
    if np.isnan(values).all():
        return
    low, high = np.nanquantile(values, (0.05, 0.95), method="nearest")
    far = np.flatnonzero(np.abs(values - (low + high) / 2) > _OUTLYING * (high - low))
    notes.warn(
        f"Values of {column.name} far from the rest ({low:g} to {high:g}) can decide the result",
        [f"{values[row]:g} at {column.locate(row)}" for row in far.tolist() if high > low],
    )


def measurements(column: TextColumn, reading: Reading, notes: Notes) -> NDArray[np.float64]:
    """Read a numeric column. Refuse likely codes for missing, and warn of dates and outliers."""
    values = column.numbers(reading.decimal)
    codes = [to_number(spelling) for spelling in reading.missing]
    values[np.isin(values, codes)] = np.nan
    for row in np.flatnonzero(np.abs(values) > _MAX_SIZE).tolist():
        raise InputError(f"{column.locate(row)}: {values[row]:g} is too large. Rescale the column.")
    if not reading.missing:
        _refuse_sentinels(column, values)
    if not _warn_of_dates(column, values, notes):
        _warn_of_outliers(column, values, notes)
    return values


def _may_be_binary(family: str | None) -> bool:
    return family is None or family_named(family).is_binary


def _from_labels(column: TextColumn, family: str | None) -> Trait:
    if len(column.levels) != 2 or not _may_be_binary(family):
        wanted = "numbers or two labels" if _may_be_binary(family) else "numbers"
        raise InputError(
            f"{column.place_of(min(2, len(column.levels) - 1))}: a trait needs {wanted}, but "
            f"{column.name} holds {listed(column.levels, 5)}. Recode it, name labels that mean "
            "missing with --missing, or use --family ordinal if they have an order."
        )
    order = [_folded_label(label) for label in column.order]

    def rank(text: str) -> int:
        return order.index(text) if text in order else (text in _POSITIVE) - (text in _NEGATIVE)

    classes = sorted(column.levels, key=lambda text: (rank(text), text))
    return Trait(column.per_row(map(classes.index, column.levels)), family or "binomial", classes)


def _refuse_unsuited(column: TextColumn, values: NDArray[np.float64], family: str) -> None:
    chosen, rows = family_named(family), np.flatnonzero(~np.isnan(values))
    for row in rows[~chosen.accepts(values[rows])].tolist():
        raise InputError(
            f"{column.locate(row)}: {column.levels[column.codes[row]]} does not suit --family "
            f"{family}, which needs {chosen.needs}. Correct it, or use --family gaussian."
        )


def read_trait(column: TextColumn, family: str | None, reading: Reading, notes: Notes) -> Trait:
    """Read a trait. By default 0/1, 1/2 and two labels are binomial, and other numbers Gaussian."""
    if family and family_named(family).takes_labels and (levels := ordered_labels(column, reading)):
        ranks = [levels.index(label_key(level)) + 1 for level in column.levels]
        return Trait(column.per_row(ranks), family, [], levels)
    column = folded(column)
    if not column.levels:
        raise InputError(f"{column.locate(0)}: {column.name} has no values. Choose another trait.")
    if len(column.levels) > 1 and column.numeric_share() <= 0.5:
        return _from_labels(column, family)
    values = np.where(column.codes < 0, np.nan, 0.0)
    if len(column.levels) > 1:
        values = measurements(column, reading, notes)
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    may_be_status = column.follows_plink and column.kind != "numbers" and _may_be_binary(family)
    if may_be_status and distinct == [0, 1, 2]:
        notes.warn(f"{column.name} is read as PLINK does: 0 is missing, 1 a control and 2 a case")
        values[values == 0], distinct = np.nan, [1, 2]
    family = family or ("binomial" if distinct in ([0, 1], [1, 2]) else "gaussian")
    _refuse_unsuited(column, values, family)
    if not family_named(family).is_binary:
        return Trait(values, family, [])
    classes = [f"{value:g}" for value in distinct]
    return Trait(np.where(np.isnan(values), np.nan, values == distinct[-1]), family, classes)


def describe_trait(name: str, trait: Trait, is_given: bool, notes: Notes) -> None:
    """Note a trait's family, whether the user has given it, and what the values stand for."""
    values = trait.values[~np.isnan(trait.values)]
    detail = f"from {values.min():g} to {values.max():g}"
    if trait.classes:
        cases = int(values.sum())
        detail = f"modelling {trait.classes[-1]} ({cases:,}) against {trait.classes[0]}"
    elif trait.levels:
        detail = f"counted from 1 in the order {' < '.join(trait.levels)}"
    notes.tell(f"Trait {name}: {trait.family} ({'given' if is_given else 'inferred'}), {detail}")
