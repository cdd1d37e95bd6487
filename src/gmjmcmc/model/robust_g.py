"""Bayes factors under the robust g-prior (Bayarri et al. 2012; Li and Clyde 2018).

With k trees, shape is (k + 1) / 2 and scale is (n + 1) / (k + 1). docs/method.md has the formulas.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.model.inputs import TABLE_STEPS, KernelInputs


@helper
def _beta_series(a: float, b: float, z: float) -> float:
    """Sum the series for B_z(a, b) / (z^a (1 - z)^b), at a z for which its terms soon fall."""
    term = total = 1.0 / a
    index = 0.0
    while term > 1e-17 * total:
        term *= z * (a + b + index) / (a + 1.0 + index)
        total += term
        index += 1.0
    return total


@helper
def _gaussian_correction(inputs: KernelInputs, size: int, gain: float) -> float:
    """Compute the log Bayes factor without its term that is linear in gain = -log(1 - R2)."""
    shape, rest = (size + 1) / 2, (inputs.rows - inputs.fixed - size - 1) / 2
    scale = (inputs.rows + 1) / (size + 1)
    unexplained = math.exp(-gain)
    denominator = scale * unexplained + 1.0 - unexplained
    z, z_complement = (1.0 - unexplained) / denominator, scale * unexplained / denominator
    constant = math.log(scale / 4) / 2
    if z < 0.9 and z * rest < 2 * shape + 40:
        # z / R2 is 1 / denominator, which stays exact as R2 goes to 0.
        series = math.log(_beta_series(shape, rest, z))
        return constant + series + rest * math.log(z_complement) - shape * math.log(denominator)
    log_beta = math.lgamma(shape) + math.lgamma(rest) - math.lgamma(shape + rest)
    tail = math.exp(shape * math.log(z) + rest * math.log(z_complement) - log_beta)
    tail = tail * _beta_series(rest, shape, z_complement) if tail > 1e-18 * z else 0.0
    return constant + log_beta + math.log1p(-tail) - shape * math.log1p(-unexplained)


@inline
def _table_entry(inputs: KernelInputs, size: int, node: int) -> float:
    # Threads may race to fill an entry, but they write the same value.
    if inputs.robust_table[size, node] == 0.0:
        inputs.robust_table[size, node] = _gaussian_correction(inputs, size, node / TABLE_STEPS)
    return float(inputs.robust_table[size, node])


@helper
def gaussian_robust_g(inputs: KernelInputs, size: int, gain: float) -> float:
    """Compute a Gaussian model's log Bayes factor from gain = -log(1 - R2), by a cubic table."""
    first = max(int(gain * TABLE_STEPS) - 1, 0)
    x = gain * TABLE_STEPS - first
    outer = _table_entry(inputs, size, first + 3) * x - _table_entry(inputs, size, first) * (x - 3)
    inner = _table_entry(inputs, size, first + 1) * (x - 2)
    inner -= _table_entry(inputs, size, first + 2) * (x - 1)
    correction = outer * (x - 1) * (x - 2) * (1 / 6) + inner * x * (x - 3) * 0.5
    return (inputs.rows - inputs.fixed - size - 1) * 0.5 * gain + correction


@helper
def wald_robust_g(rows: int, size: int, wald: float) -> float:
    """Compute the part of a GLM's log Bayes factor that depends on the Wald statistic."""
    shape, scale = (size + 1) / 2, (rows + 1) / (size + 1)
    x = max(wald, 0.0) / (2 * scale)
    constant = math.log(scale / 4) / 2
    if x > 2 * shape + 60:
        return constant + math.lgamma(shape) - shape * math.log(wald / 2)
    term = total = 1.0 / shape
    index = shape
    while term > 1e-14 * total:
        index += 1.0
        term *= x / index
        total += term
    return constant + math.log(total) - x - shape * math.log(scale)
