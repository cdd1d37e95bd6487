"""Arguments are paired row by row, so any IDs that they carry must agree."""

from collections.abc import Iterator, Mapping
from typing import Any

from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import name_key


def _indexes(what: str, given: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for name, values in given.items():
            yield from _indexes(repr(name), values)
    elif hasattr(getattr(given, "index", None), "equals"):
        yield what, given.index


def _id_columns(data: Any, index: Any) -> Iterator[tuple[str, Any]]:
    """Yield the columns that are named as IDs, or that hold just the labels of an index."""
    labels = set(map(str, index))
    for name in data if isinstance(data, Mapping) else getattr(data, "columns", ()):
        may_match = str(next(iter(data[name]), "")) in labels
        if name_key(str(name)) in ("id", "iid") or (
            may_match and set(map(str, data[name])) == labels
        ):
            yield f"the column {name}", data[name]


def _compare(first: tuple[str, Any], second: tuple[str, Any]) -> None:
    ours, theirs = (list(map(str, labels)) for _, labels in (first, second))
    if len(ours) != len(theirs) or ours == theirs:
        return
    # Rows that are merely counted may have been renumbered, and then name nobody.
    is_counted = list(map(str, range(len(ours)))) in (ours, theirs)
    if is_counted and set(ours) != set(theirs):
        return
    shared = set(ours) & set(theirs)
    for row, (our, their) in enumerate(zip(ours, theirs, strict=True), 1):
        if our != their and shared & {our, their}:
            raise InputError(
                f"The index of {second[0]} is in another order than {first[0]}: row {row} is "
                f"{their!r}, and not {our!r}. Align them, for instance with reindex."
            )


def check_pairing(data: Any, others: Mapping[str, Any]) -> None:
    """Refuse pandas indexes that have one individual in different rows."""
    distinct: list[tuple[str, Any]] = []
    for what, given in {"the data": data, **others}.items():
        for name, index in _indexes(what, given):
            if any(index.equals(known) for _, known in distinct):
                continue
            # The data's first index stands beside its column of IDs, so those two are paired.
            has_ids = (distinct or given is not data) and list(index) != list(range(len(index)))
            for known in [*distinct, *(_id_columns(data, index) if has_ids else ())]:
                _compare(known, (name, index))
            distinct.append((name, index))
