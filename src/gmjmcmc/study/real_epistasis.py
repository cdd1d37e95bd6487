"""The default search on 4,390 segregants of yeast, beside the pairs of Bloom et al. (2015)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.study.real_crosses import NEAR
from gmjmcmc.study.records import located_regions

LODS = 10, 7
_DIFFERENT = 0.15  # between the probabilities of two seeds


def _place(marker: str) -> tuple[int, int]:
    chromosome, position = marker.removeprefix("chr").split("_")[:2]
    return int(chromosome), int(position)


def _is_pair(loci: Sequence[tuple[str, float]], published: Sequence[tuple[int, int]]) -> bool:
    ours = sorted((int(chromosome), position) for chromosome, position in loci)
    pairs = zip(ours, sorted(published), strict=True)
    return all(one[0] == other[0] and abs(one[1] - other[1]) <= NEAR for one, other in pairs)


def _against_published(posterior: Posterior) -> dict[str, int]:
    """Count the published pairs above each LOD, and those for which an interaction is above 0.5."""
    description = posterior.record.description
    table = pd.read_csv(Path(description.source).with_name("published_pairs_2015.tsv"), sep="\t")
    table = table[table["trait"] == description.trait]
    found = [
        got["loci"]
        for got in located_regions(posterior)
        if len(got["loci"]) == 2 and got["probability"] > 0.5
    ]
    places = zip(table["marker1"].map(_place), table["marker2"].map(_place), strict=True)
    is_found = np.array([any(_is_pair(loci, pair) for loci in found) for pair in places], bool)
    counts = {"interactions": len(found)}
    for lod in LODS:
        is_strong = (table["LOD"] > lod).to_numpy()
        counts |= {
            f"pairs_{lod}": int(is_strong.sum()),
            f"found_{lod}": int(is_found[is_strong].sum()),
        }
    return counts


def between_seeds(first: Posterior, second: Posterior) -> dict[str, int]:
    """Count the regions and rules that two fits both call settled, and those that differ much.

    Only rows above 0.05 in either fit count. A row that one fit lacks has a settled 0 there.
    """
    both = differing = 0
    for name in "regions", "rules":
        rows = []
        for fit in first, second:
            table = fit.tables[name]
            verdicts = zip(table["probability"], table["settled"], strict=True)
            rows.append(
                dict(zip(map(bytes, fit.pooled.layers[name].items), verdicts, strict=False))
            )
        for item in rows[0] | rows[1]:
            (one, is_settled), (other, also_settled) = (got.get(item, (0.0, True)) for got in rows)
            if is_settled and also_settled and max(one, other) > 0.05:
                both, differing = both + 1, differing + int(abs(one - other) > _DIFFERENT)
    return {"settled_in_both": both, "differing": differing}


def real_epistasis_table(paths: Sequence[str], second_paths: Sequence[str]) -> pd.DataFrame:
    """Tabulate each trait's findings. ``second_paths`` has fits of any traits with another seed."""
    seconds = {Path(path).name: path for path in second_paths}
    rows: list[dict[str, Any]] = []
    for path in paths:
        posterior = Posterior.load(path)
        rules = posterior.select("rules", model="median")
        row = {
            "trait": posterior.record.description.trait,
            "converged": posterior.diagnostics.converged,
            "seconds": sum(chain.record.seconds for chain in posterior.record.chains),
            "rules": len(rules["probability"]),
            "settled_rules": int(rules["settled"].sum()),
        }
        if second := seconds.get(Path(path).name):
            row |= between_seeds(posterior, Posterior.load(second))
        rows.append(row | _against_published(posterior))
    return pd.DataFrame(rows)
