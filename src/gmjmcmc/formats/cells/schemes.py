"""Which genotype each label in a table stands for."""

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from gmjmcmc.formats.calls import FIRST, HETEROZYGOTE, SECOND, UNKNOWN, Labels, genotype_labels
from gmjmcmc.formats.cells.column import BOOLEANS, to_number

_NUMERIC_CODES = (("0", "1", "2"), ("1", "2", "3"), ("-1", "0", "1"))
_NO_CALL = frozenset({"-9", "00", "NC", "NONE", "NOCALL", "UNKNOWN"})
_ALLELE_PAIR = re.compile(r"([A-Za-z])[/|: ]?([A-Za-z])|(\d)[/|](\d)")
_NOT = "NOT "


@dataclass(frozen=True)
class Scheme:
    """The names of the genotypes, and the call for each label."""

    labels: Labels
    calls: dict[str, int]


@functools.lru_cache(maxsize=4096)
def label_key(text: str, keep_case: bool = False) -> str | None:
    """Give one spelling for all ways to write a call, or None for a mark of no call."""
    text = unicodedata.normalize("NFKC", text)
    number = to_number(text.replace(",", "."))
    if not math.isnan(number) and text != "00":
        text = str(int(number)) if number.is_integer() else repr(number)
    text = BOOLEANS.get(text.casefold(), text)
    if text.upper() in _NO_CALL:
        return None
    if text.upper().startswith(_NOT):
        return f"{_NOT}{label_key(text[len(_NOT) :].strip(), keep_case)}"
    text = text if keep_case else " ".join(text.upper().split())
    if pair := _ALLELE_PAIR.fullmatch(text):
        alleles = sorted(filter(None, pair.groups()))
        return "/".join(alleles) if pair[3] else "".join(alleles)
    return text


def differ_in_case(codes: Collection[str]) -> bool:
    """Tell whether only their letter case keeps some codes apart, as in AA, Aa and aa."""
    return len({code.upper() for code in codes}) < len(codes)


def as_spelled(labels: Labels, texts: Collection[str]) -> Labels:
    """Spell a heterozygote as the file does, as CB. Bases stay sorted, so that formats agree."""
    first, both, second = labels
    is_reversed = both[::-1] in texts and both not in texts and not set(both) <= set("ACGT")
    return first, both[::-1] if is_reversed and len(both) == 2 else both, second


def _from_alleles(labels: frozenset[str]) -> Labels | None:
    if not all(_ALLELE_PAIR.fullmatch(label) for label in labels):
        return None
    alleles = sorted(set("".join(labels)) - {"/"})
    if len(alleles) != 2:
        return None
    first, both, second = genotype_labels(*alleles)
    if alleles[0].isdigit():
        return "/".join(first), "/".join(both), "/".join(second)
    return first, both, second


def _genotypes(labels: frozenset[str]) -> Labels | None:
    if genotypes := _from_alleles(labels):
        return genotypes
    if len(labels) == 3 and (letters := labels & {"H", "HET"}):
        first, second = sorted(labels - letters, key=lambda label: (label != "REF", label))[:2]
        return first, min(letters), second
    if labels in ({"A", "H"}, {"B", "H"}):
        return "A", "H", "B"
    if len(labels) == 3:
        return next((codes for codes in _NUMERIC_CODES if labels == set(codes)), None)
    if len(labels) > 3:
        return None
    ordered = sorted(labels, key=lambda label: (_as_number(label), label))
    first, second = [*ordered, "", ""][:2]
    return first, "", second


def _as_number(label: str) -> float:
    number = to_number(label)
    return math.inf if math.isnan(number) else number


@functools.lru_cache(maxsize=4096)
def scheme_for(labels: frozenset[str]) -> Scheme | None:
    """Find the scheme under which these labels are the calls of one marker, or else None."""
    partial = {label: label[len(_NOT) :] for label in labels if label.startswith(_NOT)}
    if labels & {"C", "D"} and labels & {"A", "B"} and labels - {"C", "D"} >= {"A", "H", "B"}:
        partial |= {"C": "A", "D": "B"}  # as in R/qtl and Mapmaker
    genotypes = _genotypes((labels - set(partial)) | set(partial.values()))
    if genotypes is None:
        return None
    calls = dict(zip(genotypes, (FIRST, HETEROZYGOTE, SECOND), strict=True))
    calls.pop("", None)
    if not calls.keys() >= set(partial.values()):
        return None
    return Scheme(genotypes, calls | {key: UNKNOWN ^ calls[of] for key, of in partial.items()})


def declared_scheme(codes: Sequence[str]) -> Scheme:
    """Make the scheme of the user's two or three codes, with "not" before one as a partial call."""
    keys = [label_key(code, differ_in_case(codes)) or code for code in codes]
    calls = dict(zip(keys, (FIRST, HETEROZYGOTE, SECOND)[:: 4 - len(keys)], strict=True))
    partial = {_NOT + key: UNKNOWN ^ call for key, call in calls.items()}
    return Scheme((keys[0], "".join(keys[1:-1]), keys[-1]), calls | partial)


def common_scheme(label_sets: Iterable[frozenset[str]]) -> Scheme:
    """Find the scheme that serves the commonest sets of labels, and as many others as it can."""
    union: frozenset[str] = frozenset()
    ranked = [labels for labels, _ in Counter(label_sets).most_common(100)]
    # Twice, since a partial call fits only once all three genotypes are known.
    for labels in 2 * sorted(ranked, key=lambda labels: len(labels) < 2):
        if scheme_for(union | labels):
            union |= labels
    scheme = scheme_for(union)
    assert scheme is not None
    return scheme
