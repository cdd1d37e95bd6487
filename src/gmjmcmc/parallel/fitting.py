"""From a data set to a posterior: the one path that the commands, the API and the study share."""

from collections.abc import Callable

import numpy as np

from gmjmcmc import __version__
from gmjmcmc.dataset.dataset import AdditiveTable, Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.model.parts import parts_for
from gmjmcmc.parallel.team import Team
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord, training_for
from gmjmcmc.search.summary import ChainSummary
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings


def settings_for(dataset: Dataset, settings: Settings) -> Settings:
    """Resolved for this data set, or an InputError if they do not suit it."""
    rows, support = dataset.bits.rows, dataset.bits.support()
    resolved = settings.resolved(
        dataset.family, rows, dataset.bits.columns, dataset.covariates.shape[1]
    )
    most = int(np.minimum(support, rows - support).max())
    if most < (resolved.min_support or 1):
        raise InputError(
            f"{dataset.description.source}: no leaf is true in {resolved.min_support} rows and "
            f"false in as many. Set --min-support to {most} or less."
        )
    parts_for(dataset, resolved)
    return resolved


def fit_dataset(
    dataset: Dataset, settings: Settings, team: Team, advance: Callable[[], None] = lambda: None
) -> Posterior:
    """``advance`` is called for each finished chain."""
    settings = settings_for(dataset, settings)
    chains: list[ChainSummary] = []

    def receive(summary: ChainSummary) -> None:
        chains.append(summary)
        advance()

    compile_kernels()
    setup = team.run(dataset, settings, receive)
    additive = dataset.additive if setup.parts.additive_terms else AdditiveTable()
    training = training_for(dataset, additive, chains)
    record = FitRecord(
        dataset.description,
        settings,
        dataset.leaves,
        setup.regions,
        training,
        chains,
        __version__,
        additive,
        setup.parts,
    )
    return Posterior(record)
