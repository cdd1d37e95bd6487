"""Write one self-contained HTML page about a result, or over the results of several traits."""

import argparse

from gmjmcmc.cli.arguments import add_genes, add_output
from gmjmcmc.cli.show import annotation_in, genes_for
from gmjmcmc.common.files import check_writable, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", nargs="+", metavar="OUT.h5")
    add_output(parser, "REPORT.html", "the page")
    add_genes(parser)


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.posterior.posterior import Posterior
    from gmjmcmc.report.page import render_page
    from gmjmcmc.report.traits import overview_page, summary_of

    check_writable(arguments.output, [*arguments.result, *filter(None, [arguments.genes])])
    annotation, summaries = annotation_in(arguments.genes), []
    for path in arguments.result:
        posterior = Posterior.load(path)
        genes = genes_for(posterior, annotation)
        if len(arguments.result) == 1:
            return write_text(arguments.output, render_page(posterior, genes))
        summaries.append(summary_of(posterior.record.description.trait, posterior, path, "", genes))
    return write_text(arguments.output, overview_page(summaries))
