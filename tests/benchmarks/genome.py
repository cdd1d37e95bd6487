"""Unrelated people in PLINK files, with 100 additive QTL and a three-way rule."""

import numpy as np
import pandas as pd
from measuring import COMMAND, MPIEXEC, run_process

import gmjmcmc

BLOCK, CHROMOSOMES, QTL, COVARIATES = 20, 20, 100, 10
EVEN_BITS = np.uint8(0x55)


def _random_bits(random, size, halvings):
    """Each is set with the chance 1/2 to that power."""
    return np.bitwise_and.reduce(
        np.frombuffer(random.bytes(size * halvings), np.uint8).reshape(halvings, size)
    )


def _linked_block(random, people, is_linked):
    """Two bits a person. Each SNP repeats 7/8 of the haplotypes' alleles at the one before."""
    size, halvings = people // 4, random.integers(1, 4)
    alleles = _random_bits(random, size, halvings)
    for _ in range(BLOCK):
        fresh = _random_bits(random, size, 3) if is_linked else np.uint8(255)
        alleles = alleles & ~fresh | _random_bits(random, size, halvings) & fresh
        yield alleles


def write_lists(stem, people, snps):
    each = np.arange(snps)
    places = 1 + each * CHROMOSOMES // snps, 50_000 * (1 + each % (snps // CHROMOSOMES))
    lines = (f"{home} rs{snp} 0 {at} A G\n" for snp, home, at in zip(each, *places, strict=True))
    stem.with_suffix(".bim").write_text("".join(lines))
    stem.with_suffix(".fam").write_text("".join(f"0 p{row} 0 0 0 -9\n" for row in range(people)))


def write_genotypes(stem, people, snps, wanted, is_linked=True):
    """Returns the allele counts of the wanted SNPs."""
    random, counts = np.random.default_rng(1), {}
    with stem.with_suffix(".bed").open("wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for start in range(0, snps, BLOCK):
            for snp, alleles in enumerate(_linked_block(random, people, is_linked), start):
                one, other = ~alleles & EVEN_BITS, ~alleles >> 1 & EVEN_BITS
                bed.write((one & other | (one | other) << 1).tobytes())
                if snp in wanted:
                    counts[snp] = (
                        np.unpackbits(alleles, bitorder="little").reshape(-1, 2).sum(axis=1)
                    )
    write_lists(stem, people, snps)
    return counts


def write_traits(stem, traits):
    table = pd.DataFrame(traits)
    table.set_axis([f"p{row}" for row in table.index]).to_csv(
        stem.with_suffix(".csv"), index_label="IID"
    )


def write_study(stem, people, snps):
    """The QTL explain half of y beside the rule, which adds one standard deviation."""
    random = np.random.default_rng(2)
    chosen = random.choice(snps, QTL + 30, replace=False).tolist()
    counts = write_genotypes(stem, people, snps, set(chosen))
    rule = sorted([snp for snp in chosen[QTL:] if counts[snp].mean() > 0.4][:3])
    genetic = random.standard_normal(QTL) @ [
        counts[snp] / counts[snp].std() for snp in chosen[:QTL]
    ]
    y = (genetic / genetic.std() + random.standard_normal(people)) * 0.5**0.5
    y += np.all([counts[snp] > 0 for snp in rule], axis=0)
    covariates = random.standard_normal((COVARIATES, people))
    liability = y + 0.15 * covariates.sum(axis=0)
    traits = {"y": y, "case": 1 * (liability > np.quantile(liability, 0.7))}
    write_traits(stem, traits | {f"c{number}": got for number, got in enumerate(covariates)})
    return {f"rs{snp}" for snp in rule}


def fit_row(stem, truth, name, *options, launcher=(), file=None):
    result, file = stem.with_suffix(".h5"), file or stem.with_suffix(".bed")
    words = "fit", file, "--phenotypes", stem.with_suffix(".csv"), "-o", result, "--threads=2"
    process = run_process(*launcher, *COMMAND, *words, *options)
    found = gmjmcmc.load(result)
    pairs = found.select("regions", model="median").query("kind == 'interaction'")["expression"]
    trees = found.trees.query("kind == 'interaction'")
    is_rule = [
        {leaf.strip("~()").partition("_")[0] for leaf in got.split()[::2]} == truth
        for got in trees["expression"]
    ]
    return {
        "run": name,
        "seconds": f"{process.seconds:.0f}",
        "CPU seconds": f"{process.cpu_seconds:.0f}",
        "peak MB of the largest process": f"{process.megabytes:,.0f}",
        "probability of the rule": f"{max(trees['probability'][is_rule], default=0):.2f}",
        "other interactions": sum(not set(got.split(" & ")) <= truth for got in pairs),
        "regions": int((found.select("regions", model="median")["kind"] == "region").sum()),
        "converged": "yes" if found.diagnostics["converged"] else "no",
    }


def measure(folder):
    stem = folder / "linked"
    truth = write_study(stem, 10_000, 50_000)
    covariates = "--covariates=" + ",".join(f"c{number}" for number in range(COVARIATES))
    yield fit_row(stem, truth, "Gaussian, two threads", "--trait=y")
    yield fit_row(
        stem,
        truth,
        "binary with ten covariates, two ranks",
        "--trait=case",
        covariates,
        launcher=(MPIEXEC, "-n", 2),
    )
