"""The prior of the curve h, and Metropolis steps that bend it.

From one segment to the next, the logarithm of the slope takes a step. The steps are normal with
one unknown variance, which is integrated out to give a multivariate Cauchy distribution. So the
curve stays straight unless the data bends it, and is free where the data does.

A bend stretches the latent values within each segment, and only shifts those beyond the outer
knots. Where a segment of m rows is stretched by the factor s, its ratio is

    prod(s^m) * exp(-change in the residual sum of squares / (2 noise)) * ratio of the priors.
"""

import math

import numpy as np

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.model.shape.intervals import Intervals

# The scale of the steps. A log-normal trait whose sd is a tenth of its mean has steps of 0.04.
SLOPE_STEP = 0.03
_PROPOSALS, _SCALINGS = 24, 4  # one proposal in so many is a scaling
# Weighted sums over the rows of a zone: a segment, or all that lies beyond an outer knot. With d
# for the rise of z above the zone's knot and e for that of the predictor: 1, d, d d, e and d e.
_ROWS, _WEIGHT, _RISE, _SQUARE, _MEAN, _PRODUCT = range(6)


class Curve(Struct):
    """The curve h, with the sums of the rows that a bend needs.

    ``heights`` are h at the knots. ``bend`` leaves its result in ``new_heights``.
    """

    knots: Float1
    widths: Float1
    heights: Float1
    new_heights: Float1
    bounded_rows: Float1  # in each segment
    spent_rows: Float1  # the degrees of freedom that the fixed columns take from those rows
    patterns: Float2  # [pattern, segment]: the largest change of the log slopes in one proposal
    sums: Float2  # [zone, sum]
    slopes: Float1  # the log slopes of h; the next two are a bend's changes of them
    stretches: Float1
    proposed: Float1

    def __init__(self, intervals: Intervals, fixed_columns: int) -> None:
        self.knots, self.widths = intervals.knots, np.diff(intervals.knots)
        self.heights, self.new_heights = np.zeros((2, len(self.knots)))
        self.bounded_rows, self.spent_rows = (
            intervals.bounded_rows(),
            intervals.spent_rows(fixed_columns),
        )
        self.slopes, self.stretches, self.proposed = np.zeros((3, len(self.widths)))
        self.sums = np.zeros((len(self.knots) + 1, _PRODUCT + 1))
        # Single segments, and waves that leave the mean slope alone, but for the flat one.
        counts, each = self.bounded_rows, np.arange(len(self.widths))
        waves = np.cos(np.pi * each[:, None] * (each + 0.5) / len(each))
        waves[1:] -= (waves[1:] @ counts / max(counts.sum(), 1))[:, None]
        patterns = np.vstack([np.eye(len(each)), waves])[: None if intervals.can_bend else 0]
        # A log slope that m rows share has a standard error of about 1 / sqrt(m).
        self.patterns = 4 * patterns / np.sqrt(patterns**2 @ (counts + 1))[:, None]


@inline
def segment_at(curve: Curve, value: float, first: int) -> int:
    """Find the segment that holds a latent value, or the nearest, from a segment at or below it."""
    while first + 1 < len(curve.widths) and value > curve.heights[first + 1]:
        first += 1
    return first


@inline
def tally_row(curve: Curve, segment: int, value: float, mean: float, weight: float) -> None:
    """Add a row, with its latent value and its predictor, to the sums of its zone."""
    zone = segment + int(value >= curve.heights[0]) + int(value > curve.heights[segment + 1])
    knot = curve.heights[max(zone - 1, 0)]
    rise, mean = value - knot, mean - knot
    curve.sums[zone, _ROWS] += 1.0
    curve.sums[zone, _WEIGHT] += weight
    curve.sums[zone, _RISE] += weight * rise
    curve.sums[zone, _SQUARE] += weight * rise * rise
    curve.sums[zone, _MEAN] += weight * mean
    curve.sums[zone, _PRODUCT] += weight * rise * mean


@helper
def _log_density(curve: Curve, stretches: Float1, noise: float) -> float:
    """Score a bend, with the intercept integrated out, and leave its heights in the curve."""
    sums, segments = curve.sums, len(curve.widths)
    shift = squares = total = weight = jacobian = roughness = 0.0
    for zone in range(segments + 2):
        is_segment = 0 < zone <= segments
        factor = math.exp(stretches[zone - 1]) if is_segment else 1.0
        residuals = factor * sums[zone, _RISE] - sums[zone, _MEAN]
        squares += factor * (factor * sums[zone, _SQUARE] - 2.0 * sums[zone, _PRODUCT])
        squares += shift * (2.0 * residuals + shift * sums[zone, _WEIGHT])
        total += residuals + shift * sums[zone, _WEIGHT]
        weight += sums[zone, _WEIGHT]
        if is_segment:
            # A pile's rows may all have left its segment, which would then shrink without end.
            rows = max(sums[zone, _ROWS] - curve.spent_rows[zone - 1], 0.0)
            jacobian += rows * stretches[zone - 1]
            shift += (factor - 1.0) * (curve.heights[zone] - curve.heights[zone - 1])
            curve.new_heights[zone] = curve.heights[zone] + shift
    for segment in range(1, segments):
        step = curve.slopes[segment] - curve.slopes[segment - 1]
        roughness += ((step + stretches[segment] - stretches[segment - 1]) / SLOPE_STEP) ** 2
    prior = -0.5 * segments * math.log1p(roughness)
    return jacobian + prior - 0.5 * (squares - total * total / weight) / noise


@inline
def _propose_pattern(curve: Curve, random: Random) -> float:
    """Add a multiple of a pattern to the log slopes, and give the proposal's log ratio."""
    # Lengths of all magnitudes, as a nearly straight curve allows only short steps.
    pattern, length = below(random, len(curve.patterns)), (2.0 * uniform(random) - 1.0) ** 3
    for segment in range(len(curve.widths)):
        change = length * curve.patterns[pattern, segment]
        curve.proposed[segment] = curve.stretches[segment] + change
    return 0.0


@inline
def _propose_scaling(curve: Curve, random: Random) -> float:
    """Multiply the log slopes' distances from their mean, and give the proposal's log ratio.

    Under the Cauchy prior, single steps would take long to get from a straight curve to a bent one.
    """
    segments, log_factor, mean, rows = len(curve.widths), uniform(random) - 0.5, 0.0, 0.0
    for segment in range(segments):
        weight = curve.bounded_rows[segment] + 1.0
        mean += weight * (curve.slopes[segment] + curve.stretches[segment])
        rows += weight
    for segment in range(segments):
        distance = curve.slopes[segment] + curve.stretches[segment] - mean / rows
        curve.proposed[segment] = curve.stretches[segment] + distance * math.expm1(log_factor)
    return (segments - 1) * log_factor


@helper
def bend(curve: Curve, random: Random, noise: float) -> None:
    """Try some bends, given the sums of all rows, and clear those sums."""
    heights, segments = curve.heights, len(curve.widths)
    curve.new_heights[0] = heights[0]
    for segment in range(segments):
        rise = heights[segment + 1] - heights[segment]
        curve.slopes[segment] = math.log(rise / curve.widths[segment])
        curve.stretches[segment] = 0.0
    density = _log_density(curve, curve.stretches, noise)
    for _ in range(_PROPOSALS if len(curve.patterns) else 0):
        is_scaling = below(random, _SCALINGS) == 0
        log_ratio = (
            _propose_scaling(curve, random) if is_scaling else _propose_pattern(curve, random)
        )
        proposed = _log_density(curve, curve.proposed, noise)
        if proposed - density + log_ratio > math.log(uniform(random)):
            density = proposed
            for segment in range(segments):
                curve.stretches[segment] = curve.proposed[segment]
    _log_density(curve, curve.stretches, noise)
    for zone in range(len(curve.sums)):
        for which in range(_PRODUCT + 1):
            curve.sums[zone, which] = 0.0


@helper
def log_jacobian(curve: Curve) -> float:
    """Compute the logarithm of the product of the slopes of h, over the rows that count."""
    total = 0.0
    for segment in range(len(curve.widths)):
        slope = (curve.heights[segment + 1] - curve.heights[segment]) / curve.widths[segment]
        total += (curve.bounded_rows[segment] - curve.spent_rows[segment]) * math.log(slope)
    return total
