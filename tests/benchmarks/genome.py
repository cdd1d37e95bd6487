"""10,000 people by 50,000 SNPs in PLINK files, with a planted three-way rule."""

import numpy as np
from bed_reader import create_bed
from measuring import COMMAND, MPIEXEC, run_process

import gmjmcmc

PEOPLE, SNPS, BLOCK, CHROMOSOMES = 10_000, 50_000, 20, 20
CAUSAL = (7_010, 23_456, 41_234)


def _linked_block(random):
    """Two haplotypes a person, on which each SNP mostly repeats the draw of the one before."""
    draws = random.random((BLOCK, 2, PEOPLE), np.float32)
    for snp in range(1, BLOCK):
        draws[snp] = np.where(
            random.random((2, PEOPLE), np.float32) < 0.85, draws[snp - 1], draws[snp]
        )
    return (draws < random.uniform(0.05, 0.5, (BLOCK, 1, 1))).sum(axis=1, dtype=np.int8)


def write_plink(folder):
    random, rule, each = np.random.default_rng(1), np.ones(PEOPLE, bool), np.arange(SNPS)
    properties = {
        "iid": [f"p{person}" for person in range(PEOPLE)],
        "sid": [f"rs{snp}" for snp in each],
        "chromosome": (1 + each * CHROMOSOMES // SNPS).astype(str),
        "bp_position": 50_000 * (1 + each % (SNPS // CHROMOSOMES)),
        "allele_1": ["A"] * SNPS,
        "allele_2": ["G"] * SNPS,
    }
    with create_bed(folder / "genome.bed", PEOPLE, SNPS, properties) as bed:
        for start in range(0, SNPS, BLOCK):
            for snp, copies in enumerate(_linked_block(random), start):
                rule &= copies > 0 if snp in CAUSAL else True
                copies[random.integers(PEOPLE, size=10)] = -127
                bed.write(copies)
    trait = rule + random.standard_normal(PEOPLE)
    (folder / "trait.tsv").write_text(
        "IID\ty\n" + "".join(f"p{row}\t{y:.4f}\n" for row, y in enumerate(trait))
    )


def measure(folder):
    write_plink(folder)
    result = folder / "genome.h5"
    fit = [
        *COMMAND,
        "fit",
        folder / "genome.bed",
        "--phenotypes",
        folder / "trait.tsv",
        "--trait=y",
        "-o",
        result,
    ]
    for name, launcher in {"two threads": [], "two ranks": [MPIEXEC, "-n", 2]}.items():
        process = run_process(*launcher, *fit, "--threads=2")
        best = gmjmcmc.load(result).trees.iloc[0]
        yield {
            "run": name,
            "seconds": f"{process.seconds:.0f}",
            "peak MB of the largest process": f"{process.megabytes:,.0f}",
            "first tree": f"`{best['expression']}`",
            "probability": f"{best['probability']:.2f}",
        }
