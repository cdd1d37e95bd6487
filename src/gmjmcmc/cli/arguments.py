"""Flags that several commands share."""

import argparse
import csv
from collections.abc import Container
from pathlib import PurePath
from typing import Any

from gmjmcmc.common.process import say
from gmjmcmc.settings.options import Options, flag_of


def name_list(text: str) -> list[str]:
    """Split a text into names at its commas. A name with a comma stands in double quotes."""
    names = next(csv.reader([text], skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def positive(text: str) -> int:
    """Parse a whole number of at least 1."""
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _number_or_word(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


class Once(argparse.Action):
    """A flag with one value. Of several, the last is used, and a warning says so."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(namespace, self.dest)) not in (None, value):
            say(f"warning: {flag} was given twice, so {value} is used, and not {earlier}")
        setattr(namespace, self.dest, value)


def add_data(parser: argparse.ArgumentParser, text: str) -> None:
    """Add the positional argument for one or more files of genotypes."""
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help=f"{text}, or one for each chromosome"
    )


def add_options(
    parser: argparse.ArgumentParser, options: type[Options], only: Container[str] | None = None
) -> None:
    """Add a flag for each option of a set, or for those in ``only``, in the option's group."""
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
        elif described.kind is PurePath:
            add(flag_of(name), help=text, action="append", metavar="FILE")
        elif described.kind is str and described.allowed:
            add(flag_of(name), help=text, choices=described.allowed, action=Once)
        elif words := described.allowed[2:]:
            metavar = "|".join(["N", *words])
            add(flag_of(name), help=text, type=_number_or_word, metavar=metavar, action=Once)
        else:
            metavar = {int: "N", float: "X", str: "NAME"}[described.kind]
            add(flag_of(name), help=text, type=described.kind, metavar=metavar, action=Once)


def add_format(parser: argparse.ArgumentParser) -> None:
    """Add --format, which chooses how a table is printed."""
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def add_genes(parser: argparse.ArgumentParser) -> None:
    """Add --genes, which names a file of gene annotations."""
    parser.add_argument(
        "--genes", metavar="FILE", action=Once,
        help="name the genes of each credible set, from GFF3, GTF or BED, also gzipped",
    )  # fmt: skip


def add_output(parser: argparse.ArgumentParser, metavar: str, text: str) -> None:
    """Add the required flag --output, which names the file that a command writes."""
    parser.add_argument("-o", "--output", required=True, metavar=metavar, help=text, action=Once)
