"""All that is the same for every state of the sampler. The chains of a process share it.

Each row has a vector of features: the trait on each scale, the fixed columns, and the background's
eigenvectors. A term's sums of these give all its products under any scale and any background.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TREES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import COLUMN_SHIFT, NEGATED
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.terms.prior import class_priors
from gmjmcmc.model.terms.variants import CELLS, Variant
from gmjmcmc.settings.fitting import Settings, term_ceiling

FEATURE_BLOCK = 2 * LANES


class ModelSpace(Struct):
    """Shares and scales are numbered, and share 0 is no background."""

    inputs: KernelInputs
    method: int  # by which a model is fitted; see variants.py
    max_trees: int
    max_terms: int
    class_priors: Float2
    first_exposure: int  # the leaves from this one on are no markers
    min_decided: int
    additive_lanes: Int2  # each additive term's two leaves
    additive_of: Int1  # a term that uses each leaf, or -1
    map_order: Int1
    map_places: Int1
    is_weighted: bool
    weights: Float1
    features: Float2  # [row, feature], times the root of the row's weight
    by_feature: Float2  # [feature, padded row]
    totals: Float1  # of each feature
    plain_width: int  # the features without the background
    shrinkage: Float2  # [share, feature]: how much of a feature is projected out
    inflations: Float1  # by share: of the noise, by the eigenvectors that are left out
    traits: Int1  # the feature of each scale
    trait_sums: Float2  # [trait, feature], of the trait at length 1
    trait_norms: Float1
    lengths: Float2  # [share, trait]: of that trait, weighted by the inverse covariance
    baselines: Float2  # [share, scale]: the log posterior without any term
    least_share: int
    unit_rows: Int1  # these four are the data set's uncertain calls
    unit_starts: Int1
    uncertain_leaves: Int1
    uncertain_values: Int1

    def __init__(
        self, inputs: KernelInputs, data: Dataset, settings: Settings, variant: Variant
    ) -> None:
        self.inputs, self.method = inputs, variant.method
        self._set_terms(data, settings, variant.pairs)
        self._set_features(variant)
        self._set_shrinkage(variant)
        self.traits, self.least_share = variant.traits_of_scales, variant.least_share
        self.baselines = variant.baselines(self.lengths * self.trait_norms)
        calls = data.uncertain
        self.unit_rows = calls.rows[: None if settings.imputation == "draw" else 0]
        self.unit_starts, self.uncertain_leaves = calls.starts, calls.leaves
        self.uncertain_values = calls.values

    def _set_terms(self, data: Dataset, settings: Settings, pairs: float) -> None:
        inputs, used = self.inputs, slice(None if settings.additive == "auto" else 0)
        leaves, negated = data.additive.leaves[used], data.additive.negated[used]
        self.additive_lanes = (leaves + 1) << COLUMN_SHIFT | negated * NEGATED
        self.additive_of = np.full(inputs.leaves, -1)
        self.additive_of[leaves] = np.arange(len(leaves))[:, None]
        self.map_order, self.map_places = data.map_order.copy(), np.argsort(data.map_order)
        ceiling = term_ceiling(inputs.rows, inputs.fixed - 1)
        ceiling = min(ceiling, MAX_TREES) if self.method == CELLS else ceiling
        self.max_trees = settings.max_trees or ceiling
        self.max_terms = max(self.max_trees, ceiling) if len(leaves) else self.max_trees
        name = str(settings.tree_prior)
        self.min_decided = settings.min_decided or 0
        self.first_exposure = inputs.leaves - data.exposure_leaves
        sizes = inputs.leaves, len(leaves), min(inputs.max_leaves, MAX_LEAVES)
        self.class_priors = class_priors(name, *sizes, data.exposure_leaves, pairs)

    def _set_features(self, variant: Variant) -> None:
        rows, model, first = self.inputs.rows, variant.model, len(variant.traits)
        roots, basis, vectors = np.sqrt(model.weights), model.basis, model.spectrum.vectors
        traits = (variant.traits - variant.traits.mean(axis=1, keepdims=True)) * roots
        traits -= traits @ basis.T @ basis
        self.trait_norms = np.linalg.norm(traits, axis=1)
        self.plain_width = -(-(first + len(basis)) // FEATURE_BLOCK) * FEATURE_BLOCK
        width = self.plain_width + -(-len(vectors) // FEATURE_BLOCK) * FEATURE_BLOCK
        self.by_feature = aligned_zeros((width, self.inputs.basis.shape[1]))
        used: FloatArray = self.by_feature[:, :rows]
        used[:first], used[first:][: len(basis)] = traits / self.trait_norms[:, None], basis
        used[self.plain_width :][: len(vectors)] = vectors
        self.trait_sums = np.ascontiguousarray(used[:first] @ used.T)
        used *= roots
        self.features, self.totals = aligned_zeros((rows, width)), used.sum(axis=1)
        self.features[:] = used.T
        self.weights, self.is_weighted = aligned_zeros(self.by_feature.shape[1]), np.ptp(roots) > 0
        self.weights[:rows] = model.weights

    def _set_shrinkage(self, variant: Variant) -> None:
        spectrum, first = variant.model.spectrum, len(self.trait_norms)
        self.shrinkage = aligned_zeros((len(variant.ratios), len(self.totals)))
        self.shrinkage[:, first : first + self.inputs.fixed] = 1.0
        for row, ratio in zip(self.shrinkage, variant.ratios, strict=True):
            row[self.plain_width :][: len(spectrum.values)] = spectrum.shrinkage(ratio)
        self.inflations = np.array([spectrum.inflation(ratio) for ratio in variant.ratios])
        self.lengths = np.sqrt(1 - self.shrinkage @ self.trait_sums.T**2)
