"""Kinship files that hold only numbers. They may be large, so they are read piece by piece."""

import gzip
import io
import itertools
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.memory import require_bytes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.content import marked_encoding
from gmjmcmc.formats.kinship_matrix import Matrix, empty_matrix, mirror_pairs, require_room_for

Line = tuple[int, str]  # its number in the file, and its text
_GZIP_MAGIC, _ZSTD_MAGIC = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
_BLOCK = 2**24  # bytes; no row of a matrix that fits in memory is longer
_LINES_AT_ONCE = 2**16
_BYTES_A_CHARACTER = 30  # of a table, which holds each cell as a text


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    """Open a file that may be compressed with gzip or zstd, and explain its faults."""
    opener: Any = open
    faults: tuple[type[Exception], ...] = EOFError, zlib.error, gzip.BadGzipFile
    try:
        with path.open("rb") as stream:
            magic = stream.read(len(_ZSTD_MAGIC))
        if magic.startswith(_GZIP_MAGIC):
            opener = gzip.open
        elif magic == _ZSTD_MAGIC:
            if sys.version_info >= (3, 14):
                from compression import zstd
            else:
                from backports import zstd
            opener, faults = zstd.open, (EOFError, zstd.ZstdError)
        with opener(path, "rb") as stream:
            yield stream
    except faults as error:
        raise InputError(f"{path}: is damaged or cut short ({error}). Copy it again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def content_of(path: Path) -> bytes:
    """Return all bytes of a table, if there is room for its cells."""
    blocks: list[bytes] = []
    with _unpacked(path) as stream:
        while block := stream.read(_BLOCK):
            blocks.append(block)
            require_bytes(
                _BYTES_A_CHARACTER * sum(map(len, blocks)),
                f"{path}: even the first cells of this table",
                "give the numbers alone, with the IDs in a file of the same name plus .id",
            )
    return b"".join(blocks)


def _lines(path: Path) -> Iterator[Line]:
    """Yield the lines that are not blank."""
    with _unpacked(path) as stream:
        encoding = marked_encoding(stream.peek(400)[:400])
        text = io.TextIOWrapper(stream, encoding, "replace")
        for number, line in enumerate(iter(lambda: text.readline(_BLOCK), ""), 1):
            if len(line) == _BLOCK:
                raise InputError(f"{path}, row {number}: is far too long. Write the file again.")
            if not line.isspace():
                yield number, line


def _require_ids(path: Path, size: int) -> None:
    if not size:
        raise InputError(
            f"{path}: needs the .id file that was written with it. Put that beside it."
        )


def read_binary(path: Path, size: int) -> Matrix:
    """Read a square or a lower triangle of single or double floats, as its length shows."""
    _require_ids(path, size)
    length = path.stat().st_size
    shapes = [np.arange(1, size + 1), np.full(size, size)]  # as the lengths of their rows
    shapes += [np.arange(1, size)] * (".king" in path.suffixes)
    for lengths, kind in itertools.product(shapes, map(np.dtype, ("<f4", "<f8"))):
        if length == int(lengths.sum()) * kind.itemsize:
            matrix = empty_matrix(len(lengths), path)
            try:
                with path.open("rb") as stream:
                    for row, count in zip(matrix, lengths.tolist(), strict=True):
                        row[:count] = np.fromfile(stream, kind, count)
            except OSError as error:
                raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
            return matrix
    raise InputError(
        f"{path}: has {length:,} bytes, which fits no matrix of the {size:,} IDs in the .id file "
        "beside it. Use the two files that GCTA or PLINK wrote together."
    )


def _pairs_in(lines: list[Line], width: int, first: int, size: int) -> NDArray[np.float64] | None:
    """Parse lines as [pair, field], if each starts with two numbers of individuals."""
    with suppress(ValueError):
        fields = np.loadtxt([text for _, text in lines], ndmin=2, comments=None)
        fields[:, :2] -= first
        places = fields[:, :2]
        if fields.shape[1] == width and ((places >= 0) & (places < size) & (places % 1 == 0)).all():
            return fields
    return None


def _from_pairs(
    path: Path, lines: Iterable[Line], width: int, first: int, size: int
) -> tuple[Matrix, int]:
    """Fill a matrix from pairs that count individuals from ``first``, and count those pairs."""
    matrix, count, lines = empty_matrix(size, path), 0, iter(lines)
    while part := list(itertools.islice(lines, _LINES_AT_ONCE)):
        if (fields := _pairs_in(part, width, first, size)) is None:
            number = next(got[0] for got in part if _pairs_in([got], width, first, size) is None)
            raise InputError(
                f"{path}, row {number}: must be {width} numbers, of which the first two count "
                f"individuals from {first} to {first + size - 1:,}. Write the matrix and its IDs "
                "again."
            )
        matrix[fields[:, 0].astype(np.intp), fields[:, 1].astype(np.intp)] = fields[:, -1]
        count += len(part)
    return mirror_pairs(matrix), count


def read_numbered_pairs(path: Path, size: int) -> Matrix | None:
    """Read GCTA's list of all pairs or its sparse one. Return None if the file is neither."""
    lines = (line for line in _lines(path) if not line[1].startswith("#"))
    head = list(itertools.islice(lines, 1))
    fields = head[0][1].split() if head else []
    if len(fields) not in (3, 4) or not "".join(fields[:2]).isdecimal():
        return None
    _require_ids(path, size)
    first = int(len(fields) == 4)  # only the sparse list counts from 0
    return _from_pairs(path, itertools.chain(head, lines), len(fields), first, size)[0]


def is_matrix_market(path: Path) -> bool:
    """Recognise the form that SAIGE and R's writeMM write, by its first line."""
    return next(_lines(path), (0, ""))[1].lower().startswith("%%matrixmarket")


def read_matrix_market(path: Path) -> Matrix:
    """Read a sparse matrix. SciPy's reader would make room for whatever its header claims."""
    lines = _lines(path)
    kind = " ".join(next(lines)[1].lower().split()[1:])
    if not re.fullmatch("matrix coordinate (real|integer) (symmetric|general)", kind):
        raise InputError(
            f"{path}: is a MatrixMarket file, but no sparse one of real numbers. In R, save it "
            "with write.csv(as.matrix(...))."
        )
    lines = (line for line in lines if not line[1].startswith("%"))
    number, text = next(lines, (2, ""))
    if not (sizes := re.fullmatch(r"([1-9]\d{0,17})\s+\1\s+(\d{1,18})", text.strip())):
        raise InputError(
            f"{path}, row {number}: must give the number of individuals twice, and then that of "
            "the entries. Write the file again."
        )
    matrix, count = _from_pairs(path, lines, 3, 1, int(sizes[1]))
    if count != int(sizes[2]):
        raise InputError(
            f"{path}: has {count:,} entries, but row {number} announces {int(sizes[2]):,}. Copy "
            "it again."
        )
    return matrix


def read_plain_rows(path: Path) -> Matrix | None:
    """Read a square or a lower triangle without IDs. Return None for any other text."""
    rows: list[Matrix] = []
    longest_remark = 0
    for _, line in _lines(path):
        if line.startswith("#"):
            longest_remark = max(longest_remark, len(line.split()))
            continue
        try:
            row = np.array(line.split(), np.float32)
        except ValueError:
            return None
        width = len(rows[0]) if rows else len(row)
        if len(row) != (len(rows) + 1 if width == 1 else width) or len(rows) == len(row):
            return None
        if width == 1 or not rows:
            require_room_for(len(row), path)
        rows.append(row)
    if not rows or len(rows) != len(rows[-1]) or longest_remark >= len(rows):
        return None  # so long a remark may be a header of IDs
    if len(rows[0]) > 1 and not (rows[0] % 1).any():
        return None  # a first row of whole numbers may be a header of IDs
    matrix = np.zeros((len(rows), len(rows)), np.float32)
    for place, row in enumerate(rows):
        matrix[place, : len(row)] = row
    return matrix
