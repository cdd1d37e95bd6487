"""Imputation, crosses, filters and coding."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from support.builders import seeds
from support.files import leaf_columns, meioses, read, write_rows

from gmjmcmc.formats.calls import FIRST, HETEROZYGOTE, SECOND
from gmjmcmc.genotypes import hmm


@settings(max_examples=15)
@given(seeds)
def test_the_f2_hmm_equals_a_sum_over_all_pairs_of_gametes(seed):
    random, error = np.random.default_rng(seed), 0.01
    calls, positions = (
        random.choice([1, 2, 4, 3, 6, 7], 4).astype(np.uint8),
        np.cumsum(random.uniform(1, 30, 4)),
    )
    crossover = (1 - np.exp(-2 * np.diff(positions) / 100)) / 2
    expected = np.zeros((4, 3))
    for gametes in itertools.product(itertools.product((0, 1), repeat=4), repeat=2):
        copies = np.sum(gametes, axis=0)
        weight = np.where(np.diff(gametes), crossover, 1 - crossover).prod()
        expected[range(4), copies] += (
            weight * np.where(calls >> copies & 1, 1 - error, error / 2).prod()
        )
    found = hmm.state_probabilities(calls[:, None], positions, hmm.F2, error)[:, 0]
    assert found == pytest.approx(expected / expected.sum(axis=1, keepdims=True))


def test_a_partial_call_stays_within_what_it_allows():
    calls = np.array([[FIRST], [HETEROZYGOTE | SECOND], [FIRST]], np.uint8)
    assert hmm.most_probable(calls, np.arange(3.0), hmm.F2, 0.001).ravel().tolist() == [
        FIRST,
        HETEROZYGOTE,
        FIRST,
    ]


def cross_file(path, calls, chromosomes, positions, sex=None):
    sex = ["f"] * len(calls) if sex is None else sex
    header = [
        ["y", "sex", *(f"m{at}" for at in range(calls.shape[1]))],
        ["", "", *chromosomes],
        ["", "", *positions],
    ]
    return write_rows(
        path, header + [[row % 7 / 3, sex[row], *got] for row, got in enumerate(calls)]
    )


@pytest.mark.parametrize(
    ("cross", "labels", "scale"),
    [("backcross", "AH", 1), ("inbred", "AB", 1), ("inbred", "AB", 1e6), ("f2", "AHB", 1)],
)
def test_crosses_are_inferred_and_imputed_from_their_flanking_markers(
    tmp_path, cross, labels, scale
):
    random = np.random.default_rng(0)
    copies = sum(meioses(random, 300, 20, 0.04) for _ in labels[1:])
    calls, hidden = np.array(list(labels))[copies], random.random(copies.shape) < 0.1
    order, positions = random.permutation(20), 4 * scale * np.arange(20)

    def leaves(values):
        dataset = read(
            cross_file(tmp_path / "a.csv", values[:, order], ["1"] * 20, positions[order])
        )
        assert dataset.description.reading["cross"] == cross
        columns = np.array(list(leaf_columns(dataset).values()))
        return columns if cross != "f2" else abs(columns[::2] * 1 + columns[1::2] - 1)

    assert (leaves(np.where(hidden, "-", calls)) == leaves(calls))[hidden.T[order]].mean() > 0.88


def test_stray_heterozygotes_in_inbred_lines(tmp_path):
    calls = np.array(["A", "B"])[meioses(np.random.default_rng(0), 100, 6, 0.1)]
    calls[0] = list("BBHBBB")
    path = cross_file(tmp_path / "a.csv", calls, ["1"] * 6, range(0, 30, 5))
    dataset = read(path)
    assert (
        leaf_columns(dataset)["m2"][0] and "1 heterozygous call" in dataset.description.warnings[0]
    )
    assert len(read(path, cross="none").leaves.name) == 7


@pytest.mark.parametrize("male_labels", ["AH", "AB"])
def test_the_x_of_males_is_hemizygous(tmp_path, male_labels):
    random = np.random.default_rng(0)
    autosome, x = (
        meioses(random, 200, 4, 0.1) + meioses(random, 200, 4, 0.1),
        meioses(random, 200, 3, 0.02),
    )
    is_male = np.arange(200) < 100
    on_x = np.where(is_male[:, None], np.array(list(male_labels))[x], np.array(["A", "H"])[x])
    on_x[:20, 1] = "-"
    calls = np.hstack([np.array(list("AHB"))[autosome], on_x])
    sex = np.where(is_male, "male", "female")
    leaves = leaf_columns(
        read(cross_file(tmp_path / "a.csv", calls, "1111XXX", [0, 9, 18, 27, 0, 2, 4], sex))
    )
    assert (leaves["m4_H_or_B"] == x[:, 0]).all()
    assert (leaves["m4_B"] == x[:, 0] & is_male).all()
    assert (leaves["m5_B"] == x[:, 1])[:20].mean() >= 0.9


def table(**columns):
    return {"y": np.arange(10.0) ** 2} | {name: list(text) for name, text in columns.items()}


def test_filters_aliases_and_the_fallback():
    data = table(
        m1="0011001101",
        m2="1100110010",
        m3="0000000000",
        m4="1000000000",
        m5="01------10",
        m6="1110-11010",
    )
    dataset = read(data, min_frequency=0.15)
    assert (dataset.leaves.name, dataset.leaves.aliases) == (["m1", "m6"], ["~m2", ""])
    assert leaf_columns(dataset)["m6"][4]
    said = " ".join(dataset.description.summary + dataset.description.warnings)
    assert all(
        text in said
        for text in ("calls: m3", "0.15: m4", "--max-missing): m5", "m2 = ~m1", "commonest")
    )


@pytest.mark.parametrize(
    ("values", "family", "response"),
    [
        ([0, 1, 1, 0], "binomial", [0, 1, 1, 0]),
        ([2, 1, 1, 2], "binomial", [1, 0, 0, 1]),
        (["Case", "control", "case", "CONTROL"], "binomial", [1, 0, 1, 0]),
        (["yes", "no", "no", "yes"], "binomial", [1, 0, 0, 1]),
        ([0, 3, 1, 7], "gaussian", [0, 3, 1, 7]),
    ],
)
def test_the_family_is_inferred_and_shown(values, family, response):
    dataset = read({"y": values, "m1": [0, 0, 1, 1]})
    assert (dataset.family, dataset.response.tolist()) == (
        family,
        response,
    )
    assert any(f"{family} (inferred)" in line for line in dataset.description.summary)


def test_censoring_and_patchy_rows_are_warnings():
    random = np.random.default_rng(0)
    calls = random.integers(2, size=(10, 100)).astype(float)
    calls[:6, :20] = np.nan
    data = {f"m{at}": got for at, got in enumerate(calls)} | {
        "y": random.normal(size=100).clip(max=0.2)
    }
    said = " ".join(read(data).description.warnings)
    assert "20 rows lack most" in said and "values of y are 0.2, as if it were censored" in said


def test_covariates_become_a_design_and_their_missing_rows_are_dropped():
    data = table(m1="0011001101", pen="abcabcab-a", dose="1231231231", batch="1212121212")
    dataset = read(data, covariates=["pen", "batch"], categorical="batch", exclude="dose")
    assert dataset.covariates[:3].tolist() == [[0, 0, 0], [1, 0, 1], [0, 1, 0]]
    assert "Dropped 1 row without a value of pen" in dataset.description.summary
    redundant = read(data, covariates=["pen", "dose"])
    assert redundant.covariates.tolist() == dataset.covariates[:, :2].tolist()
    assert "Dropped the covariate dose, which follows" in " ".join(redundant.description.summary)
