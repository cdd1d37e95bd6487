"""How a table codes its calls. That is decided once, from all the columns that could be markers."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.cells.schemes import differ_in_case, label_key
from gmjmcmc.formats.gathering import polyploid

_BASES = frozenset("ACGT")
IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_SENTINELS = frozenset({"-1", "9", "99", "-99", "999", "-999"})
_COUNTS = frozenset("012")
_COMMON = 0.2  # of the columns: a label in fewer says nothing about the file
_LEAST_MARKERS = 5
_MOST_LABELS = 6
_MANY_ALLELES = re.compile(r"[ABCGT]{3,8}|\w(?:[/|]\w){2,7}")

Recoding = dict[str, str | None]  # None is a missing call


def _spelled(columns: Sequence[TextColumn], declared: Sequence[str]) -> list[TextColumn]:
    """Give each call one spelling. Letter case counts only in codings such as AA, Aa, aa."""
    if declared:
        keeps_case = differ_in_case(declared)
        own = {code: label_key(code, keeps_case) or code for code in declared}
        return [
            got.relabelled(lambda text: own.get(text) or label_key(text, keeps_case))
            for got in columns
        ]
    folded = [column.relabelled(label_key) for column in columns]
    pairs = zip(columns, folded, strict=True)
    if sum(len(old.levels) > len(new.levels) == 1 for old, new in pairs) <= len(columns) / 2:
        return folded
    return [column.relabelled(lambda text: label_key(text, True)) for column in columns]


def _single_bases(sets: Sequence[set[str]]) -> Recoding:
    """Recode calls of single nucleotides: N is missing, and IUPAC letters are heterozygotes."""
    lettered = [got for got in sets if all(len(label) == 1 and label.isalpha() for label in got)]
    fitting = [got for got in lettered if got <= _BASES | IUPAC.keys() | {"N"} and got & _BASES]
    labels = set().union(*fitting)
    if len(labels & _BASES) < 2 or len(fitting) <= len(lettered) / 2:
        return {}
    pairs: Recoding = {**{base: 2 * base for base in _BASES}, **IUPAC}
    return {"N": None} | (pairs if labels & IUPAC.keys() else {})


def _partners_of_n(sets: Sequence[set[str]]) -> set[str]:
    """Find the alleles of markers in which N is an allele, as in BB/BN/NN or JoinMap's nn/np."""
    alleles = [set("".join(got)) for got in sets if all(len(label) == 2 for label in got)]
    mixed = [
        set("".join(got))
        for got in sets
        if any(len(set(label)) == len(label) == 2 and "N" in label for label in got)
    ]
    # With a third allele in the marker, AN is half a missing call.
    if 2 * sum(len(got) == 2 for got in mixed) > len(mixed):
        return set().union(*(got for got in mixed if len(got) == 2))
    union = set().union(*alleles)
    return union if len(union) == 2 and len(alleles) >= _LEAST_MARKERS else set()


def _two_readings(source: str, labels: str, first: str, second: str) -> InputError:
    return InputError(
        f"{source}: the markers are coded {labels}, which can be read in two ways. Either {first}; "
        f"or {second}."
    )


def _is_minus_one_suspect(columns: Sequence[TextColumn]) -> bool:
    """Tell whether -1 is too rare for the homozygote that Hardy-Weinberg proportions predict."""
    counts = np.array(
        [
            [got.counts() @ (np.array(got.levels) == code) for code in ("-1", "0", "1")]
            for got in columns
        ]
    )
    shares = counts / counts.sum(axis=1, keepdims=True)
    rarer = (1 - np.sqrt(1 - 2 * shares[:, 1].clip(max=0.5))) / 2
    expected = rarer**2 @ counts.sum(axis=1)
    return bool(shares[:, 0].max() < 0.15 and expected > 20 and counts[:, 0].sum() < expected / 2)


def _refuse_polyploids(columns: Sequence[TextColumn], source: str) -> None:
    """Refuse a table whose markers mostly count beyond two copies, or spell more alleles."""
    counting = [got for got in columns if {"2", "3"} <= set(got.levels) <= set("012345678")]
    seen = {label for column in counting for label in column.levels}
    if len(counting) >= max(_LEAST_MARKERS, len(columns) / 2) and seen >= set("01234"):
        raise polyploid(source, f"its markers count from 0 to {max(seen)} copies")
    spelled = [
        got
        for got in columns
        if len(got.levels) > 2
        and len(set(map(len, got.levels))) == 1
        and all(map(_MANY_ALLELES.fullmatch, got.levels))
    ]
    if 2 * len(spelled) > len(columns):
        raise polyploid(spelled[0].place_of(0), f"has the call {spelled[0].levels[0]!r}")


def _numeric_marks(columns: Sequence[TextColumn], source: str) -> Recoding:
    numeric = [got for got in columns if all(label.lstrip("-").isdigit() for label in got.levels)]
    uses = Counter(label for column in numeric for label in column.levels)
    common = {label for label, count in uses.items() if count >= max(_COMMON * len(numeric), 2)}
    is_wide = len(numeric) >= _LEAST_MARKERS
    have_four = sum(len(got.levels) == 4 for got in numeric)
    if is_wide and common == set("0123") and 2 * have_four > len(numeric):
        raise _two_readings(
            source,
            "0, 1, 2 and 3",
            "3 is missing: pass --genotypes 0,1,2 --missing 3",
            "0 is: pass --genotypes 1,2,3 --missing 0. Polyploid data cannot be read",
        )
    if common >= _COUNTS or (
        common >= {"0", "1"} and any(set(got.levels) > _COUNTS for got in numeric)
    ):
        return dict.fromkeys(uses.keys() & _SENTINELS)
    signed = [got for got in numeric if set(got.levels) <= {"-1", "0", "1"}]
    if is_wide and common == {"-1", "0", "1"} and _is_minus_one_suspect(signed):
        raise _two_readings(
            source,
            "-1, 0 and 1",
            "-1 is missing, as its rarity suggests: pass --genotypes 0,1 --missing=-1",
            "it is a homozygote: pass --genotypes=-1,0,1",
        )
    return dict.fromkeys((common & _SENTINELS) - {"-1"}) if len(common - _SENTINELS) > 1 else {}


def recoded(
    columns: Sequence[TextColumn], declared: Sequence[str], source: str, notes: Notes
) -> list[TextColumn]:
    """Give each call one label, and make the file's own marks for a missing call missing."""
    spelled = _spelled(columns, declared)
    if declared:
        return spelled
    _refuse_polyploids(spelled, source)
    voters = [column for column in spelled if 0 < len(column.levels) <= _MOST_LABELS]
    sets = [set(column.levels) for column in voters]
    bases, partners = _single_bases(sets), _partners_of_n(sets)
    marks = _numeric_marks(voters, source)
    if marks:
        notes.warn(f"Among the calls of {source}, {listed(sorted(marks))} was read as missing")

    def recode(column: TextColumn) -> TextColumn:
        labels = set(column.levels)
        changes: Recoding = {} if set("".join(labels)) <= partners else {"NN": None}
        if labels & _BASES or labels <= bases.keys() - {"Y", "M"} or labels == {"Y"}:
            changes |= bases
        if all(label.lstrip("-").isdigit() for label in labels):
            changes |= marks
        if not labels & changes.keys():
            return column
        return column.relabelled(lambda label: changes.get(label, label))

    return [recode(column) for column in spelled]
