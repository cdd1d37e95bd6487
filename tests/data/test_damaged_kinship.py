"""Kinship files with damaged headers and sizes are read or refused, soon and in little memory."""

import gzip
import re
import resource
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.kinship import read_kinship
from gmjmcmc.settings.reading import Reading

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

IDS = list("abcdef")
TABLE = pd.DataFrame(0.25 + 0.75 * np.eye(6), IDS, IDS)
VALUES, LOWER = TABLE.to_numpy(), list(zip(*np.tril_indices(6), strict=True))
LISTING = "".join(f"f {name}\n" for name in IDS)
ROWS = [" ".join(map(str, VALUES[row, : row + 1])) + "\n" for row in range(6)]


def pairs(first, middle=""):
    return "".join(f"{i + first} {j + first} {middle}{VALUES[i, j]}\n" for i, j in LOWER)


SETS = [
    {"k.grm.bin": VALUES[np.tril_indices(6)].astype("<f4").tobytes(), "k.grm.id": LISTING},
    {"k.rel.bin": VALUES.tobytes(), "k.rel.id": "#FID IID\n" + LISTING},
    {"k.king.bin": VALUES[np.tril_indices(6, -1)].tobytes(), "k.king.id": LISTING},
    {"k.grm.gz": gzip.compress(pairs(1, "99 ").encode(), mtime=0), "k.grm.id": LISTING},
    {"k.grm.sp": pairs(0), "k.grm.id": LISTING},
    {"k.rel.zst": zstd.compress("".join(ROWS).encode()), "k.rel.id": LISTING},
    {"k.king": "".join(ROWS[:5]), "k.king.id": LISTING},
    {
        "k.mtx": "%%MatrixMarket matrix coordinate real symmetric\n6 6 21\n" + pairs(1),
        "k.mtx.sampleIDs.txt": "\n".join(IDS),
    },
    {"k.txt": TABLE.to_csv(sep="\t", header=False, index=False)},
    {"k.txt": "##Matrix_Type=IBS\n6\n" + TABLE.to_csv(sep="\t", header=False)},
    {"k.csv": TABLE.to_csv()},
    {"k.csv": TABLE.stack().to_csv()},
]
WORDS = [b"", b"0", b"-1", b"1.5", b"nan", b"1e99", b"x", b"#", b"\n", b",", b'"', b"\0", b"\xff"]
WORDS += [b"%d" % size for size in (7, 40_000, 2**31, 2**63, 10**30)]
DAMAGE = st.tuples(
    st.sampled_from(["cut", "byte", "word", "every word", "lose line", "repeat line"]),
    st.integers(0, 12) | st.integers(0, 400),  # mostly in the header
    st.sampled_from(WORDS),
)


def damaged(content, kind, place, word):
    if kind in ("cut", "byte"):
        place %= len(content) + 1
        return content[:place] + (word + content[place + 1 :]) * (kind == "byte")
    parts = re.split(rb"([\s,]+)" if "word" in kind else rb"(\n)", content)
    place = 2 * place % (len(parts) + 1)
    if kind == "every word":
        return b"".join(word if part == parts[place] else part for part in parts)
    parts[place] = {"word": word, "lose line": b"", "repeat line": (parts[place] + b"\n") * 3}[kind]
    return b"".join(parts)


@contextmanager
def capped_memory():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**29, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", SETS, ids=lambda files: next(iter(files)))
@settings(max_examples=40)
@given(is_listing=st.booleans(), damages=st.lists(DAMAGE, max_size=3))
@example(is_listing=False, damages=[])
@example(is_listing=False, damages=[("every word", 5, b"%d" % 2**31)])
def test_a_damaged_file_is_read_or_refused(tmp_path, files, is_listing, damages):
    names = list(files)
    for name, content in files.items():
        content = content.encode() if isinstance(content, str) else content
        for damage in damages * (name == names[-is_listing]):
            content = damaged(content, *damage)
        (tmp_path / name).write_bytes(content)
    start = time.process_time()
    with capped_memory(), suppress(*[InputError] * bool(damages)):
        found = read_kinship(str(tmp_path / names[0]), Reading(), Notes())
        assert np.isfinite(found.values).all()
        assert {*found.values.shape, *(len(got.codes) for got in found.ids)} == {len(found.values)}
    assert time.process_time() - start < 5
