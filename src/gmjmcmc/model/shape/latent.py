"""One chain's latent values z and curve h, and their draw given the linear predictor.

Each z is normal around the predictor, and cut to its interval (Albert and Chib 1993). All else in
the sampler sees z as an ordinary Gaussian trait.

The trait's commonest value, its pile, may also be recorded whatever z is, as when an assay fails
and reads 0. That happens with a chance p, the inflation (Lambert 1992). So a row of the pile has
the likelihood 1 where z is in its interval and p elsewhere, and any other row has 1 - p.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.random import Random, chi_square, normal, uniform
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.model.shape.bending import Curve, bend, segment_at, tally_row
from gmjmcmc.model.shape.intervals import Intervals

_UNBOUNDED = 1e100
INFLATION_PRIOR = 1.0, 3.0  # of a Beta distribution, whose median is 0.2


class Latent(Struct):
    """A bound is a segment of the curve and a fraction of its length, as [lower or upper, row]."""

    rows: int
    is_learnt: bool
    curve: Curve
    segments: Int2
    fractions: Float2
    censoring: Int1
    is_in_pile: Int1
    pile_rows: int
    lowest_segments: Int1  # in which each row's value can lie
    inflation: float
    weights: Float1
    basis: Float2  # the fixed columns times the weights, orthonormal under those
    trait: Float1  # as recorded, but with the present draw for a censored row
    trait_squares: float  # of the recorded trait, beside the fixed columns
    values: Float1  # z, padded
    predictor: Float1  # padded

    def __init__(self, intervals: Intervals, basis: FloatArray) -> None:
        """``basis`` is [fixed column, row], and orthonormal between the weighted rows."""
        outcome, knots = intervals.outcome, intervals.knots
        self.rows, self.is_learnt = len(outcome.values), intervals.is_learnt
        self.curve, self.censoring = Curve(intervals, len(basis)), outcome.censoring
        self.segments = intervals.segments_of(intervals.bounds)
        fractions = (intervals.bounds - knots[self.segments]) / np.diff(knots)[self.segments]
        self.is_in_pile = intervals.pile().astype(np.int64)
        self.pile_rows = int(self.is_in_pile.sum())
        self.lowest_segments = self.segments[0] * (1 - self.is_in_pile)
        self.fractions = fractions.clip(-_UNBOUNDED, _UNBOUNDED)
        self.weights, self.basis = outcome.weights, basis * np.sqrt(outcome.weights)
        self.values, self.predictor = aligned_zeros((2, -(-self.rows // 64) * 64))
        self.trait = outcome.values.copy()
        centred = (self.trait - self.trait.mean()) * np.sqrt(outcome.weights)
        self.trait_squares = (centred**2).sum() - ((basis * centred).sum(axis=1) ** 2).sum()
        self.restart(outcome.values, knots)

    def restart(self, values: FloatArray, heights: FloatArray, inflation: float = 0.0) -> None:
        """Go to these latent values, heights of the curve at its knots, and inflation."""
        self.inflation = inflation
        self.values[: self.rows], self.curve.heights[:] = values, heights


@inline
def _bound(latent: Latent, side: int, row: int) -> float:
    heights, segment = latent.curve.heights, latent.segments[side, row]
    rise = heights[segment + 1] - heights[segment]
    return float(heights[segment] + latent.fractions[side, row] * rise)


@inline
def _draw_value(latent: Latent, random: Random, row: int, noise: float) -> float:
    """Take one step of slice sampling (Neal 2003), which stays exact far out in a tail."""
    lower, upper, mean = _bound(latent, 0, row), _bound(latent, 1, row), latent.predictor[row]
    error = min(max(latent.values[row], lower), upper) - mean
    reach = math.sqrt(error * error - 2.0 * noise / latent.weights[row] * math.log(uniform(random)))
    lower, upper = max(lower, mean - reach), min(upper, mean + reach)
    return float(lower + uniform(random) * (upper - lower))


@inline
def _is_inside(latent: Latent, row: int, value: float) -> bool:
    return _bound(latent, 0, row) <= value <= _bound(latent, 1, row)


@inline
def _leaves_interval(latent: Latent, random: Random, row: int, noise: float) -> bool:
    """Propose any value for a row of the pile, and say if it then lies outside its interval."""
    value = latent.predictor[row] + normal(random) * math.sqrt(noise / latent.weights[row])
    is_outside = not _is_inside(latent, row, latent.values[row])
    if is_outside or _is_inside(latent, row, value) or uniform(random) < latent.inflation:
        latent.values[row] = value
    return not _is_inside(latent, row, latent.values[row])


@inline
def _draw_inflation(latent: Latent, random: Random, outside: int) -> None:
    failed = chi_square(random, 2.0 * (INFLATION_PRIOR[0] + outside))
    others = chi_square(random, 2.0 * (INFLATION_PRIOR[1] + latent.rows - latent.pile_rows))
    latent.inflation = failed / (failed + others)


@inline
def _follow_curve(latent: Latent, row: int) -> None:
    """Move a value with the curve's last bend, and read a censored row's trait off the curve."""
    curve, value = latent.curve, latent.values[row]
    segment = segment_at(curve, value, latent.lowest_segments[row])
    low, high = curve.heights[segment], curve.heights[segment + 1]
    inside = min(max(value, low), high)
    fraction = (inside - low) / (high - low)
    low, high = curve.new_heights[segment], curve.new_heights[segment + 1]
    latent.values[row] = value = low + fraction * (high - low) + value - inside
    if latent.censoring[row]:
        fraction = (value - low) / (high - low)
        latent.trait[row] = curve.knots[segment] + fraction * curve.widths[segment]


@inline
def _to_trait_units(latent: Latent) -> None:
    """Shift and scale z and h, so that the trait's regression on z is the identity.

    The model is the same in any unit of z. In this one an effect is, on average over the rows,
    the change in the trait itself. That invariance needs the noise's degrees of freedom to be the
    rows less all those that the Jacobian of bending.py leaves out.
    """
    values, trait, heights = latent.values, latent.trait, latent.curve.heights
    mean = trait_mean = product = square = 0.0
    for row in range(latent.rows):
        mean += latent.weights[row] * values[row] / latent.rows
        trait_mean += latent.weights[row] * trait[row] / latent.rows
    for row in range(latent.rows):
        product += latent.weights[row] * (values[row] - mean) * (trait[row] - trait_mean)
        square += latent.weights[row] * (values[row] - mean) ** 2
    for fixed in range(1, len(latent.basis)):
        of_values = of_trait = 0.0
        for row in range(latent.rows):
            of_values += latent.basis[fixed, row] * (values[row] - mean)
            of_trait += latent.basis[fixed, row] * (trait[row] - trait_mean)
        product, square = product - of_values * of_trait, square - of_values * of_values
    slope = abs(product) / square  # h must go on rising
    for row in range(latent.rows):
        values[row] = trait_mean + slope * (values[row] - mean)
    for knot in range(len(heights)):
        heights[knot] = trait_mean + slope * (latent.curve.new_heights[knot] - mean)


@helper
def redraw_latent(latent: Latent, random: Random, noise: float) -> None:
    """Draw the values and then the curve, given the predictor and the variance of the noise."""
    curve, outside = latent.curve, 0
    for row in range(latent.rows):
        if latent.is_in_pile[row] and _leaves_interval(latent, random, row, noise):
            outside += 1
        else:
            latent.values[row] = _draw_value(latent, random, row, noise)
        value = latent.values[row]
        if latent.is_learnt:
            segment = segment_at(curve, value, latent.lowest_segments[row])
            tally_row(curve, segment, value, latent.predictor[row], latent.weights[row])
    if latent.pile_rows:
        _draw_inflation(latent, random, outside)
    if latent.is_learnt:
        bend(curve, random, noise)
        for row in range(latent.rows):
            _follow_curve(latent, row)
        _to_trait_units(latent)


@kernel
def advance_latent(latent: Latent, random: Random, noise: float) -> None:
    """Call redraw_latent from Python."""
    redraw_latent(latent, random, noise)
