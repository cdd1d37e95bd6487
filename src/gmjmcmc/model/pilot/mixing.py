"""The weights of a background's components, by one step of MINQUE (Rao 1971).

It solves S v = q for the variances v >= 0, where S_ij = tr(P K_i P K_j) and q_i = y' P K_i P y.
P is REML's projection, and the last of the covariances K is that of the noise.
"""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.background.components import Component
from gmjmcmc.model.pilot.normal import NormalModel

_PROBES = 96  # random vectors, which stand in for the traces
_LEAST_WEIGHT = 0.02


def component_weights(
    components: Sequence[Component], model: NormalModel, terms: FloatArray
) -> list[float]:
    """Estimate the components' weights beside some terms, from a model with provisional weights."""
    from scipy.optimize import nnls

    span = model.span(terms)

    def whitened(columns: FloatArray) -> FloatArray:
        columns = model.whitened(columns)
        return np.asarray(columns - columns @ span.T @ span)

    probes = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(model.trait)))
    scores = model.scores(np.vstack([whitened(model.trait), probes - probes @ span.T @ span]))
    products = [component.times(scores) for component in components] + [scores / model.weights]
    images = np.array([whitened(product[1:]).ravel() for product in products])
    forms = np.array([product[0] @ scores[0] for product in products])
    factor = np.linalg.cholesky(images @ images.T / _PROBES + 1e-6 * np.eye(len(forms)))
    variances = nnls(factor.T, np.linalg.solve(factor, forms / forms.max()))[0][:-1] + 1e-12
    weights = np.maximum(variances / variances.sum(), _LEAST_WEIGHT).round(2)
    return list(map(float, weights / weights.sum()))
