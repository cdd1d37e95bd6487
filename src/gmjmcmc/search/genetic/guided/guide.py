"""The model that the guided search is editing, and the exact score of an edit."""

import math

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import uniform
from gmjmcmc.jit.struct import Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.columns import TreeColumns, place_tree
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.trees.scorer import score_model
from gmjmcmc.search.genetic.chain import Chain
from gmjmcmc.search.genetic.guided.screen import MAX_CANDIDATES, Screen
from gmjmcmc.search.genetic.score_cache import UNSTAMPED, cached_score, find_entry
from gmjmcmc.search.genetic.visited import cache_score, list_model, turn_away

MIN_GAIN = 1e-6
PROPOSALS = 8
HOT_REACH = 12.0  # times the heat: an edit that loses more has no chance


class Guide(Struct):
    """The model that the guided search is editing, and the best edit so far.

    An edit drops a set of the model's trees, given as bits, and adds up to two trees.
    """

    chain: Chain
    screen: Screen
    bench: TreeColumns  # the model's trees, and after them those of the edit
    size: int
    key: int
    score: float

    # How a neighbourhood is searched.
    bar: float  # candidates that should score lower are not scored
    wanted: int  # candidates of each scan
    covering: bool  # whether scans that were made before are skipped
    noise: float  # in the choice among improving edits
    heat: float  # above 0, any edit may be chosen, with the weight exp(score / heat)
    blocks: Int1  # the leaves to scan: the first block_count of these blocks
    block_count: int
    block_places: Int1
    is_wide: bool  # whether this expansion scans all blocks
    all_blocks: Int1

    # The edit that is chosen so far.
    merit: float
    dropped: int
    added: Int2

    proposals: Int2  # a ring of good trees, for the population
    proposal_count: int
    first_steps: Int2  # of a look ahead
    fitting_work: int

    def __init__(self, chain: Chain) -> None:
        self.chain, self.screen = chain, Screen(chain.inputs)
        self.bench = TreeColumns(chain.inputs, MAX_TREES + 2)
        self.all_blocks = np.arange(len(chain.inputs.blocks))
        self.blocks, self.block_places = np.zeros((2, len(self.all_blocks)), np.int64)
        self.added = np.zeros((2, LANES), np.int64)
        self.first_steps = np.zeros((MAX_CANDIDATES, LANES), np.int64)
        self.proposals = np.zeros((PROPOSALS, LANES), np.int64)


@inline
def work_done(guide: Guide) -> int:
    """Give the work so far, in about nanoseconds. Unlike time, it can be reproduced."""
    return guide.fitting_work + guide.screen.operations // 4


@inline
def tree_at(guide: Guide, slot: int) -> Ints:
    """Give the model's tree in a slot."""
    return load(guide.bench.trees, (slot, 0))


@helper
def list_remaining(guide: Guide, dropped: int) -> tuple[int, int]:
    """Make the model without some trees the scorer's members, and return its size and key."""
    size, key = 0, guide.key
    for slot in range(guide.size):
        if dropped >> slot & 1:
            key ^= guide.bench.keys[slot]
        else:
            guide.chain.scorer.members[size] = slot
            size += 1
    return size, key


@helper
def _score_new_edit(guide: Guide, size: int, key: int, first: Ints, second: Ints) -> float:
    chain, bench, members = guide.chain, guide.bench, guide.chain.scorer.members
    bench.count = guide.size
    for tree in (first, second):
        if packed.size_of(tree):
            members[size] = bench.count
            size += 1
            if not place_tree(chain.inputs, bench, bench.count, tree):
                return IMPOSSIBLE * size
    score = score_model(chain.scorer, bench, size, chain.visited.floor)
    guide.fitting_work += 150 + (8 + size) * chain.inputs.words
    if chain.inputs.needs_newton:
        guide.fitting_work += (chain.scorer.cells.count + 16) * (20 + size * size // 2)
    chain.visited.scored += score > IMPOSSIBLE
    if score > chain.visited.floor:
        list_model(chain.visited, bench, members, size, key, score)
    else:
        turn_away(chain.visited, score)
    return score


@inline
def _consider(guide: Guide, score: float, dropped: int, first: Ints, second: Ints) -> None:
    gain, draw = score - guide.score, uniform(guide.chain.random)
    merit = gain * (1.0 - guide.noise * draw)
    if guide.heat > 0.0:  # the largest sum with Gumbel noise is a draw by those weights
        merit = gain + guide.heat * (HOT_REACH - math.log(-math.log(draw)))
    if merit > guide.merit:
        guide.merit, guide.dropped = merit, dropped
        store(guide.added, (0, 0), first)
        store(guide.added, (1, 0), second)


@helper
def _as_addition(guide: Guide, tree: Ints, size: int, taken: int) -> tuple[Ints, int]:
    """Give a tree's canonical form and key, or no tree if the model would hold it anyway."""
    if packed.size_of(tree) == 0:
        return tree, 0
    tree = packed.canonical(tree)
    key = packed.key_of(tree)
    for index in range(size):
        taken = key if guide.bench.keys[guide.chain.scorer.members[index]] == key else taken
    return (packed.no_tree(), 0) if key == taken else (tree, key)


@helper
def try_edit(guide: Guide, dropped: int, first: Ints, second: Ints) -> float:
    """Visit the edited model, and remember the edit if it is the best so far."""
    chain, visited = guide.chain, guide.chain.visited
    if max(packed.size_of(first), packed.size_of(second)) > chain.inputs.max_leaves:
        return IMPOSSIBLE
    size, key = list_remaining(guide, dropped)
    first, first_key = _as_addition(guide, first, size, 0)
    second, second_key = _as_addition(guide, second, size, first_key)
    if size + (first_key != 0) + (second_key != 0) > chain.max_trees:
        return IMPOSSIBLE
    key ^= first_key ^ second_key
    visited.requests += 1
    guide.fitting_work += 50
    entry = find_entry(visited.cache, key)
    if entry >= 0:
        score = cached_score(visited.cache, entry)
    else:
        score = _score_new_edit(guide, size, key, first, second)
        cache_score(visited, key, score, UNSTAMPED)
    if score > guide.score + MIN_GAIN - HOT_REACH * guide.heat:
        _consider(guide, score, dropped, first, second)
    return score


@helper
def try_tree(guide: Guide, dropped: int, tree: Ints) -> float:
    """Score an edit that adds at most one tree."""
    return try_edit(guide, dropped, tree, packed.no_tree())


@helper
def set_size(guide: Guide, size: int) -> None:
    """Take the first trees on the bench as the model. Its score is set when it is expanded."""
    guide.size = guide.bench.count = size
    guide.key = 0
    for slot in range(size):
        guide.key ^= guide.bench.keys[slot]


@helper
def apply_edit(guide: Guide) -> None:
    """Make the chosen edit."""
    bench, size = guide.bench, 0
    bench.count = guide.size
    for slot in range(guide.size + 2):
        tree = (
            tree_at(guide, slot) if slot < guide.size else load(guide.added, (slot - guide.size, 0))
        )
        if (slot < guide.size and guide.dropped >> slot & 1) or packed.size_of(tree) == 0:
            continue
        if size != slot or slot >= guide.size:
            place_tree(guide.chain.inputs, bench, size, tree)
        size += 1
    set_size(guide, size)
