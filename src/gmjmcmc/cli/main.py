"""The entry point, and the exit status of each kind of failure."""

import argparse
import gc
import sys
from collections.abc import Sequence
from typing import NoReturn

from gmjmcmc import __version__
from gmjmcmc.cli import fit, inspect, merge, predict, replicate, report, show, simulate
from gmjmcmc.common.process import exit_status, prepare_process

COMMANDS = (fit, inspect, show, predict, replicate, report, merge, simulate)


def build_parser() -> argparse.ArgumentParser:
    """Build the parser. It refuses abbreviated flags, which a later flag could make ambiguous."""
    parser = argparse.ArgumentParser(
        prog="gmjmcmc",
        description="Find the Boolean combinations of markers that drive a trait.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gmjmcmc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        name, text = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    parsed = build_parser().parse_args(arguments)
    return exit_status(lambda: parsed.execute(parsed))


def run() -> NoReturn:
    """Run the ``gmjmcmc`` program on the command line's arguments, and exit with its status."""
    prepare_process()
    status = main()
    gc.freeze()  # spares the exit a walk through all objects
    sys.exit(status)
