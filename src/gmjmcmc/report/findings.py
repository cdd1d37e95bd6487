"""Plots of one rule: its tree as a diagram, and the trait in the groups that it forms."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gmjmcmc.errors import InputError
from gmjmcmc.logic.tree import Leaf, Tree, columns_of, literals
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.report.style import BLUE, GREY, ORANGE, PALE, label, new_figure, tidy
from gmjmcmc.report.survival import survival_figure

_MOST_SPLIT_LEAVES = 4
_MOST_POINTS = 150  # of a group
_LEVEL, _LETTER = 0.75, 0.08  # inches


def _draw_node(
    axes: Axes, tree: Tree, say: Callable[[Leaf], str], depth: int, first: int
) -> tuple[float, int]:
    """Draw a subtree from left to right, and return its root's height and its deepest level."""
    if isinstance(tree, Leaf):
        text = label(say(tree), 44)
        box = {"boxstyle": "round,pad=0.4", "facecolor": PALE, "edgecolor": BLUE}
        axes.text(depth - 0.15, -first, text, bbox=box, va="center", size=9)
        return -first, depth
    heights, deepest = [], depth
    for child in tree.children:
        height, below = _draw_node(axes, child, say, depth + 1, first)
        heights.append(height)
        first, deepest = first + len(list(literals(child))), max(deepest, below)
    middle = float(np.mean(heights))
    x = [depth, depth + 0.45, depth + 0.45, depth + 1]
    for height in heights:
        axes.plot(x, [middle, middle, height, height], color=GREY, linewidth=1)
    word, colour = ("AND", ORANGE) if tree.is_and else ("OR", BLUE)
    box = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": "none"}
    axes.text(depth, middle, word, bbox=box, ha="center", va="center", size=9, color="white")
    return middle, deepest


def tree_figure(tree: Tree, say: Callable[[Leaf], str]) -> Figure:
    """Draw a tree as a diagram, with the text that ``say`` gives for each leaf."""
    texts = [label(say(leaf), 44) for leaf in literals(tree)]
    figure = new_figure(1, 0.3 + 0.45 * len(texts))
    axes = figure.subplots()
    right = _draw_node(axes, tree, say, 0, 0)[1] + _LETTER * max(map(len, texts)) / _LEVEL
    figure.set_figwidth((right + 0.7) * _LEVEL)
    axes.set(xlim=(-0.4, right + 0.1), ylim=(0.5 - len(texts), 0.5))
    axes.set_axis_off()
    return figure


def trait_label(record: FitRecord) -> str:
    """Give the label of a trait's axis: its name, or "Share with ..." if it has classes."""
    trait, classes = label(record.description.trait), record.description.classes
    return f"Share with {trait} = {label(classes[-1])}" if classes else trait


def draw_group(
    axes: Axes, place: int, values: NDArray[np.float64], colour: str, is_binary: bool
) -> None:
    """Draw some of a group's values with their mean and its interval, or the share of a class."""
    if is_binary:
        axes.bar(place, values.mean(), color=colour, width=0.7)
        return
    shown = values[:: -(-len(values) // _MOST_POINTS)]
    jitter = np.random.default_rng(place).uniform(-0.25, 0.25, len(shown))
    axes.plot(place + jitter, shown, "o", color=colour, alpha=0.35, markersize=3, markeredgewidth=0)
    error = 1.96 * values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0
    mean = values.mean()
    axes.errorbar(place, mean, error, color="black", marker="_", markersize=16, linewidth=1.2)


def groups_figure(record: FitRecord, tree: Tree) -> Figure:
    """Draw the trait by each combination of a tree's leaves.

    A large tree, or a survival time, has just two groups: where the tree holds and where not.
    """
    training, names, leaves = record.training, record.leaves.name, columns_of(tree)
    if absent := [names[leaf] for leaf in leaves if leaf not in training.leaves]:
        raise InputError(f"The result holds no genotypes of {absent[0]}, as no chain reported it.")
    truth, is_binary = training.values(tree), bool(record.description.classes)
    if record.family.is_time:
        return survival_figure(record, {"rule is false": ~truth, "rule is true": truth})
    is_split = len(leaves) <= _MOST_SPLIT_LEAVES
    columns = [training.values(Leaf(leaf)) for leaf in leaves] if is_split else [truth]
    keys = np.column_stack(columns)
    groups = sorted({(bool(value), *key) for value, key in zip(truth, keys.tolist(), strict=True)})
    width, font_size = (5.8, 8) if len(groups) <= 8 else (7.8, 6.5)
    figure = new_figure(width, 2.5 + 0.15 * keys.shape[1])
    axes, ticks = tidy(figure.subplots()), []
    for place, (value, *key) in enumerate(groups):
        values = training.response[(keys == key).all(axis=1)]
        draw_group(axes, place, values, ORANGE if value else GREY, is_binary)
        sides = (Leaf(leaf, not part) for leaf, part in zip(leaves, key, strict=False))
        words = map(record.genotypes_of, sides) if is_split else ["holds" if value else "does not"]
        ticks.append("\n".join([*(label(word, 12) for word in words), str(len(values))]))
    axes.set_xticks(range(len(groups)), ticks, size=font_size)
    legend = [label(record.leaves.marker[leaf], 24) for leaf in leaves] if is_split else ["rule"]
    axes.annotate(
        "\n".join([*legend, "individuals"]), (0, 0), (-2, -7), "axes fraction", "offset points",
        ha="right", va="top", size=font_size,
    )  # fmt: skip
    axes.set_ylabel(trait_label(record))
    axes.set_title("Orange: the rule holds", loc="right", size=8, color=ORANGE)
    return figure
