"""The report's plots, as functions of a result."""

from matplotlib.figure import Figure

from gmjmcmc.common.files import StrPath
from gmjmcmc.common.wording import suggestion
from gmjmcmc.errors import InputError
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Tree
from gmjmcmc.posterior.places import Span
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.regions import leads_of
from gmjmcmc.report.close_view import close_view
from gmjmcmc.report.convergence import convergence_figure
from gmjmcmc.report.findings import groups_figure, tree_figure
from gmjmcmc.report.genome import genome_figure
from gmjmcmc.result import Result, genes_of, posterior_of


def _chosen_tree(result: Result, expression: str | None) -> Tree:
    posterior = posterior_of(result)
    expression = expression or next(iter(posterior.tables["trees"]["expression"]), None)
    if expression is None:
        raise InputError("The result has no tree. Give an expression.")
    return parse_tree(expression, posterior.record.leaves.name)


def _chosen_span(posterior: Posterior, marker: str | None) -> Span:
    record, items = posterior.record, leads_of(posterior.pooled.layers["regions"].items)
    if marker is None:
        lead = next((leads[0] for leads in items if len(leads) == 1), 0)
    elif marker in record.leaves.marker:
        lead = int(record.regions[record.leaves.marker.index(marker)])
    else:
        hint = suggestion(marker, record.leaves.marker)
        raise InputError(f"The result has no marker {marker!r}.{hint}")
    return Span.of(record.leaves, posterior.loci.sets([lead])[0])


def plot_genome(result: Result, *, scan: bool = False) -> Figure:
    """Draw the probabilities of markers and regions along the genome, with interactions as arcs.

    Args:
        result: From `fit` or `load`.
        scan: Whether the LOD of each marker on its own is drawn behind them.

    Example:
        >>> plot_genome(result, scan=True).savefig("genome.pdf")
    """
    return genome_figure(posterior_of(result), scan)


def plot_region(
    result: Result, marker: str | None = None, *, genes: StrPath | None = None
) -> Figure:
    """Draw a close view of one region, with its markers' probabilities and its credible set.

    Args:
        result: From `fit` or `load`.
        marker: Any marker of the region. The default is the most probable region.
        genes: A GFF3, GTF or BED file, whose genes are drawn below.

    Example:
        >>> plot_region(result, "D1M4").savefig("region.svg")
    """
    posterior = posterior_of(result)
    return close_view(posterior, _chosen_span(posterior, marker), genes_of(posterior, genes))


def plot_tree(result: Result, expression: str | None = None) -> Figure:
    """Draw a tree as a diagram.

    Args:
        result: From `fit` or `load`.
        expression: A tree as the tables write it. The default is the most probable one.

    Example:
        >>> plot_tree(result, "D1M4_H_or_B & D3M6_B").savefig("tree.png")
    """
    tree, names = _chosen_tree(result, expression), posterior_of(result).record.leaves.name
    return tree_figure(tree, lambda leaf: "not " * leaf.negated + names[leaf.column])


def plot_groups(result: Result, expression: str | None = None) -> Figure:
    """Draw the trait in each genotype group of a tree.

    Args:
        result: From `fit` or `load`.
        expression: A tree as the tables write it. The default is the most probable one.

    Example:
        >>> plot_groups(result, "D1M4_H_or_B & D3M6_B").savefig("groups.png")
    """
    return groups_figure(posterior_of(result).record, _chosen_tree(result, expression))


def plot_convergence(result: Result) -> Figure:
    """Draw the chains' progress, and how far they agree.

    Args:
        result: From `fit` or `load`.

    Example:
        >>> plot_convergence(result).savefig("convergence.png")
    """
    return convergence_figure(posterior_of(result))
