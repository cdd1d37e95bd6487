"""The regions above one half, sorted into those that act alone and those that interact."""

from dataclasses import dataclass
from typing import Any

from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import Loci, leads_of
from gmjmcmc.posterior.tables import product_rows, records

Row = dict[str, Any]


@dataclass
class Region:
    """A row of the regions table, with the most probable main effect in it, if there is one."""

    row: Row
    leaf: int  # its most probable one
    interacts: bool
    effect: Row | None  # of the additive layer or of the trees


@dataclass
class Interaction:
    """A row of the regions table, with the two leaves of its most probable tree."""

    row: Row
    leaves: tuple[int, int]


def _main_effects(posterior: Posterior) -> dict[int, Row]:
    """By the region's lead."""
    record, layers = posterior.record, posterior.pooled.layers
    trees = zip(
        packed_columns(layers["trees"].items), records(posterior.tables["trees"]), strict=False
    )
    counts = layers["products"].items[product_rows(record, posterior.pooled, True), 0]
    homes = record.additive.home[packed_columns(counts)]
    rows = [(leaves[0], row) for leaves, row in trees if leaves[1] < 0]
    rows += zip(homes, records(posterior.tables["additive"]), strict=False)
    rows.sort(key=lambda entry: entry[1]["probability"])
    return {int(record.regions[leaf]): row for leaf, row in rows}


def _leaves_of(posterior: Posterior, loci: Loci, leads: list[int]) -> tuple[int, int]:
    """Those of the best tree at the interaction's own markers, or failing that in its regions."""
    record, peaks = posterior.record, loci.peaks(leads)
    trees = packed_columns(posterior.pooled.layers["trees"].items).tolist()
    for keys in record.leaves.marker, record.regions.tolist():
        for leaves in trees:
            by_key = {keys[leaf]: leaf for leaf in leaves if leaf >= 0}
            if keys[peaks[0]] in by_key and keys[peaks[1]] in by_key:
                return by_key[keys[peaks[0]]], by_key[keys[peaks[1]]]
    return peaks[0], peaks[1]


def findings_of(posterior: Posterior) -> tuple[list[Region], list[Interaction]]:
    """The most probable first."""
    items = leads_of(posterior.pooled.layers["regions"].items)
    rows = list(zip(items, records(posterior.select("regions", model="median")), strict=False))
    pairs = [(leads, row) for leads, row in rows if len(leads) == 2]
    paired, effects = {lead for leads, _ in pairs for lead in leads}, _main_effects(posterior)
    loci = Loci(posterior.record, posterior.pooled)
    return (
        [
            Region(row, loci.peaks(leads)[0], leads[0] in paired, effects.get(leads[0]))
            for leads, row in rows
            if len(leads) == 1
        ],
        [Interaction(row, _leaves_of(posterior, loci, leads)) for leads, row in pairs],
    )
