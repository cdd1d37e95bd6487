"""The default search on real crosses, and on yeast beside the findings of Bloom et al. (2013)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.study.records import located_regions

LARGE_QTL = 0.03  # of the variance
NEAR = 50_000  # base pairs


def _chromosomes(found: Sequence[dict[str, Any]], loci: int, above: float) -> list[str]:
    chosen = [got for got in found if len(got["loci"]) == loci and got["probability"] > above]
    return ["x".join(chromosome for chromosome, _ in got["loci"]) for got in chosen]


def _against_published(trait: str, found: Sequence[dict[str, Any]], folder: Path) -> dict[str, int]:
    qtl, traits = (
        pd.read_csv(folder / f"published_{name}_2013.tsv", sep="\t") for name in ("qtl", "traits")
    )
    large = qtl[(qtl["trait"] == trait) & (qtl["variance_explained"] >= LARGE_QTL)]
    peaks = [got["loci"][0] for got in found if len(got["loci"]) == 1 and got["probability"] > 0.5]
    hits = [
        any(int(ours) == chromosome and abs(at - position) <= NEAR for ours, at in peaks)
        for chromosome, position in zip(large["chr"], large["peak_bp"], strict=True)
    ]
    pairs = int(traits.loc[traits["trait"] == trait, "n_pairs"].item())
    return {"published_pairs": pairs, "large_qtl": len(hits), "large_qtl_found": sum(hits)}


def real_crosses_table(paths: Sequence[str]) -> pd.DataFrame:
    """Tabulate the findings of saved fits, whose paths end in names from study/analyses.py."""
    rows = []
    for path in paths:
        posterior, cross = Posterior.load(path), Path(path).parts[-3]
        description, found = posterior.record.description, located_regions(posterior)
        row = {
            "cross": cross,
            "trait": description.trait,
            "converged": posterior.diagnostics.converged,
            "scale": posterior.trait_model.scale,
            "regions": " ".join(_chromosomes(found, 1, 0.5)),
            "interactions_above_0.5": " ".join(_chromosomes(found, 2, 0.5)),
            "interactions_above_0.9": " ".join(_chromosomes(found, 2, 0.9)),
            "seconds": sum(chain.record.seconds for chain in posterior.record.chains),
        }
        is_yeast, folder = cross == "yeast", Path(description.source).parent
        rows.append(
            row | (_against_published(description.trait, found, folder) if is_yeast else {})
        )
    return pd.DataFrame(rows)
