"""Simulated crosses whose traits, like real ones, have many QTL that lie between the markers."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.files import replacing
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.simulate.sample import marker_names

Locus = tuple[int, float]  # a chromosome from 1 on, and a position in cM
_SPACING = 10.0  # cM between markers


@dataclass
class CrossSample:
    """One simulated data set with a map, and the truth behind it.

    ``genotypes`` is [row, marker]: copies of the second parent's allele, or -1 where untyped.
    """

    genotypes: IntArray
    places: list[Locus]
    response: FloatArray
    qtl: list[Locus]
    rule: list[Locus]  # the two loci that interact, if any do
    family: str = "gaussian"
    terms: IntArray | None = None  # packed, where the truth is a model of the markers
    term_effects: FloatArray = field(default_factory=lambda: np.zeros(0))
    columns: dict[str, FloatArray] = field(default_factory=dict)  # beside the trait
    reading: dict[str, Any] = field(default_factory=dict)  # the options that name them
    effects: FloatArray = field(default_factory=lambda: np.zeros(0))  # of each marker, if typed

    def write(self, path: Path) -> None:
        """Write the sample as a CSV file in R/qtl's layout, with the trait named Y."""
        chromosomes, positions = zip(*self.places, strict=True)
        calls = np.array(["A", "H", "B", "-"])[self.genotypes].tolist()
        named = {"Y": self.response} | self.columns
        with replacing(path) as temporary, temporary.open("w", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow([*named, *marker_names(len(positions))])
            writer.writerows([""] * len(named) + list(row) for row in (chromosomes, positions))
            writer.writerows(map(list.__add__, np.column_stack([*named.values()]).tolist(), calls))

    def dataset(self, settings: Settings, stem: Path) -> Dataset:
        """Write the sample to ``stem`` with the suffix .csv, and read it as any cross is read."""
        self.write(stem.with_suffix(".csv"))
        path, reading = stem.with_suffix(".csv"), Reading(**self.reading)
        return dataset_from(path, "Y", reading.covariates or None, reading, settings)


@dataclass(frozen=True)
class Cross:
    """A recipe for an F2, or for lines inbred by selfing, with additive QTL and perhaps a rule."""

    kind: str = "f2"
    rows: int = 300
    chromosomes: int = 10
    markers_each: int = 10
    qtl: int = 8
    heritability: float = 0.5
    rule_effect: float = 0.0  # in standard deviations of the trait without the rule
    is_rule_typed: bool = False  # whether its two loci are markers
    is_log_normal: bool = False
    typed_share: float = 1.0  # below 1, only the rows with the lowest and highest trait are typed

    @property
    def places(self) -> list[Locus]:
        """List each marker's chromosome and position."""
        positions = [_SPACING * step for step in range(self.markers_each)]
        return [(number + 1, at) for number in range(self.chromosomes) for at in positions]

    def draw_loci(self, chromosomes: IntArray, random: np.random.Generator) -> list[Locus]:
        """Draw one locus uniformly on each of the given chromosomes, which count from 0."""
        positions = random.uniform(0, _SPACING * (self.markers_each - 1), len(chromosomes))
        return list(zip((chromosomes + 1).tolist(), positions.tolist(), strict=True))

    def genotypes(self, loci: Sequence[Locus], random: np.random.Generator) -> IntArray:
        """Draw allele counts as [row, locus], with crossovers that do not interfere."""
        order = sorted(range(len(loci)), key=loci.__getitem__)
        chromosomes, positions = np.array([loci[place] for place in order]).T
        gaps = np.where(np.diff(chromosomes, prepend=0), np.inf, np.diff(positions, prepend=0))
        switch = -0.5 * np.expm1(-gaps / 50)
        if self.kind == "inbred":
            switch = 2 * switch / (1 + 2 * switch)
        gametes = (random.random((2, self.rows, len(loci))) < switch).cumsum(axis=2) % 2
        copies = 2 * gametes[0] if self.kind == "inbred" else gametes.sum(axis=0)
        return np.asarray(copies[:, np.argsort(order)])

    def draw(
        self, random: np.random.Generator, loci: int = 2
    ) -> tuple[list[Locus], IntArray, IntArray, IntArray]:
        """Draw the QTL, some unlinked markers, and the allele counts of all markers and the QTL."""
        qtl = self.draw_loci(random.integers(self.chromosomes, size=self.qtl), random)
        markers = random.choice(self.chromosomes, loci, replace=False) * self.markers_each
        markers += random.integers(self.markers_each, size=loci)
        typed, untyped = np.split(self.genotypes(self.places + qtl, random), [-self.qtl], axis=1)
        return qtl, markers, typed, untyped

    def simulate(self, seed: int | Sequence[int]) -> CrossSample:
        """Draw a sample. Any rule holds where one locus has a B and another two: 3/16 of an F2."""
        random, places = np.random.default_rng(seed), self.places
        qtl = self.draw_loci(random.integers(self.chromosomes, size=self.qtl), random)
        rule = self.draw_loci(random.choice(self.chromosomes, 2, replace=False), random)
        if self.is_rule_typed:
            rule = [(number, _SPACING * round(at / _SPACING)) for number, at in rule]
        copies = self.genotypes(places + qtl + rule, random)
        effects = random.uniform(0.5, 1.5, self.qtl) * random.choice([-1, 1], self.qtl)
        genetic = copies[:, len(places) : -2] @ effects
        trait = genetic * self.heritability**0.5 / (genetic.std() or 1)
        trait += random.standard_normal(self.rows) * (1 - self.heritability) ** 0.5
        trait += self.rule_effect * ((copies[:, -2] > 0) & (copies[:, -1] > 1)) - trait.mean()
        typed = copies[:, : len(places)]
        ranks = (trait.argsort().argsort() + 0.5) / self.rows
        typed[np.abs(ranks - 0.5) < (1 - self.typed_share) / 2] = -1
        response = np.exp(trait) if self.is_log_normal else 10 + trait
        return CrossSample(typed, places, response, qtl, rule if self.rule_effect else [])
