"""From complete genotypes to leaves."""

import hashlib
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import Words, count_bits, pack_rows, take_bits, unpack_rows
from gmjmcmc.common.memory import release
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.formats.calls import Labels, Markers, chunks, distinct_names
from gmjmcmc.genotypes.impute import ranked_genotypes

Genotypes = tuple[int, ...]  # 0 and 2 are the homozygotes


def _minor_homozygote(markers: Markers, marker: int, counts: list[int]) -> int:
    if counts[0] != counts[2]:
        return 0 if counts[0] < counts[2] else 2
    # The first homozygous row breaks a tie, since formats differ in their labels and their order.
    first, _, second = unpack_rows(markers.planes[marker], markers.rows)
    return 2 if first.argmax() < second.argmax() else 0


def _true_genotypes(labels: Labels, counts: list[int]) -> Genotypes:
    """Choose the genotypes for which a two-valued marker's leaf is true.

    That is the larger code, or else the heterozygote, or else the later label.
    """
    seen = [genotype for genotype in range(3) if counts[genotype]]
    if labels[seen[0]].lstrip("-")[:1].isdigit() and "/" not in labels[seen[0]]:
        return tuple(range(seen[-1], 3))
    if 1 in seen:
        return (1, 2) if 0 in seen else (1, 0)
    return (max(seen, key=labels.__getitem__),)


def _describe(table: LeafTable, markers: Markers, marker: int, name: str, true: Genotypes) -> None:
    labels = markers.labels[marker]
    table.name.append(name)
    table.marker.append(markers.names[marker])
    table.chromosome.append(markers.chromosomes[marker])
    table.position.append(float(markers.positions[marker]))
    table.true_genotypes.append("\t".join(labels[each] for each in true if labels[each]))
    others = sorted(label for each, label in enumerate(labels) if label and each not in true)
    table.false_genotypes.append("\t".join(others) or f"not {table.true_genotypes[-1]}")
    table.aliases.append("")
    table.alias_markers.append("")


def _sample_codings(table: LeafTable, is_split: list[bool], notes: Notes) -> None:
    single = Counter(
        true.partition("\t")[0]
        for true, split in zip(table.true_genotypes, is_split, strict=True)
        if not split
    )
    notes.tell(
        f"{counted(single.total(), 'two-valued marker')}, one leaf each, TRUE for",
        [f"{true} ({number:,})" for true, number in single.most_common()],
    )
    names = [name for name, split in zip(table.name, is_split, strict=True) if split]
    notes.tell(
        f"{counted(len(names) // 2, 'three-valued marker')}, each with a dominant and a recessive "
        "leaf for its rarer allele, such as",
        names[:2],
    )


def code_leaves(
    markers: Markers, sole: dict[str, int], notes: Notes
) -> tuple[LeafTable, Words, IntArray]:
    """Code a two-valued marker as one leaf and a three-valued one as two, over all rows.

    The last array has each leaf's marker, and the first and last genotype for which it is true.
    The markers' calls are released from memory if they are many, and must not be read again.
    """
    table, sources, is_split = LeafTable(), [], []
    commonest = ranked_genotypes(markers)[:, 0].tolist()
    for marker, counts in enumerate(markers.counts().tolist()):
        name, labels = markers.names[marker], markers.labels[marker]
        if name in sole:
            leaves: dict[str, Genotypes] = {name: (sole[name],)}
        elif all(counts):
            minor = _minor_homozygote(markers, marker, counts)
            dominant = f"{name}_{labels[1]}_or_{labels[minor]}"
            leaves = {dominant: (1, minor), f"{name}_{labels[minor]}": (minor,)}
        else:
            leaves = {name: _true_genotypes(labels, counts)}
        for leaf, true in leaves.items():
            _describe(table, markers, marker, leaf, true)
            sources.append((marker, true[0], true[-1]))
            table.commonest.append(commonest[marker] in true)
            is_split.append(len(leaves) > 1)
    table.name = distinct_names(table.name, notes, "leaf")
    _sample_codings(table, is_split, notes)
    origins = np.array(sources, np.int64).reshape(-1, 3)
    origin, first, last = origins.T
    words = np.empty((len(origin), markers.planes.shape[2]), np.int64)
    for part in chunks(len(origin), markers.rows):
        words[part] = (
            markers.planes[origin[part], first[part]] | markers.planes[origin[part], last[part]]
        )
        release(markers.planes, slice(origin[part][0], origin[part][-1]))
    return table, words, origins


def take_rows(words: Words, kept: NDArray[np.bool_], uses_up: bool = False) -> Words:
    """Keep some rows of packed columns, as [column, word]. ``uses_up`` releases the original."""
    if kept.all():
        return words
    rows = np.flatnonzero(kept)
    taken = np.empty((len(words), -(-len(rows) // 64)), np.int64)
    for part in chunks(len(words), len(kept)):
        taken[part] = take_bits(words[part], rows)
        if uses_up:
            release(words, part)
    return taken


def _spans(table: LeafTable, twins: IntArray) -> tuple[FloatArray, FloatArray]:
    """Give the first and last position of each leaf and its aliases on the same chromosome."""
    positions, homes = np.array(table.position), np.array(table.chromosome, object)
    starts, ends, near = positions.copy(), positions.copy(), (twins >= 0) & (homes == homes[twins])
    np.fmin.at(starts, twins[near], positions[near])
    np.fmax.at(ends, twins[near], positions[near])
    return starts, ends


def distinct_leaves(
    table: LeafTable, words: Words, rows: int, notes: Notes
) -> tuple[LeafTable, IntArray, IntArray]:
    """Drop constant leaves, and make identical or complementary ones aliases of the first.

    Also returns the leaves that are kept, and each leaf's twin among them or -1.
    """
    everyone = pack_rows(np.ones(rows, bool))
    support = [int(got) for part in chunks(len(words), rows) for got in count_bits(words[part])]
    first: dict[bytes, int] = {}
    aliases: dict[int, dict[str, str]] = {}
    constant, repeats, twins = [], [], np.full(len(words), -1)
    for leaf, column in enumerate(words):
        if support[leaf] in (0, rows):
            constant.append(table.name[leaf])
            continue
        upright = column ^ everyone if column[0] & 1 else column
        twin = twins[leaf] = first.setdefault(hashlib.sha256(upright.tobytes()).digest(), leaf)
        if twin != leaf:
            sign = "~" if (column[0] ^ words[twin, 0]) & 1 else ""
            aliases.setdefault(twin, {})[sign + table.name[leaf]] = table.marker[leaf]
            repeats.append(f"{table.name[leaf]} = {sign}{table.name[twin]}")
    notes.tell("Dropped as constant in the rows that are used", constant)
    notes.tell(f"{counted(len(repeats), 'duplicate')} became aliases", repeats)
    kept = np.array(list(first.values()), np.int64)
    result = table.take(kept)
    result.aliases = ["\t".join(aliases.get(leaf, ())) for leaf in kept.tolist()]
    result.alias_markers = ["\t".join(aliases.get(leaf, {}).values()) for leaf in kept.tolist()]
    result.start, result.end = (got[kept].tolist() for got in _spans(table, twins))
    return result, kept, np.where(twins < 0, -1, np.searchsorted(kept, twins))
