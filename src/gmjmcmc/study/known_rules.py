"""Real traits whose loci or rules are known, each fitted with two seeds."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.api import fit
from gmjmcmc.result import Result, posterior_of
from gmjmcmc.study.analyses import KNOWN_TRAIT_FILES
from gmjmcmc.study.real_epistasis import between_seeds

_HELD_OUT = 20_000  # at most, of a landscape's variants


@dataclass(frozen=True)
class KnownTrait:
    """A real trait with known loci, and how to fit it.

    Each of ``answers`` is a layer and the chromosomes of a row, or its markers without a map.
    """

    answers: list[tuple[str, set[str]]]
    options: dict[str, Any] = field(default_factory=dict)
    markers: str = ""  # a pattern for their columns, in a table that also has other traits
    fitted_rows: int = 0  # of such a table, if the others are to be predicted


_LARGE_PAIRS = {"pos3", "pos5"}, {"pos3", "pos10"}, {"pos5", "pos10"}
KNOWN_TRAITS = {
    "black": KnownTrait([("rules", {"2", "4", "7"})]),
    "Maltose": KnownTrait([("rules", {"7", "11"})]),
    "onm": KnownTrait([("regions", {"2"}), ("regions", {"3"})], {"covariates": ["cross"]}),
    "log10_3TC": KnownTrait([("regions", {"m184V"})], markers=r"^m\d"),
    "brightness": KnownTrait([("regions", got) for got in _LARGE_PAIRS], {}, "^pos", 1000),
    "H3": KnownTrait([("regions", {got}) for got in ("pos4", "pos9", "pos10")], {}, "^pos", 2000),
}


def _answer(result: Result, layer: str, places: set[str]) -> str:
    """Describe the most probable row at some places, as in "2 & 4 (0.90, open)"."""
    table, name = result.select(layer), " & ".join(sorted(places, key=lambda got: (len(got), got)))
    keys = table["chromosome"].where(table["chromosome"] != "", table["expression"])
    rows = table[[sorted(key.split(" & ")) == sorted(places) for key in keys]]
    if rows.empty:
        return f"{name} (absent)"
    return (
        f"{name} ({rows['probability'].iloc[0]:.2f}{'' if rows['settled'].iloc[0] else ', open'})"
    )


def _held_out(
    result: Result, fitted: pd.DataFrame, new: pd.DataFrame, trait: str
) -> dict[str, Any]:
    """Give a result's R2 in new rows, beside that of gradient boosting."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.metrics import r2_score

    markers, boosting = new.drop(columns=trait), HistGradientBoostingRegressor(random_state=0)
    boosting.fit(fitted.drop(columns=trait), fitted[trait])
    means = {"r2": result.predict(markers)["mean"], "boosting_r2": boosting.predict(markers)}
    return {name: r2_score(new[trait], got) for name, got in means.items()}


def known_trait_row(folder: Path, trait: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Fit a trait from the folder of public data, with the settings' seed and with the next."""
    known, (file, *phenotypes) = KNOWN_TRAITS[trait], KNOWN_TRAIT_FILES[trait]
    options: dict[str, Any] = known.options | settings
    options |= {"phenotypes": [folder / name for name in phenotypes]} if phenotypes else {}
    data: Any = folder / file
    if known.markers:
        table = pd.read_csv(data).filter(regex=f"{known.markers}|^{trait}$").dropna(subset=trait)
        table = table.sample(frac=1, random_state=settings["seed"])
        data = table[: known.fitted_rows or None]
    start = time.process_time()
    result, seconds = fit(data, trait, **options), time.process_time() - start
    options["seed"] += 1
    second = fit(data, trait, **options)
    row = {
        "trait": trait,
        "answers": ", ".join(_answer(result, *answer) for answer in known.answers),
        "converged": result.diagnostics["converged"],
        "cpu_seconds": seconds,
        "noise": result.trait_model["variance"]["noise"],
    }
    if known.fitted_rows:
        row |= _held_out(result, data, table[known.fitted_rows :][:_HELD_OUT], trait)
    return row | between_seeds(posterior_of(result), posterior_of(second))
