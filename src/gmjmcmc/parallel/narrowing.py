"""From a file that is too large to hold to the data set of its working set, on a team."""

import dataclasses
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.unread import Block, Filling, MarkerIndex, UnreadMarkers, evenly_spaced
from gmjmcmc.model.background.choice import spectra_of
from gmjmcmc.model.background.markers import MOST_MARKERS
from gmjmcmc.parallel.checkpoint import Checkpoint
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.parallel.stages import Report, ReturningErrors, Stage, unheard
from gmjmcmc.parallel.team import Team
from gmjmcmc.search.sampler.genome_scan import GenomeScan
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.search.sampler.working_set import Ranking, marginal_scores, uses_marker_kinship
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings

Checkpoints = Callable[[Dataset], Checkpoint]  # the store for the work on a data set
_KINSHIP_CALLS = 500_000_000  # in the evenly spaced markers of a kinship, which take 125 MB
_PILOT_SHARE = 4  # the pilots between the passes see one in so many of the working set
_MOST_PASSES = 5


@dataclass
class _ReadBlocks(Job):
    index: MarkerIndex
    parts: list[slice]

    def run(self, data: Dataset, task: int, rank: int) -> Block:
        return self.index.read(self.parts[task])


def _raise_any(results: Sequence[Any]) -> None:
    for result in results:
        if isinstance(result, InputError):
            raise result


@dataclass
class _Narrowing:
    """The steps for one trait. ``data`` is the latest data set, and ``spaced`` lists its probes."""

    coded: CodedFile
    unread: UnreadMarkers
    column: TextColumn
    settings: Settings
    team: Team
    report: Report
    checkpoints: Checkpoints

    def __post_init__(self) -> None:
        self.data = self.coded.dataset(self.column, self.settings.family)
        self.rows, self.spaced = np.flatnonzero(self.coded.used_rows), self.coded.probes
        self.ranking, self.passes = Ranking(len(self.unread.names)), 0

    def _read(self, places: IntArray, notes: Notes) -> CodedFile:
        filling, errors = Filling(self.unread, places), []

        def receive(task: int, block: Block | InputError) -> None:
            try:
                _raise_any([block])
                filling.put(task, block)  # type: ignore[arg-type]
            except InputError as error:
                errors.append(error)

        with self.team.holding(self.data) as crew:
            job = ReturningErrors(_ReadBlocks(filling.index, filling.parts))
            crew(job, range(len(filling.parts)), receive)
        _raise_any(errors)
        return self.coded.with_markers(filling.finished(notes), notes)

    def hold(self, places: IntArray, memo: dict[Any, Any]) -> None:
        """Make the data set of the markers at these places the latest one."""
        left_out, notes = self.ranking.left_out(places), Notes()
        notes.tell(
            f"Used a working set of {len(places):,} of the {len(self.unread.names):,} markers. The "
            "notes on markers are about those"
        )
        coded = self._read(places, notes)
        self.data = coded.dataset(self.column, self.settings.family, is_last=True)
        names = {self.unread.names[place] for place in self.spaced.tolist()}
        self.data.is_spaced = np.array([name in names for name in self.data.leaves.marker])
        self.data.left_out, self.data.memo, self.places = left_out, memo, places

    def _scan(self, scores: FloatArray, pairs: PairScan | None, resolved: Settings) -> None:
        index, self.passes = self.unread.index, self.passes + 1
        job = GenomeScan(index, self.rows, scores, pairs, resolved, self.coded.reading)
        stamps = [(got.path.stat().st_size, got.path.stat().st_ctime_ns) for got in index.files]
        facts = repr((self.data.description.checksum, stamps, self.passes, self.coded.reading))
        digest = hashlib.sha256(facts.encode() + index.numbers.tobytes()).hexdigest()
        described = dataclasses.replace(self.data.description, checksum=digest)
        saved = self.checkpoints(dataclasses.replace(self.data, description=described))
        name, tasks = f"pass {self.passes} over the markers", range(len(job.parts))
        with self.team.holding(self.data) as crew:
            stage = Stage(name, tasks, saved.scanned(), self.report, self.team.size)
            results = stage.run(crew, ReturningErrors(job), saved)
        saved.flush()
        _raise_any(results)
        self.ranking.add(np.vstack(results))

    def _keep(self, leaves: IntArray) -> None:
        names = {self.data.leaves.marker[leaf] for leaf in leaves.tolist()}
        self.ranking.keep(self.places[[self.unread.names[at] in names for at in self.places]])

    def run(self) -> Dataset:
        """Pass over the file until no marker beyond the pilot's would pay for its place."""
        resolved, workers = settings_for(self.data, self.settings), self.team.run
        capacity, markers = self.settings.capacity(self.unread.rows), len(self.unread.names)
        if uses_marker_kinship(self.data, resolved):
            count = min(MOST_MARKERS, _KINSHIP_CALLS // self.unread.rows)
            self.spaced = np.union1d(self.spaced, evenly_spaced(markers, count))
            self.hold(self.spaced, {})
        self._scan(marginal_scores(self.data, resolved, workers), None, resolved)
        for later in range(_MOST_PASSES - 1):
            self.hold(
                self.ranking.best(capacity // _PILOT_SHARE, self.coded.probes), self.data.memo
            )
            scores, pairs, leaves = self.ranking.pilot(self.data, resolved, workers, not later)
            self._keep(leaves)
            self._scan(scores, pairs, resolved)
            if self.ranking.left_out(self.places).best_odds < 1:
                break
        self.hold(self.ranking.best(capacity, self.spaced), spectra_of(self.data.memo))
        return self.data


def dataset_for(
    coded: CodedFile,
    column: TextColumn,
    settings: Settings,
    team: Team,
    is_last: bool = True,
    report: Report = unheard,
    checkpoints: Checkpoints = lambda data: Checkpoint(),
) -> Dataset:
    """Give one trait's data set: of all markers, or of its working set if they were left unread."""
    if coded.unread is None:
        return coded.dataset(column, settings.family, is_last=is_last)
    compile_kernels()
    return _Narrowing(coded, coded.unread, column, settings, team, report, checkpoints).run()
