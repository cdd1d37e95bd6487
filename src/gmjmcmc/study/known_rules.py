"""Two real traits that a Boolean rule decides: a mouse's black coat, and an antibody's binding."""

from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.api import fit
from gmjmcmc.result import Result
from gmjmcmc.study.analyses import KNOWN_RULE_FILES

_FITTED, _HELD_OUT = 2000, 20_000  # rows of the antibody's variants


def _row(name: str, result: Result) -> dict[str, Any]:
    noise = result.trait_model["variance"]["noise"]
    return {"trait": name, "converged": result.diagnostics["converged"], "noise": noise}


def _black_coat(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    result = fit(
        folder / KNOWN_RULE_FILES[0], "black", phenotypes=folder / KNOWN_RULE_FILES[1], **settings
    )
    trees = result.trees
    largest = trees.loc[(trees["probability"] > 0.5) & (trees["kind"] == "interaction")]
    found = (f"`{got.expression}` ({got.probability:.2f})" for got in largest.itertuples())
    return _row("black", result) | {"rules": ", ".join(found)}


def _binding(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    from sklearn.ensemble import HistGradientBoostingRegressor

    table = pd.read_csv(folder / KNOWN_RULE_FILES[2]).filter(regex="^pos|^H3$").dropna()
    table = table.sample(_FITTED + _HELD_OUT, random_state=settings["seed"])
    markers, trait, result = (
        table.drop(columns="H3"),
        table["H3"],
        fit(table[:_FITTED], "H3", **settings),
    )
    boosting = HistGradientBoostingRegressor(random_state=0).fit(markers[:_FITTED], trait[:_FITTED])
    new, seen = markers[_FITTED:], trait[_FITTED:]
    means = {"r2": result.predict(new)["mean"], "boosting_r2": boosting.predict(new)}
    scores = {
        name: 1 - ((got - seen) ** 2).mean() / seen.var(ddof=0) for name, got in means.items()
    }
    return _row("H3", result) | scores


def known_rules_table(folder: Path, settings: dict[str, Any]) -> pd.DataFrame:
    """Fit both traits from the folder of public data, with settings that include a seed."""
    return pd.DataFrame([_black_coat(folder, settings), _binding(folder, settings)])
