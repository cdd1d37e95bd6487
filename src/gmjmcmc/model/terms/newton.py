"""A Newton family's fit to terms: cells are found for the bit planes, which are then added up."""

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.model.glm.cells import Cells, choose_trees, peel_separating_trees
from gmjmcmc.model.glm.design import build_design, design_from_rows
from gmjmcmc.model.glm.newton import maximise
from gmjmcmc.model.glm.start import start_fit
from gmjmcmc.model.glm.steps import set_residuals
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.pilot.laplace import EFFECT_RIDGE
from gmjmcmc.model.scorer import INFORMATION_TOLERANCE, glm_log_bayes_factor
from gmjmcmc.model.terms.state import SLOTS, State


@helper
def _choose_planes(state: State, size: int) -> int:
    """Two for each additive term, and then the trees. Returns the number of those terms."""
    members, planes, count = state.scorer.members, state.planes, 0
    for index in range(size):
        if state.classes[members[index]] == ADDITIVE:
            planes[count], planes[count + 1] = members[index], members[index] + SLOTS
            count += 2
    additive = count // 2
    for index in range(size):
        if state.classes[members[index]] != ADDITIVE:
            planes[count] = members[index]
            count += 1
    choose_trees(state.space.inputs, state.scorer.cells, planes, min(count, MAX_TREES))
    state.scorer.cells.has_cross_products = False
    return additive


@helper
def _add_up_planes(cells: Cells, fixed: int, additive: int) -> None:
    design, source, target = cells.design, 0, 0
    cells.parameters -= additive
    for _ in range(0, cells.count, LANES):
        for parameter in range(cells.parameters):
            values = load(design, source)
            if fixed <= parameter < fixed + additive:
                source += LANES
                values += load(design, source)
            store(design, target, values)
            source, target = source + LANES, target + LANES


@helper
def fit_with_ridge(state: State, size: int, ridge: float) -> int:
    """Returns the number of additive members. Their coefficients come before the trees'."""
    inputs, scorer = state.space.inputs, state.scorer
    additive = _choose_planes(state, size)
    build_design(inputs, scorer.cells, state.columns)
    _add_up_planes(scorer.cells, inputs.fixed, additive)
    start_fit(scorer.newton, inputs, scorer.cells, state.columns, ridge)
    tolerance = max(INFORMATION_TOLERANCE, 1e-3 * ridge)
    maximise(scorer.newton, scorer.cells, tolerance, ridge, IMPOSSIBLE)
    state.work += 1000 + scorer.cells.count * (40 + scorer.cells.parameters**2)
    return additive


@helper
def newton_log_bayes_factor(state: State, size: int, bar: float) -> float:
    """Of the scorer's members, which must be independent. Below the bar it is rough."""
    inputs, scorer = state.space.inputs, state.scorer
    if size == 0:
        return 0.0
    if size + state.class_counts[ADDITIVE] > MAX_TREES:
        return IMPOSSIBLE
    additive = _choose_planes(state, size)
    peel_separating_trees(inputs, scorer.cells, state.columns, 2 * additive)
    build_design(inputs, scorer.cells, state.columns)
    _add_up_planes(scorer.cells, inputs.fixed, additive)
    start_fit(scorer.newton, inputs, scorer.cells, state.columns, 0.0)
    state.work += 500 + scorer.cells.count * (20 + scorer.cells.parameters**2 // 3)
    factor = glm_log_bayes_factor(scorer, size, bar)
    if factor > bar and (scorer.newton.separated or scorer.cells.is_peeled):
        # All separating models share one supremum, however extreme the effects that they need.
        supremum = scorer.newton.log_likelihood
        fit_with_ridge(state, size, EFFECT_RIDGE)
        factor += scorer.newton.log_likelihood - supremum
    return factor


@helper
def newton_residuals(state: State, size: int) -> None:
    """Leave each row's residual and weight in the Newton state."""
    inputs, scorer = state.space.inputs, state.scorer
    additive = fit_with_ridge(state, size, EFFECT_RIDGE)
    design_from_rows(inputs, scorer.cells, state.columns)
    _add_up_planes(scorer.cells, inputs.fixed, additive)
    set_residuals(scorer.newton, scorer.cells)
