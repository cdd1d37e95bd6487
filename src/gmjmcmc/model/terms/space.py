"""All that is the same for every state of the sampler. The chains of a process share it.

Each row has a vector of features: the trait on each scale, the fixed columns, and the background's
eigenvectors. A term's sums of these give all its products under any scale and any background.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import COLUMN_SHIFT, NEGATED
from gmjmcmc.model.background import SHARES, Background
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.scales import Scale
from gmjmcmc.model.terms.prior import class_priors
from gmjmcmc.settings.fitting import Settings, tree_ceiling

FEATURE_BLOCK = 2 * LANES


def _half_on_first(weights: FloatArray) -> FloatArray:
    """Log priors, from the weights of all options but the first. The first has 0."""
    return np.append(0.0, np.log(weights / weights.sum()))


class ModelSpace(Struct):
    """Shares and scales are numbered, and share 0 is no background."""

    inputs: KernelInputs
    max_trees: int
    max_terms: int
    class_priors: Float2
    min_decided: int
    additive_lanes: Int2  # each additive term's two leaves
    additive_of: Int1  # a term that uses each leaf, or -1
    map_order: Int1
    map_places: Int1
    features: Float2  # [row, feature]
    by_feature: Float2  # [feature, padded row]
    totals: Float1  # over all rows
    plain_width: int  # the features without the background
    shrinkage: Float2  # [share, feature]: how much of a feature is projected out
    trait_sums: Float2  # [scale, feature], of the trait at length 1
    trait_norms: Float1  # by scale
    lengths: Float2  # [share, scale]: of that trait, weighted by the inverse covariance
    baselines: Float2  # [share, scale]: the log posterior without any term
    unit_rows: Int1  # these four are the data set's uncertain calls
    unit_starts: Int1
    uncertain_leaves: Int1
    uncertain_values: Int1

    def __init__(
        self,
        inputs: KernelInputs,
        data: Dataset,
        settings: Settings,
        scales: list[Scale],
        background: Background,
    ) -> None:
        self.inputs = inputs
        self._set_terms(data, settings)
        self._set_features(np.array([got.apply(data.response) for got in scales]), background)
        self._set_baselines(background, data.is_mapped_cross)
        calls = data.uncertain
        self.unit_rows = calls.rows[: None if settings.imputation == "draw" else 0]
        self.unit_starts, self.uncertain_leaves = calls.starts, calls.leaves
        self.uncertain_values = calls.values

    def _set_terms(self, data: Dataset, settings: Settings) -> None:
        inputs, used = self.inputs, slice(None if settings.additive == "auto" else 0)
        leaves, negated = data.additive.leaves[used], data.additive.negated[used]
        self.additive_lanes = (leaves + 1) << COLUMN_SHIFT | negated * NEGATED
        self.additive_of = np.full(inputs.leaves, -1)
        self.additive_of[leaves] = np.arange(len(leaves))[:, None]
        self.map_order, self.map_places = data.map_order.copy(), np.argsort(data.map_order)
        ceiling = tree_ceiling(inputs.rows, inputs.fixed - 1)
        self.max_trees = settings.max_trees or ceiling
        self.max_terms = max(self.max_trees, ceiling) if len(leaves) else self.max_trees
        name = str(settings.tree_prior)
        self.min_decided = settings.min_decided or 0
        self.class_priors = class_priors(
            name, inputs.leaves, len(leaves), min(inputs.max_leaves, MAX_LEAVES)
        )

    def _set_features(self, traits: FloatArray, background: Background) -> None:
        inputs, first = self.inputs, len(traits)
        basis = inputs.basis[:, : inputs.rows]
        traits = traits - traits.mean(axis=1, keepdims=True)
        traits -= traits @ basis.T @ basis
        self.trait_norms = np.linalg.norm(traits, axis=1)
        self.plain_width = -(-(first + len(basis)) // FEATURE_BLOCK) * FEATURE_BLOCK
        end = self.plain_width + len(background.values)
        self.features = aligned_zeros((inputs.rows, -(-end // FEATURE_BLOCK) * FEATURE_BLOCK))
        self.features[:, :first] = traits.T / self.trait_norms
        self.features[:, first : first + len(basis)] = basis.T
        self.features[:, self.plain_width : end] = background.vectors.T
        self.by_feature = aligned_zeros((self.features.shape[1], inputs.basis.shape[1]))
        self.by_feature[:, : inputs.rows] = self.features.T
        self.totals = self.features.sum(axis=0)
        self.trait_sums = np.ascontiguousarray(self.by_feature[:first] @ self.by_feature.T)

    def _set_baselines(self, background: Background, is_cross: bool) -> None:
        inputs, first = self.inputs, len(self.trait_norms)
        shares = SHARES[: None if len(background.values) else 1]
        ratios = np.outer(shares / (1 - shares), background.values)
        self.shrinkage = aligned_zeros((len(shares), self.features.shape[1]))
        self.shrinkage[:, first : first + inputs.fixed] = 1.0
        self.shrinkage[:, self.plain_width :][:, : ratios.shape[1]] = ratios / (1 + ratios)
        self.lengths = np.sqrt(1 - self.shrinkage @ self.trait_sums.T**2)
        sizes = self.lengths * self.trait_norms / self.trait_norms[0]
        by_share = _half_on_first(np.diff(shares)) - 0.5 * np.log1p(ratios).sum(axis=1)
        if is_cross and len(shares) > 1:  # its trait is seldom free of small effects
            by_share[1:] -= np.log(SHARES[1])
        by_scale = _half_on_first(np.ones(first - 1))
        self.baselines = by_share[:, None] + by_scale - (inputs.rows - inputs.fixed) * np.log(sizes)
