"""Findings in a second sample: those of a user's data set, and those of two panels of yeast."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.common.process import say
from gmjmcmc.errors import InputError
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.replication import replicate
from gmjmcmc.study.datasets import listed_fits

# The traits of Bloom et al. (2013) that Bloom et al. (2015) measured again, with their names there.
YEAST_TRAITS = {
    "Cobalt_Chloride": "CobaltChloride",
    "Copper": "CopperSulfate",
    "Indoleacetic_Acid": "IndolaceticAcid",
    "Magnesium_Chloride": "MagnesiumChloride",
    "Magnesium_Sulfate": "ManganeseSulfate",
} | {
    name: name
    for name in (
        "Diamide", "E6_Berbamine", "Ethanol", "Formamide", "Hydroxyurea", "Lactate", "Lactose",
        "Menadione", "Neomycin", "Raffinose", "Trehalose", "Xylose", "YNB", "YPD", "Zeocin",
    )
}  # fmt: skip


def replicate_dataset(listings: Sequence[str], entry: Mapping[str, Any]) -> pd.DataFrame:
    """Test each fitted trait in the sample of a config's ``replication``.

    A trait that cannot be tested gets a row that says why, unless that holds for all.
    """
    tables, problems = [], []
    fits = [(trait, file) for trait, file, problem in listed_fits(listings) if not problem]
    for trait, file in fits:
        name, options = entry.get("traits", {}).get(trait), dict(entry.get("options", {}))
        try:
            table, warnings = replicate(Posterior.load(file), entry["file"], name, None, options)
        except InputError as error:
            problems.append({"trait": trait, "note": str(error)})
            continue
        for text in warnings:
            say(f"warning: {trait}: {text}")
        tables.append(pd.DataFrame({"trait": trait} | table))
    if not tables:
        raise InputError(problems[0]["note"] if problems else "No trait was fitted.")
    return pd.concat([*tables, pd.DataFrame(problems)], ignore_index=True)


def yeast_tests(paths: Sequence[str]) -> pd.DataFrame:
    """Join the CSV files of ``gmjmcmc replicate``, each named after its trait, into one table."""
    tables = [pd.read_csv(path).assign(trait=Path(path).stem) for path in paths]
    return pd.concat(tables, ignore_index=True)


def replication_summary(tests: pd.DataFrame) -> pd.DataFrame:
    """Count the settled findings of each kind, and those that replicated."""
    rows = []
    for least in 0.5, 0.9:
        chosen = tests[tests["settled"].astype(bool) & (tests["probability"] > least)]
        rows += [
            {"kind": kind, "probability_above": least, "findings": len(got)}
            | {"expected_true": got["probability"].sum(), "tested": got["p_value"].count()}
            | {name: got[name].eq(True).sum() for name in ("same_direction", "replicated")}
            for kind, got in chosen.groupby("kind")
        ]
    return pd.DataFrame(rows)
