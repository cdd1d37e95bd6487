"""The scan of all pairs: beside PLINK's BOOST, on two ranks, and for XOR among 50,000 SNPs."""

import re
import sys
import time

import numpy as np
from genome import write_genotypes, write_traits
from measuring import COMMAND, MPIEXEC, one_core, public_data, run_process

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.parallel.launch import run_on_team
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

ROUNDS, PEOPLE, SNPS = 3, 1000, 50_000
REPEATS = 3  # one scan of the mice is too short to time


def time_the_scan(team):
    """In a process of its own. Prints the pairs of markers and the seconds."""
    data = dataset_from(sys.argv[1], sys.argv[3], None, Reading(phenotypes=sys.argv[2]), Settings())
    scan = PairScan.of(
        data, data.response, np.arange(data.bits.columns), 0, Settings(pairs="all", min_support=5)
    )
    with team.holding(data) as crew:
        crew(scan, scan.tasks[-2:], lambda task, result: None)  # loads the kernel
        start = time.perf_counter()
        crew(scan, sorted([*scan.tasks] * REPEATS), lambda task, result: None)
        markers = len(set(data.leaves.marker))
        print(REPEATS * markers * (markers - 1) / 2, time.perf_counter() - start)


def our_rate(ranks, *files):
    pairs, seconds = map(
        float, run_process(MPIEXEC, "-n", ranks, sys.executable, __file__, *files).output.split()
    )
    return pairs / seconds


def boost_rate(source, traits, folder):
    words = "--threads", 1, "--allow-no-sex", "--pheno", traits, "--pheno-name", "albino", "--1"
    done = run_process(
        "plink1.9",
        "--bfile",
        source.with_suffix(""),
        *words,
        "--fast-epistasis",
        "boost",
        "--out",
        folder / "boost",
    )
    return int(re.search(r"(\d+) valid tests", done.output)[1]) / done.cpu_seconds


def xor_row(folder):
    """Both SNPs have carriers in about half of the rows, so neither has an effect alone."""
    stem, random = folder / "xor", np.random.default_rng(3)
    counts = write_genotypes(
        stem, PEOPLE, SNPS, set(random.choice(SNPS, 200).tolist()), is_linked=False
    )
    pair = sorted(sorted(counts, key=lambda snp: abs((counts[snp] > 0).mean() - 0.5))[:2])
    write_traits(
        stem,
        {"y": ((counts[pair[0]] > 0) ^ (counts[pair[1]] > 0)) + random.standard_normal(PEOPLE)},
    )
    files = stem.with_suffix(".bed"), "--phenotypes", stem.with_suffix(".csv")
    done = run_process(
        *COMMAND, "fit", *files, "--trait=y", "--pairs=all", "-o", stem.with_suffix(".h5")
    )
    pairs = gmjmcmc.load(stem.with_suffix(".h5")).regions.query("kind == 'interaction'")
    is_true = [set(got.split(" & ")) == {f"rs{snp}" for snp in pair} for got in pairs["expression"]]
    chance = pairs["probability"][is_true].sum()
    return f"probability {chance:.2f}, in {done.seconds:.0f} s on two threads"


def measure(folder):
    source = public_data() / "mice_full/mice.bed"
    files = source, source.with_name("phenotypes.tsv"), "albino"
    with one_core():
        boost, ours = (
            boost_rate(source, files[1], folder),
            np.median([our_rate(1, *files) for _ in range(ROUNDS)]),
        )
    yield {
        "what": "PLINK 1.9's BOOST on the 1,814 mice, one core",
        "measured": f"{boost / 1e6:.1f} million SNP pairs a second",
    }
    yield {
        "what": "Our scan on the same",
        "measured": f"{ours / 1e6:.1f} million, or {ours / boost:.0f} times as many",
    }
    ratios = [our_rate(2, *files) / our_rate(1, *files) for _ in range(2 * ROUNDS + 1)]
    yield {
        "what": f"Two ranks over one, median of {len(ratios)}",
        "measured": f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
    }
    yield {
        "what": f"XOR among {SNPS:,} SNPs in {PEOPLE:,} people, `--pairs all`",
        "measured": xor_row(folder),
    }


if __name__ == "__main__":
    run_on_team(time_the_scan, sys.argv, public_data())
