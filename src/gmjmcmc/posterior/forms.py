"""The form of each main effect and interaction, and the contexts that change an effect."""

from collections import defaultdict
from collections.abc import Sequence

from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, texts
from gmjmcmc.search.summary import FORM_WORDS

Chances = dict[tuple[int, ...], dict[str, float]]  # by a row's leads, and then by a name


def _name(first: str, second: str, is_pair: bool) -> str:
    """Name the form of a pair, or that of one region, for which any leaf is Boolean."""
    if is_pair and first != "Boolean":
        return f"{first} by {second}"
    return {"additive": first, "dominant": "heterozygote"}.get(first, "Boolean")


def forms_of(record: FitRecord, pooled: PooledChains, items: Sequence[Sequence[int]]) -> Table:
    """Give the columns ``form`` and ``differs_by`` for rows of the regions, each as its leads.

    A row's form is the most probable one. A region that acts mostly through interactions has the
    form of its own part in those. It differs by the contexts with which it more probably than not
    has a product.
    """
    if record.parts.version == 1:
        return {}
    layer = pooled.layers["forms"]
    forms: Chances = defaultdict(lambda: defaultdict(float))
    contexts: Chances = defaultdict(lambda: defaultdict(float))
    as_partner: Chances = defaultdict(lambda: defaultdict(float))
    for item, chance in zip(layer.items, layer.probability.tolist(), strict=True):
        leads = tuple(lead for lead in packed_columns(item[:2]).tolist() if lead >= 0)
        first, second = (FORM_WORDS[word] for word in item[2:4])
        if second == "context":
            contexts[leads][record.parts.contexts[item[4]].covariate] += chance
        else:
            forms[leads][_name(first, second, len(leads) > 1)] += chance
        for lead, word in zip(leads, (first, second), strict=True) if len(leads) > 1 else ():
            as_partner[lead,][_name(word, "", False)] += chance
    for leads, chances in as_partner.items():
        if sum(forms[leads].values()) < max(chances.values()) / 2:
            forms[leads] = chances
    likeliest, differing = [], []
    for row in map(tuple, items):
        likeliest.append(max(forms[row], key=forms[row].__getitem__, default=""))
        differing.append(", ".join(sorted(name for name, p in contexts[row].items() if p > 0.5)))
    return {"form": texts(likeliest), "differs_by": texts(differing)}
