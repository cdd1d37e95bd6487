"""All that the study's tables and figures need from one fit of simulated data."""

from typing import Any

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import leads_of
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.search.sampler.rules import RegionTrees
from gmjmcmc.simulate.crosses import CrossSample
from gmjmcmc.simulate.populations import PopulationSample
from gmjmcmc.simulate.sample import Sample
from gmjmcmc.study.given_models import score_given_model
from gmjmcmc.study.panels import panel_record

_RECORDED_ABOVE = 0.01
_JUDGED = "trees", "products", "leaves", "regions"


def _probabilities(posterior: Posterior, layer: str) -> dict[str, float]:
    table = posterior.select(layer, _RECORDED_ABOVE)
    return dict(zip(table["expression"], table["probability"].tolist(), strict=True))


def _regions(posterior: Posterior) -> list[tuple[list[int], float]]:
    """List each region or interaction of a fit as its lead leaves, with its probability."""
    layer = posterior.pooled.layers["regions"]
    rows = zip(leads_of(layer.items), layer.probability.tolist(), strict=True)
    return [(leads, p) for leads, p in rows if p >= _RECORDED_ABOVE]


def located_regions(posterior: Posterior) -> list[dict[str, Any]]:
    """List regions and interactions with their probabilities and their peaks' map positions."""
    leaves, places = posterior.record.leaves, posterior.loci
    found = []
    for leads, probability in _regions(posterior):
        loci = [(leaves.chromosome[peak], leaves.position[peak]) for peak in places.peaks(leads)]
        found.append({"loci": loci, "probability": probability})
    return found


def _true_items(posterior: Posterior, dataset: Dataset, sample: CrossSample) -> dict[str, IntArray]:
    """List, by layer, the items of a true model, under the regions of its fit."""
    terms, record = sample.terms, posterior.record
    assert terms is not None
    ranking, residuals = np.arange(len(record.regions)), np.zeros((1, dataset.bits.rows))
    labeller = Labeller(
        dataset, record.contrasts, record.regions, ranking, record.settings, residuals
    )
    labels, leads, _ = labeller.label(terms)
    rules = RegionTrees.of(dataset, record.contrasts, record.regions, terms, leads)
    rules = rules.drawn(np.arange(len(terms)), sample.term_effects)
    rules.respell(np.zeros(len(terms), np.int64))
    return {name: labels[name].items for name in _JUDGED} | {"rules": rules.trees}


def _judged(posterior: Posterior, dataset: Dataset, sample: CrossSample) -> dict[str, Any]:
    """Give, by layer, each item's probability and whether the true model holds it."""
    judged = {}
    for name, items in _true_items(posterior, dataset, sample).items():
        layer, true = posterior.pooled.layers[name], set(map(bytes, items))
        rows = zip(layer.items, layer.probability.tolist(), strict=True)
        judged[name] = [(p, bytes(item) in true) for item, p in rows if p >= _RECORDED_ABOVE]
    return judged


def record_of(
    posterior: Posterior, dataset: Dataset, sample: Sample | CrossSample | PopulationSample
) -> dict[str, Any]:
    """Collect what the study needs from one fit of simulated data, as plain values for JSON."""
    chains, settings = (
        [chain.record for chain in posterior.record.chains],
        posterior.record.settings,
    )
    record: dict[str, Any] = {
        "truth": [] if isinstance(sample, CrossSample) else sample.truth,
        "converged": posterior.diagnostics.converged,
        "models": posterior.diagnostics.models_scored,
        "seconds": sum(chain.seconds for chain in chains),
        "regions": located_regions(posterior),
    }
    if isinstance(sample, PopulationSample):
        return record | {"qtl": [], "rule": sample.rule}
    if isinstance(sample, CrossSample):
        judged = {} if sample.terms is None else _judged(posterior, dataset, sample)
        record |= panel_record(posterior, sample) if len(sample.effects) else {}
        return record | {"qtl": sample.qtl, "rule": sample.rule, "judged": judged}
    record |= {layer: _probabilities(posterior, layer) for layer in ("trees", "terms", "leaves")}
    if not settings.samples:
        record["best_score"] = max(chain.best_log_posterior for chain in chains)
        record["true_score"] = score_given_model(sample.truth, dataset, settings)
    return record | {"markers": sample.markers.shape[1]}
