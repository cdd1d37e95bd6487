"""Inclusion probabilities along the genome, with the interactions as arcs."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import leads_of
from gmjmcmc.report.style import BLUE, GREY, ORANGE, SILVER, SKY, label, new_figure, tidy

_DRAWN_ABOVE = 0.2
_VISIBLE = 0.005
_MOST_LABELS, _LETTER = 12, 0.07  # the width of a label's letter, in inches
_TICKS_AN_INCH = 3
_SCAN_POINTS, _LEAST_LOD = 1500, 8.0  # a lower axis would make noise look like peaks


def marker_numbers(leaves: LeafTable) -> FloatArray:
    """Give each leaf its marker's number in the order of the file, which stands in for a map."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(leaves.marker), 1)}
    return np.array([numbers[name] for name in leaves.marker], float)


def leaf_places(leaves: LeafTable) -> tuple[NDArray[np.float64], dict[str, tuple[float, float]]]:
    """Place each leaf on one genome-wide axis, by map or order, and give the chromosomes' ends."""
    positions, chromosomes = np.array(leaves.position), np.array(leaves.chromosome)
    known = np.isfinite(positions)
    if known.mean() < 0.5:
        positions = marker_numbers(leaves)
    else:
        positions[~known], chromosomes[~known] = np.nanmin(positions), "?"
    members = {name: chromosomes == name for name in dict.fromkeys(chromosomes.tolist())}
    length = sum(np.ptp(positions[on]) for on in members.values())
    gap = 0.3 * max(length, 1) / max(len(members), 15)
    places, spans, start = positions.copy(), {}, 0.0
    for name, on in members.items():
        if len(members) > 1:
            places[on] += start - positions[on].min()
        spans[name] = places[on].min() - gap / 2, places[on].max() + gap / 2
        start = places[on].max() + gap
    return places, spans


def draw_axis(axes: Axes, spans: dict[str, tuple[float, float]], unit: str) -> None:
    """Set up the x axis as the genome, given each chromosome's ends from ``leaf_places``."""
    ends = list(spans.values())
    axes.set_xlim(ends[0][0], ends[-1][1])
    if len(spans) == 1:
        name = next(iter(spans))
        on_map = f"Chromosome {label(name)} ({unit})"
        axes.set_xlabel(on_map if name and unit else "Marker, in the order of the file")
        return
    for start, end in ends[::2]:
        axes.axvspan(start, end, color="black", alpha=0.045, zorder=0, linewidth=0)
    step = math.ceil(len(spans) / (_TICKS_AN_INCH * axes.figure.bbox.width / axes.figure.dpi))
    middles, names = [sum(span) / 2 for span in ends], [label(name, 8) for name in spans]
    axes.set_xticks(middles[::step], names[::step])
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel("Chromosome")


def _draw_arc(axes: Axes, ends: NDArray[np.float64], probability: float, width: float) -> None:
    angles = np.linspace(0, np.pi, 60)
    height = 0.3 + 0.65 * np.ptp(ends) / width
    x = ends.mean() + np.ptp(ends) / 2 * np.cos(angles)
    y = height * np.sin(angles)
    axes.plot(x, y, color=ORANGE, linewidth=0.5 + 2.5 * probability, alpha=probability)


def marker_probabilities(posterior: Posterior, places: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Give the places of the markers in the chains' models, and their probabilities.

    ``places`` has each leaf's place, or NaN to leave it out.
    """
    has_counts = posterior.record.parts.additive_terms
    layer = posterior.pooled.layers["shares" if has_counts else "leaves"]
    x = places[packed_columns(layer.items[:, 0])]
    x, heights = x[np.isfinite(x)], layer.probability[np.isfinite(x)]
    if has_counts:  # a marker's leaves and its additive term are alternatives
        x, marker = np.unique(x, return_inverse=True)
        heights = np.bincount(marker, heights, len(x)).astype(float)
    return x, heights


def draw_scan(axes: Axes, places: FloatArray, lods: NDArray[np.float32]) -> None:
    """Draw each leaf's LOD behind a plot, on an axis of its own. Old results have none.

    Of the markers that would fall on one spot across the plot, only the highest is drawn.
    """
    if not len(lods):
        return
    order = np.flatnonzero(np.isfinite(places))
    order = order[np.argsort(-lods[order], kind="stable")]
    spots = np.interp(places[order], axes.get_xlim(), (0, _SCAN_POINTS)).round()
    shown = order[np.unique(spots, return_index=True)[1]]
    behind, size = axes.twinx(), 2.5 if len(shown) > 200 else 6
    behind.plot(places[shown], lods[shown], ".", color=SILVER, markersize=size)
    behind.set_ylim(0, 1.2 * max(lods[shown].max(), _LEAST_LOD))
    behind.set_ylabel("LOD", color=GREY)
    behind.tick_params(axis="y", colors=GREY)
    behind.spines[["top", "left", "right", "bottom"]].set_visible(False)
    axes.set_zorder(1)
    axes.patch.set_visible(False)


def _label_regions(axes: Axes, regions: list[tuple[float, float, str]], inches: float) -> None:
    """Write the names of regions, given as (place, probability, name), where there is room."""
    (start, end), written = axes.get_xlim(), list[tuple[float, float]]()
    for place, probability, name in regions[:_MOST_LABELS]:
        reach = (len(name) + 1) * _LETTER / 2 * (end - start) / (inches - 1.3)
        x = min(max(place, start + reach), end - reach)
        near = [at for at, other in written if abs(x - at) < reach + other]
        crossing = [
            at for at, top, _ in regions if top > probability + 0.08 and abs(x - at) < reach
        ]
        if not (near or crossing):
            axes.text(x, probability + 0.06, name, ha="center", size=8)
            written.append((x, reach))


def _draw_regions(
    posterior: Posterior, places: FloatArray, axes: Axes, arcs: Axes
) -> list[tuple[float, float, str]]:
    """Draw regions as dots and interactions as arcs. Return the regions to label, largest first."""
    table, width = posterior.select("regions", _DRAWN_ABOVE), float(np.ptp(axes.get_xlim()))
    items, labels = leads_of(posterior.pooled.layers["regions"].items), []
    for row in np.argsort(-table["variance_explained"], kind="stable").tolist():
        members = [[marker[0] for marker in markers] for markers in posterior.loci.sets(items[row])]
        peaks, probability = places[[got[0] for got in members]], table["probability"][row]
        if len(members) == 2:
            _draw_arc(arcs, peaks, probability, width)
            continue
        fill = BLUE if probability > 0.5 and table["settled"][row] else "white"
        axes.hlines(probability, places[members[0]].min(), places[members[0]].max(), color=BLUE)
        axes.vlines(peaks, 0, probability, color=BLUE, linewidth=0.6)
        axes.plot(peaks, probability, "o", color=BLUE, markerfacecolor=fill)
        if probability > 0.5:
            name = label(posterior.record.leaves.marker[members[0][0]], 16)
            labels.append((peaks[0], probability, name))
    return labels


def genome_figure(
    posterior: Posterior, scan: bool = False, size: tuple[float, float] = (10, 3.6)
) -> Figure:
    """Draw a dot for each region, with a bar over its credible set. Only findings are filled.

    The size is in inches.
    """
    record, figure = posterior.record, new_figure(*size)
    places, spans = leaf_places(record.leaves)
    has_arcs = "interaction" in posterior.select("regions", _DRAWN_ABOVE)["kind"]
    arcs, axes = figure.subplots(2, sharex=True, height_ratios=(1 if has_arcs else 0.01, 3.5))
    draw_axis(tidy(axes), spans, record.description.position_unit)
    x, heights = marker_probabilities(posterior, places)
    axes.vlines(x[heights > _VISIBLE], 0, heights[heights > _VISIBLE], color=SKY, linewidth=1.5)
    _label_regions(axes, _draw_regions(posterior, places, axes, arcs), size[0])
    axes.axhline(0.5, color=GREY, linewidth=0.6, linestyle=":")
    axes.set(ylim=(0, 1.2), yticks=(0, 0.5, 1), ylabel="Probability")
    if scan:
        draw_scan(axes, places, record.training.scan)
    arcs.set_ylim(0, 1)
    arcs.set_axis_off()
    return figure
