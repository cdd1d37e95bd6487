"""Inclusion probabilities along the genome, with the interactions as arcs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import Loci, leads_of
from gmjmcmc.report.style import BLUE, GREY, ORANGE, SKY, label, new_figure, tidy

_DRAWN_ABOVE = 0.2
_VISIBLE = 0.005
_MOST_LABELS = 12
_MOST_TICKS = 40


def leaf_places(leaves: LeafTable) -> tuple[NDArray[np.float64], dict[str, tuple[float, float]]]:
    """Each leaf's place on one axis, by map or else by order, and each chromosome's ends."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(leaves.marker), 1)}
    positions, chromosomes = np.array(leaves.position), np.array(leaves.chromosome)
    known = np.isfinite(positions)
    if known.mean() < 0.5:
        positions = np.array([numbers[name] for name in leaves.marker], float)
    else:
        positions[~known], chromosomes[~known] = np.nanmin(positions), "?"
    members = {name: chromosomes == name for name in dict.fromkeys(chromosomes.tolist())}
    gap = (
        0.3 * max(sum(np.ptp(positions[on]) for on in members.values()), 1) / max(len(members), 15)
    )
    places, spans, start = positions.copy(), {}, 0.0
    for name, on in members.items():
        if len(members) > 1:
            places[on] += start - positions[on].min()
        spans[name] = places[on].min() - gap / 2, places[on].max() + gap / 2
        start = places[on].max() + gap
    return places, spans


def draw_axis(axes: Axes, spans: dict[str, tuple[float, float]], unit: str) -> None:
    """The chromosomes, from the spans of leaf_places."""
    ends = list(spans.values())
    axes.set_xlim(ends[0][0], ends[-1][1])
    if len(spans) == 1:
        name = next(iter(spans))
        axes.set_xlabel(
            f"Chromosome {label(name)} ({unit})"
            if name and unit
            else "Marker, in the order of the file"
        )
        return
    for start, end in ends[::2]:
        axes.axvspan(start, end, color="#f1f3f5", zorder=0, linewidth=0)
    step = -(-len(spans) // _MOST_TICKS)
    axes.set_xticks(
        [sum(span) / 2 for span in ends[::step]], [label(name, 8) for name in spans][::step]
    )
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel("Chromosome")


def _draw_arc(axes: Axes, ends: NDArray[np.float64], probability: float, width: float) -> None:
    angles = np.linspace(0, np.pi, 60)
    height = 0.3 + 0.65 * np.ptp(ends) / width
    x = ends.mean() + np.ptp(ends) / 2 * np.cos(angles)
    axes.plot(
        x,
        height * np.sin(angles),
        color=ORANGE,
        linewidth=0.5 + 2.5 * probability,
        alpha=probability,
    )


def _free_height(
    labelled: list[tuple[float, float]], place: float, probability: float, width: float
) -> float | None:
    """The lowest of four lines above a region where a label meets no other."""
    near = [height for at, height in labelled if abs(place - at) < width / 10]
    lines = (probability + 0.035 + 0.055 * line for line in range(4))
    return next((got for got in lines if all(abs(got - other) > 0.05 for other in near)), None)


def genome_figure(posterior: Posterior) -> Figure:
    """Stems are single leaves, bars are regions over their credible sets."""
    record, pooled = posterior.record, posterior.pooled
    (places, spans), loci = leaf_places(record.leaves), Loci(record, pooled)
    figure = new_figure(10, 4.2)
    has_arcs = "interaction" in posterior.select("regions", _DRAWN_ABOVE)["kind"]
    arcs, axes = figure.subplots(2, sharex=True, height_ratios=(1 if has_arcs else 0.01, 3))
    draw_axis(tidy(axes), spans, record.description.position_unit)
    width = float(np.ptp(axes.get_xlim()))
    layer = pooled.layers["shares" if record.parts.additive_terms else "leaves"]
    x, heights = places[packed_columns(layer.items[:, 0])], layer.probability
    if record.parts.additive_terms:  # a marker's leaves and its additive term are alternatives
        x, marker = np.unique(x, return_inverse=True)
        heights = np.bincount(marker, heights, len(x)).astype(float)
    x, heights = x[heights > _VISIBLE], heights[heights > _VISIBLE]
    axes.vlines(x, 0, heights, color=BLUE, linewidth=1)
    axes.plot(x, heights, "o", color=BLUE, markersize=3, label="marker")
    layer, labelled = pooled.layers["regions"], []  # type: ignore[var-annotated]
    for leads, probability in zip(leads_of(layer.items), layer.probability, strict=True):
        if probability < _DRAWN_ABOVE:
            break
        members = [[marker[0] for marker in markers] for markers in loci.sets(leads)]
        peaks = places[[region[0] for region in members]]
        if len(members) == 2:
            _draw_arc(arcs, peaks, probability, width)
            continue
        reach = places[members[0]].min() - width / 300, places[members[0]].max() + width / 300
        axes.hlines(probability, *reach, color=SKY, linewidth=6, zorder=1)
        height = _free_height(labelled, peaks[0], probability, width)
        if len(labelled) < _MOST_LABELS and height:
            name = label(record.leaves.marker[members[0][0]], 16)
            axes.text(peaks[0], height, name, ha="center", size=8)
            labelled.append((peaks[0], height))
    axes.plot([], [], color=SKY, linewidth=6, label="region, over its credible set")
    axes.plot([], [], color=ORANGE, linewidth=2, label="interaction (stronger line, more probable)")
    axes.axhline(0.5, color=GREY, linewidth=0.6, linestyle=":")
    axes.set(ylim=(0, 1.2), yticks=np.linspace(0, 1, 5), ylabel="Posterior probability")
    arcs.set_ylim(0, 1)
    arcs.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure
