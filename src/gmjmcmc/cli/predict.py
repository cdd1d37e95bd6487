"""Predict the trait for new rows, from a result file alone."""

import argparse

from gmjmcmc.cli.arguments import add_data, add_format, add_options
from gmjmcmc.cli.output import print_table, print_warnings
from gmjmcmc.settings.reading import FILE_OPTIONS, Reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT.h5")
    add_data(parser, "the new genotypes, in any format")
    add_format(parser)
    add_options(parser, Reading, only=FILE_OPTIONS)


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.posterior.posterior import Posterior

    options = {name: getattr(arguments, name) for name in FILE_OPTIONS}
    table, problems = Posterior.load(arguments.result).predict(arguments.data, options)
    print_warnings(problems)
    print_table(table, arguments.format)
