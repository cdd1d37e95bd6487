"""CD8 of 1,319 related mice with 10,346 SNPs: whole processes on one core, beside GEMMA."""

import re
import shutil

import pandas as pd
from measuring import COMMAND, one_core, public_data, run_process

import gmjmcmc

USUAL_STEPS, TIMED_STEPS = 1_100_000, 55_000  # of BSLMM, with its burn-in


def with_trait(folder, source, trait):
    """GEMMA reads the trait from the .fam file."""
    stem, traits = (
        folder / source.stem,
        pd.read_csv(source.with_name("phenotypes.tsv"), sep="\t", dtype={"IID": str}),
    )
    for ending in ".bed", ".bim":
        shutil.copyfile(source.with_suffix(ending), stem.with_suffix(ending))
    family = pd.read_csv(source.with_suffix(".fam"), sep=r"\s+", header=None, dtype=str)
    family[5] = traits.set_index("IID").loc[family[1], trait].to_numpy()
    family.to_csv(stem.with_suffix(".fam"), sep=" ", header=False, index=False, na_rep="NA")
    return stem


def gemma(stem, *options):
    return run_process("gemma", "-bfile", stem, "-outdir", stem.parent, "-o", stem.name, *options)


def gemma_share(output):
    return float(re.search(r"pve estimate =(\S+)", output)[1])


def measure(folder):
    source, result = public_data() / "mice_full/mice.bed", folder / "mice.h5"
    stem, files = (
        with_trait(folder, source, "CD8"),
        (source, "--phenotypes", source.with_name("phenotypes.tsv")),
    )
    with one_core():
        ours = run_process(*COMMAND, "fit", *files, "--trait=CD8", "-o", result).cpu_seconds
        kinship = gemma(stem, "-gk", 2).cpu_seconds
        scan = gemma(stem, "-k", f"{stem}.sXX.txt", "-lmm", 1).cpu_seconds
        start, longer = (
            gemma(stem, "-bslmm", 1, "-w", 1000, "-s", steps).cpu_seconds
            for steps in (1000, TIMED_STEPS)
        )
    found = gmjmcmc.load(result)
    regions = found.select("regions", model="median")
    state = "converged" if found.diagnostics["converged"] else "not converged"
    bslmm = start + (longer - start) * USUAL_STEPS / (TIMED_STEPS - 1000)
    runs = {
        "gmjmcmc, defaults": (ours, f"{state}; chromosomes {', '.join(regions['chromosome'])}"),
        "GEMMA: kinship and scan": (kinship + scan, ""),
        f"GEMMA: BSLMM, projected from {TIMED_STEPS:,} steps to its default": (bslmm, ""),
    }
    for program, (seconds, findings) in runs.items():
        yield {
            "program": program,
            "CPU seconds": f"{seconds:.0f}",
            "ours over that": f"{ours / seconds:.2f}",
            "regions above 0.5": findings,
        }
