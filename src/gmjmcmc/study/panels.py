"""Panels of unrelated people: the QTL found beside a plain scan's, and the intervals' coverage."""

from typing import Any

import numpy as np
import pandas as pd

from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.tables import records
from gmjmcmc.simulate.crosses import CrossSample
from gmjmcmc.simulate.sample import marker_names
from gmjmcmc.study.experiments import WITHOUT_KINSHIP
from gmjmcmc.study.metrics import Replicate
from gmjmcmc.study.power import Batches

_LEVEL = 0.05  # of the scan, over all its markers
_WEAK = 4.0  # standard errors of the true effect


def panel_record(posterior: Posterior, sample: CrossSample) -> dict[str, Any]:
    """Count the QTL of a Bonferroni scan, and judge the interval of each true additive finding."""
    from scipy import stats

    rows, markers = sample.genotypes.shape
    scan = stats.pearsonr(sample.genotypes, sample.response[:, None], axis=0)
    truth, intervals = dict(zip(marker_names(markers), sample.effects, strict=True)), []
    for row in records(posterior.select("additive", model="median")):
        if effect := truth[row["expression"]]:
            effect *= 1 if row["genotypes"].startswith("A") else -1
            error = (row["upper"] - row["lower"]) / (2 * stats.norm.ppf(0.975))
            is_covered = row["lower"] < effect < row["upper"]
            intervals.append((bool(is_covered), bool(abs(effect) < _WEAK * error)))
    found = np.count_nonzero(sample.effects[scan.pvalue < _LEVEL / markers])
    return {"size": (rows, markers), "scan": int(found), "intervals": intervals}


def _found(fits: list[Replicate], is_true: bool) -> int:
    return sum(
        ([int(got["loci"][0][0]), got["loci"][0][1]] in fit["qtl"]) == is_true
        for fit in fits
        for got in fit["regions"]
        if len(got["loci"]) == 1 and got["probability"] > 0.5
    )


def panels_table(batches: Batches) -> pd.DataFrame:
    """Give one row for each size of panel, with counts over all its data sets."""
    by_name, rows = {experiment.name: fits for experiment, fits in batches}, []
    for name, fits in by_name.items():
        if not name.endswith(WITHOUT_KINSHIP):
            covered, weak = (
                np.array([got for fit in fits for got in fit["intervals"]], bool).reshape(-1, 2).T
            )
            rows.append(
                {
                    "people": fits[0]["size"][0],
                    "snps": fits[0]["size"][1],
                    "sets": len(fits),
                    "found": _found(fits, True),
                    "false": _found(fits, False),
                    "found_by_scan": sum(fit["scan"] for fit in fits),
                    "found_without_kinship": _found(by_name.get(name + WITHOUT_KINSHIP, []), True),
                    "intervals": len(covered),
                    "covered": covered.sum(),
                    "weak_intervals": weak.sum(),
                    "weak_covered": covered[weak].sum(),
                    "converged": np.mean([fit["converged"] for fit in fits]),
                }
            )
    return pd.DataFrame(rows)
