"""What each release offered still exists, its files open whole, and its searches are the same."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
from support import released

import gmjmcmc

FIXTURES = released.ROOT / "tests/fixtures"


def stored(name, release="0.1.0"):
    return json.loads((FIXTURES / f"release-{release}-{name}.json").read_text())


@pytest.mark.parametrize(
    ("release", "search"),
    [("0.1.0", "paper"), ("0.1.0", "guided"), ("0.1.0", "sampler"), ("0.2.0", "sampler")],
)
def test_nothing_that_was_released_is_gone(release, search):
    now = released.interface(search)
    for part, names in stored("interface", release).items():
        assert names and [name for name in names if name not in now[part]] == [], part


@pytest.mark.parametrize("name", released.FITS)
def test_the_same_seed_gives_the_released_tables(name):
    now = released.tables(name)
    for layer, columns in stored("tables")[name].items():
        expected, found = pd.DataFrame(columns), pd.DataFrame(now[layer])[list(columns)]
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-7, obj=layer)


def test_a_file_of_format_1_predicts_as_it_did_and_merges_with_new_chains(tmp_path):
    name, path = "guided binomial jeffreys", FIXTURES / "result-format-1-guided.h5"
    old, expected = gmjmcmc.load(path), pd.DataFrame(stored("tables")[name]["predictions"])
    with pytest.warns(gmjmcmc.DataWarning):
        predicted = old.predict(released.example("binomial")).head(8)
    pd.testing.assert_frame_equal(predicted, expected, rtol=1e-6)
    merged, whole = (
        gmjmcmc.merge([old, released.fitted(name, first_chain=2)[0]]),
        released.fitted(name, chains=4)[0],
    )
    for layer in released.LAYERS:
        pd.testing.assert_frame_equal(merged.select(layer).head(8), whole.select(layer).head(8))
    old.report(tmp_path / "page.html")
    assert old.additive.empty and old.trait_model["background"] == "none"


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("result-*.h5")), ids=lambda got: got.stem)
def test_every_stored_cell_comes_back(path):
    result = gmjmcmc.load(path)
    with h5py.File(path, locking=False) as file:
        assert len(file["posterior"]) >= 5
        for layer, columns in file["posterior"].items():
            for name, cells in columns.items():
                expected = cells.asstr()[()] if h5py.check_string_dtype(cells.dtype) else cells[()]
                np.testing.assert_array_equal(list(result.select(layer)[name]), list(expected))


def assert_chains_give_the_stored_tables(stored, again):
    """Those files gave an interaction no credible set. A merge does, and places it by that."""
    for layer in *released.LAYERS, "additive":
        old, new = stored.select(layer), again.select(layer)
        if layer == "regions":
            assert_placed_within_their_regions(old, new)
            pairs, placed = old["kind"] == "interaction", ["expression", "credible_set"]
            old.loc[pairs, placed] = new.loc[pairs, placed]
        assert len(old)
        pd.testing.assert_frame_equal(new, old)


def assert_placed_within_their_regions(old, new):
    own, pairs = old.query("kind == 'region'"), old["kind"] == "interaction"
    members = {got.expression: got.markers.split(", ") for got in own.itertuples()}
    assert pairs.any() and (old["credible_set"][pairs] == "").all()
    for before, now in zip(old[pairs].itertuples(), new[pairs].itertuples(), strict=True):
        parts = (got.split(" & ") for got in (before.expression, now.expression, now.credible_set))
        for region, peak, markers in zip(*parts, strict=True):
            assert markers.startswith(peak) and set(markers.split(", ")) <= set(members[region])


@pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
def test_a_file_of_format_4_opens_whole_and_predicts_with_its_shape():
    result = gmjmcmc.load(path := FIXTURES / "result-format-4.h5")
    for layer in *released.LAYERS, "additive":
        pd.testing.assert_frame_equal(gmjmcmc.merge([path]).select(layer), result.select(layer))
    predicted = result.predict(released.caged_example())["mean"][:4]
    assert predicted.tolist() == pytest.approx([1.37007, 1.74417, 1.50329, 2.58651], rel=1e-4)


def test_chains_of_the_earlier_model_are_not_pooled_with_new_ones():
    path, new = FIXTURES / "result-format-3.h5", FIXTURES / "result-format-4.h5"
    for order in [path, new], [new, path]:
        with pytest.raises(
            gmjmcmc.InputError, match=r"format-3.h5 was fitted by an earlier release"
        ):
            gmjmcmc.merge(order)


def test_a_file_of_format_2_opens_whole():
    path = FIXTURES / "result-format-2.h5"
    result, again = gmjmcmc.load(path), gmjmcmc.merge([path])
    assert_chains_give_the_stored_tables(result, again)
    with h5py.File(path, locking=False) as file:
        assert json.loads(file.attrs["trait_model"])["variance"] == pytest.approx(
            again.trait_model["variance"]
        )


@pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
def test_a_file_of_format_3_opens_whole_and_predicts_with_its_background():
    """A censored trait with groups and the markers' kinship, which uses all parts of the format."""
    result = gmjmcmc.load(path := FIXTURES / "result-format-3.h5")
    again = gmjmcmc.merge([path])
    assert_chains_give_the_stored_tables(result, again)
    assert result.trait_model["background_components"].keys() == {"cage", "(markers)"}
    predicted = result.predict(released.caged_example())["mean"][:4]
    assert predicted.tolist() == pytest.approx([0.23683, 0.99058, 0.58622, 1.81442], rel=1e-4)
