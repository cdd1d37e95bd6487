"""The codes of events, and the layouts of survival tables that would mislead a fit."""

import numpy as np
import pandas as pd
import pytest
from support.files import read

from gmjmcmc import InputError

RANDOM = np.random.default_rng(0)
DIED = np.arange(40) % 3 > 0
TABLE = pd.DataFrame(RANDOM.integers(3, size=(40, 5))).add_prefix("m")
TABLE = TABLE.assign(id=[f"p{row}" for row in range(40)], days=RANDOM.integers(20, 400, 40))


def survival(table, event="died"):
    return read(table, "days", search="sampler", event=event)


def said(data):
    return " ".join(data.description.warnings)


@pytest.mark.parametrize(
    ("censored", "event"),
    [
        (0, 1),
        (1, 2),
        ("Alive", "Dead"),
        ("0:LIVING", "1:DECEASED"),
        ("N", "Y"),
        ("censored", "event"),
    ],
)
def test_the_usual_codes_of_an_event(censored, event):
    data = survival(TABLE.assign(died=np.where(DIED, event, censored)))
    assert ((data.censoring == 0) == DIED).all()
    assert ("2 is an event" in said(data)) if event == 2 else not said(data)


@pytest.mark.parametrize("name", ["censored", "CNSR", "is_censored", "OS_CNSR", "alive", "cens_os"])
def test_a_name_that_says_the_reverse_is_a_warning_unless_words_decide(name):
    assert "marks the censored rows" in said(survival(TABLE.assign(**{name: ~DIED}), name))
    assert not said(survival(TABLE.assign(**{name: np.where(DIED, "dead", "alive")}), name))


def test_times_that_only_the_censored_lack_are_a_warning():
    table = TABLE.assign(died=DIED)
    lost = survival(table.assign(days=table["days"].where(DIED)))
    assert "missing in 14 of 14 censored rows, but in 0 of 26" in said(lost)
    assert not said(survival(table.assign(days=table["days"][3:])))


@pytest.mark.parametrize("gap", [0, 5])
def test_intervals_are_refused_but_replicates_are_not(gap):
    last = TABLE.assign(since=10 + gap, died=DIED * 1)
    intervals = pd.concat([last, TABLE.assign(since=0, days=10, died=0)], ignore_index=True)
    with pytest.raises(InputError, match=r"'since'.*intervals of start and stop"):
        survival(intervals.assign(since=intervals["since"] + np.arange(80) / 1e3))
    assert "one individual's visits" in said(survival(intervals.drop(columns="since")))
    twins = pd.concat([last, last.assign(days=last["days"] + 7)], ignore_index=True)
    data = survival(twins.drop(columns="since").assign(dose=2.5 + np.arange(80) / 99))
    assert len(data.response) == 80 and not said(data)


def test_late_entry_is_a_warning():
    data = survival(TABLE.assign(died=DIED, tstart=np.arange(40) % 15))
    assert "tstart is not used as a late entry" in said(data)


def test_intervals_are_noticed_with_a_missing_start_and_without_ids():
    first = TABLE.assign(t0=0.0, days=np.arange(40) % 15 + 1, died=0)
    intervals = pd.concat([first, TABLE.assign(t0=first["days"], died=DIED * 1)], ignore_index=True)
    assert "Each t0 above 0 is the time of a censored" in said(
        survival(intervals.drop(columns="id"))
    )
    intervals.loc[50, "t0"] = np.nan
    with pytest.raises(InputError, match="intervals of start and stop"):
        survival(intervals)
