"""The column of events, and the layouts of survival tables that would mislead a fit."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.traits import folded
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn, name_key, to_number

_WORDS = dict.fromkeys(
    ["dead", "died", "death", "deceased", "event", "observed", "uncensored", "failed", "failure",
     "relapse", "relapsed", "recurred", "recurrence", "progressed", "progression"], 1.0
) | dict.fromkeys(
    ["alive", "living", "survived", "censored", "censor", "noevent", "diseasefree"], 0.0
)  # fmt: skip
_ANSWERS = {"y": "1", "t": "1", "n": "0", "f": "0"}
_REVERSED_NAMES = re.compile(r".*(?:(?<!un)(?<!not)cens(?!us)|cnsr|alive|survived).*")
_LEAST_LATER_ROWS = 5  # fewer might match the censored times by chance
_START_NAMES = re.compile(r"t?(?:start|entry)(?:time|age|day)?|(?:time|age)(?:at)?(?:start|entry)")


def _word(label: str) -> float | None:
    """Read a word as 1 for an event, 0 for censored or None, also after a code as in 1:DECEASED."""
    return _WORDS.get(name_key(re.sub(r"^[01]:", "", label)))


def read_events(column: TextColumn, notes: Notes) -> FloatArray:
    """Read a column of events as 1 for observed, 0 for censored, and NaN for missing."""
    column = folded(column).relabelled(lambda label: _ANSWERS.get(label, label))
    numbers = [to_number(level, "comma" if "," in level else "point") for level in column.levels]
    words = list(map(_word, column.levels))
    if 2 in numbers and set(numbers) <= {1, 2}:
        notes.warn(f"{column.name} is read as R's Surv does: 2 is an event, and 1 is censored")
        numbers = [number - 1 for number in numbers]
    values = [got if word is None else word for got, word in zip(numbers, words, strict=True)]
    for level in np.flatnonzero(~np.isin(values, (0, 1))).tolist():
        raise InputError(
            f"{column.place_of(level)}: {column.levels[level]!r} is no value of --event. Recode "
            "the column as 1 where the event was observed, and 0 where the time is censored."
        )
    notes.tell("An event is", [got for got, word in zip(column.levels, words, strict=True) if word])
    if None in words and _REVERSED_NAMES.fullmatch(name_key(column.name)):
        notes.warn(
            f"The name {column.name} suggests that the column marks the censored rows, but --event "
            "takes those that it marks as the events. Reverse it if so, or the result is wrong"
        )
    return column.per_row(values)


def warn_of_lost_times(name: str, times: FloatArray, events: FloatArray, notes: Notes) -> None:
    """Warn if the rows without a time are the censored ones, as with days to death."""
    censored, observed = (np.isnan(times[events == value]) for value in (0, 1))
    if not censored.any():
        return
    if not observed.any() or censored.mean() > 0.5 > observed.mean():
        notes.warn(
            f"{name} is missing in {censored.sum():,} of {len(censored):,} censored rows, but in "
            f"{observed.sum():,} of {len(observed):,} with an event. Dropping them biases the "
            "effects. Give each censored row the time at which it was last seen"
        )


def _starts(
    columns: Sequence[TextColumn], times: FloatArray, rows: NDArray[np.intp]
) -> Iterator[tuple[TextColumn, FloatArray]]:
    """Yield the columns that may be start times: mostly below the time, and never above it."""
    for column in columns:
        values = column.per_row(to_number(level.replace(",", ".")) for level in column.levels)[rows]
        if not (values > times[rows]).any() and (values < times[rows]).mean() > 0.5:
            yield column, values


def _follow_censored_rows(starts: FloatArray, times: FloatArray, events: FloatArray) -> bool:
    """Tell whether rows start at 0 or else, one for one, where censored rows have stopped."""
    later, stops = Counter(starts[starts > 0].tolist()), Counter(times[events == 0].tolist())
    return bool((starts == 0).any()) and later.total() >= _LEAST_LATER_ROWS and later <= stops


def check_intervals(
    columns: Sequence[TextColumn],
    ids: TextColumn | None,
    times: FloatArray,
    events: FloatArray,
    notes: Notes,
) -> None:
    """Refuse rows that are successive intervals of one individual, and warn of late entry.

    The times are NaN in rows that are not used. Rows with one ID may also be a line's replicates.
    """
    rows = np.flatnonzero(~np.isnan(times))
    owners = ids.codes if ids else np.full(len(times), -1)
    rows = rows[np.lexsort((times[rows], owners[rows]))]
    goes_on = (np.diff(owners[rows]) == 0) & (owners[rows[1:]] >= 0)
    earlier = rows[:-1][goes_on]
    remedy = (
        "Keep each individual's last row, with its last time and event: late entry and "
        "covariates that change are not modelled"
    )
    for column, starts in _starts(columns, times, rows):
        later = starts[1:][goes_on]
        if (later >= times[earlier]).any() and not (later < times[earlier]).any():
            raise InputError(
                f"{column.locate(int(rows[1:][goes_on][0]))}: this row starts where another with "
                f"its ID has stopped, so the rows are intervals of start and stop. {remedy}."
            )
        if not len(earlier) and _follow_censored_rows(starts, times[rows], events[rows]):
            notes.warn(
                f"Each {column.name} above 0 is the time of a censored row, as if rows were "
                f"intervals of start and stop, but no ID comes twice. {remedy}"
            )
        if (starts > 0).any() and _START_NAMES.fullmatch(name_key(column.name)):
            notes.warn(f"{column.name} is not used as a late entry: all rows are at risk from 0")
    if len(earlier) and not events[earlier].any():
        notes.warn(
            "Rows with one ID count as replicates, each at risk from 0, but only the last ever has "
            f"an event, as if they were one individual's visits. {remedy}"
        )
