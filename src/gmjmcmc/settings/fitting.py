"""Every setting of an analysis, with its default, its range and its help text."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Literal

from gmjmcmc.common.limits import MAX_LEAVES, MAX_POPULATION, MAX_TERMS, MAX_TREES
from gmjmcmc.errors import InputError
from gmjmcmc.families import FAMILIES
from gmjmcmc.logic.counts import TREE_PRIORS, exact_count
from gmjmcmc.settings.options import UNBOUNDED, Options, flag_of, option

_ENUMERABLE_MODELS = 60_000
# Of a chain's usual effort. A shorter one could not tell its own error from being stuck.
_LEAST_SHARE = 1 / 4
# The default working set has about so many calls, which take 50 MB. It has at least a few dozen
# markers for each term of a full model, and at most those of a common SNP chip.
_WORKING_CALLS, _WORKING_MARKERS = 200_000_000, (8000, 60_000)

# The model of the paper's search and of the guided one: all that the sampler adds is off.
TREES_ONLY = {
    "min_decided": 0,
    "additive": "none",
    "products": "none",
    "transform": "none",
    "imputation": "best",
    "kinship": "none",
    "linked_pairs": "keep",
}
_SEARCH_DEFAULTS: dict[str, dict[str, Any]] = {
    "sampler": {
        "prior": "learnt",
        "tree_prior": "learnt",
        "min_support": 5,
        "chains": 4,
        "generations": 12,
        "steps": 100,
        "additive": "auto",
        "products": "auto",
        "transform": "auto",
        "imputation": "draw",
        "kinship": "auto",
        "linked_pairs": "merge",
        "pairs": "auto",
    },
    "paper": {
        **TREES_ONLY,
        "prior": "jeffreys",
        "tree_prior": "paper",
        "min_support": 1,
        "chains": 32,
        "max_trees": 15,
        "population": 25,
        "generations": 40,
        "steps": 250,
        "final_models": 15_000,
    },
    "guided": {
        **TREES_ONLY,
        "prior": "jeffreys",
        "tree_prior": "exact",
        "min_support": 5,
        "chains": 4,
        "generations": 1000,
        "steps": 100,
    },
}


def _chance(default: float, text: str) -> Any:
    return option(default, "tuning", text, float, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    """The settings of the model and the search. None lets the search or the data choose a value."""

    family: str | None = option(None, "model", "distribution of the trait", str, *FAMILIES)
    prior: str | None = option(
        None, "model", "prior of the coefficients", str, "learnt", "jeffreys", "robust-g"
    )
    tree_prior: str | None = option(None, "model", "prior of the trees", str, *TREE_PRIORS)
    max_leaves: int = option(5, "model", "most leaves in a tree (C_max)", int, 1, MAX_LEAVES)
    max_trees: int | None = option(
        None, "model", "most trees in a model (k_max)", int, 1, MAX_TREES
    )
    min_support: int | None = option(
        None, "model", "fewest rows on which a tree must be true, and false", int, 1, UNBOUNDED
    )

    min_decided: int | None = option(
        None, "model", "fewest rows that each part of a larger tree must decide", int, 0, UNBOUNDED
    )
    additive: str | None = option(
        None, "model", "additive terms for markers with three genotypes", str, "auto", "none"
    )
    products: str | None = option(
        None, "model", "heterozygotes, and interactions that are no tree", str, "auto", "none"
    )
    transform: str | None = option(
        None, "model", "the trait's shape: learnt, or fixed", str, "auto", "none", "log"
    )
    imputation: str | None = option(
        None, "model", "missing calls: drawn, or the best guess", str, "draw", "best"
    )
    kinship: str | None = option(
        None, "model", "the polygenic background: auto, none, markers, or a file", str
    )
    linked_pairs: str | None = option(
        None, "model", "whether linked markers in a tree are one region", str, "merge", "keep"
    )
    search: str = option("sampler", "search", "the search algorithm", str, *_SEARCH_DEFAULTS)
    pairs: str | None = option(
        None, "search", "pairs of leaves to scan: within a budget, or all", str, "auto", "all"
    )
    working_set: int | Literal["all"] | None = option(
        None,
        "search",
        "markers of a large file that the chains can reach",
        int,
        100,
        UNBOUNDED,
        "all",
    )
    chains: int | Literal["auto"] | None = option(
        None, "search", "independent chains (B), or one for each worker", int, 1, 1_000_000, "auto"
    )
    seed: int = option(1, "search", "seed of all chains", int, 0, UNBOUNDED)
    first_chain: int = option(
        0, "search", "index of the first chain, for a later merge", int, 0, UNBOUNDED
    )
    effort: float = option(
        1.0, "search", "factor on the search's patience and budgets", float, 0.01, 1000
    )
    chain_length: float = option(
        1.0,
        "search",
        "share of the effort that each of the sampler's chains takes",
        float,
        _LEAST_SHARE,
        1,
    )
    time_limit: float | None = option(
        None, "search", "seconds after which the search stops", float, 0.001, math.inf
    )
    max_models: int = option(
        250_000, "search", "most models that a chain remembers", int, 1000, 50_000_000
    )

    population: int | None = option(
        None, "tuning", "trees in a population (d)", int, 2, MAX_POPULATION
    )
    generations: int | None = option(None, "tuning", "most populations (T_max)", int, 1, UNBOUNDED)
    initial_steps: int = option(250, "tuning", "steps on single leaves (N_init)", int, 1, UNBOUNDED)
    steps: int | None = option(None, "tuning", "steps in a population (N_expl)", int, 1, UNBOUNDED)
    final_models: int | None = option(
        None, "tuning", "distinct models in the last population (M_fin)", int, 1, UNBOUNDED
    )
    keep_probability: float = _chance(0.2, "inclusion probability that keeps a tree (rho_min)")
    start_probability: float = _chance(0.5, "chance of a tree in the first model (P_init)")
    crossover_probability: float = _chance(0.9, "chance of crossover, not mutation (P_c)")
    and_probability: float = _chance(0.7, "chance of AND, not OR (P_and)")
    not_probability: float = _chance(0.1, "chance that a parent is negated (P_not)")
    delete_probability: float = option(
        0.5, "tuning", "chance that a reduction deletes a leaf (rho_del)", float, 0.01, 0.99
    )
    jump_probability: float = _chance(0.05, "share of mode jumps among the steps")
    min_jump: int = option(5, "tuning", "fewest trees that a jump flips", int, 1, MAX_POPULATION)
    max_jump: int = option(10, "tuning", "most trees that a jump flips", int, 1, MAX_POPULATION)
    randomise_probability: float = option(
        0.01, "tuning", "chance that a tree is flipped after a jump", float, 1e-6, 0.5
    )
    optimiser: str = option(
        "mixed", "tuning", "local optimiser", str, "mixed", "greedy", "annealing", "chain"
    )
    acceptance: str = option(
        "delayed", "tuning", "how a jump is accepted", str, "delayed", "direct"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_jump > self.max_jump:
            raise InputError("--min-jump is above --max-jump. Lower it, or raise --max-jump.")
        if not self.samples:
            beyond = [
                name for name, off in TREES_ONLY.items() if getattr(self, name) not in (None, off)
            ]
            beyond += [name for name in ("prior", "tree_prior") if getattr(self, name) == "learnt"]
            beyond += ["pairs"] * bool(self.pairs)
            beyond += ["working_set"] * isinstance(self.working_set, int)
            for name in beyond:
                raise InputError(
                    f"{flag_of(name)} {getattr(self, name)} needs --search sampler. The search "
                    f"{self.search} keeps its own model, so leave out one of the two options."
                )

    @property
    def samples(self) -> bool:
        """Say whether probabilities come from a Markov chain's visits, not from models' scores."""
        return self.search == "sampler"

    @property
    def kinship_file(self) -> str | None:
        """Give the path of the user's kinship file, or None if --kinship names no file."""
        return None if self.kinship in ("auto", "none", "markers") else self.kinship

    @property
    def draws_missing_calls(self) -> bool:
        """Say whether the search draws missing calls, and so needs their uncertainty kept."""
        return self.samples and self.imputation != "best"

    @property
    def has_working_set(self) -> bool:
        """Say whether a large file is cut to a working set. By default, --pairs all stops that."""
        return self.samples and (self.working_set or self.pairs) != "all"

    def capacity(self, rows: int) -> int:
        """Give how many markers a working set chooses by the trait, in a file of so many rows."""
        least, most = _WORKING_MARKERS
        given = self.working_set if isinstance(self.working_set, int) else None
        return given or min(max(_WORKING_CALLS // rows, least), most)

    def for_workers(self, workers: int) -> "Settings":
        """Turn ``--chains auto`` into a number. The sampler's chains then divide its effort."""
        if self.chains != "auto":
            return self
        chains = max(workers, self.chain_count)
        share = max(self.chain_count / chains, _LEAST_SHARE) if self.samples else 1.0
        return dataclasses.replace(self, chains=chains, chain_length=share)

    def resolved(self, family: str, rows: int, leaves: int, fixed_columns: int) -> "Settings":
        """Copy the settings with the search's defaults filled in, as far as the data allows."""
        values = {
            name: default
            for name, default in _SEARCH_DEFAULTS[self.search].items()
            if getattr(self, name) is None
        }
        if self.additive == "none" and self.products is None:  # that has always meant trees alone
            values["products"] = "none"
        if "min_support" in values:
            values["min_support"] = min(values["min_support"], max(1, rows // 10))
        if self.samples and self.min_decided is None:
            by_rows = max(values.get("min_support", 0), round(rows**0.5 / 2))
            values["min_decided"] = (self.min_support or by_rows) * (
                self.tree_prior in (None, "learnt")
            )
        if (self.min_support or 1) > rows // 2:
            raise InputError(f"--min-support can be at most {rows // 2}, half of the {rows} rows.")
        room = rows - fixed_columns - 2
        if (self.max_trees or 1) > room:
            remedy = f"Set --max-trees to {room} or less." if room > 0 else "More rows are needed."
            raise InputError(f"{rows} rows are too few for {self.max_trees or 1} trees. {remedy}")
        if "max_trees" in values:
            values["max_trees"] = min(values["max_trees"], tree_ceiling(rows, fixed_columns))
        if "population" in values and "final_models" in values:
            values |= _enumeration(leaves, self.max_leaves, self.max_trees or values["max_trees"])
        return dataclasses.replace(self, **values, family=family)

    @property
    def chain_count(self) -> int:
        """Give the number of chains, which is the search's default until one is chosen."""
        default = int(_SEARCH_DEFAULTS[self.search]["chains"])
        return self.chains if isinstance(self.chains, int) else default

    @property
    def chain_indices(self) -> range:
        """Give the indices of this run's chains, which start at --first-chain."""
        return range(self.first_chain, self.first_chain + self.chain_count)


def _enumeration(leaves: int, max_leaves: int, max_trees: int) -> dict[str, int]:
    """Size the last population to hold every tree and model, or give {} if they are too many."""
    trees = sum(math.comb(leaves, size) * exact_count(size) for size in range(1, max_leaves + 1))
    models = sum(math.comb(trees, size) for size in range(max_trees + 1))
    if trees + 2 > MAX_POPULATION or models > _ENUMERABLE_MODELS:
        return {}
    return {"population": max(trees + 2, 4), "final_models": models}


def term_ceiling(rows: int, fixed_columns: int, shrinks: bool = False) -> int:
    """Give the default limit on a model's terms, which is higher if the prior shrinks effects.

    Near saturation, Jeffreys' score rewards fitting the noise.
    """
    free = rows - fixed_columns
    return min(MAX_TERMS, free - 2, max(3, free // (3 if shrinks else 10)))


def tree_ceiling(rows: int, fixed_columns: int) -> int:
    """Give the default limit on a model's trees: that on its terms, but at most MAX_TREES."""
    return min(MAX_TREES, term_ceiling(rows, fixed_columns))
