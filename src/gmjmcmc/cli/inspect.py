"""Show how a data file is understood, without fitting it."""

import argparse
import sys

from gmjmcmc.cli.arguments import add_data, add_options, name_list
from gmjmcmc.cli.output import print_warnings
from gmjmcmc.common.process import say
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

_SHOWN_NAMES = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser, "a file of genotypes")
    parser.add_argument("--trait", type=name_list, action="extend", default=[], metavar="NAME")
    parser.add_argument(
        "--all", action="store_true", help="list every name, and each leaf's coding"
    )
    add_options(parser, Reading)
    add_options(parser, Settings, only=("family", "kinship"))


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.common.notes import Notes
    from gmjmcmc.dataset.coded_file import CodedFile
    from gmjmcmc.dataset.overview import describe_columns, describe_leaves
    from gmjmcmc.formats.calls import Request

    reading = Reading.picked_from(vars(arguments))
    request = Request.for_fit(arguments.trait, Settings(kinship=arguments.kinship))
    coded = CodedFile(arguments.data, reading, request)
    notes, most = Notes(list(coded.notes.entries)), None if arguments.all else _SHOWN_NAMES
    if arguments.all:
        describe_leaves(coded, notes)
    if not coded.traits:
        describe_columns(coded, notes, most)
    for column in coded.traits:
        coded.dataset(column, arguments.family, notes)
    for line in notes.sentences(warnings=False, most=most):
        say(line, sys.stdout)
    print_warnings(notes.sentences(warnings=True, most=most))
