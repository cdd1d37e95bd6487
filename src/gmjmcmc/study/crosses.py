"""False and true findings for simulated traits, also beside those of R/qtl's stepwiseqtl."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmjmcmc.study.metrics import Replicate
from gmjmcmc.study.power import Batches

Locus = Sequence[Any]  # a chromosome and a position
Finding = Sequence[Locus]  # one for a QTL, and two for an interaction
WINDOW = 20.0  # cM within which a reported locus counts as the true one
_WINDOW_IN_BASES = 5e6
_PAIR_TESTS = "product_test", "general_test"
THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


def _is_near(one: Locus, other: Locus) -> bool:
    """Say whether two loci are close enough, in cM or base pairs, or are both an exposure."""
    if np.isnan(one[1]) or np.isnan(other[1]):
        return bool(np.isnan(one[1]) and np.isnan(other[1]))
    window = _WINDOW_IN_BASES if isinstance(one[0], str) else WINDOW
    return (
        str(one[0]).removesuffix(".0") == str(other[0]).removesuffix(".0")
        and abs(one[1] - other[1]) <= window
    )


def _is_rule(pair: Finding, rule: Finding) -> bool:
    return bool(rule) and all(any(_is_near(true, got) for got in pair) for true in rule)


def _scores(findings: Sequence[Finding], fit: Replicate) -> dict[str, float]:
    """Score one fit's findings for power and for false QTL and interactions.

    The loci of the true rule are no false QTL, and do not count towards the power for QTL either.
    """
    loci, pairs = (
        [got[0] for got in findings if len(got) == 1],
        [got for got in findings if len(got) == 2],
    )
    return {
        "qtl_power": float(
            np.mean([any(_is_near(true, got) for got in loci) for true in fit["qtl"]] or np.nan)
        ),
        "first_qtl": any(_is_near(fit["qtl"][0], got) for got in loci) if fit["qtl"] else np.nan,
        "false_qtl": sum(
            not any(_is_near(true, got) for true in fit["qtl"] + fit["rule"]) for got in loci
        )
        if fit["qtl"]
        else np.nan,  # a polygenic trait has QTL everywhere
        "interaction_power": any(_is_rule(pair, fit["rule"]) for pair in pairs)
        if fit["rule"]
        else np.nan,
        "false_interactions": sum(not _is_rule(pair, fit["rule"]) for pair in pairs),
    }


def _above(fit: Replicate, threshold: float) -> list[Finding]:
    return [got["loci"] for got in fit["regions"] if got["probability"] > threshold]


def crosses_table(batches: Batches) -> pd.DataFrame:
    """Tabulate true and false findings by experiment, mostly as shares of its data sets."""
    rows = []
    for experiment, fits in batches:
        half, sure = (
            pd.DataFrame([_scores(_above(fit, at), fit) for fit in fits]) for at in (0.5, 0.9)
        )
        is_shape = experiment.group == "shapes"  # these list their largest QTL first
        rows.append(
            {
                "cross": experiment.name.removeprefix("shape-") if is_shape else experiment.stream,
                "sets": len(fits),
                "false_interaction_above_0.5": (half["false_interactions"] > 0).mean(),
                "false_interaction_above_0.9": (sure["false_interactions"] > 0).mean(),
                "rule_found": half["interaction_power"].mean(),
                "qtl_found": half["qtl_power"].mean(),
                "false_qtl": half["false_qtl"].mean(),
                "converged": np.mean([fit["converged"] for fit in fits]),
                "seconds": np.median([fit["seconds"] for fit in fits]),
            }
            | ({"largest_qtl_found": half["first_qtl"].mean()} if is_shape else {})
            | {
                test: np.mean([fit[test] for fit in fits])
                for test in _PAIR_TESTS
                if test in fits[0]
            }
        )
    return pd.DataFrame(rows)


def _peer_findings(rows: pd.DataFrame) -> list[Finding]:
    places = rows[["chromosome", "position", "other_chromosome", "other_position"]].to_numpy()
    return [[row[:2]] if np.isnan(row[2]) else [row[:2], row[2:]] for row in places]


def stepwise_table(batches: Batches, peer_files: Sequence[Path]) -> pd.DataFrame:
    """Tabulate mean power and false findings at our thresholds and at stepwiseqtl's levels."""
    ((_, fits),), peer = batches, pd.concat(map(pd.read_csv, peer_files))
    rows: list[dict[str, Any]] = [
        {"method": "gmjmcmc", "level": level} | _scores(_above(fit, level), fit)
        for level in THRESHOLDS
        for fit in fits
    ]
    for level in peer["level"].unique().tolist():
        found = peer[peer["level"] == level]
        for fit in fits:
            findings = _peer_findings(found[found["file"] == f"{fit['replicate']}.csv"])
            rows.append({"method": "stepwiseqtl", "level": level} | _scores(findings, fit))
    table = pd.DataFrame(rows).drop(columns="first_qtl")
    return table.groupby(["method", "level"]).mean().reset_index()
