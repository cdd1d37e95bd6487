"""Fitting the traits of one file, each to a result file of its own."""

import gc
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gmjmcmc import __version__
from gmjmcmc.common.process import say
from gmjmcmc.common.progress import progress
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset, Description
from gmjmcmc.errors import InputError
from gmjmcmc.parallel.checkpoint import SAVING_INTERVAL, SavedWork, first_workers
from gmjmcmc.parallel.fitting import fit_dataset, settings_for
from gmjmcmc.parallel.narrowing import dataset_for
from gmjmcmc.parallel.team import Team
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings

_TRAITS_A_WORKER = 3  # with so many, each worker takes whole traits
_MEMORY_FOR_GROUPS, _BYTES_A_GROUP = 8e9, 2e8
_MOST_COPIED = 5e8  # bytes of leaves and kinship that the groups may each have a copy of


def _identity(description: Description) -> tuple[object, ...]:
    """Return the checksum of the numbers, with the labels and options that give them meaning."""
    names = "checksum", "reading", "classes", "covariates", "position_unit"
    return tuple(getattr(description, name) for name in names)


def finished_fit(path: Path, dataset: Dataset, settings: Settings) -> Posterior | None:
    """Give the result in a file, if it is that of this fit."""
    with suppress(InputError):
        found = (posterior := Posterior.load(path)).record
        ours = _identity(dataset.description), settings, __version__
        theirs = _identity(found.description), found.settings, found.package_version
        if ours == theirs and repr(found.leaves) == repr(dataset.leaves):
            return posterior
    return None


@dataclass
class TraitFits:
    """The fits of a file's traits, one for each output. ``folder`` keeps their unfinished work."""

    coded: CodedFile
    outputs: Sequence[Path]
    settings: Settings
    folder: Path
    quiet: bool = False
    interval: float = SAVING_INTERVAL
    reuses_results: bool = False  # also those of a run that was not cut short
    calls_changed: float = 0.0  # the time at which a file of genotypes last changed
    _said: set[str] = field(default_factory=set)
    _details: dict[str, None] = field(default_factory=dict)  # an ordered set of lines
    _is_shared: bool = False  # by groups, whose progress could not be told apart

    def _tell(self, description: Description) -> None:
        """Say what is being fitted, and any warnings. The details of reading wait until the end."""
        lines = [] if self.quiet or self._is_shared else description.summary
        for line in [*lines, *(f"warning: {text}" for text in description.warnings)]:
            if not line.startswith(("Trait", "Dropped", "Used", "warning")):
                self._details[line] = None
            elif line not in self._said:
                say(line)
            self._said |= set() if line.startswith(("Dropped", "Used")) else {line}

    def tell_details(self) -> None:
        """Say how the data was read, once the findings have been printed."""
        if self._details:
            say("\n".join(["", "How the data was read", *self._details]))

    def _can_reuse(self, output: Path, dataset: Dataset, settings: Settings) -> bool:
        """Say whether a result is this fit's. It does not record the chances of uncertain calls."""
        found = finished_fit(output, dataset, settings) if self.reuses_results else None
        if found and (found.record.parts.drawn_leaf_values or len(dataset.uncertain.leaves)):
            return output.stat().st_mtime > self.calls_changed
        return found is not None

    def _saved_work(self, dataset: Dataset, settings: Settings | None = None) -> SavedWork:
        return SavedWork(self.folder, dataset, settings or self.settings, self.interval)

    def fit(self, place: int, team: Team) -> Posterior | None:
        """Fit one trait and write its result, or give None if an earlier run has done so."""
        start, column, output = time.monotonic(), self.coded.traits[place], self.outputs[place]
        is_quiet, is_last = self.quiet or self._is_shared, len(self.outputs) == 1
        with progress(column.name, is_quiet or not self.coded.unread) as report:
            steps = team, is_last, report, self._saved_work
            dataset = dataset_for(self.coded, column, self.settings, *steps)
        # Other chains than those of a run that was killed could not use its work.
        workers = first_workers(self.folder, team.size) if self.settings.chains == "auto" else 1
        settings = settings_for(dataset, self.settings, workers)
        saved = self._saved_work(dataset, settings)
        if saved.has_written(output) or self._can_reuse(output, dataset, settings):
            say(f"{column.name}: {output} is from an earlier run of this fit, and is kept")
            return None
        self._tell(dataset.description)
        if not self.quiet and any(self.folder.glob(f"{saved.key}-*")):
            say(f"{column.name}: going on from the work in {self.folder}")
        with progress(column.name, is_quiet) as report:
            posterior = fit_dataset(dataset, settings, team, report, saved)
        for text in posterior.record.description.warnings[len(dataset.description.warnings) :]:
            say(f"warning: {text}")
        del dataset  # the tables of many rows need its memory, which cycles of references hold
        gc.collect()
        posterior.save(output)
        saved.mark_written(output)
        if not self.quiet:
            scored, seconds = posterior.diagnostics.models_scored, time.monotonic() - start
            say(f"Scored {scored:,} models in {seconds:.1f} s, and wrote {output}")
        return posterior

    def _try(self, place: int, team: Team) -> str:
        try:
            self.fit(place, team)
        except (InputError, np.linalg.LinAlgError) as error:
            say(f"warning: {self.coded.traits[place].name} was not fitted. {error}")
            return str(error)
        return ""

    def _groups(self, team: Team) -> int:
        """Count the groups. Each is sent the whole file in one message, which MPI limits."""
        size, traits = self.coded.markers.words.nbytes, len(self.outputs)
        if self.coded.unread:  # the ranks divide each pass, and only one holds the working set
            return 1
        size += self.coded.kinship.values.nbytes if self.coded.kinship else 0
        groups = team.size // self.settings.chain_count
        groups = team.size if traits >= _TRAITS_A_WORKER * team.size else groups
        affordable = (
            int(_MEMORY_FOR_GROUPS // (size + _BYTES_A_GROUP)) if size < _MOST_COPIED else 1
        )
        return min(groups, traits, affordable)

    def fit_all(self, team: Team) -> list[str]:
        """Fit all traits. For each, say why it could not be fitted, or give an empty text."""
        places, groups = range(len(self.outputs)), self._groups(team)
        if groups < 2:
            return [self._try(place, team) for place in places]
        self._details = dict.fromkeys(
            () if self.quiet else self.coded.notes.sentences(warnings=False)
        )
        for text in self.coded.notes.sentences(warnings=True):
            say(f"warning: {text}")
            self._said.add(f"warning: {text}")
        self._is_shared = True
        compile_kernels()
        return team.in_groups(self._try, places, groups)
