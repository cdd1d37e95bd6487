"""From a file that is too large to hold to the data set of its working set, on a team."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset, LeftOut
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.unread import Block, Filling, MarkerIndex, UnreadMarkers, evenly_spaced
from gmjmcmc.model.background.choice import forget_leaves
from gmjmcmc.model.background.markers import MOST_MARKERS
from gmjmcmc.parallel.checkpoint import Checkpoint
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.parallel.stages import Report, ReturningErrors, Stage, unheard
from gmjmcmc.parallel.team import Team, Threads
from gmjmcmc.search.sampler.genome_scan import GenomeScan
from gmjmcmc.search.sampler.groundwork import SamplerGroundwork
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.search.sampler.working_set import Ranking, marginal_scores, uses_marker_kinship
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings

Checkpoints = Callable[[Dataset], Checkpoint]  # the store for the work on a data set
_KINSHIP_CALLS = 500_000_000  # in the evenly spaced markers of a kinship, which take 125 MB
_PILOT_SHARE = 4  # the pilots between the passes see one in so many of the working set
_MOST_PASSES = 5
_MOST_SENT = 2**26  # bytes of calls that are only in rank 0's memory; it passes over more alone


@dataclass
class _ReadBlocks(Job):
    index: MarkerIndex
    parts: list[slice]

    def run(self, data: Dataset, task: int, rank: int) -> Block:
        return self.index.read(self.parts[task])


@dataclass
class _Narrowing:
    """The steps from a file's probes to one trait's working set.

    ``data`` is the latest data set, of the markers at ``places``. ``spaced`` lists those that are
    in the set whatever the trait: the probes, and the markers of any kinship.
    """

    coded: CodedFile
    unread: UnreadMarkers
    column: TextColumn
    settings: Settings
    team: Team
    report: Report
    checkpoints: Checkpoints

    def __post_init__(self) -> None:
        self.data = self.coded.dataset(self.column, self.settings.family)
        self.rows, self.places = np.flatnonzero(self.coded.used_rows), self.coded.probes
        self.spaced, self.ranking = self.places, Ranking(len(self.unread.names))
        self.passes, self.cost, self.pairs_scanned = 0, math.inf, 0.0
        # Chains of any effort must get the same set, or they could not be merged.
        self.resolved = dataclasses.replace(settings_for(self.data, self.settings), effort=1.0)
        is_heavy = self.unread.index.held_bytes() > _MOST_SENT and not isinstance(
            self.team, Threads
        )
        self.readers = Threads(1) if is_heavy else self.team

    def _read(self, places: IntArray, notes: Notes) -> CodedFile:
        filling, errors = Filling(self.unread, places), list[InputError]()

        def receive(task: int, block: Block | InputError) -> None:
            if isinstance(block, InputError):
                errors.append(block)
            elif not errors:
                try:
                    filling.put(task, block)
                except InputError as error:  # there is no room for dosages
                    errors.append(error)

        with self.readers.holding(self.data) as crew:
            job = ReturningErrors(_ReadBlocks(filling.index, filling.parts))
            crew(job, range(len(filling.parts)), receive)
        _raise_any(errors)
        return self.coded.with_markers(filling.finished(notes), notes)

    def _left_out(self, places: IntArray) -> LeftOut:
        return self.ranking.left_out(places, self.cost, self.pairs_scanned)

    def _hold(self, places: IntArray, memo: dict[Any, Any]) -> None:
        """Make the data set of the markers at these places the latest one."""
        notes = Notes()
        notes.tell(
            f"Used a working set of {len(places):,} of the {len(self.unread.names):,} markers. The "
            "notes on markers are about those"
        )
        coded = self._read(places, notes)
        self.data = coded.dataset(self.column, self.settings.family, is_last=True)
        names = {self.unread.names[place] for place in self.spaced.tolist()}
        self.data.is_spaced = np.array([name in names for name in self.data.leaves.marker])
        self.data.left_out, self.data.memo, self.places = self._left_out(places), memo, places

    def _saved_pass(self) -> Checkpoint:
        """Give the store of the present pass, whose key also covers the markers not yet read."""
        index, described = self.unread.index, self.data.description
        facts = described.checksum, index.stamps(), self.passes, self.coded.reading
        digest = hashlib.sha256(repr(facts).encode() + index.numbers.tobytes()).hexdigest()
        described = dataclasses.replace(described, checksum=digest)
        return self.checkpoints(dataclasses.replace(self.data, description=described))

    def _pass(self, scores: FloatArray, pairs: PairScan | None) -> None:
        self.passes, least = self.passes + 1, self.coded.reading.min_frequency
        job = GenomeScan(self.unread.index, self.rows, scores, pairs, self.resolved, least)
        name, saved = f"pass {self.passes} over the markers", self._saved_pass()
        with self.readers.holding(self.data) as crew:
            stage = Stage(name, range(len(job.parts)), saved.scanned(), self.report, self.team.size)
            results = stage.run(crew, ReturningErrors(job), saved)
        saved.flush()
        _raise_any(results)
        self.ranking.add(np.vstack(results))

    def _places_of(self, leaves: IntArray) -> IntArray:
        names = {self.data.leaves.marker[leaf] for leaf in leaves.tolist()}
        return self.places[[self.unread.names[place] in names for place in self.places.tolist()]]

    def _pass_beside_pilot(self, size: int, with_pairs: bool) -> IntArray:
        """Fit the best markers, and test all beside that fit. Give the anchors of any pairs."""
        self._hold(self.ranking.best(size, self.coded.probes), self.data.memo)
        found = SamplerGroundwork(self.data, self.resolved, self.team.run)
        self.cost, pairs = found.cost, found.pair_scan if with_pairs else None
        self.ranking.put_first(self._places_of(found.signals))
        self._pass(found.scores, pairs)
        self.pairs_scanned = pairs.share if pairs else self.pairs_scanned
        return self._places_of(pairs.anchors if pairs else found.signals)

    def run(self) -> Dataset:
        """Pass over the file until no marker beyond the pilot's has odds of 1 for an effect."""
        size, markers = self.settings.capacity(self.unread.rows), len(self.unread.names)
        if uses_marker_kinship(self.data, self.resolved):
            count = min(MOST_MARKERS, _KINSHIP_CALLS // self.unread.rows)
            self.spaced = np.union1d(self.spaced, evenly_spaced(markers, count))
            self._hold(self.spaced, {})
        self._pass(marginal_scores(self.data, self.resolved, self.team.run), None)
        anchors = self._pass_beside_pilot(size // _PILOT_SHARE, True)
        while self._left_out(self.places).best_odds >= 1 and self.passes < _MOST_PASSES:
            self._pass_beside_pilot(size // _PILOT_SHARE, False)
        self.ranking.put_first(anchors)
        forget_leaves(self.data.memo)
        # A copy, as the probes' data set outlives this one, and would keep it in memory.
        self._hold(self.ranking.best(size, self.spaced), dict(self.data.memo))
        return self.data


def _raise_any(results: Sequence[Any]) -> None:
    for result in results:
        if isinstance(result, InputError):
            raise result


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
