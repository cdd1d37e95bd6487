"""A small panel of inbred lines with a map in base pairs, and an annotation of its genome."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from bed_reader import to_bed

import gmjmcmc
from support.files import meioses

EACH = 12  # markers on each of three chromosomes, 10 kb apart
RULE, MAIN = (5, 17), 29  # the places of the markers m5, m17 and m29
GENES = [
    ("I", 59_000, 61_000, "ONE"),
    ("I", 900_000, 901_000, "FAR"),
    ("II", 59_999, 60_000, "TWO"),
]
GENES += [("III", 62_000, 63_000, "NEXT")]


def lines(seed, rows=400, rule_effect=3.0, main_effect=1.5):
    """Give the calls, as [row, marker] with 1 for GG and 0 for AA, and the trait."""
    random = np.random.default_rng(seed)
    calls = np.hstack([meioses(random, rows, EACH, 0.12) for _ in range(3)])
    genetic = rule_effect * calls[:, RULE].all(axis=1) + main_effect * calls[:, MAIN]
    return calls, (genetic + random.standard_normal(rows)).round(4)


def write_lines(path, calls, trait, kept=slice(None), prefix="m", shift=0, alleles="GA"):
    """Write some of the markers as PLINK files, whose trait is named phenotype."""
    markers = np.arange(3 * EACH)[kept]
    properties = {
        "sid": [f"{prefix}{got}" for got in markers],
        "chromosome": (markers // EACH + 1).astype(str),
        "bp_position": 10_000 * (markers % EACH + 1) + shift,
        "allele_1": [alleles[0]] * len(markers),
        "allele_2": [alleles[1]] * len(markers),
        "pheno": trait.astype(str),
    }
    to_bed(path, (2 * calls[:, markers]).astype(np.int8), properties, num_threads=1)
    return path


def write_genes(path):
    path.write_text(
        "".join(
            f"chr{chromosome}\t.\tgene\t{start}\t{end}\t.\t+\t.\tID=g{name};Name={name}\n"
            for chromosome, start, end, name in GENES
        )
    )
    return path


@functools.cache
def fitted_lines():
    """Fit the lines of seed 0, once for all tests."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_lines(Path(folder, "lines.bed"), *lines(0))
        return gmjmcmc.fit(path, "phenotype", chains=2, effort=0.2, transform="none")
