"""All that is the same for every state under one background. The chains of a process share it.

Each row has a vector of features: the fixed columns, and then the background's eigenvectors. A
term's sums of these give all its products under any share of the background. Reading the
eigenvectors bounds the speed of a chain, so they are in single precision.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros, padded
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Single2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.terms import prior
from gmjmcmc.model.terms.contrast_table import ContrastTable
from gmjmcmc.model.terms.contrasts import COUNT, HETEROZYGOTE, KINDS, LEAF
from gmjmcmc.model.terms.effect_prior import ADDITIVE_RIDGE
from gmjmcmc.model.terms.variants import Variant
from gmjmcmc.settings.fitting import Settings, term_ceiling

FEATURE_BLOCK = 2 * LANES
# A state's settings, each a place on a grid. Share 0 is no background.
SHARE, DISPERSION, MAIN_SIZE, TREE_SIZE = range(4)


class ModelSpace(Struct):
    """The terms that a model may have, the rows' features, and the grids of the settings."""

    inputs: KernelInputs
    method: int  # by which a model is fitted; see variants.py
    max_trees: int
    max_terms: int
    class_priors: Float2
    first_exposure: int  # the leaves from this one on are no markers
    min_decided: int
    contrasts: ContrastTable
    form_classes: Int3
    class_sizes: Int1  # the setting that holds the size of each class's effects
    class_ridges: Float1  # each class's factor on the ridge of that size
    is_weighted: bool
    weights: Float1
    fixed_features: Float2  # [row, padded feature], times the root of the row's weight
    vector_features: Single2  # likewise for the further features, with padded rows
    fixed_columns: Float2  # the fixed features as [feature, padded row]
    totals: Float1  # of each feature
    plain_width: int  # the features without the background
    shrinkage: Float2  # [share, feature]: how much of a feature is projected out
    inflations: Float1  # by share: of the noise, by the eigenvectors that are left out
    freedom: float  # of the noise
    setting_ranges: Int2  # [setting, first and end]
    baselines: Float2  # [share, dispersion]: the part of the log posterior that no term changes
    learns_sizes: bool
    ridges: Float1  # by size
    ridge_units: Float1  # by share
    size_priors: Float2  # [main effects or trees, size]
    unit_rows: Int1  # these four are the data set's uncertain calls
    unit_starts: Int1
    uncertain_leaves: Int1
    uncertain_values: Int1

    def __init__(
        self,
        inputs: KernelInputs,
        contrasts: ContrastTable,
        data: Dataset,
        settings: Settings,
        variant: Variant,
    ) -> None:
        self.inputs, self.contrasts, self.method = inputs, contrasts, variant.method
        self._set_terms(data, settings)
        self._set_features(variant)
        self._set_shrinkage(variant)
        self._set_settings(variant)
        calls = data.uncertain
        self.unit_rows = calls.rows[: None if settings.imputation == "draw" else 0]
        self.unit_starts, self.uncertain_leaves = calls.starts, calls.leaves
        self.uncertain_values = calls.values

    def feature_sums(self, columns: FloatArray) -> FloatArray:
        """Multiply columns, as [column, row], by the features, in the eigenvectors' precision."""
        by_vectors = columns.astype(np.float32) @ self.vector_features[: self.inputs.rows]
        return padded(np.hstack([columns @ self.fixed_features, by_vectors]), len(self.totals))

    def _set_terms(self, data: Dataset, settings: Settings) -> None:
        inputs = self.inputs
        ceiling = term_ceiling(inputs.rows, inputs.fixed - 1, settings.prior == "learnt")
        self.max_trees = settings.max_trees or ceiling
        self.max_terms = max(self.max_trees, ceiling) if self.contrasts.markers else self.max_trees
        name = str(settings.tree_prior)
        self.min_decided = settings.min_decided or 0
        self.first_exposure = inputs.leaves - data.exposure_leaves
        counts, out = np.bincount(self.contrasts.kinds, minlength=len(KINDS)), data.left_out
        counts[[COUNT, HETEROZYGOTE]] += out.allele_counts * (settings.additive == "auto")
        counts[LEAF] += out.leaves
        sizes = data.all_leaves, counts, min(inputs.max_leaves, MAX_LEAVES)
        self.class_priors = prior.class_priors(name, *sizes, data.exposure_leaves)
        self.form_classes = prior.form_classes(settings.products == "auto", inputs.max_leaves)

    def _set_features(self, variant: Variant) -> None:
        rows, model = self.inputs.rows, variant.model
        roots, vectors = np.sqrt(model.weights), model.spectrum.vectors
        self.fixed_columns = padded(model.basis * roots, self.inputs.basis.shape[1])
        first = -(-len(model.basis) // LANES) * LANES
        self.plain_width, width = (
            -(-got // FEATURE_BLOCK) * FEATURE_BLOCK for got in (first, first + len(vectors))
        )
        self.fixed_features = padded(self.fixed_columns[:, :rows].T, first)
        shape = self.fixed_columns.shape[1], (width - first) * bool(len(vectors))
        self.vector_features = aligned_zeros(shape, np.float32)
        self.vector_features[:rows, : len(vectors)] = (vectors * roots).T
        self.totals, self.weights = aligned_zeros(width), aligned_zeros(self.fixed_columns.shape[1])
        self.totals[:first] = self.fixed_features.sum(axis=0)
        self.totals[first:][: len(vectors)] = self.vector_features[:, : len(vectors)].sum(0, float)
        self.is_weighted = np.ptp(roots) > 0
        self.weights[:rows] = model.weights

    def _set_shrinkage(self, variant: Variant) -> None:
        spectrum, fixed = variant.model.spectrum, self.inputs.fixed
        self.shrinkage = aligned_zeros((len(variant.ratios), len(self.totals)))
        self.shrinkage[:, :fixed] = 1.0
        for row, ratio in zip(self.shrinkage, variant.ratios, strict=True):
            row[self.fixed_features.shape[1] :][: len(spectrum.values)] = spectrum.shrinkage(ratio)
        self.inflations = np.array([spectrum.inflation(ratio) for ratio in variant.ratios])

    def _set_settings(self, variant: Variant) -> None:
        effects, self.freedom = variant.effect_prior, variant.freedom
        self.baselines, self.ridge_units = variant.baselines(), variant.ridge_units()
        self.learns_sizes, self.ridges = effects.is_learnt, effects.ridges
        self.size_priors, self.class_ridges = effects.log_priors, np.ones(prior.CLASSES)
        self.class_ridges[prior.ADDITIVE] = ADDITIVE_RIDGE if effects.is_learnt else 1.0
        self.class_sizes = np.full(prior.CLASSES, TREE_SIZE)
        self.class_sizes[prior.main_classes()] = MAIN_SIZE
        ends = *self.baselines.shape, len(self.ridges), len(self.ridges)
        self.setting_ranges = np.column_stack([(variant.least_share, 0, 0, 0), ends])
