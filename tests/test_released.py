"""What release 0.1.0 offered still exists, and its searches still give its tables."""

import json

import h5py
import pandas as pd
import pytest
from support import released

import gmjmcmc

FIXTURES = released.ROOT / "tests/fixtures"


def stored(name):
    return json.loads((FIXTURES / f"release-0.1.0-{name}.json").read_text())


@pytest.mark.parametrize("search", ["paper", "guided", "sampler"])
def test_nothing_that_was_released_is_gone(search):
    now = released.interface(search)
    for part, names in stored("interface").items():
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


def by_leading_markers(regions):
    """Each interaction named by its regions' own best markers, and without a credible set."""
    own = regions.query("kind == 'region'")
    lead = {name: got.expression for got in own.itertuples() for name in got.markers.split(", ")}
    regions, pairs = regions.copy(), regions["kind"] == "interaction"
    regions.loc[pairs, "expression"] = [
        " & ".join(lead[name] for name in pair.split(" & "))
        for pair in regions["expression"][pairs]
    ]
    regions.loc[pairs, "credible_set"] = ""
    return regions


def assert_chains_give_the_stored_tables(stored, again):
    """The files name an interaction by its regions, and a merge places it within them."""
    for layer in *released.LAYERS, "additive":
        table = by_leading_markers(again.regions) if layer == "regions" else again.select(layer)
        assert len(stored.select(layer))
        pd.testing.assert_frame_equal(table, stored.select(layer))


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
