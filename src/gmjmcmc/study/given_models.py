"""Models that come from outside a search, such as true or published ones."""

import math
from collections.abc import Sequence

from gmjmcmc.dataset.dataset import Dataset, LeafTable
from gmjmcmc.errors import InputError
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, Tree, canonical, with_leaves
from gmjmcmc.model.trees.exact import ExactScorer
from gmjmcmc.settings.fitting import Settings


def parse_with_aliases(text: str, leaves: LeafTable) -> Tree:
    """Parse an expression to its canonical tree. A name may also be that of a leaf's duplicate."""
    meanings = {name: Leaf(leaf) for leaf, name in enumerate(leaves.name)}
    for leaf, aliases in enumerate(leaves.aliases):
        for alias in filter(None, aliases.split("\t")):
            meanings[alias.removeprefix("~")] = Leaf(leaf, alias.startswith("~"))
    targets = dict(enumerate(meanings.values()))
    return canonical(with_leaves(parse_tree(text, list(meanings)), targets))


def score_given_model(expressions: Sequence[str], dataset: Dataset, settings: Settings) -> float:
    """Give a model's log posterior, or minus infinity if the data's leaves cannot form it."""
    try:
        trees = [parse_with_aliases(text, dataset.leaves) for text in expressions]
    except InputError:
        return -math.inf
    return ExactScorer(dataset, settings).log_posterior(trees)
