"""Which columns of a table are markers."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.cells.coding import recoded
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.cells.dosages import COUNTS, likely_dosages, may_be_dosages
from gmjmcmc.formats.cells.layout import TextTable
from gmjmcmc.formats.cells.names import is_pattern, suggests_no_marker
from gmjmcmc.formats.cells.schemes import Scheme, common_scheme, declared_scheme, scheme_for
from gmjmcmc.settings.reading import Reading

_SEX_LABELS = ({"M", "F"}, {"MALE", "FEMALE"})
_ODD_SHARE = 0.03
_MANY_LEVELS = 24


def _nearly_fits(column: TextColumn, scheme: Scheme | None) -> bool:
    """Tell whether all but a few of a column's cells are calls of the scheme."""
    if scheme is None:
        return False
    counts = column.counts()
    odd = counts @ [level not in scheme.calls for level in column.levels]
    return bool(odd <= max(_ODD_SHARE * counts.sum(), 1) < counts.sum() / 2)


def commonest_scheme(column: TextColumn) -> Scheme | None:
    """Find the scheme of a column's three, or else two, commonest labels."""
    ranked = [column.levels[level] for level in (-column.counts()).argsort(kind="stable")]
    return scheme_for(frozenset(ranked[:3])) or scheme_for(frozenset(ranked[:2]))


def _holds_calls(column: TextColumn, common: Scheme) -> bool:
    if scheme_for(frozenset(column.levels)):
        return bool(column.levels) and set(column.levels) not in _SEX_LABELS
    if set(column.levels) - common.calls.keys() == {"9"}:
        return True
    is_letters = all(level[:1].isalpha() and len(level) < 4 for level in column.levels)
    return _nearly_fits(column, common) or (
        is_letters and _nearly_fits(column, commonest_scheme(column))
    )


def _is_numeric(column: TextColumn) -> bool:
    return column.levels[0].lstrip("-").isdigit()


def _drop_strangers(markers: dict[int, TextColumn], notes: Notes) -> None:
    """Drop the numeric columns outside a block of markers in letters, and likewise the reverse."""
    kinds = {place: _is_numeric(column) for place, column in markers.items()}
    usual = sum(kinds.values()) > len(kinds) / 2
    block = [place for place, kind in kinds.items() if kind == usual]
    if len(block) >= max(5, 0.8 * len(kinds)):
        outside = [place for place in kinds if not block[0] <= place <= block[-1]]
        names = [markers.pop(place).name for place in outside]
        notes.warn("Not used as markers, as they are coded unlike the rest (see --include)", names)


def _warn_of_odd_names(markers: dict[int, TextColumn], notes: Notes) -> None:
    names = [column.name for column in markers.values()]
    numbered = [place for place, name in enumerate(names) if re.search(r"\d", name)]
    if len(numbered) >= max(3, 0.6 * len(names)):
        odd = names[: numbered[0]] + names[numbered[-1] + 1 :]
        notes.warn("Used as markers, although they are named unlike the rest (see --exclude)", odd)


def _guess_markers(
    free: list[int], keyed: dict[int, TextColumn], reading: Reading, notes: Notes
) -> dict[int, TextColumn]:
    keyed = {place: keyed[place] for place in free if place in keyed}
    if reading.genotypes:
        declared = declared_scheme(reading.genotypes)
        markers = {
            place: got
            for place, got in keyed.items()
            if declared.calls.keys() & got.levels and _nearly_fits(got, declared)
        }
    else:
        common = common_scheme(frozenset(column.levels) for column in keyed.values())
        markers = {place: column for place, column in keyed.items() if _holds_calls(column, common)}
    named = [place for place, column in markers.items() if suggests_no_marker(column.name)]
    notes.warn(
        "Not used as markers, because of their names (see --covariates and --include)",
        [markers.pop(place).name for place in named],
    )
    _drop_strangers(markers, notes)
    return markers


def _warn_of_gaps(
    table: TextTable, free: list[int], markers: dict[int, TextColumn], notes: Notes
) -> None:
    inner = range(min(markers, default=0), max(markers, default=0))
    gaps = [table.columns[place] for place in free if place in inner and place not in markers]
    notes.warn(
        "Not used, although they stand among the markers",
        [f"{got.name} (with {listed(got.levels, 4) or 'no values'})" for got in gaps],
    )


def _places(names: Sequence[str], table: TextTable) -> set[int]:
    """Find the columns with these names or patterns. Other names may be in a phenotype file."""
    exact = {column.name for column in table.columns}
    keys = {name_key(name) for name in names if name not in exact}
    # A bare * means all columns that are no markers, and so takes none from them.
    patterns = [name for name in names if is_pattern(name) and name not in {*exact, "*"}]
    return {
        place
        for place, column in enumerate(table.columns)
        if column.name in names
        or (keys and name_key(column.name) in keys)
        or any(fnmatchcase(column.name, pattern) for pattern in patterns)
    }


def _dosage_candidates(
    table: TextTable, places: set[int], reading: Reading, request: Request
) -> dict[int, TextColumn]:
    """Find the columns that may be dosages. Two values alone are the labels of a marker."""
    if reading.genotypes not in ((), COUNTS):
        return {}
    found = {
        place: table.columns[place]
        for place in sorted(places)
        if may_be_dosages(table.columns[place], request.fitted_labels)
    }
    varied = sum(len(column.levels) > 2 for column in found.values())
    if request.markers is not None or 2 * varied > len(found):
        return found
    return {place: column for place, column in found.items() if len(column.levels) > 2}


def _refuse_halves(table: TextTable, dosages: dict[int, TextColumn], markers: int) -> None:
    halves = sum(set(got.levels) == {"0", "0.5", "1"} for got in dosages.values())
    if 2 * halves > markers:
        raise InputError(
            f"{table.source}: the markers are coded 0, 0.5 and 1. Pass --genotypes 0,0.5,1 if 0.5 "
            "is the heterozygote, or --missing 0.5 if it stands for a missing call."
        )


def choose_markers(
    table: TextTable, reading: Reading, request: Request
) -> tuple[dict[int, TextColumn], dict[int, TextColumn]]:
    """Choose a table's markers, and give the columns of hard calls and of dosages, by index."""
    taken = [*request.traits, *reading.named_columns, *reading.exclude, reading.id_column or ""]
    free = set(range(len(table.columns))) - _places(taken, table)
    named = _places([*reading.include, *(request.markers or ())], table)
    certain = free if request.only_markers else (named | table.chromosomes.keys()) & free
    candidates = _dosage_candidates(table, free, reading, request)
    # The coding follows from all possible markers, so that a prediction reads them as the fit did.
    few = {place for place in free if len(table.columns[place].levels) <= _MANY_LEVELS}
    places = sorted((certain if table.chromosomes else certain | few) - candidates.keys())
    columns = recoded(
        [table.columns[place] for place in places], reading.genotypes, table.source, request.notes
    )
    keyed = dict(zip(places, columns, strict=True))
    markers = {place: keyed[place] for place in certain - candidates.keys()}
    dosages = {place: candidates.pop(place) for place in certain & candidates.keys()}
    if not table.chromosomes and request.markers is None:
        others = sorted(free - certain)
        guessed = _guess_markers(others, keyed, reading, request.notes)
        likely = likely_dosages(candidates, guessed, len(others))
        markers, dosages = markers | guessed, dosages | likely
        _warn_of_odd_names(dict(sorted((guessed | likely).items())), request.notes)
        _warn_of_gaps(table, others, guessed | likely, request.notes)
    if request.markers is None:
        _refuse_halves(table, dosages, len(markers) + len(dosages))
    return dict(sorted(markers.items())), dict(sorted(dosages.items()))
