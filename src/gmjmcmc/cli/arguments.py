"""Flags that several commands share."""

import argparse
import csv
from collections.abc import Container

from gmjmcmc.settings.options import Options, flag_of


def name_list(text: str) -> list[str]:
    """Names separated by commas. A name with a comma in it stands in double quotes."""
    return [
        name.strip() for name in next(csv.reader([text], skipinitialspace=True), []) if name.strip()
    ]


def positive(text: str) -> int:
    """A whole number of at least 1."""
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def add_options(
    parser: argparse.ArgumentParser, options: type[Options], only: Container[str] | None = None
) -> None:
    """One flag for each option of a set, in the option's group."""
    groups: dict[str, argparse._ArgumentGroup] = {}
    for name, described in options.described().items():
        if only is not None and name not in only:
            continue
        if described.group not in groups:
            groups[described.group] = parser.add_argument_group(f"{described.group} options")
        default = getattr(options, name)
        text = described.help + ("" if default in (None, ()) else f" (default: {default})")
        add = groups[described.group].add_argument
        if described.kind is tuple:
            add(flag_of(name), help=text, type=name_list, action="extend", metavar="A,B")
        elif described.kind is str and described.allowed:
            add(flag_of(name), help=text, choices=described.allowed)
        else:
            metavar = {int: "N", float: "X", str: "NAME"}[described.kind]
            add(flag_of(name), help=text, type=described.kind, metavar=metavar)


def add_format(parser: argparse.ArgumentParser) -> None:
    """How a table is printed."""
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def add_output(parser: argparse.ArgumentParser, metavar: str, text: str) -> None:
    """The file that a command writes."""
    parser.add_argument("-o", "--output", required=True, metavar=metavar, help=text)
