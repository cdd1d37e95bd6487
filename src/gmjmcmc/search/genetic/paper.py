"""GMJMCMC as published: Algorithm 1 of Hubin, Storvik and Frommlet (2020)."""

import numpy as np

from gmjmcmc.common.limits import MAX_POPULATION
from gmjmcmc.search.base import Plan
from gmjmcmc.search.genetic.mjmcmc.run import enter_population, run_steps, run_until_distinct
from gmjmcmc.search.genetic.operators import breed, fill_with_leaves, mark_survivors
from gmjmcmc.search.genetic.populations import PopulationSearch


class PaperSearch(PopulationSearch):
    """Populations of a fixed size, renewed by the random operators alone."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        settings, ranking = plan.settings, plan.ranking
        assert settings.population and settings.generations and settings.steps
        assert settings.final_models
        self.final_models = settings.final_models
        self.population_size = settings.population
        self.generations, self.steps = settings.generations, settings.steps
        self.first_leaves = np.sort(ranking[:MAX_POPULATION])
        steps_by_size = settings.initial_steps * len(self.first_leaves)
        steps_by_size += self.generations * self.steps * self.population_size
        # A step meets about one model, and a jump about two for each tree of the population.
        expected = steps_by_size * (2 * settings.jump_probability + 1 / self.population_size)
        self.allocate(
            max(self.population_size, len(self.first_leaves)), int(expected) + settings.final_models
        )

    def evolve(self) -> None:
        chain = self.chain
        protected = self._start_from_leaves()
        breed(chain, self.population_size, protected, 1.0)
        for _ in range(self.generations - 1):
            if self.out_of_time():
                return
            enter_population(chain, True)
            run_steps(chain, self.steps)
            self.record_progress()
            mark_survivors(chain, protected)
            breed(chain, self.population_size, protected, self.settings.crossover_probability)
        enter_population(chain, True)
        run_steps(chain, self.steps)
        run_until_distinct(chain, self.final_models, self.out_of_time)
        # Forgotten models count as distinct again, so the chain has seen fewer than it should.
        if chain.visited.resets and chain.visited.is_capped:
            self.limits.add("max_models")

    def _start_from_leaves(self) -> int:
        """Run MJMCMC on single leaves, make S_0 the population, and return its size."""
        chain = self.chain
        fill_with_leaves(chain, self.first_leaves)
        enter_population(chain, True)
        run_steps(chain, self.settings.initial_steps)
        self.record_progress()
        inclusion = chain.inclusion_probabilities()
        probable = int((inclusion > self.settings.keep_probability).sum())
        # S_0 must leave room for offspring. Where it is empty, the best leaves are the parents.
        protected = min(probable, 3 * self.population_size // 4)
        best = np.argsort(-inclusion.round(9), kind="stable")[: protected or 2]
        fill_with_leaves(chain, self.first_leaves[best])
        chain.tally[: len(best)], chain.tally_total = inclusion[best], 1.0
        chain.survives[: len(best)] = True
        return protected
