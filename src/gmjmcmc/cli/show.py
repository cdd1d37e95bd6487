"""Print the probabilities in a result file."""

import argparse
import sys
from typing import TYPE_CHECKING

from gmjmcmc.cli.arguments import add_format
from gmjmcmc.cli.output import print_table
from gmjmcmc.common.process import say

if TYPE_CHECKING:
    from gmjmcmc.posterior.posterior import Posterior
    from gmjmcmc.posterior.tables import Table

_SHOWN_ABOVE = 0.05
_SHOWN_MODELS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT.h5")
    layers = ("trees", "terms", "leaves", "regions", "models", "additive", "products", "rules")
    parser.add_argument("--layer", choices=layers, default="trees", help="(default: trees)")
    parser.add_argument(
        "--min-probability", type=float, metavar="P",
        help=f"(default: {_SHOWN_ABOVE} for a table, and 0 for CSV and JSON)",
    )  # fmt: skip
    parser.add_argument("--fdr", type=float, metavar="Q", help="select at this Bayesian FDR")
    parser.add_argument("--model", choices=("median", "best"), help="select this model's trees")
    add_format(parser)


def _print_rows(table: "Table", form: str, if_empty: str = "") -> None:
    from gmjmcmc.posterior.tables import for_reading

    print_table(for_reading(table) if form == "table" else table, form, if_empty)


def _print_head(posterior: "Posterior", layer: str) -> None:
    table = posterior.select(layer, None if layer == "models" else _SHOWN_ABOVE)
    rows = slice(_SHOWN_MODELS if layer == "models" else None)
    nothing = f"None of the {layer} has a probability of {_SHOWN_ABOVE} or more."
    _print_rows({name: column[rows] for name, column in table.items()}, "table", nothing)


def _print_diagnostics(posterior: "Posterior") -> None:
    prefix = "" if posterior.diagnostics.converged else "warning: "
    say(prefix + " ".join(posterior.diagnostics.messages))


def _print_sampled(posterior: "Posterior") -> None:
    from gmjmcmc.report.model import main_sentences
    from gmjmcmc.report.sentences import headline, variance_sentence

    say(headline(posterior), sys.stdout)
    for layer, least in {
        "rules": 0.2,
        "regions": 0.2,
        "additive": 0.2,
        "products": 0.2,
        "trees": _SHOWN_ABOVE,
    }.items():
        table = posterior.select(layer, least)
        if len(table["probability"]):
            say(f"\n{layer.capitalize()}", sys.stdout)
            _print_rows(table, "table")
    say("\n".join(["", variance_sentence(posterior), *main_sentences(posterior)]), sys.stdout)


def _print_trees(posterior: "Posterior") -> None:
    _print_head(posterior, "trees")
    regions = posterior.select("regions", 0.5)
    if any("," in markers for markers in regions["credible_set"]):
        say("\nRegions of linked markers", sys.stdout)
        _print_rows(regions, "table")


def print_findings(posterior: "Posterior") -> None:
    """The probable regions and terms, and the diagnostics."""
    (_print_sampled if posterior.record.settings.samples else _print_trees)(posterior)
    _print_diagnostics(posterior)


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.posterior.posterior import Posterior

    posterior = Posterior.load(arguments.result)
    rules = arguments.min_probability, arguments.fdr, arguments.model
    if arguments.format == "table" and all(rule is None for rule in rules):
        _print_head(posterior, arguments.layer)
    else:
        _print_rows(
            posterior.select(arguments.layer, *rules), arguments.format, "Nothing is selected."
        )
    if arguments.format == "table" or not posterior.diagnostics.converged:
        _print_diagnostics(posterior)
