"""One to five causal SNPs among 1,001 real ones in 574 people: 95% credible sets, beside susieR."""

import subprocess
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed
from measuring import has_peer, public_data

import gmjmcmc

SETS, SHARES = 150, (0.1, 0.2, 0.4)  # of the variance that the SNPs explain


def simulate(markers, number):
    random, share = np.random.default_rng([13, number]), SHARES[number % len(SHARES)]
    causal = random.choice(np.flatnonzero(markers.std(axis=0) > 0), 1 + number % 5, replace=False)
    genetic = markers[:, causal] @ random.standard_normal(len(causal))
    noise = random.standard_normal(len(markers)) * (1 - share) ** 0.5
    return causal, genetic / genetic.std() * share**0.5 + noise


def our_regions(source, file, trait):
    """Each one's probability and credible set."""
    regions = gmjmcmc.fit(source, trait, phenotypes=file, threads=1).regions.query(
        "kind == 'region'"
    )
    return [(got.probability, set(got.credible_set.split(", "))) for got in regions.itertuples()]


def row(program, truths, found, seconds):
    sets = [(truth, got) for truth, each in zip(truths, found, strict=True) for got in each]
    hits = sum(len(truth & set().union(*each)) for truth, each in zip(truths, found, strict=True))
    return {
        "program": program,
        "sets": len(sets),
        "that hold a causal SNP": f"{np.mean([bool(truth & got) for truth, got in sets]):.1%}",
        "causal SNPs in a set": f"{hits} of {sum(map(len, truths))}",
        "median size": f"{np.median([len(got) for _, got in sets]):.0f}",
        "seconds a trait": f"{seconds / SETS:.1f}",
    }


def measure(folder):
    warnings.simplefilter("ignore")
    source, file = public_data() / "finemapping/n3.bed", folder / "fine.csv"
    with open_bed(source) as bed:
        markers, names, ids = bed.read(), bed.sid, bed.iid
    markers = np.where(np.isnan(markers), np.nanmean(markers, axis=0), markers)
    causal, traits = zip(*(simulate(markers, number) for number in range(SETS)), strict=True)
    table = pd.DataFrame(np.transpose(traits), ids).add_prefix("y")
    table.to_csv(file, index_label="IID")
    truths, start = [set(names[got]) for got in causal], time.perf_counter()
    regions = [our_regions(source, file, trait) for trait in table]
    seconds = time.perf_counter() - start
    for least in 0.5, 0.8, 0.95:
        found = [[got for chance, got in each if chance > least] for each in regions]
        yield row(f"gmjmcmc, regions above {least}", truths, found, seconds)
    if has_peer("susieR"):
        pd.DataFrame(markers, columns=names).to_csv(folder / "fine-markers.csv", index=False)
        words, start = (
            [Path(__file__).with_name("susie.R"), folder / "fine-markers.csv", file],
            time.perf_counter(),
        )
        lines = subprocess.run(
            ["Rscript", *words], capture_output=True, text=True, check=True
        ).stdout.splitlines()
        found = [[set(got.split()) for got in line.split(";") if got.strip()] for line in lines]
        yield row("susieR, defaults", truths, found, time.perf_counter() - start)
