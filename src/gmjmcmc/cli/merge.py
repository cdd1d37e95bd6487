"""Pool the chains of several results for the same data and model."""

import argparse

from gmjmcmc.cli.arguments import add_output
from gmjmcmc.common.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="RESULT.h5")
    add_output(parser, "OUT.h5", "the merged result, which may be one of the inputs")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.cli.summary import print_findings
    from gmjmcmc.result import merge, posterior_of

    check_writable(arguments.output)
    merged = merge(arguments.results)
    merged.save(arguments.output)
    print_findings(posterior_of(merged))
