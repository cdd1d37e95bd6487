"""The guided search: climb by screened edits, run MJMCMC from the top, and cover the best modes."""

import math

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.search.base import Plan
from gmjmcmc.search.genetic.guided.guide import MIN_GAIN, Guide
from gmjmcmc.search.genetic.guided.moves import (
    COVER,
    EDIT,
    LOOK_AHEAD,
    PAIRS,
    go_to_best,
    go_to_trees,
    kick,
    perform,
    seed_population,
)
from gmjmcmc.search.genetic.guided.screen import MAX_CANDIDATES
from gmjmcmc.search.genetic.layers import model_weights, tree_probabilities
from gmjmcmc.search.genetic.mjmcmc.run import enter_population, run_steps
from gmjmcmc.search.genetic.operators import breed, fill_with_leaves, mark_survivors
from gmjmcmc.search.genetic.populations import PopulationSearch
from gmjmcmc.settings.fitting import tree_ceiling

_PATIENCE = 6  # generations without new mass, and one more for each tree of the best model
_WALK_DEPTH = 6.0  # in log posterior, below the best model
_LOOK_AHEAD_STARTS = 6
_NEW_MASS = 0.1  # in log s_b
_SPARE_TREES = 5
_SPARE_SLOTS = 16
_CLIMBING_CANDIDATES = 4
_NARROW_WORDS = 8192  # with more words in all blocks, most scans see only a shortlist
_LOOK_AHEAD_WORDS = 2**18  # with more words, the look ahead too sees only the shortlist
_FIRST_SHORTLIST = 64  # leaves
_PAIR_BUDGET = 2**30  # words of leaf pairs in one scan
_COVER_BUDGET = 5e8  # counted work, in about nanoseconds
_CHEAP_SHARE = 0.02  # of that budget
_COVER_WINDOW = 14.0  # in log posterior, below the best model
_SETTLED = 0.005  # the largest change of a probability in a round


class GuidedSearch(PopulationSearch):
    """The guided search, whose populations grow as needed. It stops without new mass."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        inputs, settings = plan.inputs, plan.settings
        self.tree_limit = settings.max_trees or tree_ceiling(inputs.rows, inputs.fixed - 1)
        self.allocate(settings.population or 2 * MAX_TREES + _SPARE_SLOTS, 2 * settings.max_models)
        self.guide = Guide(self.chain)
        words = inputs.blocks[:, :, 0].size
        self.is_narrow = words > _NARROW_WORDS
        self.looks_ahead_widely = words <= max(_LOOK_AHEAD_WORDS * settings.effort, _NARROW_WORDS)
        self.patience = settings.effort
        self.set_pair_budget(settings.effort)

    def set_pair_budget(self, effort: float) -> None:
        """Decide how many leaves a scan pairs with all others."""
        inputs = self.inputs
        pair_words = inputs.leaves * inputs.blocks.shape[1]
        budget = int(_PAIR_BUDGET * effort)
        self.anchors = inputs.leaves
        if pair_words * inputs.leaves // 2 > budget:
            self.anchors = max(budget // pair_words, 1)

    def evolve(self) -> None:
        self._restart()
        visited, last_gain = self.chain.visited, 0
        for generation in range(self.settings.generations or 1):
            log_mass = visited.log_mass if generation else -math.inf
            self._run_generation()
            self.record_progress()
            last_gain = generation if visited.log_mass > log_mass + _NEW_MASS else last_gain
            # A search that needed long for its last gain is likely to have more to find.
            patience = (_PATIENCE + self._best_size()) * self.patience + last_gain
            if self.out_of_time() or (generation - last_gain >= patience and self._cover()):
                break
        else:
            self.limits.add("generations")
            self._cover()
        if self.anchors < self.inputs.leaves and self.inputs.max_leaves > 1:
            self.limits.add("pairs")

    def _restart(self) -> None:
        chain, guide = self.chain, self.guide
        guide.size = guide.key = guide.bench.count = guide.proposal_count = 0
        guide.fitting_work = guide.screen.operations = 0
        shortlist = guide.all_blocks
        if self.is_narrow:
            shortlist = np.unique(self.ranking[:_FIRST_SHORTLIST] // 8)
        guide.block_count = len(shortlist)
        guide.blocks[: len(shortlist)] = shortlist
        guide.block_places[:] = 0
        guide.block_places[shortlist] = 1
        self.peaks: dict[int, float] = {}
        self.trees = guide.bench.trees[:0].copy()  # where the walk stands
        self.polished = -math.inf
        self.population_size = 0
        self._make_room(0)
        fill_with_leaves(chain, self.ranking[: min(4, self.population_size)].copy())
        chain.tally[:], chain.tally_total = 0.1, 1.0

    def _best_size(self) -> int:
        starts, best = self.chain.visited.starts, self.chain.visited.best
        return int(starts[best + 1] - starts[best])

    def _make_room(self, size: int) -> None:
        chain = self.chain
        chain.max_trees = min(max(chain.max_trees, size + _SPARE_TREES), self.tree_limit)
        wanted = max(self.population_size, 2 * size + _SPARE_SLOTS)
        self.population_size = self.settings.population or wanted

    def _wander(self) -> None:
        """Kick the model and climb again. The walk may move on to a slightly lower peak."""
        guide = self.guide
        go_to_trees(guide, self.trees)
        kick(guide)
        self._climb(noise=0.9)
        if guide.score > self.chain.visited.best_score - _WALK_DEPTH:
            self.trees = guide.bench.trees[: guide.size].copy()

    def _run_generation(self) -> None:
        chain, guide = self.chain, self.guide
        self._wander()
        mark_survivors(chain, 0)
        seed_population(guide, self.population_size, True)
        self._polish_best()
        seed_population(guide, self.population_size, True)
        seed_population(guide, self.population_size, False)
        breed(chain, self.population_size, 0, self.settings.crossover_probability)
        enter_population(chain, False)
        run_steps(chain, self.settings.steps or 1)
        self._polish_best()

    def _step(self, task: int = EDIT, amount: int = 0, *, wide: bool = False) -> bool:
        self._make_room(self.guide.size)
        self.guide.is_wide = wide
        return perform(self.guide, task, amount, 0.0) and not self.out_of_time()

    def _climb(self, noise: float) -> None:
        """Make improving edits until there is none."""
        guide = self.guide
        guide.wanted, guide.noise = _CLIMBING_CANDIDATES, noise
        while guide.key not in self.peaks and self._step():
            pass
        guide.score = self.peaks.setdefault(guide.key, guide.score)

    def _polish_best(self) -> None:
        """Go to the best model, and give it the costly scans unless it has had them."""
        visited = self.chain.visited
        go_to_best(self.guide)
        while visited.best_score > self.polished + MIN_GAIN and not self.out_of_time():
            self._climb(noise=0.0)
            go_to_best(self.guide)
            self.polished = visited.best_score
            self.trees = self.guide.bench.trees[: self.guide.size].copy()
            if (self.is_narrow and self._step(wide=True)) or self.inputs.max_leaves == 1:
                continue
            if not self._step(PAIRS, self.anchors, wide=True):
                self._step(LOOK_AHEAD, _LOOK_AHEAD_STARTS, wide=self.looks_ahead_widely)

    def _cover(self) -> bool:
        """Expand twice as many of the best models in each round, until the estimates settle.

        False if that found a better model, from which the search should go on.
        """
        guide, visited = self.guide, self.chain.visited
        guide.wanted, guide.is_wide = MAX_CANDIDATES, False
        guide.bar, best = visited.best_score - _COVER_WINDOW, visited.best_score
        guide.fitting_work = guide.screen.operations = 0
        budget = int(_COVER_BUDGET * self.settings.effort)
        number, before = 1, self._estimates()
        while not self.out_of_time():
            scores = visited.scores[: visited.count]
            place = max(len(scores) - number, 0)
            level = max(np.partition(scores, place)[place], guide.bar)
            is_complete = perform(guide, COVER, budget, level)
            if visited.best_score > best + MIN_GAIN:
                return False
            after = self._estimates()
            self.unsettled = max((abs(after[key] - before.get(key, 0)) for key in after), default=0)
            self.record_progress()
            expanded = model_weights(visited) @ visited.expanded[: visited.count]
            # Early rounds can be quiet by chance, so cheap ones go on until little mass is left.
            enough = 0.5 if guide.fitting_work > _CHEAP_SHARE * budget else 0.995
            if self.unsettled < _SETTLED / self.settings.effort and expanded > enough:
                break
            if not is_complete:
                self.limits.add("effort")
                break
            if level == guide.bar:
                break
            number, before = 2 * number + 2, after
        return True

    def _estimates(self) -> dict[int, float]:
        """Give the probable trees' probabilities, by key."""
        visited = self.chain.visited
        probabilities = tree_probabilities(visited, model_weights(visited))
        rows = np.flatnonzero(probabilities > 1e-3)
        keys = visited.registry.keys[rows]
        return dict(zip(keys.tolist(), probabilities[rows].tolist(), strict=True))
