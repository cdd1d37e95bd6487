"""The files of Zeng et al. (2000) as one R/qtl table for each backcross."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from gmjmcmc.errors import InputError

TRAITS = ("pc1", "adjpc1", "area", "areat", "tibia")
_MISSING_CALL = "9"
_MISSING_VALUE = "999.99"  # the title lines say 999.9999, but the rows have 999.99900


def _flies(path: Path, markers: int) -> list[list[str]]:
    """Read each fly's fields. Two files have no header, so a fly's line is known by its length."""
    lines = [line.split() for line in path.read_text().splitlines()]
    flies = [fields for fields in lines if len(fields) == 1 + markers + len(TRAITS)]
    first = lines.index(flies[0]) if flies else 0
    for number, fields in enumerate(lines[first:], first + 1):
        if fields and len(fields) != 1 + markers + len(TRAITS):
            raise InputError(
                f"{path}, row {number}: is no fly with {markers} calls. Fetch it again."
            )
    return flies


def as_rqtl(samples: Sequence[Path], linkage_map: Mapping[str, Mapping[str, float]]) -> str:
    """Join the files of a backcross into the text of one R/qtl CSV file.

    The map must list the markers in the files' order. Each marker's larger code becomes 1.
    """
    places = [
        (name, home, at) for home, markers in linkage_map.items() for name, at in markers.items()
    ]
    flies = [(path.stem, fly) for path in samples for fly in _flies(path, len(places))]
    calls = [fly[1 : 1 + len(places)] for _, fly in flies]
    larger = [max(set(column) - {_MISSING_CALL}) for column in zip(*calls, strict=True)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for header, leading in zip(zip(*places, strict=True), (["id", *TRAITS], [], []), strict=True):
        writer.writerow([*(leading or [""] * (1 + len(TRAITS))), *header])
    for (sample, fly), row in zip(flies, calls, strict=True):
        values = [
            "-" if value.startswith(_MISSING_VALUE) else value for value in fly[-len(TRAITS) :]
        ]
        coded = [
            "-" if got == _MISSING_CALL else int(got == top)
            for got, top in zip(row, larger, strict=True)
        ]
        writer.writerow([f"{sample}_{fly[0]}", *values, *coded])
    return text.getvalue()
