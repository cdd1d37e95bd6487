"""Polygenic traits on real genotypes, whose causal markers the fit does not get."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.frames import column_from_values
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

_HIDDEN = slice(5, None, 10)  # the causal markers are among these
_CAUSAL, _HERITABILITY = 200, 0.5
_RULE_SHARES = 0.15, 0.35  # of the rows


class _Panel:
    """A PLINK file, read once for all its traits."""

    def __init__(self, file: str) -> None:
        from bed_reader import open_bed

        with open_bed(file, num_threads=1) as bed:
            self.copies: NDArray[np.int8] = bed.read(dtype="int8").T
            self.names, self.places = (
                bed.sid,
                list(zip(bed.chromosome.tolist(), bed.bp_position.tolist(), strict=True)),
            )
        self.file, self.is_hidden = file, np.zeros(len(self.names), bool)
        self.is_hidden[_HIDDEN] = True
        self.is_autosomal = np.array([name.isdigit() and int(name) < 20 for name, _ in self.places])

    @functools.cache  # noqa: B019  (panels are kept anyway)
    def coded(self, draws: bool) -> CodedFile:
        reading = Reading(exclude=tuple(self.names[self.is_hidden]))
        return CodedFile(self.file, reading, Request(with_draws=draws, is_for_sampler=True))

    def polygenic(self, random: np.random.Generator) -> FloatArray:
        """Draw each row's genetic value, with a variance of 1, from hidden autosomal markers."""
        chosen = random.choice(np.flatnonzero(self.is_hidden & self.is_autosomal), _CAUSAL, False)
        counts = np.ma.masked_less(self.copies[chosen], 0)
        standard = (counts - counts.mean(axis=1)[:, None]) / (counts.std(axis=1)[:, None] + 1e-9)
        genetic = random.standard_normal(_CAUSAL) @ standard.filled(0.0)
        return np.asarray(genetic / genetic.std())

    def rule(
        self, random: np.random.Generator
    ) -> tuple[list[tuple[str, float]], NDArray[np.bool_]]:
        """Draw two typed markers on two chromosomes, and give their loci and who carries both."""
        while True:
            pair = random.choice(np.flatnonzero(~self.is_hidden & self.is_autosomal), 2).tolist()
            carriers, loci = self.copies[pair] > 0, [self.places[marker] for marker in pair]
            is_fair = loci[0][0] != loci[1][0] and carriers.mean(axis=1).max() < 0.7
            if is_fair and _RULE_SHARES[0] < carriers.all(axis=0).mean() < _RULE_SHARES[1]:
                return loci, carriers.all(axis=0)


_panel = functools.cache(_Panel)


@dataclass
class PopulationSample:
    """A trait simulated on a PLINK file. ``rule`` has the loci of two markers, or is empty."""

    file: str
    response: FloatArray
    family: str
    rule: list[tuple[str, float]]
    truth: list[str] = field(default_factory=list)

    def dataset(self, settings: Settings, stem: Path) -> Dataset:
        """Build the data set to fit, without the hidden markers, among which are the polygenes."""
        coded = _panel(self.file).coded(settings.draws_missing_calls)
        return coded.dataset(column_from_values("Y", self.response, Reading()), self.family)


def polygenic_trait(
    seed: int | Sequence[int], file: str, cases: float = 0.0, rule_effect: float = 0.0
) -> PopulationSample:
    """Simulate a polygenic trait on a PLINK file. With ``cases``, that top share are cases."""
    random, panel = np.random.default_rng(seed), _panel(file)
    trait = panel.polygenic(random) * _HERITABILITY**0.5
    trait += random.standard_normal(len(trait)) * (1 - _HERITABILITY) ** 0.5
    loci, holds = panel.rule(random) if rule_effect else ([], np.zeros(len(trait), bool))
    trait += rule_effect * holds
    if cases:
        return PopulationSample(
            file, (trait > np.quantile(trait, 1 - cases)) * 1.0, "binomial", loci
        )
    return PopulationSample(file, 10 + trait, "gaussian", loci)
