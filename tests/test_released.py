"""What release 0.1.0 offered still exists, and its searches still give its tables."""

import json

import pandas as pd
import pytest
from support import released

FIXTURES = released.ROOT / "tests/fixtures"


def stored(name):
    return json.loads((FIXTURES / f"release-0.1.0-{name}.json").read_text())


@pytest.mark.parametrize("search", ["paper", "guided"])
def test_nothing_that_was_released_is_gone(search):
    now = released.interface(search)
    for part, names in stored("interface").items():
        assert names and [name for name in names if name not in now[part]] == [], part


@pytest.mark.parametrize("name", released.FITS)
def test_the_same_seed_gives_the_released_tables(name):
    now = released.tables(name)
    for layer, columns in stored("tables")[name].items():
        expected, found = pd.DataFrame(columns), pd.DataFrame(now[layer])
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-7, obj=layer)
