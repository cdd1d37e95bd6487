"""The study's figures of sensitivity, calibration and the comparison with stepwiseqtl."""

import pandas as pd
from matplotlib.figure import Figure

from gmjmcmc.report.style import BLUE, GREEN, GREY, ORANGE, new_figure, tidy

_AXES = {
    "coefficients": "Factor on all coefficients",
    "rows": "Rows",
    "population": "Population size",
    "correlation": "Correlation with the true X4",
}
_TREES = {"L1": "L1 (1 leaf)", "L2": "L2 (2 leaves)", "L3": "L3 (3 leaves)", "L4": "L4 (4 leaves)"}


def sensitivity_figure(table: pd.DataFrame) -> Figure:
    """Draw the power for each tree of Scenario 5 in each sweep, the fifth sweep over the first."""
    figure = new_figure(11, 8.5)
    grid = figure.subplots(len(_TREES), len(_AXES), sharex="col", sharey=True)
    lines = {}
    for (sweep, search, prior), curve in table.groupby(["sweep", "search", "prior"]):
        is_large = sweep == "large"
        name = f"{search} search, {prior}" + ", 10,000 rows and effects / √10" * is_large
        colour = GREEN if is_large else ORANGE if prior == "jeffreys" else BLUE
        style = {
            "color": colour,
            "linestyle": "-" if search == "guided" else "--",
            "marker": "o",
            "markersize": 3,
        }
        column = 0 if is_large else list(_AXES).index(str(sweep))
        for axes, tree in zip(grid[:, column], _TREES, strict=True):
            (lines[name],) = axes.plot(
                curve["value"] * 10 ** (0.5 * is_large), curve[tree], alpha=0.8, **style
            )
    for axes in grid.flat:
        tidy(axes).set_ylim(-0.05, 1.05)
    for axes, text in zip(grid[-1], _AXES.values(), strict=True):
        axes.set_xlabel(text)
    for axes, text in zip(grid[:, 0], _TREES.values(), strict=True):
        axes.set_ylabel(f"Power for {text}")
    figure.legend(
        lines.values(), lines, loc="outside upper center", ncols=3, frameon=False, fontsize=9
    )
    return figure


def calibration_figure(table: pd.DataFrame) -> Figure:
    """Draw the share of true items against their stated probability, with 95% binomial ranges."""
    figure = new_figure(5, 4.5)
    axes = tidy(figure.subplots())
    axes.plot([0, 1], [0, 1], color=GREY, linestyle=":")
    for (layer, bins), colour in zip(
        table.groupby("layer"), (BLUE, ORANGE, GREEN, GREY), strict=False
    ):
        error = 1.96 * (bins["stated"] * (1 - bins["stated"]) / bins["items"]) ** 0.5
        axes.errorbar(
            bins["stated"], bins["true"], error, color=colour, marker="o", capsize=2, label=layer
        )
    axes.set(xlabel="Stated probability", ylabel="Share that is true")
    axes.legend(frameon=False)
    return figure


def stepwise_figure(table: pd.DataFrame) -> Figure:
    """Draw power against false findings, with a larger point at each method's usual threshold."""
    figure = new_figure(9, 3.8)
    panels = {
        "QTL": ("false_qtl", "qtl_power"),
        "interactions": ("false_interactions", "interaction_power"),
    }
    methods = {"gmjmcmc": (BLUE, 0.5, "probability above"), "stepwiseqtl": (ORANGE, 0.05, "level")}
    for axes, (kind, (false, power)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for method, (colour, usual, name) in methods.items():
            curve = table[table["method"] == method]
            point = curve[curve["level"] == usual]
            axes.plot(curve[false], curve[power], ".-", color=colour)
            axes.plot(
                point[false],
                point[power],
                "o",
                color=colour,
                markersize=9,
                label=f"{method}, {name} {usual}",
            )
        tidy(axes).set(
            xlabel=f"False {kind} in a data set", ylabel=f"Share of true {kind} found", ylim=(0, 1)
        )
        axes.set_xlim(left=0)
    axes.legend(frameon=False, loc="lower right")
    return figure
