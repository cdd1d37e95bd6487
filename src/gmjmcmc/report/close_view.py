"""A close view of one region: its markers' probabilities, their LODs and its genes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.formats.annotation import Gene
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.places import Span
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.report import cells
from gmjmcmc.report.genome import draw_scan, marker_numbers, marker_probabilities
from gmjmcmc.report.style import BLUE, GREEN, GREY, SKY, label, new_figure, tidy

_BESIDE = 4  # markers on each side of the credible set, at the least
_GENE_LINES, _LETTERS_A_LINE = 3, 75


def _positions(record: FitRecord, span: Span) -> tuple[FloatArray, str]:
    """Give each leaf's place, or NaN if it is on another chromosome, and the name of that axis."""
    leaves, (length, unit) = record.leaves, cells.map_unit(record)
    places, name = np.array(leaves.position) / length, f"Chromosome {span.chromosome} ({unit})"
    if math.isnan(span.peak):
        places, name = marker_numbers(leaves), "Marker, in the order of the file"
    return np.where(np.array(leaves.chromosome) == span.chromosome, places, np.nan), name


def _window(places: FloatArray, start: float, end: float) -> tuple[float, float]:
    """Give a plot's limits: a credible set, widened by half its length or by a few markers."""
    known = np.unique(places[np.isfinite(places)])
    first = known[max(int(known.searchsorted(start)) - _BESIDE, 0)]
    last = known[min(int(known.searchsorted(end)) + _BESIDE, len(known) - 1)]
    low, high = min(first, 1.5 * start - end / 2), max(last, 1.5 * end - start / 2)
    low, high = max(low, known[0]), min(high, known[-1])
    margin = (high - low) / 25 or 0.5
    return low - margin, high + margin


def _draw_genes(axes: Axes, genes: Sequence[Gene], window: tuple[float, float]) -> None:
    """Draw the genes as bars, and name the earlier ones where not all names have room."""
    letter, taken = (window[1] - window[0]) / _LETTERS_A_LINE, list[tuple[int, float, float]]()
    for gene in genes:
        name = label(gene.name, 14)
        middle = np.clip((gene.start + gene.end) / 2e6, *window)
        reach = letter * (len(name) / 2 + 1)
        met = {line for line, at, other in taken if abs(at - middle) < reach + other}
        if free := set(range(_GENE_LINES)) - met:
            taken.append((line := min(free), middle, reach))
            axes.hlines(line, gene.start / 1e6, gene.end / 1e6, color=GREEN, linewidth=3)
            axes.text(middle, line + 0.2, name, ha="center", va="top", size=7, style="italic")
    ends = np.array([gene[:2] for gene in genes]).reshape(-1, 2).T / 1e6
    axes.hlines(np.full(len(genes), -0.6), *ends, color=GREY, linewidth=3)
    axes.set(ylim=(_GENE_LINES, -1), yticks=[], ylabel="Genes")


def close_view(posterior: Posterior, span: Span, genes: Genes | None = None) -> Figure:
    """Draw the markers' probabilities around a credible set, which is shaded."""
    record, genes = posterior.record, None if math.isnan(span.peak) else genes
    places, name = _positions(record, span)
    start, end = np.nanmin(places[span.leaves]), np.nanmax(places[span.leaves])
    window, figure = _window(places, start, end), new_figure(6, 3.6 if genes else 2.8)
    grid = figure.subplots(2, sharex=True, height_ratios=(5, 2)) if genes else [figure.subplots()]
    places[(places < window[0]) | (places > window[1])] = np.nan
    axes, (x, heights) = tidy(grid[0]), marker_probabilities(posterior, places)
    axes.axvspan(start, end, color=SKY, alpha=0.2, linewidth=0, zorder=0)
    axes.vlines(x, 0, heights, color=BLUE, linewidth=1)
    axes.plot(x, heights, "o", color=BLUE, markersize=3)
    axes.set(xlim=window, ylim=(0, 1.1 * heights.max(initial=0.01)), ylabel="Marker's probability")
    draw_scan(axes, places, record.training.scan)
    if genes:
        shown = genes.within(span._replace(start=window[0] * 1e6, end=window[1] * 1e6))
        _draw_genes(tidy(grid[1]), shown, window)
    grid[-1].set_xlabel(label(name, 40))
    grid[-1].ticklabel_format(axis="x", useOffset=False)
    grid[-1].locator_params(axis="x", nbins=6)
    return figure
