"""The p-values of an interaction in new samples that lack it, which should be uniform."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gmjmcmc.api import fit
from gmjmcmc.simulate.replication import POPULATIONS

_RULE_EFFECT = 3.0  # so large that the fit finds the interaction
_PAIR = "X1 & X2"


def plain_p_value(sample: Mapping[str, Any]) -> float:
    """Test the product of two allele counts by least squares on the raw trait, as a control."""
    first, second, trait = sample["X1"], sample["X2"], sample["Y"]
    design = np.column_stack([first * second, first, second, np.ones(len(trait))])
    slopes, squares = np.linalg.lstsq(design, trait)[:2]
    error = np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * squares[0] / (len(trait) - 4))
    return float(2 * stats.t.sf(abs(slopes[0]) / error, len(trait) - 4))


def null_p_values(name: str, samples: int, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Fit one sample that has a rule, and test the interaction found in many that lack it."""
    population, seed = POPULATIONS[name], settings["seed"]
    result = fit(population.sample([seed, 0], _RULE_EFFECT), "Y", **settings)
    rows = []
    for number in range(1, samples + 1):
        tested = result.replicate(sample := population.sample([seed, number]))
        found = tested.loc[(tested["kind"] == "interaction") & (tested["expression"] == _PAIR)]
        if found.empty:
            raise RuntimeError(f"The fit of {name} did not find {_PAIR}, so nothing can be tested.")
        rows.append({"p_value": found["p_value"].item(), "plain": plain_p_value(sample)})
    return pd.DataFrame(rows).assign(population=name)


def null_table(p_values: pd.DataFrame) -> pd.DataFrame:
    """Give each population's rates of small p-values, and a test that they are uniform."""
    rows = [
        {"population": name, "samples": len(got)}
        | {f"below_{level}": (got["p_value"] < level).mean() for level in (0.01, 0.05, 0.5)}
        | {"kolmogorov_p": stats.kstest(got["p_value"], "uniform").pvalue}
        | {"plain_below_0.05": (got["plain"] < 0.05).mean()}
        for name, got in p_values.groupby("population", sort=False)
    ]
    return pd.DataFrame(rows)
