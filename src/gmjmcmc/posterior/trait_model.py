"""Which parts of the model were used, and what the chains found about the trait as a whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.scales import Scale
from gmjmcmc.posterior.record import FitRecord


@dataclass(frozen=True)
class TraitModel:
    """docs/results.md explains each field."""

    additive_terms: int
    tree_prior: str
    scale: str
    scale_probability: float
    scales_tried: int
    drawn_leaf_values: int
    linked_pairs: str
    background: str
    why_no_background: str
    background_components: dict[str, float]
    inflation_by_structure: float
    pairs_scanned: float | None
    background_probability: float | None = None
    background_share: float | None = None
    variance: dict[str, float] | None = None


def _averaged(record: FitRecord, field: str) -> FloatArray:
    parts = [getattr(chain.sampling, field) for chain in record.chains if chain.sampling]
    return np.asarray(np.mean(parts, axis=0)) if parts else np.ones(1)


def chosen_scale(record: FitRecord) -> Scale:
    """The most probable one, on which effects are stated and predictions are made."""
    return record.parts.scales[int(_averaged(record, "scales").argmax())]


def trait_model_of(record: FitRecord) -> TraitModel:
    """Only the sampler has the last three fields."""
    parts = record.parts
    found: dict[str, Any] = {}
    if record.settings.samples:
        shares, variance = _averaged(record, "shares"), _averaged(record, "variance").tolist()
        names = "additive", "interacting", "background", "noise"
        found = {
            "background_probability": float(shares[1:].sum()),
            "background_share": float(shares @ SHARES),
            "variance": dict(zip(names, [*variance, max(1 - sum(variance), 0.0)], strict=True)),
        }
    return TraitModel(
        additive_terms=parts.additive_terms,
        tree_prior=str(record.settings.tree_prior),
        scale=chosen_scale(record).name(record.description.trait),
        scale_probability=float(_averaged(record, "scales").max()),
        scales_tried=len(parts.scales),
        drawn_leaf_values=parts.drawn_leaf_values,
        linked_pairs=str(record.settings.linked_pairs),
        background=parts.background,
        why_no_background=parts.why_no_background,
        background_components=parts.components,
        inflation_by_structure=parts.inflation_by_structure,
        pairs_scanned=parts.pairs_scanned,
        **found,
    )
