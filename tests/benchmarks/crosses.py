"""Whole processes on one core, for an F2 of 300 by 100 with eight QTL and one rule."""

import numpy as np
from measuring import COMMAND, has_peer, one_core, run_process

import gmjmcmc
from gmjmcmc.simulate.crosses import Cross

SETS, PEER_SETS = 9, 3
TIMED_PERMUTATIONS, USUAL_PERMUTATIONS = 100, 1000
SCRIPT = "workflow/scripts/stepwise.R"


def row(program, seconds, converged=""):
    spread = f"{np.median(seconds):.1f} ({min(seconds):.1f} to {max(seconds):.1f})"
    return {
        "program": program,
        "sets": len(seconds),
        "median seconds": spread,
        "converged": converged,
    }


def measure(folder):
    paths, result = [folder / f"cross{number}.csv" for number in range(SETS)], folder / "cross.h5"
    runs = {"sampler": [], "guided": []}
    with one_core():
        for number, path in enumerate(paths):
            Cross(rule_effect=1.2).simulate([12, number]).write(path)
            for search, found in runs.items():
                fit = run_process(
                    *COMMAND, "fit", path, "--trait=Y", "-o", result, "--search", search
                )
                found.append((fit.seconds, gmjmcmc.load(result).diagnostics["converged"]))
        for search, found in runs.items():
            seconds, converged = zip(*found, strict=True)
            yield row(f"`--search {search}`", seconds, str(sum(converged)))
        if has_peer("qtl"):
            penalties, found = folder / "penalties.txt", folder / "found.txt"
            timed = run_process(
                "Rscript", SCRIPT, "penalties", paths[0], TIMED_PERMUTATIONS, penalties
            )
            projected = timed.seconds * USUAL_PERMUTATIONS / TIMED_PERMUTATIONS
            yield row(
                f"R/qtl: {USUAL_PERMUTATIONS:,} permutations, projected from {TIMED_PERMUTATIONS}",
                [projected],
            )
            searches = [
                run_process("Rscript", SCRIPT, "search", penalties, found, path)
                for path in paths[:PEER_SETS]
            ]
            yield row("R/qtl: `stepwiseqtl`", [search.seconds for search in searches])
