"""Write one self-contained HTML page about a result."""

import argparse

from gmjmcmc.cli.arguments import add_output
from gmjmcmc.common.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT.h5")
    add_output(parser, "REPORT.html", "the page")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.result import load

    check_writable(arguments.output, [arguments.result])
    load(arguments.result).report(arguments.output)
