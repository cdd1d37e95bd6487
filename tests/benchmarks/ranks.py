"""One fit of 20,000 people by 200,000 SNPs on real ranks: its critical path, beside PLINK 2."""

import json
import os
import sys
from pathlib import Path

import pandas as pd
from genome import write_study
from matplotlib.figure import Figure
from measuring import MPIEXEC, run_process

import gmjmcmc

RANKS = 1, 2, 16, 64
STAGES = "serial", "passes", "pairs", "chains"


def plink_seconds(stem):
    traits = stem.with_suffix(".tsv")
    table = pd.read_csv(stem.with_suffix(".csv"), usecols=["IID", "y"])
    table.rename(columns={"IID": "#IID"}).to_csv(traits, sep="\t", index=False)
    words = "--bfile", stem, "--pheno", traits, "--glm", "allow-no-covars", "--out", stem
    return run_process("plink2", *words, "--threads", 1).cpu_seconds


def staged_fit(stem, ranks):
    """Give the busiest rank's seconds in each job, with the fit's time and verdict.

    They are kept, so that a run that is cut short can go on.
    """
    folder = stem.with_name(f"ranks-{ranks}")
    if not (kept := folder / "kept").exists():
        folder.mkdir(exist_ok=True)
        launcher = (MPIEXEC, "-n", ranks) * (ranks > 1)
        program = sys.executable, Path(__file__).with_name("staged.py"), folder
        files = stem.with_suffix(".bed"), "--phenotypes", stem.with_suffix(".csv")
        options = "--trait=y", "--chains=auto", "--threads=1", "-o", folder / "fit.h5"
        process = run_process(*launcher, *program, "fit", *files, *options)
        kept.write_text(json.dumps([process.seconds, process.megabytes]))
    by_rank = pd.DataFrame([json.loads(got.read_text()) for got in folder.glob("*.json")])
    return by_rank.max(), *json.loads(kept.read_text()), gmjmcmc.load(folder / "fit.h5")


def draw(paths, file):
    figure = Figure(figsize=(6, 3), layout="constrained")
    axes = paths.iloc[::-1].plot.barh(stacked=True, ax=figure.subplots())
    axes.set(xlabel="CPU seconds of the busiest rank", ylabel="ranks")
    figure.savefig(file, dpi=100)


def measure(folder):
    stem, paths = folder / "people", {}
    if not stem.with_suffix(".csv").exists():
        write_study(stem, 20_000, 200_000)
    plink = plink_seconds(stem)
    for ranks in RANKS:
        jobs, wall, megabytes, result = staged_fit(stem, ranks)
        paths[ranks] = path = jobs.groupby(lambda name: name.split()[0]).sum()[list(STAGES)]
        yield {
            "ranks": ranks,
            **{stage: f"{got:.0f}" for stage, got in path.items()},
            "critical path": f"{path.sum():.0f}",
            "share of one rank's": f"{path.sum() / paths[1].sum():.2f}",
            "times PLINK 2's": f"{path.sum() / plink:.1f}",
            "first pass": f"{jobs['passes GenomeScan 1']:.1f}",
            "wall seconds": f"{wall:.0f}" * (ranks <= os.cpu_count()),
            "peak MB": f"{megabytes:,.0f}",
            "converged": "yes" if result.diagnostics["converged"] else "no",
        }
    yield {"ranks": "plink2 --glm", "critical path": f"{plink:.0f}"}
    draw(pd.DataFrame(paths).T, folder / "ranks.png")
