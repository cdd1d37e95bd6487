"""From a data set to a posterior: the one path that the commands, the API and the study share."""

import dataclasses

import numpy as np

from gmjmcmc import __version__
from gmjmcmc.dataset.dataset import AdditiveTable, Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.model.parts import fixed_scale
from gmjmcmc.parallel.chains import ChainJob
from gmjmcmc.parallel.checkpoint import Checkpoint
from gmjmcmc.parallel.stages import Report, Stage, unheard
from gmjmcmc.parallel.team import Team
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord, training_for
from gmjmcmc.search.engine import start_groundwork
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings


def settings_for(dataset: Dataset, settings: Settings, workers: int = 1) -> Settings:
    """Fill in all defaults for a data set and a team, or raise an InputError if they are unfit."""
    rows, support = dataset.bits.rows, dataset.bits.support()
    resolved = settings.for_workers(workers).resolved(
        dataset.family, rows, dataset.bits.columns, dataset.covariates.shape[1]
    )
    most = int(np.minimum(support, rows - support).max())
    if most < (resolved.min_support or 1):
        raise InputError(
            f"{dataset.description.source}: no leaf is true in {resolved.min_support} rows and "
            f"false in as many. Set --min-support to {most} or less."
        )
    fixed_scale(dataset, resolved)
    return resolved


def fit_dataset(
    dataset: Dataset,
    settings: Settings,
    team: Team,
    report: Report = unheard,
    checkpoint: Checkpoint | None = None,
) -> Posterior:
    """Fit a data set on a team of workers, going on from what the checkpoint holds."""
    settings, checkpoint = settings_for(dataset, settings, team.size), checkpoint or Checkpoint()
    compile_kernels()
    groundwork, scanned = start_groundwork(dataset, settings, team.run), []
    with team.holding(dataset) as crew:
        if scan := groundwork.scan:
            stage = Stage("pairs", scan.tasks, checkpoint.scanned(), report, team.size)
            scanned = stage.run(crew, scan, checkpoint)
        groundwork.finish(dataset, scanned)
        stage = Stage("chains", settings.chain_indices, checkpoint.chains(), report, team.size)
        job = ChainJob(settings, groundwork, team.size, checkpoint, stage.progress)
        chains = stage.run(crew, job, checkpoint)
    plan, description = job.engine(dataset).plan, dataset.description
    for chain in chains:
        chain.background = groundwork.background_fit(chain)
    additive = dataset.additive if plan.parts.additive_terms else AdditiveTable()
    record = FitRecord(
        dataclasses.replace(description, warnings=[*description.warnings, *groundwork.warnings]),
        settings,
        dataset.leaves,
        plan.regions,
        training_for(dataset, additive, plan.parts, chains),
        chains,
        __version__,
        additive,
        plan.parts,
    )
    return Posterior(record)
