"""All that the study's tables and figures need from one fit of simulated data."""

import itertools
from typing import Any

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, Tree, canonical, columns_of
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import Loci, leads_of
from gmjmcmc.simulate.crosses import CrossSample
from gmjmcmc.simulate.populations import PopulationSample
from gmjmcmc.simulate.sample import Sample
from gmjmcmc.study.given_models import score_given_model
from gmjmcmc.study.panels import panel_record

_RECORDED_ABOVE = 0.01


def _probabilities(posterior: Posterior, layer: str) -> dict[str, float]:
    table = posterior.select(layer, _RECORDED_ABOVE)
    return dict(zip(table["expression"], table["probability"].tolist(), strict=True))


def _regions(posterior: Posterior) -> list[tuple[list[int], float]]:
    """Each region or interaction as its leads, with its probability."""
    layer = posterior.pooled.layers["regions"]
    rows = zip(leads_of(layer.items), layer.probability.tolist(), strict=True)
    return [(leads, p) for leads, p in rows if p >= _RECORDED_ABOVE]


def located_regions(posterior: Posterior) -> list[dict[str, Any]]:
    """Regions and interactions by the chromosome and position of their most probable markers."""
    leaves, places = posterior.record.leaves, Loci(posterior.record, posterior.pooled)
    found = []
    for leads, probability in _regions(posterior):
        loci = [(leaves.chromosome[peak], leaves.position[peak]) for peak in places.peaks(leads)]
        found.append({"loci": loci, "probability": probability})
    return found


def _judged(posterior: Posterior, dataset: Dataset, truth: list[str]) -> dict[str, Any]:
    """By layer, each item's probability and whether the true model holds it."""
    names, leads = dataset.leaves.name, posterior.record.regions
    homes = dict(zip(dataset.additive.marker, dataset.additive.home.tolist(), strict=True))
    trees = {canonical(parse_tree(text, names)) for text in truth if text not in homes}
    groups = [{leads[leaf] for leaf in columns_of(tree)} for tree in trees]
    groups += [{leads[homes[text]]} for text in truth if text in homes]
    regions = {
        frozenset(part)
        for got in groups
        for size in (1, 2)
        for part in itertools.combinations(got, size)
    }
    true: dict[str, set[Tree]] = {
        "trees": trees,
        "leaves": {Leaf(leaf) for tree in trees for leaf in columns_of(tree)},
    }
    return {
        layer: [
            (p, canonical(parse_tree(text, names)) in items)
            for text, p in _probabilities(posterior, layer).items()
        ]
        for layer, items in true.items()
    } | {
        "additive": [
            (p, text in truth) for text, p in _probabilities(posterior, "additive").items()
        ],
        "regions": [(p, frozenset(got) in regions) for got, p in _regions(posterior)],
    }


def record_of(
    posterior: Posterior, dataset: Dataset, sample: Sample | CrossSample | PopulationSample
) -> dict[str, Any]:
    """As plain values, for JSON."""
    chains, settings = (
        [chain.record for chain in posterior.record.chains],
        posterior.record.settings,
    )
    record: dict[str, Any] = {
        "truth": sample.truth,
        "converged": posterior.diagnostics.converged,
        "models": posterior.diagnostics.models_scored,
        "seconds": sum(chain.seconds for chain in chains),
        "regions": located_regions(posterior),
    }
    if isinstance(sample, PopulationSample):
        return record | {"qtl": [], "rule": sample.rule}
    if isinstance(sample, CrossSample):
        judged = {} if sample.qtl else _judged(posterior, dataset, sample.truth)
        record |= panel_record(posterior, sample) if len(sample.effects) else {}
        return record | {"qtl": sample.qtl, "rule": sample.rule, "judged": judged}
    record |= {layer: _probabilities(posterior, layer) for layer in ("trees", "terms", "leaves")}
    if not settings.samples:
        record["best_score"] = max(chain.best_log_posterior for chain in chains)
        record["true_score"] = score_given_model(sample.truth, dataset, settings)
    return record | {"markers": sample.markers.shape[1]}
