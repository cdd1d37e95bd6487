"""Survival curves (Kaplan and Meier 1958) of the groups that a finding forms."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.outcome import OBSERVED
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.report.style import BLUE, GREEN, ORANGE, label, new_figure, tidy


def survival_curve(times: FloatArray, is_event: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
    """Give 0 and each distinct time, and the Kaplan-Meier estimate of survival just after it."""
    from scipy import stats

    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~is_event)).sf
    return np.append(0, curve.quantiles), np.append(1, curve.probabilities)


def survival_figure(
    record: FitRecord, groups: Mapping[str, NDArray[np.bool_]], title: str = ""
) -> Figure:
    """Draw a survival curve for each named group of rows, with ticks at censored times."""
    times, is_event = record.training.response, record.training.censoring == OBSERVED
    shown = {name: rows for name, rows in groups.items() if rows.any()}
    figure = new_figure(6.5, 3.4)
    axes = tidy(figure.subplots())
    colours = [BLUE, ORANGE, GREEN] if len(shown) <= 3 else list(map(colormaps["tab10"], range(10)))
    for (name, rows), colour in zip(shown.items(), colours, strict=False):
        steps, shares = survival_curve(times[rows], is_event[rows])
        axes.step(steps, shares, where="post", color=colour, label=f"{name} ({rows.sum():,})")
        ends = np.unique(times[rows & ~is_event])
        ends = ends[:: len(ends) // 200 + 1]
        heights = shares[steps.searchsorted(ends, "right") - 1]
        axes.plot(ends, heights, "|", color=colour, markersize=5)
    trait = label(record.description.trait)
    axes.set(xlabel=trait, ylabel="Share without the event", ylim=(0, 1.03))
    figure.legend(title=title or None, loc="outside right center", frameon=False, fontsize=8)
    return figure
