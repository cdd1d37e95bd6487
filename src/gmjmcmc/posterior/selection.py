"""The filters that turn a table of probabilities into a list of findings."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, take_rows
from gmjmcmc.settings.options import Option

MODELS = ("median", "best")
_SHARE = Option("selection", "", float, (0, 1))


def above(table: Table, min_probability: float) -> Table:
    """Keep the rows that have at least this probability."""
    least = _SHARE.checked("min_probability", min_probability)
    return take_rows(table, table["probability"] >= least)


def median_model(table: Table) -> Table:
    """Keep the rows with a probability above one half (Barbieri and Berger 2004)."""
    return take_rows(table, table["probability"] > 0.5)


def within_fdr(table: Table, rate: float) -> Table:
    """Keep as many top rows as have an expected false discovery rate of at most ``rate``."""
    expected = np.cumsum(1 - table["probability"]) / np.arange(1, len(table["probability"]) + 1)
    return take_rows(table, expected <= _SHARE.checked("fdr", rate) + 1e-12)


def best_row(record: FitRecord, probability: FloatArray, log_posterior: FloatArray) -> int:
    """Find the best model: the one with the highest score, or the one that was drawn most often.

    The score of a draw also depends on its latent values and sizes, so there it only breaks ties.
    """
    is_favourite = (probability == probability.max()) | (record.parts.version == 1)
    return int(np.where(is_favourite, log_posterior, -np.inf).argmax())
