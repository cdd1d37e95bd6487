"""A finished analysis: all that a result file holds, apart from the tables derived from it."""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.bits import Words, count_bits, unpack_rows
from gmjmcmc.common.wording import listed
from gmjmcmc.dataset.dataset import STEPS_PER_COPY, AdditiveTable, Dataset, Description, LeafTable
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.base import Family
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.logic.tree import Leaf, Tree, are_products, evaluate
from gmjmcmc.model.parts import ModelParts
from gmjmcmc.model.terms.contrasts import Contrasts, Rows
from gmjmcmc.posterior.scan import single_marker_scan
from gmjmcmc.search.summary import BackgroundFit, ChainSummary
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.options import flag_of
from gmjmcmc.settings.reading import CROSSES

_HETEROZYGOTE = re.compile(r"([A-Z])(?!\1)[A-Z]")


@dataclass
class Training:
    """The fitted rows, with the columns of only those leaves that some chain reports."""

    response: NDArray[np.float64]
    covariates: NDArray[np.float64]
    leaves: NDArray[np.int64]  # ascending
    columns: Words
    doubts: Words  # likewise: the rows in which a leaf is mostly guessed
    censoring: NDArray[np.int64]
    weights: NDArray[np.float64]
    counts: NDArray[np.int64]  # the additive terms whose dosages are kept, ascending
    dosages: NDArray[np.uint8]  # [count, row]
    # The LOD of every leaf's marker on its own. Files up to format 3 have none.
    scan: NDArray[np.float32] = dataclasses.field(default_factory=lambda: np.zeros(0, np.float32))

    def _copies(self, count: int) -> NDArray[np.float64] | None:
        if count not in self.counts:
            return None
        return np.asarray(self.dosages[np.searchsorted(self.counts, count)] / STEPS_PER_COPY)

    @property
    def rows(self) -> Rows:
        """Give the leaves, dosages and covariates of the fitted rows."""
        return Rows(lambda leaf: self.values(Leaf(leaf)), self._copies, self.covariates)

    @property
    def outcome(self) -> Outcome:
        """Give the trait with its censoring and weights."""
        return Outcome(self.response, self.censoring, self.weights)

    def fixed_columns(self, covariates: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give a design's intercept and covariates, standardised as in the fitted rows."""
        scaled = (covariates - self.covariates.mean(axis=0)) / self.covariates.std(axis=0)
        return np.column_stack([np.ones(len(scaled)), scaled])

    def words(self, leaf: int) -> Words:
        """Give a stored leaf's column, packed as bits."""
        return self.columns[np.searchsorted(self.leaves, leaf)]  # type: ignore[no-any-return]

    def values(self, tree: Tree) -> NDArray[np.bool_]:
        """Evaluate a tree in each fitted row."""
        return unpack_rows(evaluate(tree, self.words), len(self.response))

    def is_known(self, leaf: int) -> NDArray[np.bool_]:
        """Mark the rows in which a leaf's value was observed, or follows from its neighbours."""
        return ~unpack_rows(self.doubts[np.searchsorted(self.leaves, leaf)], len(self.response))

    def support(self, tree: Tree) -> int:
        """Count the fitted rows in which a tree is true."""
        return int(np.count_nonzero(self.values(tree)))


@dataclass
class FitRecord:
    """A fit's data, settings and chains.

    The chains are sorted by seed and index, so that their order cannot change a sum.
    """

    description: Description
    settings: Settings
    leaves: LeafTable
    regions: NDArray[np.int64]  # for each leaf, the leaf that leads its region
    training: Training
    chains: list[ChainSummary]
    package_version: str
    additive: AdditiveTable
    parts: ModelParts

    def __post_init__(self) -> None:
        self.chains.sort(key=lambda chain: (chain.record.seed, chain.record.index))

    @functools.cached_property
    def contrasts(self) -> Contrasts:
        """Number the fit's contrasts: allele counts, heterozygotes, leaves and contexts."""
        return Contrasts(self.additive, len(self.leaves.name), self.parts.contexts)

    @property
    def family(self) -> Family:
        """Give the trait's distribution."""
        return family_named(self.settings.family)

    @property
    def has_latent(self) -> bool:
        """Say whether the chains drew latent values in place of the trait."""
        return any(len(chain.sampling.latent) for chain in self.chains if chain.sampling)

    def contrast_values(self, number: int) -> NDArray[np.float64]:
        """Give a contrast in the fitted rows, before it is centred."""
        rows = self.training.rows
        return self.contrasts.values(number, rows, rows)

    def mean_copies(self, count: int) -> float:
        """Give an allele count's mean in the fitted rows, from 0 to 2."""
        return 2 * float(self.contrast_values(count).mean())

    def background(self) -> BackgroundFit | None:
        """Average the chains' fitted backgrounds, or give None if they have none."""
        fits = [chain.background for chain in self.chains if chain.background]
        if not fits:
            return None

        def mean(values: Iterable[Any]) -> Any:
            return np.mean(list(values), axis=0)

        effects = {
            name: dataclasses.replace(first, values=mean(fit.effects[name].values for fit in fits))
            for name, first in fits[0].effects.items()
        }
        others = (mean(getattr(fit, key) for fit in fits) for key in ("offsets", "noise", "doubt"))
        return BackgroundFit(effects, *others)

    def genotypes_of(self, leaf: Leaf) -> str:
        """Name a leaf's genotypes, as in "AG/GG", without the heterozygote of inbred lines."""
        true, false = (
            got[leaf.column].split("\t")
            for got in (self.leaves.true_genotypes, self.leaves.false_genotypes)
        )
        if CROSSES.get(str(self.description.reading.get("cross"))) == "inbred" and len(true) == 1:
            false = [got for got in false if not _HETEROZYGOTE.fullmatch(got)] or false
        return "/".join(false if leaf.negated else true)


def _doubts(dataset: Dataset, leaves: NDArray[np.int64]) -> Words:
    """Mark, as bits, the rows in which over a tenth of a leaf's draws differ from the others."""
    calls = dataset.uncertain
    true_draws = count_bits(calls.values[:, None])
    is_doubtful = np.minimum(true_draws, DRAWS - true_draws) > DRAWS // 10
    wanted = np.isin(calls.leaves, leaves) & is_doubtful
    rows = np.repeat(calls.rows, np.diff(calls.starts))[wanted]
    places = np.searchsorted(leaves, calls.leaves[wanted])
    doubts = np.zeros((len(leaves), dataset.bits.blocks.shape[1]), np.int64)
    np.bitwise_or.at(doubts, (places, rows >> 6), 1 << (rows & 63))
    return doubts


def training_for(
    dataset: Dataset, additive: AdditiveTable, parts: ModelParts, chains: Sequence[ChainSummary]
) -> Training:
    """Extract the part of the data that effects, predictions and plots need."""
    contrasts = Contrasts(additive, dataset.bits.columns, parts.contexts)
    items = np.vstack([layer.items for chain in chains for layer in chain.layers.values()])
    leaves, numbers = contrasts.leaves_read(items), contrasts.numbers(items[are_products(items)])
    with_dosages = min(len(dataset.dosages), contrasts.markers)
    counts = np.unique(numbers[(numbers >= 0) & (numbers < with_dosages)])
    leaves = additive.with_partners(leaves)  # for the plots of a marker's three genotypes
    columns, doubts = dataset.bits.words(leaves), _doubts(dataset, leaves)
    details = dataset.outcome.censoring, dataset.outcome.weights, counts, dataset.dosages[counts]
    scan = single_marker_scan(dataset)
    return Training(dataset.response, dataset.covariates, leaves, columns, doubts, *details, scan)


def _refuse_difference(first: FitRecord, other: FitRecord, names: tuple[str, str]) -> None:
    if first.settings.samples != other.settings.samples:
        raise InputError(
            f"{names[1]} is a result of --search {other.settings.search}, and {names[0]} of "
            f"--search {first.settings.search}. Fit the further chains with the same search."
        )
    if first.parts.version != other.parts.version:
        old, new = names if first.parts.version < other.parts.version else names[::-1]
        raise InputError(
            f"{old} was fitted by an earlier release, whose sampler has another model than that "
            f"of {new}. Their chains cannot be pooled. Fit it again, or merge it only with "
            "results of its own release."
        )
    same_data = first.description.checksum == other.description.checksum
    if not same_data or first.leaves.name != other.leaves.name:
        raise InputError(
            f"{names[1]} is a result of other data than {names[0]}: the trait, the markers, their "
            "coding or the covariates differ. Only chains of one analysis can be merged."
        )
    if not np.array_equal(first.regions, other.regions):
        raise InputError(f"{names[1]} was fitted with another map than {names[0]}. Fit it again.")
    for name, described in Settings.described().items():
        ours, theirs = getattr(first.settings, name), getattr(other.settings, name)
        if name == "kinship" and first.settings.kinship_file and other.settings.kinship_file:
            continue  # the checksum covers the matrix, wherever its file was
        if described.group == "model" and ours != theirs:
            raise InputError(
                f"{names[1]} is a result of another model than {names[0]}: {flag_of(name)} is "
                f"{theirs}, not {ours}. Fit it again with the same value."
            )
    if first.parts != other.parts:
        raise InputError(
            f"{names[1]} was fitted with other missing calls or another map than {names[0]}. "
            "Fit it again from the same file, with the same options."
        )


def _united(first: Training, parts: Sequence[Training]) -> Training:
    """Gather the leaves and dosages that any of several results has kept."""
    united = {}
    for key, names in {"leaves": ("columns", "doubts"), "counts": ("dosages",)}.items():
        numbers = np.concatenate([getattr(part, key) for part in parts])
        united[key], rows = np.unique(numbers, return_index=True)
        united |= {
            name: np.concatenate([getattr(got, name) for got in parts])[rows] for name in names
        }
    return dataclasses.replace(first, **united, scan=max((got.scan for got in parts), key=len))


def combine_records(parts: Sequence[FitRecord], names: Sequence[str]) -> FitRecord:
    """Merge fits of the same data and model, keeping the first chain's search settings."""
    for part, name in zip(parts[1:], names[1:], strict=True):
        _refuse_difference(parts[0], part, (names[0], name))
    chains = [chain for part in parts for chain in part.chains]
    uses = Counter((chain.record.seed, chain.record.index) for chain in chains)
    if twice := [f"{index} of seed {seed}" for (seed, index), count in uses.items() if count > 1]:
        raise InputError(
            f"{listed(names)}: the same chains come twice ({listed(twice, 3)}). "
            "Fit further chains with another --seed or --first-chain."
        )
    first = min(parts, key=lambda part: (part.chains[0].record.seed, part.chains[0].record.index))
    return dataclasses.replace(
        first,
        settings=dataclasses.replace(first.settings, chains=len(chains)),
        training=_united(first.training, [part.training for part in parts]),
        chains=chains,
    )
