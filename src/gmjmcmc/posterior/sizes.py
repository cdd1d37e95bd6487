"""Each finding's share of the variance, and its effect in the trait's own units.

drop_one.py measures them in one model. Here they are averaged over a sample of the models that hold
the finding. A finding that none of those holds is added to the commonest of them.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.threads import one_thread
from gmjmcmc.posterior.drop_one import Estimate, FittedModel, TermColumns
from gmjmcmc.posterior.pooling import PooledChains, systematic_sample
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.tables import Z_95, Table
from gmjmcmc.posterior.working import WorkingTrait
from gmjmcmc.search.summary import TERM_LAYERS

_MODELS, _MOST_WORK = (8, 24), 2e9  # fewer, where rows times terms squared is large
_ROWS_AT_ONCE = 64
_QUANTILES = np.array([NormalDist().inv_cdf((step + 0.5) / 200) for step in range(200)])
SIZE_COLUMNS = (
    "variance_explained", "variance_lower", "variance_upper", "effect", "effect_lower",
    "effect_upper",
)  # fmt: skip


def _sampled_models(record: FitRecord, pooled: PooledChains) -> Iterator[tuple[IntArray, int]]:
    """Yield the packed terms of a systematic sample of models, with how often each was drawn."""
    members, cost = pooled.models.members(), pooled.refit_cost(len(record.training.response))
    drawn = systematic_sample(pooled.models.weight, int(np.clip(_MOST_WORK // cost, *_MODELS)))
    models, counts = np.unique(drawn, return_counts=True)
    for place in np.argsort(-counts, kind="stable"):
        rows = {name: members[name][models[place]] for name in TERM_LAYERS}
        terms = [pooled.layers[name].items[got[got >= 0]] for name, got in rows.items()]
        yield np.vstack(terms), int(counts[place])


def _summary(estimates: list[Estimate]) -> list[float]:
    """Give the values of SIZE_COLUMNS, from the mixture of the models' estimates.

    The share's interval is the middle 95% of the shares that the roots' normal errors give.
    """
    roots, errors, rests, *effects = np.array(estimates).T
    squares = np.maximum(roots[:, None] + errors[:, None] * _QUANTILES, 0) ** 2
    shares = np.sort(squares / (squares + rests[:, None]), axis=None)
    share, tail = (roots**2 / (roots**2 + rests)).mean(), len(shares) // 40 - 1
    found = [share, min(shares[tail], share), max(shares[-1 - tail], share)]
    means, errors = np.array(effects)[:, ~np.isnan(effects[0])]
    if not len(means):
        return found + [math.nan] * 3
    mean = means.mean()
    reach = Z_95 * math.sqrt(((means - mean) ** 2 + errors**2).mean())
    return [*found, mean, mean - reach, mean + reach]


def sizes_of(record: FitRecord, pooled: PooledChains, subjects: Sequence[Subject]) -> Table:
    """Give the SIZE_COLUMNS of some subjects, each on the condition that it has an effect."""
    found: list[list[Estimate]] = [[] for _ in subjects]

    def measure(terms: IntArray, count: int, places: list[int] | None = None) -> None:
        """Add one model's estimates of the subjects that it holds, or of those at some places."""
        model = FittedModel(columns, trait, list(map(columns.term, terms)))
        if places is None:
            held = frozenset().union(*model.leads)
            places = [at for at, got in enumerate(subjects) if got.leads <= held]
            places = [at for at in places if model.holds(subjects[at])]
        for start in range(0, len(places), _ROWS_AT_ONCE):
            part = places[start : start + _ROWS_AT_ONCE]
            for at, got in zip(part, model.estimates([subjects[at] for at in part]), strict=True):
                found[at] += [got] * count

    with one_thread():
        columns, trait = TermColumns(record), WorkingTrait(record)
        sampled = list(_sampled_models(record, pooled)) if subjects else []
        for terms, count in sampled:
            measure(terms, count)
        if absent := [at for at, got in enumerate(found) if not got]:
            measure(sampled[0][0], 1, absent)
    values = np.array([_summary(got) for got in found]).reshape(-1, len(SIZE_COLUMNS))
    return dict(zip(SIZE_COLUMNS, values.T.copy(), strict=True))
