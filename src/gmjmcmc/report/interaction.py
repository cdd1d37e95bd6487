"""Plots of the trait by the genotypes of one marker, or of two beside an additive fit."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.families import family_named
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.logic.tree import Leaf
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.refit import refit
from gmjmcmc.posterior.subjects import additive_term_of
from gmjmcmc.posterior.trait_model import averaged, chosen_scale
from gmjmcmc.report.findings import draw_group, trait_label
from gmjmcmc.report.sentences import condition
from gmjmcmc.report.style import BLUE, GREEN, GREY, ORANGE, label, new_figure, tidy
from gmjmcmc.report.survival import survival_figure


def _genotypes(record: FitRecord, leaf: int) -> tuple[IntArray, list[str]]:
    """Give each row's genotype at a leaf's marker (-1 if imputed), and the genotypes' names."""
    training, term = record.training, additive_term_of(record, leaf)
    leaves, names = [Leaf(leaf)], [record.genotypes_of(Leaf(leaf, sign)) for sign in (True, False)]
    # A marker with dosages may have one leaf, which then stands in both places of its count.
    if term is not None and len(set(record.additive.leaves[term].tolist())) == 2:
        signs = map(bool, record.additive.negated[term])
        leaves = list(map(Leaf, record.additive.leaves[term].tolist(), signs))
        names = record.additive.genotypes[term].split("\t")
    is_known = np.all([training.is_known(got.column) for got in leaves], axis=0)
    counts = np.sum([training.values(got) for got in leaves], axis=0)
    return np.where(is_known, counts, -1), [label(name, 16) for name in names]


def _additive_fit(record: FitRecord, genotypes: list[IntArray], trait: FloatArray) -> FloatArray:
    """Predict each row's trait from genotype effects that add up on the model's scale."""
    # A censored trait is fitted as the means that are shown.
    family = family_named("gaussian") if record.family.is_censored else record.family
    levels = [got[:, None] == np.unique(got)[1:] for got in genotypes]
    design = np.column_stack([np.ones(len(trait)), *levels])
    return family.mean(design @ refit(family, design, Outcome.of(trait)).coefficients)


def genotype_figure(record: FitRecord, leaf: int) -> Figure:
    """Draw the trait, or the survival curves, by the known genotypes of a leaf's marker."""
    (genotypes, names), marker = _genotypes(record, leaf), label(record.leaves.marker[leaf])
    groups = {name: genotypes == level for level, name in enumerate(names) if level in genotypes}
    if record.family.is_time:
        return survival_figure(record, groups, marker)
    figure = new_figure(3.6, 2.8)
    axes, is_binary = tidy(figure.subplots()), bool(record.description.classes)
    for place, rows in enumerate(groups.values()):
        draw_group(axes, place, record.training.response[rows], BLUE, is_binary)
    axes.set_xticks(range(len(groups)), [f"{name}\n{got.sum():,}" for name, got in groups.items()])
    axes.set(xlabel=marker, ylabel=trait_label(record))
    return figure


def _interaction_curves(record: FitRecord, leaves: tuple[int, int]) -> Figure:
    training, groups = record.training, {}
    known = training.is_known(leaves[0]) & training.is_known(leaves[1])
    for signs in itertools.product((True, False), repeat=2):
        parts = list(map(Leaf, leaves, signs))
        name = ",\n".join(label(condition(part, record), 40) for part in parts)
        groups[name] = known & training.values(parts[0]) & training.values(parts[1])
    return survival_figure(record, groups)


def interaction_figure(record: FitRecord, leaves: tuple[int, int]) -> Figure:
    """Draw the trait by the genotypes of two leaves' markers, in the rows where both are known."""
    if record.family.is_time:
        return _interaction_curves(record, leaves)
    (first, across), (second, lines) = (_genotypes(record, leaf) for leaf in leaves)
    scale, known = chosen_scale(record), (first >= 0) & (second >= 0)
    is_latent = bool(record.parts.knots)
    trait = averaged(record, "latent") if is_latent else scale.shown(record.training.response)
    least_spread = float(averaged(record, "noise")) ** 0.5 if is_latent else 0.0
    first, second, trait = first[known], second[known], trait[known]
    expected = _additive_fit(record, [first, second], trait) if len(np.unique(trait)) > 1 else trait
    figure = new_figure(6.5, 3.3)
    axes = tidy(figure.subplots())
    for level, (name, colour) in enumerate(zip(lines, (BLUE, ORANGE, GREEN), strict=False)):
        places = np.unique(first[second == level])
        cells = [(first == place) & (second == level) for place in places]
        x, means = places + 0.05 * (level - 1), [trait[cell].mean() for cell in cells]
        # Mean latent values hide the noise within a tie, so no cell varies less than the noise.
        spreads = [max(trait[cell].std(), least_spread) for cell in cells]
        errors = 1.96 * np.array(spreads) / np.sqrt([max(cell.sum() - 1, 1) for cell in cells])
        axes.errorbar(x, means, errors, color=colour, marker="o", capsize=2, label=name)
        axes.plot(x, [expected[cell].mean() for cell in cells], "--", color=colour, alpha=0.7)
        for at, mean, cell in zip(x, means, cells, strict=True):
            count = str(cell.sum())
            axes.annotate(count, (at, mean), (6, 3), "data", "offset points", size=7, color=colour)
    axes.plot([], [], "--", color=GREY, label="if additive")
    markers = [label(record.leaves.marker[leaf]) for leaf in leaves]
    axes.set_xticks(range(len(across)), across)
    name, classes = record.description.trait, record.description.classes
    if classes:
        title = "Share with " + label(f"{name} = {classes[-1]}")
    else:
        title = "Mean " + label(scale.name(name) + ", latent" * is_latent)
    axes.set(xlabel=markers[0], ylabel=title, xlim=(-0.3, len(across) - 0.7))
    figure.legend(title=markers[1], loc="outside right center", frameon=False)
    return figure
