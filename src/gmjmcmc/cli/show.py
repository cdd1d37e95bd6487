"""Print the probabilities in a result file."""

import argparse
from typing import TYPE_CHECKING

from gmjmcmc.cli.arguments import add_format, add_genes
from gmjmcmc.cli.output import print_table, print_warnings
from gmjmcmc.common.process import say

if TYPE_CHECKING:
    from gmjmcmc.formats.annotation import Annotation
    from gmjmcmc.posterior.genes import Genes
    from gmjmcmc.posterior.posterior import Posterior
    from gmjmcmc.posterior.tables import Table

_SHOWN_ABOVE = 0.05
_SHOWN_MODELS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT.h5")
    layers = ("trees", "terms", "leaves", "regions", "models", "additive", "products", "rules")
    parser.add_argument("--layer", choices=layers, help="(default: trees, or with --genes regions)")
    parser.add_argument(
        "--min-probability", type=float, metavar="P",
        help=f"(default: {_SHOWN_ABOVE} for a table, and 0 for CSV and JSON)",
    )  # fmt: skip
    parser.add_argument("--fdr", type=float, metavar="Q", help="select at this Bayesian FDR")
    parser.add_argument("--model", choices=("median", "best"), help="select this model's trees")
    add_genes(parser)
    add_format(parser)


def _print_rows(table: "Table", form: str, if_empty: str = "") -> None:
    from gmjmcmc.posterior.tables import for_reading

    print_table(for_reading(table) if form == "table" else table, form, if_empty)


def print_head(posterior: "Posterior", layer: str, genes: "Genes | None" = None) -> None:
    """Print a layer's rows that are probable enough to show, or the first few of the models."""
    table = posterior.select(layer, None if layer == "models" else _SHOWN_ABOVE, genes=genes)
    rows = slice(_SHOWN_MODELS if layer == "models" else None)
    nothing = f"None of the {layer} has a probability of {_SHOWN_ABOVE} or more."
    _print_rows({name: column[rows] for name, column in table.items()}, "table", nothing)


def print_diagnostics(posterior: "Posterior") -> None:
    """Say on standard error whether the chains converged."""
    prefix = "" if posterior.diagnostics.converged else "warning: "
    say(prefix + " ".join(posterior.diagnostics.messages))


def annotation_in(path: str | None) -> "Annotation | None":
    """Read the file that --genes names, if it names one."""
    from gmjmcmc.formats.annotation import Annotation

    return None if path is None else Annotation.read(path)


def genes_for(posterior: "Posterior", annotation: "Annotation | None") -> "Genes | None":
    """Match an annotation to a result, and print the warnings."""
    from gmjmcmc.posterior.genes import Genes

    genes = Genes(annotation, posterior.record) if annotation else None
    print_warnings(genes.warnings if genes else ())
    return genes


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.posterior.posterior import Posterior

    posterior = Posterior.load(arguments.result)
    genes = genes_for(posterior, annotation_in(arguments.genes))
    layer = arguments.layer or ("regions" if genes else "trees")
    if layer == "rules" and not posterior.has_rules:
        say(
            f"warning: {arguments.result} has no rules, as only the sampler pools them, from "
            "release 0.3 on. See --layer trees, or fit it again."
        )
    rules = arguments.min_probability, arguments.fdr, arguments.model
    if arguments.format == "table" and all(rule is None for rule in rules):
        print_head(posterior, layer, genes)
    else:
        table = posterior.select(layer, *rules, genes)
        _print_rows(table, arguments.format, "Nothing is selected.")
    if arguments.format == "table" or not posterior.diagnostics.converged:
        print_diagnostics(posterior)
