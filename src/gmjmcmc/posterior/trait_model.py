"""A summary of the model's parts, and of what the chains found about the trait as a whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.scales import Scale
from gmjmcmc.posterior.inflation import Inflation
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.shape import LearntScale


@dataclass(frozen=True)
class TraitModel:
    """A fit's scale, priors, background and variances. docs/results.md explains each field."""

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
    shape: str  # "learnt" or "fixed"
    effect_prior: str
    structure_axes: int | None
    background_probability: float | None = None
    background_share: float | None = None
    variance: dict[str, float] | None = None
    effect_sizes: dict[str, float] | None = None
    inflation: float = 0.0
    inflated_value: float | None = None
    markers_left_out: int = 0
    odds_left_out: float = 0.0


def averaged(record: FitRecord, field: str) -> FloatArray:
    """Average a field of Sampling over the chains. Other searches give a single 1."""
    parts = [getattr(chain.sampling, field) for chain in record.chains if chain.sampling]
    return np.asarray(np.mean(parts, axis=0)) if parts else np.ones(1)


def chosen_scale(record: FitRecord) -> Scale:
    """Give the scale on which effects add: the learnt one, or else the most probable."""
    if record.parts.knots:
        knots, heights = np.array(record.parts.knots), averaged(record, "heights")
        return LearntScale(knots=knots, heights=heights, is_censored=record.family.is_censored)
    return record.parts.scales[int(averaged(record, "scales").argmax())]


def trait_model_of(record: FitRecord) -> TraitModel:
    """Summarise a fit's model of the trait. Only the sampler estimates shares of the variance."""
    parts = record.parts
    found: dict[str, Any] = {}
    if record.settings.samples:
        shares, variance = averaged(record, "shares"), averaged(record, "variance").tolist()
        names = "additive", "interacting", "background", "noise"
        found = {
            "background_probability": float(shares[1:].sum()),
            "background_share": float(shares @ SHARES[: len(shares)]),
            "variance": dict(zip(names, [*variance, max(1 - sum(variance), 0.0)], strict=True)),
        }
    if record.settings.prior == "learnt":
        sizes = (averaged(record, "ridges") ** -0.5).tolist()
        found["effect_sizes"] = dict(zip(("main effects", "trees"), sizes, strict=True))
    if (inflation := Inflation.of(record)).chance:
        found |= {"inflation": inflation.chance, "inflated_value": inflation.value}
    return TraitModel(
        additive_terms=parts.additive_terms,
        tree_prior=str(record.settings.tree_prior),
        scale=chosen_scale(record).name(record.description.trait),
        scale_probability=float(averaged(record, "scales").max()),
        scales_tried=len(parts.scales),
        drawn_leaf_values=parts.drawn_leaf_values,
        linked_pairs=str(record.settings.linked_pairs),
        background=parts.background,
        why_no_background=parts.why_no_background,
        background_components=parts.components,
        inflation_by_structure=parts.inflation_by_structure,
        pairs_scanned=parts.pairs_scanned,
        shape="learnt" if parts.knots else "fixed",
        effect_prior=str(record.settings.prior),
        structure_axes=parts.structure_axes,
        markers_left_out=parts.markers_left_out,
        odds_left_out=parts.odds_left_out,
        **found,
    )
