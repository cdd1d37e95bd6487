"""The linear predictor of new rows, as a mixture over models."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray

TAILS = 0.025, 0.975


@dataclass
class Mixture:
    """Each model's distribution of the predictor in new rows, and the models' weights.

    ``centres`` and ``variances`` are [row, model], and the rest has one entry a model.
    """

    centres: FloatArray
    variances: FloatArray
    weights: FloatArray
    noise: FloatArray  # the residual variance, for a family that has one
    freedom: FloatArray  # its degrees of freedom
    dispersions: FloatArray

    def interval(self, added_variance: FloatArray | float = 0.0) -> tuple[FloatArray, FloatArray]:
        """Find each row's central 95%, taking each model's t as a normal with the same range."""
        from scipy import special
        from scipy.optimize.elementwise import find_root

        widening = special.stdtrit(self.freedom, TAILS[1]) / special.ndtri(TAILS[1])
        spreads = np.sqrt(np.maximum(self.variances + added_variance, 1e-300)) * widening

        def excess(values: FloatArray, rows: FloatArray, level: float) -> FloatArray:
            places = rows.astype(int)
            standard = (values[:, None] - self.centres[places]) / spreads[places]
            return np.asarray(special.ndtr(standard) @ self.weights - level)

        reach = 2 * spreads + 4 * np.spacing(np.abs(self.centres))
        bracket = (self.centres - reach).min(axis=1), (self.centres + reach).max(axis=1)
        rows, tolerances = np.arange(len(self.centres)), {"fatol": 1e-10}
        lower, upper = (
            find_root(excess, bracket, args=(rows, level), tolerances=tolerances).x
            for level in TAILS
        )
        return lower, upper
