"""A genome from several files, and the user's choice of its individuals and markers."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Markers, distinct_names
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.content import decode, read_bytes
from gmjmcmc.formats.dosages import NO_DOSAGE, Steps, no_dosages
from gmjmcmc.formats.joining import matching_rows, row_ids, with_families
from gmjmcmc.formats.regions import in_region
from gmjmcmc.formats.unread import MarkerIndex, UnreadMarkers
from gmjmcmc.settings.reading import Reading


def _joined_dosages(parts: Sequence[Markers]) -> Steps:
    """Stack the dosages of several sets of markers, and free each set's own to save memory."""
    if not any(part.dosages.size for part in parts):
        return no_dosages()
    dosages, start = np.empty((sum(len(got.names) for got in parts), parts[0].rows), np.uint8), 0
    for part in parts:
        dosages[start : start + len(part.names)] = part.dosages if part.dosages.size else NO_DOSAGE
        start, part.dosages = start + len(part.names), no_dosages()
    return dosages


def joined_markers(parts: Sequence[Markers], notes: Notes) -> Markers:
    """Concatenate several sets of markers that have the same rows in the same order.

    They stay unread if any of them is.
    """
    described: dict[str, Any] = {
        "names": distinct_names((name for part in parts for name in part.names), notes),
        "labels": [labels for part in parts for labels in part.labels],
        "chromosomes": [home for part in parts for home in part.chromosomes],
        "positions": np.concatenate([part.positions for part in parts]),
        "rows": parts[0].rows,
        "position_unit": max(part.position_unit for part in parts),
        "lacks_ploidy": any(part.lacks_ploidy for part in parts),
    }
    if unread := next((part for part in parts if isinstance(part, UnreadMarkers)), None):
        source = str(unread.index.files[0].path)
        index = MarkerIndex.joined([UnreadMarkers.of(part, source).index for part in parts])
        return UnreadMarkers(**described, planes=unread.planes, index=index)
    planes = np.concatenate([part.planes for part in parts])
    return Markers(**described, planes=planes, dosages=_joined_dosages(parts))


def _ids_of(source: GenotypeFile, reading: Reading) -> TextColumn:
    ids = row_ids(source.columns, reading.id_column)
    if ids is None:
        raise InputError(
            f"{source.name}: has no column of IDs. Call the column id, or name it with --id-column."
        )
    return ids


def one_genome(files: Sequence[GenotypeFile], reading: Reading, notes: Notes) -> GenotypeFile:
    """Merge genotype files into one. They must have the same individuals, in any order."""
    whole, *others = files
    for other in others:
        ours, theirs = with_families(
            _ids_of(whole, reading), whole.columns, _ids_of(other, reading), other.columns
        )
        rows = matching_rows(theirs, ours, other.name, notes)
        if (rows < 0).any() or len(rows) != other.markers.rows:
            raise InputError(
                f"{other.name}: has other individuals than {whole.name}. The files of one genome "
                "need the same."
            )
        if (rows != np.arange(len(rows))).any():
            other.take_rows(rows)
        known = {name_key(column.name) for column in whole.columns}
        whole.columns += [got for got in other.columns if name_key(got.name) not in known]
    if len({got.markers.position_unit for got in files} - {""}) > 1:
        raise InputError(
            f"{listed([got.name for got in files])}: some have positions in cM, and some in base "
            "pairs. Give one --map for all."
        )
    if others:
        whole.markers = joined_markers([got.markers for got in files], notes)
        whole.name += f" and {counted(len(others), 'more file')}"
    return whole


def _listed_in(path: str, reading: Reading, notes: Notes) -> list[list[str]]:
    text = decode(read_bytes(Path(path)), path, reading.encoding, notes)
    lines = filter(None, map(str.strip, text.splitlines()))
    return [re.split(r"\s*[,;\t]\s*|\s+", line.strip('"')) for line in lines]


def _chosen(
    names: Sequence[str], wanted: Sequence[str], path: str, noun: str, notes: Notes
) -> NDArray[np.bool_]:
    is_chosen = np.array([*map(set(wanted).__contains__, names)])
    if not is_chosen.any():
        raise InputError(
            f"{path}: lists none of the {noun} ({listed(names, 3)}). Give one in each line."
        )
    notes.warn(f"Listed in {path}, but not in the data", sorted(set(wanted) - set(names)))
    notes.tell(f"Kept {is_chosen.sum():,} of {len(names):,} {noun}, as {path} lists them")
    return is_chosen


def _id_in(line: list[str], known: set[str]) -> str:
    """Read a line as FID_IID or as one ID with spaces if that is known, or else as its IID."""
    return next((got for got in ("_".join(line[:2]), " ".join(line)) if got in known), line[:2][-1])


def choose_samples(source: GenotypeFile, reading: Reading, notes: Notes) -> None:
    """Keep the individuals in --samples, each line of which is an ID, or an FID and an IID."""
    if not reading.samples:
        return
    ids, lines = _ids_of(source, reading).texts(), _listed_in(reading.samples, reading, notes)
    families = next((got.texts() for got in source.columns if name_key(got.name) == "fid"), None)
    if families and all(len(line) > 1 for line in lines):
        ids = list(map("_".join, zip(families, ids, strict=True)))
    known = set(ids)
    wanted = [_id_in(line, known) for line in lines]
    source.take_rows(np.flatnonzero(_chosen(ids, wanted, reading.samples, "individuals", notes)))


def choose_markers(markers: Markers, reading: Reading, notes: Notes) -> None:
    """Keep the markers that are listed in --markers and lie in any --region."""
    if reading.markers:
        wanted = list(itertools.chain(*_listed_in(reading.markers, reading, notes)))
        markers.keep(_chosen(markers.names, wanted, reading.markers, "markers", notes))
    if reading.region:
        markers.keep(np.logical_or.reduce([in_region(markers, text) for text in reading.region]))
        notes.tell(f"Kept the {counted(len(markers.names), 'marker')} in", reading.region)
