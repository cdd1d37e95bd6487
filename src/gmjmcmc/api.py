"""`gmjmcmc.fit`."""

import warnings
from typing import Any

from gmjmcmc.dataset.inputs import coded_from, with_role_columns
from gmjmcmc.errors import DataWarning, RootFailedError
from gmjmcmc.formats.calls import Request
from gmjmcmc.parallel.fitting import fit_dataset
from gmjmcmc.parallel.narrowing import dataset_for
from gmjmcmc.parallel.team import Team, Threads
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.result import Result
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.options import UNBOUNDED, Option, refuse_unknown
from gmjmcmc.settings.reading import Reading


def fit(
    data: Any,
    trait: Any,
    *,
    covariates: Any = None,
    threads: int | None = None,
    comm: Any = None,
    **options: Any,
) -> Result:
    """Find the Boolean combinations of markers that explain a trait.

    Args:
        data: A file; a table of pandas, polars or Arrow; a mapping of columns; or a matrix with
            individuals in its rows.
        trait: The name of a column, or the values themselves.
        covariates: Names of columns, or their values. They are in every model.
        threads: How many chains run at once. The default is all the cores allowed.
        comm: An mpi4py communicator to use in place of threads. All its ranks must make the call,
            and all get the result. Only the arguments of rank 0 are read.
        **options: Any option of ``gmjmcmc fit``, with underscores, such as ``max_leaves=3``.
            ``event``, ``weights``, ``groups`` and ``exposures`` may be names or values.

    Returns:
        The probabilities of regions, interactions and terms, with their diagnostics.

    Raises:
        InputError: The data or an option cannot be used.

    Example:
        >>> result = fit("docs/example/cross.csv", "weight", covariates="sex")
        >>> result.trees["expression"][0]
        'D1M4_H_or_B & D3M6_B'
    """

    def program(team: Team) -> Posterior:
        refuse_unknown(options, Settings, Reading)
        settings, (table, named) = Settings.picked_from(options), with_role_columns(data, options)
        reading, request = Reading.picked_from(named), Request.for_fit([], settings, in_blocks=True)
        dataset = dataset_for(
            *coded_from(table, trait, covariates, reading, request), settings, team
        )
        for problem in dataset.description.warnings:
            warnings.warn(problem, DataWarning, stacklevel=3)
        posterior = fit_dataset(dataset, settings, team)
        for problem in posterior.record.description.warnings[len(dataset.description.warnings) :]:
            warnings.warn(problem, DataWarning, stacklevel=3)
        return posterior

    if comm is None:
        count = (
            None
            if threads is None
            else Option("", "", int, (1, UNBOUNDED)).checked("threads", threads)
        )
        return Result(program(Threads(count)))
    from gmjmcmc.parallel.ranks import run_on_ranks

    try:
        return Result(comm.bcast(run_on_ranks(comm, program)))
    except RootFailedError as error:
        raise error.__cause__ or error from None
