"""The regions above one half, sorted into those that act alone and those that interact."""

from dataclasses import dataclass
from typing import Any

from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import credible_sets
from gmjmcmc.posterior.tables import records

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
    homes = record.additive.home[packed_columns(layers["additive"].items[:, 0])]
    rows = [(leaves[0], row) for leaves, row in trees if leaves[1] < 0]
    rows += zip(homes, records(posterior.tables["additive"]), strict=False)
    rows.sort(key=lambda entry: entry[1]["probability"])
    return {int(record.regions[leaf]): row for leaf, row in rows}


def _leaves_of(posterior: Posterior, leads: list[int]) -> tuple[int, int]:
    regions = posterior.record.regions
    for leaves in packed_columns(posterior.pooled.layers["trees"].items).tolist():
        by_lead = {regions[leaf]: leaf for leaf in leaves if leaf >= 0}
        if leads[0] in by_lead and leads[1] in by_lead:
            return by_lead[leads[0]], by_lead[leads[1]]
    return leads[0], leads[1]


def findings_of(posterior: Posterior) -> tuple[list[Region], list[Interaction]]:
    """The most probable first."""
    items = packed_columns(posterior.pooled.layers["regions"].items[:, :2]).tolist()
    rows = list(zip(items, records(posterior.select("regions", model="median")), strict=False))
    pairs = [(leads, row) for leads, row in rows if leads[1] >= 0]
    paired, effects = {lead for leads, _ in pairs for lead in leads}, _main_effects(posterior)
    sets = credible_sets(posterior.record, posterior.pooled)
    return (
        [
            Region(row, sets.get(lead, [[lead]])[0][0], lead in paired, effects.get(lead))
            for (lead, other), row in rows
            if other < 0
        ],
        [Interaction(row, _leaves_of(posterior, leads)) for leads, row in pairs],
    )
