"""What the searches have in common."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Workers
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.parts import ModelParts
from gmjmcmc.model.trees.scorer import Scorer, fit_null_model
from gmjmcmc.search.regions import find_regions, rank_leaves
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.search.summary import BackgroundFit, ChainSummary
from gmjmcmc.settings.fitting import Settings


class Groundwork:
    """What one rank works out for all, before the chains. Only the sampler has any."""

    scan: PairScan | None = None  # which the ranks share
    warnings: Sequence[str] = ()

    def __init__(self, data: Dataset, settings: Settings, workers: Workers) -> None:
        pass

    def finish(self, data: Dataset, scanned: Sequence[FloatArray]) -> None:
        """Complete the groundwork with the results of the scan's tasks, in their order."""

    def background_fit(self, chain: ChainSummary) -> BackgroundFit | None:
        """Fit any background beside a chain's models, on the rank that did the groundwork."""
        return None


class Watcher:
    """A chain's listener, which hears how far it is and may keep its state for a later run."""

    def report(self, share: float) -> None:
        """Hear that about this share of the chain is done."""

    def saved_state(self) -> Mapping[str, NDArray[Any]] | None:
        """Give the state that an earlier run of this chain has left, if any."""
        return None

    def offer_state(self, state: Callable[[], Mapping[str, NDArray[Any]]]) -> None:
        """Hear that the chain could go on from here. Calling ``state`` gives what to save."""


def inputs_with_null_fit(data: Dataset, settings: Settings) -> KernelInputs:
    """Make the kernels' inputs, with the null model fitted if the family needs Newton."""
    inputs = KernelInputs(data, settings)
    if inputs.needs_newton:
        fit_null_model(Scorer(inputs), TreeColumns(inputs, 1))
    return inputs


@dataclass
class Plan:
    """What all chains of an analysis share."""

    inputs: KernelInputs
    settings: Settings
    ranking: IntArray  # the leaves with enough support, the most associated first
    regions: IntArray  # for each leaf, the leaf that leads its region
    parts: ModelParts

    @classmethod
    def for_data(cls, data: Dataset, settings: Settings, groundwork: Any = None) -> "Plan":
        """Plan a search. The settings must be resolved, and some leaf must have the support."""
        inputs = inputs_with_null_fit(data, settings)
        ranking, support = rank_leaves(inputs, data)
        regions = find_regions(inputs, data, ranking, support)
        rarer = np.minimum(support, inputs.rows - support)
        return Plan(
            inputs, settings, ranking[rarer[ranking] >= inputs.min_support], regions, ModelParts()
        )


class Search(ABC):
    """One worker's search. It reuses its memory for one chain after another."""

    groundwork_type: ClassVar[type[Groundwork]] = Groundwork
    plan_type: ClassVar[type[Plan]] = Plan

    def __init__(self, plan: Plan) -> None:
        self.inputs, self.settings = plan.inputs, plan.settings
        self.deadline = math.inf
        self.limits: set[str] = set()

    def run(self, index: int, seconds: float, watcher: Watcher | None = None) -> None:
        """Run the chain with this index, for at most about ``seconds``."""
        self.deadline, self.limits = time.monotonic() + seconds, set()
        self.watcher = watcher or Watcher()
        self.explore(index)

    @abstractmethod
    def explore(self, index: int) -> None:
        """Run a chain that depends on nothing but the plan and the index."""

    @abstractmethod
    def summarise(self, **identity: Any) -> ChainSummary:
        """Summarise the last chain. ``identity`` has the other fields of its ChainRecord."""

    def cancel(self) -> None:
        """Make the running chain stop soon. Another thread calls this."""
        self.deadline = 0.0

    def out_of_time(self) -> bool:
        """Say whether the deadline has passed, and if so record that as a binding limit."""
        if time.monotonic() > self.deadline:
            self.limits.add("time_limit")
        return "time_limit" in self.limits
