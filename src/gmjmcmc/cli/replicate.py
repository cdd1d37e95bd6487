"""Test a result's findings in individuals who were not in the fit."""

import argparse
import sys
from typing import Any

from gmjmcmc.cli.arguments import Once, add_data, add_format, add_options
from gmjmcmc.cli.output import print_fitting, print_prose, print_table, print_warnings
from gmjmcmc.common.process import say
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.settings.reading import FILE_OPTIONS, Reading

_WORDS = {True: "yes", False: "no", None: ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT.h5")
    add_data(parser, "the new genotypes, in any format")
    parser.add_argument(
        "--trait", metavar="NAME", action=Once, help="its column there (default: as in the fit)"
    )
    parser.add_argument(
        "--min-probability", type=float, metavar="P",
        help="test the rows with at least this probability (default: those above 0.5)",
    )  # fmt: skip
    add_format(parser)
    add_options(parser, Reading, only=FILE_OPTIONS)


def _print_kind(kind: str, rows: list[dict[str, Any]]) -> None:
    """Print the tests of one kind of finding, under the number that replicated."""
    from gmjmcmc.posterior.tables import texts
    from gmjmcmc.report.cells import number

    verdicts = [row["replicated"] for row in rows if row["replicated"] is not None]
    heading = f"{sum(verdicts)} of {counted(len(verdicts), kind)} replicated"
    if len(verdicts) < len(rows):
        heading = f"{heading}, and " * bool(verdicts)
        heading += f"{counted(len(rows) - len(verdicts), kind)} could not be judged"
    say(heading, sys.stdout)
    cells = {
        "expression": [row["expression"] for row in rows],
        "p_value": [f"{row['p_value']:.2g}".replace("nan", "") for row in rows],
        "same_direction": [_WORDS[row["same_direction"]] for row in rows],
        "effect": [number(row["effect"]) for row in rows],
        "in_fit": [number(row["effect_in_fit"]) for row in rows],
    }
    print_fitting({name: texts(column) for name, column in cells.items()})
    say("", sys.stdout)


def _print_for_reading(rows: list[dict[str, Any]]) -> None:
    """Print a short table of each kind of finding, and then the stand-ins and the notes."""
    for kind in "rule", "region", "interaction":
        if chosen := [row for row in rows if row["kind"] == kind]:
            _print_kind(kind, chosen)
    used = dict.fromkeys(pair for row in rows for pair in row["stand_ins"].split(", ") if pair)
    if used:
        print_prose(f"Stand-ins: {', '.join(used)}.")
    for note in dict.fromkeys(row["note"] for row in rows if row["note"]):
        names = [row["expression"] for row in rows if row["note"] == note]
        print_prose(f"For {listed(names, 3)}: {note}.")
    if not rows:
        print_prose("The result has no finding to test.")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.posterior.posterior import Posterior
    from gmjmcmc.posterior.replication import replicate
    from gmjmcmc.posterior.tables import records

    options = {name: getattr(arguments, name) for name in FILE_OPTIONS}
    given = arguments.data, arguments.trait, arguments.min_probability
    table, problems = replicate(Posterior.load(arguments.result), *given, options)
    print_warnings(problems)
    if arguments.format == "table":
        _print_for_reading(records(table))
    else:
        print_table(table, arguments.format)
