"""Rules that turn probabilities into a list of findings."""

import numpy as np

from gmjmcmc.errors import InputError
from gmjmcmc.posterior.tables import Table, take_rows
from gmjmcmc.settings.options import Option

MODELS = ("median", "best")
_SHARE = Option("selection", "", float, (0, 1))


def above(table: Table, min_probability: float) -> Table:
    """The rows with at least this probability."""
    return take_rows(
        table, table["probability"] >= _SHARE.checked("min_probability", min_probability)
    )


def median_model(table: Table) -> Table:
    """The rows above one half (Barbieri and Berger 2004)."""
    return take_rows(table, table["probability"] > 0.5)


def within_fdr(table: Table, rate: float) -> Table:
    """The longest list whose expected share of false entries is at most the rate."""
    expected = np.cumsum(1 - table["probability"]) / np.arange(1, len(table["probability"]) + 1)
    return take_rows(table, expected <= _SHARE.checked("fdr", rate) + 1e-12)


def best_model(table: Table, layer: str, members: list[str]) -> Table:
    """The best model itself, or its terms."""
    if layer == "models":
        return take_rows(table, [int(table["log_posterior"].argmax())])
    if layer not in ("trees", "additive"):
        raise InputError("The best model selects only in the layers trees, additive and models.")
    return take_rows(table, np.isin(table["expression"], members))
