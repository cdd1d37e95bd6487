"""Write one self-contained HTML page about a result, or over the results of several traits."""

import argparse

from gmjmcmc.cli.arguments import add_output
from gmjmcmc.common.files import check_writable, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", nargs="+", metavar="OUT.h5")
    add_output(parser, "REPORT.html", "the page")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.report.traits import overview_page, summary_of
    from gmjmcmc.result import load, posterior_of

    check_writable(arguments.output, arguments.result)
    if len(arguments.result) == 1:
        load(arguments.result[0]).report(arguments.output)
        return
    posteriors = zip(arguments.result, map(posterior_of, map(load, arguments.result)), strict=True)
    summaries = [summary_of(got.record.description.trait, got, path) for path, got in posteriors]
    write_text(arguments.output, overview_page(summaries))
