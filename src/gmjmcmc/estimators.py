"""Logic regression as scikit-learn estimators."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

try:
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError("The estimators need scikit-learn: pip install scikit-learn") from error

from gmjmcmc.api import fit
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.pairing import check_pairing
from gmjmcmc.errors import InputError
from gmjmcmc.formats.frames import is_table, named_columns, plain


def _median_cuts(matrix: NDArray[Any]) -> list[float]:
    """Give each column's median, or just below it if none is higher, so that 0/1 stays as it is."""
    medians, maxima = np.nanmedian(matrix, axis=0), np.nanmax(matrix, axis=0)
    return list(np.where(medians < maxima, medians, np.nextafter(medians, -np.inf)))


def _unmasked(features: Any) -> Any:
    """Turn a masked array's masked values into NaN, as scikit-learn would drop the mask."""
    if not np.ma.is_masked(features):
        return features
    return features.astype(float if features.dtype.kind in "biuf" else object).filled(np.nan)


class _LogicEstimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        *,
        prior: str | None = None,
        tree_prior: str | None = None,
        max_leaves: int = 5,
        max_trees: int | None = None,
        min_support: int | None = None,
        search: str = "sampler",
        chains: int | None = None,
        covariates: Sequence[str | int] | str | int | None = None,
        binarize: float | Literal["median"] | None = None,
        random_state: int | np.random.RandomState | None = 1,
        n_jobs: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.prior = prior
        self.tree_prior = tree_prior
        self.max_leaves = max_leaves
        self.max_trees = max_trees
        self.min_support = min_support
        self.search = search
        self.chains = chains
        self.covariates = covariates
        self.binarize = binarize
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.options = options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _names(self) -> list[str]:
        numbered = [f"X{place + 1}" for place in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", numbered))

    def _covariate_names(self) -> list[str]:
        given = [] if self.covariates is None else self.covariates
        given = [given] if isinstance(given, str | int) else given
        return [got if isinstance(got, str) else self._names()[got] for got in given]

    def _columns(self, matrix: NDArray[Any]) -> dict[str, NDArray[Any]]:
        columns = dict(zip(self._names(), matrix.T, strict=True))
        if self.binarize is not None:
            for name in columns.keys() - set(self._covariate_names()):
                values = columns[name].astype(float)
                columns[name] = np.where(np.isnan(values), np.nan, values > self.thresholds_[name])
        return columns

    def _validated(self, features: Any, *response: Any, **checks: Any) -> Any:
        """Give the arrays that scikit-learn makes of the features and of any response."""
        check_pairing(features, dict(zip(["y"], response, strict=False)))
        checks |= {"dtype": None if self.binarize is None else "numeric"}
        return validate_data(
            self, _unmasked(features), *response, ensure_all_finite="allow-nan", **checks
        )

    def _with_types(self, matrix: NDArray[Any], features: Any) -> dict[str, Any]:
        """Give the features' columns by name, each covariate with its type in the data frame."""
        columns, table = self._columns(matrix), plain(features)
        if is_table(table):
            given = dict(zip(self._names(), named_columns(table), strict=True))
            columns |= {name: given[name][1] for name in given.keys() & self._covariate_names()}
        return columns

    def _fit(
        self, features: Any, matrix: NDArray[Any], response: NDArray[Any], family: str
    ) -> Self:
        if self.binarize is not None:
            cuts = (
                _median_cuts(matrix)
                if self.binarize == "median"
                else [self.binarize] * len(matrix.T)
            )
            self.thresholds_ = dict(zip(self._names(), cuts, strict=True))
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = int(check_random_state(seed).randint(2**31))
        names = (
            "prior",
            "tree_prior",
            "max_leaves",
            "max_trees",
            "min_support",
            "search",
            "chains",
        )
        options = {name: getattr(self, name) for name in names} | {"family": family, "seed": seed}
        self.result_ = fit(
            self._with_types(matrix, features),
            response,
            covariates=self._covariate_names(),
            threads=effective_n_jobs(self.n_jobs),
            **options | (self.options or {}),
        )
        return self

    def _mean(self, features: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        matrix = self._validated(features, reset=False)
        return np.array(self.result_.predict(self._with_types(matrix, features))["mean"])


class LogicRegressor(RegressorMixin, _LogicEstimator):  # type: ignore[misc]
    """A logic regressor that predicts by the model average. `fit` puts the result in ``result_``.

    Args:
        prior, tree_prior, max_leaves, max_trees, min_support, search, chains: As for `gmjmcmc.fit`.
        covariates: The features, by name or place, that are in every model. The others are markers.
        binarize: A feature is then true where it exceeds this value, or its "median".
        random_state: The seed of the chains.
        n_jobs: How many chains run at once.
        options: Any further options of `gmjmcmc.fit`, such as ``{"family": "poisson"}``.

    Example:
        >>> markers = np.random.default_rng(0).integers(2, size=(200, 5))
        >>> trait = 3 * (markers[:, 0] & markers[:, 1]) + np.random.default_rng(1).normal(size=200)
        >>> LogicRegressor().fit(markers, trait).result_.trees["expression"][0]
        'X1 & X2'
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Cutting a continuous feature in two loses much of what it explains.
        tags.regressor_tags.poor_score = self.binarize is not None
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model to the features X, as [row, feature], and a numeric response y."""
        matrix, response = self._validated(X, y, y_numeric=True, ensure_min_samples=4)
        return self._fit(X, matrix, response, "gaussian")

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Predict the posterior mean of the response for each row of X."""
        return self._mean(X)


class LogicClassifier(ClassifierMixin, _LogicEstimator):  # type: ignore[misc]
    """A logistic logic regression for two classes, with the parameters of `LogicRegressor`.

    Example:
        >>> markers = np.random.default_rng(0).integers(2, size=(200, 5))
        >>> labels = np.where(markers[:, 0] > markers[:, 1], "ill", "well")
        >>> LogicClassifier().fit(markers, labels).predict([[1, 0, 0, 0, 0]]).tolist()
        ['ill']
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model to the features X, as [row, feature], and labels y of two classes."""
        matrix, labels = self._validated(X, y, ensure_min_samples=4)
        check_classification_targets(labels)
        self.classes_, response = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            count = counted(len(self.classes_), "class", "classes")
            raise InputError(f"Only binary classification is supported. The target has {count}.")
        return self._fit(X, matrix, response, "binomial")

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Predict the probabilities as [row, class], in the order of ``classes_``."""
        chance = self._mean(X)
        return np.column_stack([1 - chance, chance])

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the more probable class for each row of X."""
        chosen = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[chosen])
