"""50,000 people in sibships of ten, with 20,000 SNPs, beside BOLT-LMM's infinitesimal model."""

import json

import numpy as np
import pandas as pd
from genome import write_lists, write_traits
from measuring import COMMAND, one_core, run_process

import gmjmcmc

FAMILIES, SIBS, SNPS, BLOCK, QTL = 5000, 10, 20_000, 50, 30
CODES = np.array([3, 2, 0], np.uint8)  # of 0, 1 and 2 copies in a .bed file


def write_sibs(stem):
    """The QTL explain a fifth of y, and an effect of the family another fifth."""
    random, families = np.random.default_rng(1), np.arange(FAMILIES * SIBS) // SIBS
    effects, genetic = np.zeros(SNPS), np.zeros(len(families))
    effects[random.choice(SNPS, QTL, replace=False)] = random.standard_normal(QTL)
    with stem.with_suffix(".bed").open("wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for start in range(0, SNPS, BLOCK):  # a child inherits each block whole
            frequencies = random.uniform(0.1, 0.5, (BLOCK, 1))
            parents = (random.random((BLOCK, 4 * FAMILIES)) < frequencies).view(np.uint8)
            inherited = 4 * families + random.integers(2, size=(2, len(families))) + [[0], [2]]
            copies = parents.take(inherited[0], axis=1) + parents.take(inherited[1], axis=1)
            for snp in np.flatnonzero(effects[start : start + BLOCK]):
                genetic += effects[start + snp] * copies[snp]
            codes = CODES.take(copies)
            bed.write(
                (
                    codes[:, ::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
                ).tobytes()
            )
    write_lists(stem, len(families), SNPS)
    y = genetic / genetic.std() + random.standard_normal(FAMILIES)[families]
    write_traits(stem, {"y": y + 3**0.5 * random.standard_normal(len(families))})
    return {f"rs{snp}" for snp in np.flatnonzero(effects)}


def row(program, process, found, truth):
    return {
        "program": program,
        "CPU seconds": f"{process.cpu_seconds:,.0f}",
        "peak MB": f"{process.megabytes:,.0f}",
        f"of {QTL} QTL found": len(found & truth),
        "other findings": len(found - truth),
    }


def our_row(stem, truth):
    files = stem.with_suffix(".bed"), "--phenotypes", stem.with_suffix(".csv")
    options = "--trait=y", "--effort=0.1", "-o", stem.with_suffix(".h5")
    process = run_process(*COMMAND, "fit", *files, *options)
    result = gmjmcmc.load(stem.with_suffix(".h5"))
    found = set(result.select("regions", model="median")["expression"])
    return row("gmjmcmc, `--effort 0.1`", process, found, truth)


def bolt_row(stem, truth):
    traits, tests = stem.with_suffix(".tsv"), stem.with_suffix(".bolt")
    table = pd.read_csv(stem.with_suffix(".csv"))
    table.insert(0, "FID", 0)
    table.to_csv(traits, sep="\t", index=False)
    files = f"--bfile={stem}", f"--phenoFile={traits}", "--phenoCol=y", f"--statsFile={tests}"
    process = run_process("bolt", *files, "--lmmInfOnly", "--numThreads=1")
    found = set(pd.read_csv(tests, sep="\t").query(f"P_BOLT_LMM_INF < {0.05 / SNPS}")["SNP"])
    return row("BOLT-LMM, at Bonferroni's level", process, found, truth)


def measure(folder):
    stem = folder / "sibs"
    truth = write_sibs(stem)
    for program in our_row, bolt_row:
        kept = folder / f"relatives-{program.__name__}.json"  # so that a broken run can go on
        if not kept.exists():
            with one_core():
                kept.write_text(json.dumps(program(stem, truth)))
        yield json.loads(kept.read_text())
