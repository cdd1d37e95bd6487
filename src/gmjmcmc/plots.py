"""The report's plots, as functions of a result."""

from matplotlib.figure import Figure

from gmjmcmc.errors import InputError
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Tree
from gmjmcmc.report.convergence import convergence_figure
from gmjmcmc.report.findings import groups_figure, tree_figure
from gmjmcmc.report.genome import genome_figure
from gmjmcmc.result import Result, posterior_of


def _chosen_tree(result: Result, expression: str | None) -> Tree:
    posterior = posterior_of(result)
    expression = expression or next(iter(posterior.tables["trees"]["expression"]), None)
    if expression is None:
        raise InputError("The result has no tree. Give an expression.")
    return parse_tree(expression, posterior.record.leaves.name)


def plot_genome(result: Result) -> Figure:
    """The probabilities of markers and regions along the genome, with interactions as arcs.

    Args:
        result: From `fit` or `load`.

    Example:
        >>> plot_genome(result).savefig("genome.png")
    """
    return genome_figure(posterior_of(result))


def plot_tree(result: Result, expression: str | None = None) -> Figure:
    """A diagram of a tree.

    Args:
        result: From `fit` or `load`.
        expression: A tree as the tables write it. The default is the most probable one.

    Example:
        >>> plot_tree(result, "D1M4_H_or_B & D3M6_B").savefig("tree.png")
    """
    return tree_figure(_chosen_tree(result, expression), posterior_of(result).record.leaves.name)


def plot_groups(result: Result, expression: str | None = None) -> Figure:
    """The trait by the genotype groups of a tree.

    Args:
        result: From `fit` or `load`.
        expression: A tree as the tables write it. The default is the most probable one.

    Example:
        >>> plot_groups(result, "D1M4_H_or_B & D3M6_B").savefig("groups.png")
    """
    return groups_figure(posterior_of(result).record, _chosen_tree(result, expression))


def plot_convergence(result: Result) -> Figure:
    """The chains' progress, and how far they agree.

    Args:
        result: From `fit` or `load`.

    Example:
        >>> plot_convergence(result).savefig("convergence.png")
    """
    return convergence_figure(posterior_of(result))
