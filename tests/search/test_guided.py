import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from support import twins
from support.builders import observations, planted, random_tree, resolved, seeds

import gmjmcmc
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Int1, Int2
from gmjmcmc.logic.tree import canonical, pack, unpack
from gmjmcmc.model.columns import TreeColumns, place_tree
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.trees.scorer import Scorer
from gmjmcmc.search.genetic.guided.screen import Screen, candidate, scan, set_context
from gmjmcmc.simulate.generators import random_truth, xor_pair
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS, Scenario


@kernel
def screen_candidates(
    screen: Screen, scorer: Scorer, columns: TreeColumns, trees: Int2, blocks: Int1, found: Int2
) -> None:
    place_tree(screen.inputs, columns, 0, load(trees, (0, 0)))
    scorer.members[0] = 0
    set_context(screen, scorer, columns, 1)
    scan(screen, load(trees, (1, 0)), blocks, len(found), 0.0)
    for index in range(screen.found):
        store(found, (index, 0), candidate(screen, load(trees, (1, 0)), index))


@settings(max_examples=15)
@given(seeds)
def test_the_screen_gives_the_share_of_variance_that_each_edit_explains(seed):
    random = np.random.default_rng(seed)
    markers, response = random.random((300, 10)) < 0.5, random.standard_normal(300)
    context, base = (canonical(random_tree(random, 10, 2)) for _ in range(2))
    data = observations(markers, response)
    inputs, found = KernelInputs(data, resolved(data)), np.zeros((200, 8), np.int64)
    screen, trees = Screen(inputs), np.array([pack(context), pack(base)])
    screen_candidates(screen, Scorer(inputs), TreeColumns(inputs, 2), trees, np.arange(2), found)

    def squares(*model):
        design = np.column_stack([np.ones(300), *(twins.column_of(got, markers) for got in model)])
        return np.linalg.lstsq(design, response)[1][0] / (300 * response.var())

    edits = [unpack(lanes) for lanes in found[: screen.found].tolist()]
    assert len(set(edits)) == 8 * 8  # free leaves, and ways to attach one to two
    expected = [squares(context) - squares(context, edit) for edit in edits]
    assert np.sqrt(screen.values[: len(edits)]) == pytest.approx(np.sqrt(expected), abs=0.005)


def found(sample, layer="trees", search="guided", **options):
    result = gmjmcmc.fit(
        sample.markers, sample.response, family=sample.family, search=search, **options
    )
    return set(result.select(layer, model="median")["expression"]), result


@pytest.mark.parametrize("number", "456")
def test_the_gaussian_scenarios_are_recovered(number):
    sample = PAPER_SCENARIOS[number].simulate(11)
    trees, result = found(sample, chains=4)
    assert trees == set(sample.truth)
    assert result.diagnostics["converged"]


def test_merged_trees_hide_scenario_1_in_the_trees_layer_but_not_in_the_terms():
    sample = PAPER_SCENARIOS["1"].simulate(11)
    terms, result = found(sample, "terms", chains=2)
    assert terms == set(sample.truth)
    assert result.trees["probability"].max() < 0.5
    assert result.trees["separated"][0] and np.isnan(result.trees["coefficient"][0])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_every_family_is_guided_with_a_covariate(family):
    table = planted(family=family, rows=600, effect=3 if family == "binomial" else 1.5)
    table["age"] = np.random.default_rng(1).standard_normal(600)
    short = {"search": "guided", "chains": 2, "effort": 0.2}
    result = gmjmcmc.fit(table, "Y", covariates="age", family=family, **short)
    assert set(result.select(model="median")["expression"]) == {"X1 & ~X2", "X3"}


@pytest.mark.parametrize(
    "trees", [{"X1 & X2 & X3 & X4 & X5": 2.5}, {"X1 & (X2 | X3 | X4 | X5)": 2.5, "X9": 1.0}]
)
def test_a_tree_is_found_although_none_of_its_parts_pays_for_its_prior(trees):
    samples = [Scenario(trees, markers=100).simulate(seed) for seed in range(10)]
    hits = [found(sample, chains=2, effort=0.1)[0] == set(trees) for sample in samples]
    assert sum(hits) >= 9


def test_a_pair_without_marginal_effects_is_found():
    sample = xor_pair(3)
    assert found(sample, "leaves", chains=2)[0] == {
        name.strip("~") for name in sample.truth[0].split(" & ")
    }


def test_models_grow_past_their_first_limit_and_a_binding_limit_is_reported():
    sample = Scenario({f"X{number}": 1.0 for number in range(1, 21)}, markers=25).simulate(0)
    assert found(sample, chains=1, effort=0.1, max_leaves=1)[0] == set(sample.truth)
    diagnostics = found(sample, chains=2, effort=0.1, max_leaves=1, max_trees=5)[1].diagnostics
    assert not diagnostics["converged"] and "max_trees" in diagnostics["binding_limits"]
    assert any("--max-trees" in message for message in diagnostics["messages"])


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_a_time_limit_stops_the_search_and_says_so(search):
    endless = {"effort": 1000, "generations": 10**9, "time_limit": 0.05, "search": search}
    diagnostics = found(random_truth(0), chains=2, **endless)[1].diagnostics
    assert "time_limit" in diagnostics["binding_limits"] and not diagnostics["converged"]


SKIPPED_CASES = {
    "S_0 is empty": ({}, 30, {}),
    "S_0 would fill the population": (
        dict.fromkeys(("X1", "X2", "X3", "X4", "X5"), 2.0),
        8,
        {"population": 3},
    ),
    "fewer trees than the population": ({"X1": 2.0}, 2, {"population": 40}),
    "one marker": ({"X1": 2.0}, 1, {}),
    "no leaf outside S_0": ({"X1": 2.0, "X2": 2.0, "X3": 2.0}, 3, {"population": 10}),
    "a sticky chain": ({"X1": 1000.0}, 20, {"final_models": 20_000}),
    "more than 64 trees and markers": ({"X70": 2.0}, 130, {"population": 150}),
}


@pytest.mark.parametrize(
    ("case", "search"), list(itertools.product(SKIPPED_CASES, ["paper", "guided"]))
)
def test_the_cases_that_the_paper_skips(case, search):
    trees, markers, options = SKIPPED_CASES[case]
    sample = Scenario(trees, rows=300, markers=markers).simulate(2)
    leaves = found(sample, "leaves", search=search, chains=2, generations=5, effort=0.1, **options)[
        0
    ]
    assert leaves == set(trees) or (case.startswith("S_0 would") and len(leaves & set(trees)) >= 3)
