"""Binary genotype files with damaged headers and sizes are read or refused, and soon.

A library's crash would end the tests, so this file runs itself as a program that forks each case.
"""

import os
import resource
import shutil
import signal
import struct
import sys
import traceback
from pathlib import Path

import cyvcf2
import numpy as np
import pgenlib
import pytest
from bgen import BgenWriter
from support.commands import ROOT, run
from support.files import Snps, write_rows

from gmjmcmc import InputError
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.formats.calls import Request
from gmjmcmc.settings.reading import Reading

SNPS = Snps(rows=12, markers=4)
DOSAGES = np.abs(SNPS.copies.T - 0.2)
CASES, SECONDS, MOST_BYTES = int(os.environ.get("GMJMCMC_DAMAGED_FILES", 30)), 5, 2 * 10**9
READ, REFUSED = 0, 2


def write_bed(folder):
    return SNPS.plink(folder / "a.bed"), [2]


def write_pgen(folder):
    path = folder / "a.pgen"
    with pgenlib.PgenWriter(bytes(path), 12, 4, dosage_present=True) as writer:
        writer.append_dosages_batch(np.ascontiguousarray(DOSAGES))
    write_rows(folder / "a.psam", [["#IID"], *([name] for name in SNPS.ids)])
    write_rows(folder / "a.pvar", [[1, name, 0, 5, "G", "A"] for name in SNPS.names], " ")
    return path, range(2, 40)


def write_bgen(folder, layout=2, compression="zlib"):
    path = folder / "a.bgen"
    with BgenWriter(path, 12, SNPS.ids, compression, layout) as writer:
        for name, dosages in zip(SNPS.names, DOSAGES, strict=True):
            chances = np.maximum(1 - np.abs(dosages[:, None] - np.arange(3)), 0)
            writer.add_variant(name, name, "1", 5, ["A", "G"], chances)
    start = 4 + int.from_bytes(path.read_bytes()[:4], "little")
    return path, [*range(36), *range(start, start + 62)]


def write_bcf(folder):
    """Without compression, whose checksums would catch all damage first."""
    path, source = folder / "a.bcf", cyvcf2.VCF(str(SNPS.vcf(folder / "a.vcf")))
    writer = cyvcf2.Writer(str(path), source, "wbu")
    for record in source:
        writer.write_record(record)
    writer.close()
    start = 9 + int.from_bytes(path.read_bytes()[5:9], "little")
    return path, [*range(3, 9), *range(start, start + 50)]


WRITERS = {
    "bed": write_bed,
    "pgen": write_pgen,
    "bgen": write_bgen,
    "bgen-1.1": lambda folder: write_bgen(folder, layout=1),
    "bgen-plain": lambda folder: write_bgen(folder, compression=None),
    "bcf": write_bcf,
}


def damaged(content, places, random):
    """Cut the file short or lengthen it, or put an extreme or a random number into its headers."""
    at, way = int(random.choice(places)), random.integers(8)
    if way == 0:
        return content[: random.integers(len(content))]
    if way == 1:
        return content + random.bytes(int(random.integers(1, 9)))
    numbers = [0, 1, 13, 2**16 - 1, 2**24 - 1, 2 * 10**8, 2**31 - 1, 2**32 - 1]
    new = random.bytes(1) if way < 5 else struct.pack("<I", random.choice(numbers))
    return content[:at] + new + content[at + len(new) :]


def outcome(path):
    """Read a file in a process of its own, and give its exit status."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.alarm(SECONDS)
    status = 1
    try:
        CodedFile(path, Reading(), Request())
        status = READ
    except InputError as error:
        status = REFUSED if f"{path.parent}/a." in str(error) else 3
    except BaseException:
        traceback.print_exc()
    os._exit(status)


def try_all(folder):
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    for seed, (name, write) in enumerate(WRITERS.items()):
        (folder / name).mkdir()
        path, places = write(folder / name)
        whole, random = path.read_bytes(), np.random.default_rng(seed)
        CodedFile(path, Reading(), Request())
        for case in range(CASES):
            path.write_bytes(damaged(whole, places, random))
            shutil.copy(path, path.with_name(f"case-{case}"))
            print(name, case, outcome(path), flush=True)


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    paths = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    folder = tmp_path_factory.mktemp("damage")
    done = run(sys.executable, __file__, folder, env=os.environ | {"PYTHONPATH": paths})
    assert done.returncode == 0, done.stderr
    return [line.split() for line in done.stdout.splitlines()]


def test_each_damaged_file_is_read_or_refused_by_name(outcomes):
    assert [got for got in outcomes if int(got[2]) not in (READ, REFUSED)] == []
    assert {name for name, _, status in outcomes if int(status) == REFUSED} == WRITERS.keys()


if __name__ == "__main__":
    try_all(Path(sys.argv[1]))
