"""The exact likelihood of any family, maximised by conjugate gradients over the rows.

A fit starts from that of the present model, and the normal approximation is its preconditioner.
So a few passes suffice, and none forms a matrix.
"""

import math

from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.maths import largest_lane
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Int1
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.family_steps import row_terms
from gmjmcmc.model.terms.columns import add_term_to, sum_over_term, term_times
from gmjmcmc.model.terms.inverse import multiply
from gmjmcmc.model.terms.row_model import RowFit
from gmjmcmc.model.terms.space import DISPERSION
from gmjmcmc.model.terms.state import State, ridge_of

ROUGH, FINE = 1e-3, 1e-5  # gains in log-likelihood below which a fit of few terms stops
_FEW_TERMS, _MANY_TERMS = 8, 24  # many are small effects, for which the approximation is close
_MOST_STEPS = 60
_LARGEST_START, _LARGEST_MOVE = 8.0, 4.0  # of the predictor
_MARGIN = 6.0  # a fit is taken to gain at most this many times its last two steps' gains
_NUDGE = 1e-4


@helper
def _value_at(fit: RowFit, length: float) -> float:
    """Compute the log-likelihood, residuals and weights at predictor + length * move."""
    for start in range(0, len(fit.move), LANES):
        store(
            fit.rows.predictor, start, load(fit.predictor, start) + load(fit.move, start) * length
        )
    return float(row_terms(fit.model.family, fit.rows))


@helper
def _add_columns(state: State, slots: Int1, effects: Float1, sign: float, values: Float1) -> None:
    """Add sign * effects of some terms to values, with the fixed columns projected out of them.

    It also adds the fixed columns, with ``last_fixed_step`` as their coefficients.
    """
    fit = state.row_fit
    for fixed in range(state.space.inputs.fixed):
        factor = fit.last_fixed_step[fixed]
        for index in range(len(slots)):
            factor -= state.sums[slots[index], fixed] * effects[slots[index]] * sign
        for start in range(0, len(values), LANES):
            store(
                values, start, load(values, start) + load(fit.model.basis, (fixed, start)) * factor
            )
    for index in range(len(slots)):
        add_term_to(state, slots[index], effects[slots[index]] * sign, values)


@inline
def _start(state: State, kept: int, size: int) -> None:
    """Start a fit with the kept terms' present effects, and the new ones' approximate effects."""
    fit, limit = state.row_fit, _LARGEST_START
    fit.rows.dispersion = fit.model.dispersions[state.setting[DISPERSION]]
    for slot in range(fit.plain.extent):
        fit.effects[slot] = fit.gradient[slot] = fit.direction[slot] = fit.last_step[slot] = 0.0
    for index in range(size):
        fit.ridges[state.members[index]] = ridge_of(state, state.classes[state.members[index]])
    for index in range(kept, size):
        slot = state.members[index]
        fit.effects[slot] = min(max(fit.plain.new_effects[slot], -limit), limit)
    for fixed in range(state.space.inputs.fixed):
        fit.last_fixed_step[fixed] = 0.0
    for start in range(0, len(fit.move), LANES):
        held, fresh = load(fit.held_predictor, start), load(fit.model.start, start)
        store(fit.predictor, start, held if kept else fresh)
        store(fit.move, start, splat(0.0))
    _add_columns(state, state.members[kept:size], fit.effects, 1.0, fit.predictor)
    if kept:
        _add_columns(state, state.order[kept : state.size], fit.held_effects, -1.0, fit.predictor)
    for index in range(kept):
        fit.effects[state.order[index]] = fit.held_effects[state.order[index]]


@helper
def hold_fit(fit: RowFit) -> None:
    """Keep the last fit as that of the present model, from which later fits start."""
    for start in range(0, len(fit.move), LANES):
        store(fit.held_predictor, start, load(fit.predictor, start))
    for slot in range(fit.plain.extent):
        fit.held_effects[slot] = fit.effects[slot]


@inline
def _precondition(state: State, size: int) -> tuple[float, float]:
    """Write the preconditioned gradient into ``last_step`` and ``last_fixed_step``.

    Returns the gradient's products with that step and with the one that it replaces.
    """
    fit, members = state.row_fit, state.members
    new = old = 0.0
    for fixed in range(state.space.inputs.fixed):
        total = splat(0.0)
        for start in range(0, len(fit.move), LANES):
            total += load(fit.rows.residuals, start) * load(fit.model.basis, (fixed, start))
        gradient = lane_sum(total)
        new, old = new + gradient * gradient, old + gradient * fit.last_fixed_step[fixed]
        fit.last_fixed_step[fixed] = gradient
    for index in range(size):
        slot = members[index]
        gradient = sum_over_term(state, slot, fit.residuals) - fit.ridges[slot] * fit.effects[slot]
        for fixed in range(state.space.inputs.fixed):
            gradient -= state.sums[slot, fixed] * fit.last_fixed_step[fixed]
        fit.gradient[slot], old = gradient, old + gradient * fit.last_step[slot]
    new += multiply(fit.plain, members, size, fit.gradient)
    for index in range(size):
        fit.last_step[members[index]] = fit.plain.updates[fit.plain.pending, members[index]]
    return new, old


@inline
def _turn(state: State, size: int, memory: float) -> None:
    """Set the direction to the last step plus ``memory`` times the old direction."""
    fit = state.row_fit
    for slot in range(fit.plain.extent):
        fit.direction[slot] = fit.direction[slot] * memory + fit.last_step[slot]
    for start in range(0, len(fit.move), LANES):
        store(fit.move, start, load(fit.move, start) * memory)
    _add_columns(state, state.members[:size], fit.last_step, 1.0, fit.move)


@inline
def _along_move(fit: RowFit) -> tuple[float, float, float]:
    """Give the objective's slope and curvature along the move, and the largest move of a row."""
    slopes = curvatures = squares = splat(0.0)
    for start in range(0, fit.rows.count, LANES):
        move = load(fit.move, start)
        slopes += move * load(fit.rows.residuals, start)
        curvatures += move * move * load(fit.rows.weights, start)
        squares = select(move * move > squares, move * move, squares)
    slope, curvature = lane_sum(slopes), lane_sum(curvatures) + 1e-300
    for slot in range(fit.plain.extent):
        slope -= fit.ridges[slot] * fit.effects[slot] * fit.direction[slot]
        curvature += fit.ridges[slot] * fit.direction[slot] ** 2
    return slope, curvature, largest_lane(squares) ** 0.5


@helper
def _objective(fit: RowFit, length: float) -> float:
    squares = 0.0
    for slot in range(fit.plain.extent):
        squares += fit.ridges[slot] * (fit.effects[slot] + length * fit.direction[slot]) ** 2
    return _value_at(fit, length) - 0.5 * squares


@inline
def _take_step(fit: RowFit, length: float, value: float) -> float:
    """Step along the direction, shortened until nothing is lost, and give the new objective."""
    reached = _objective(fit, length)
    for _ in range(30):
        if reached >= value - 1e-9:
            break
        length *= 0.3
        reached = _objective(fit, length)
    for slot in range(fit.plain.extent):
        fit.effects[slot] += length * fit.direction[slot]
    for start in range(0, len(fit.move), LANES):
        store(fit.predictor, start, load(fit.rows.predictor, start))
    return reached


@helper
def fit_rows(state: State, kept: int, size: int, tolerance: float, bar: float) -> float:
    """Maximise the penalised log-likelihood of the state's members, and give its value.

    The plain inverse must hold those members, of which the first ``kept`` are from the present
    model. Far below the bar, the fit stops early.
    """
    fit, last, gained = state.row_fit, 0.0, math.inf
    tolerance *= max(size / _FEW_TERMS, 1.0) ** 2
    _start(state, kept, size)
    value = _objective(fit, 0.0)
    for step in range(_MOST_STEPS):
        new, old = _precondition(state, size)
        state.work += 200 + fit.rows.count * (24 + size + state.space.inputs.fixed) // 10
        if size > _MANY_TERMS and 0.5 * new * fit.model.noise < tolerance:
            return value + 0.5 * new * fit.model.noise
        _turn(state, size, max((new - old) / last, 0.0) if step else 0.0)  # Polak and Ribiere
        slope, curvature, reach = _along_move(fit)
        # What is kept of the old direction can cancel the slope, which would look like the end.
        gain, last = 0.5 * max(abs(slope), new) ** 2 / curvature, new + 1e-300
        # One short step may only be a poor direction.
        is_settled = gain < tolerance and (gained < 3.0 * tolerance or gain < 0.01 * tolerance)
        if is_settled or value + _MARGIN * (gain + gained + 0.25) < bar:
            return value + gain
        limit = _LARGEST_MOVE / reach
        reached = _take_step(fit, min(max(slope / curvature, -limit), limit), value)
        value, gained = reached, reached - value
    return value


@helper
def curvature_ratio(state: State, slot: int) -> float:
    """Compute a term's information at the last fit, divided by that in the approximation."""
    fit, space = state.row_fit, state.space
    _value_at(fit, 0.0)
    inside = total = splat(0.0)
    for start in range(0, fit.rows.count, LANES):
        inside += term_times(state, slot, start, load(fit.rows.weights, start))
        total += load(fit.rows.weights, start)
    centre, slopes = lane_sum(inside) / (lane_sum(total) + 1e-300), splat(0.0)
    for start in range(0, len(fit.move), LANES):
        store(fit.move, start, term_times(state, slot, start, splat(1.0)) - centre)
        slopes += load(fit.move, start) * load(fit.rows.residuals, start)
    _value_at(fit, _NUDGE)
    for start in range(0, fit.rows.count, LANES):
        slopes -= load(fit.move, start) * load(fit.rows.residuals, start)
    state.work += 4 * space.inputs.rows
    approximate = (state.columns.overlaps[slot, slot] - state.sums[slot, 0] ** 2) / fit.model.noise
    return float((lane_sum(slopes) / _NUDGE + fit.ridges[slot]) / (approximate + fit.ridges[slot]))
