"""The findings of a fit, as they are printed: rules, regions, interactions, and then the model."""

import sys
from collections.abc import Sequence

from gmjmcmc.cli.output import print_fitting, print_prose
from gmjmcmc.cli.show import print_diagnostics, print_head
from gmjmcmc.common.process import say
from gmjmcmc.posterior.findings import Finding, findings_of, likeliest_rows
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import from_records
from gmjmcmc.report import cells, sentences
from gmjmcmc.report.model import main_sentences


def _cells(finding: Finding, record: FitRecord) -> dict[str, str]:
    """Give a region's or an interaction's cells, with those that matter least at the end."""
    row, span = finding.row, finding.subject.spans[0]
    sizes = {
        "prob.": cells.probability(row),
        "variance": f"{cells.share(row)} ({cells.share_interval(row, '-')})",
        cells.effect_title(record): cells.effect(row["effect"], record),
    }
    if finding.kind == "interaction":
        return {"expression": row["expression"], "chr": row["chromosome"]} | sizes
    place = {"chr": span.chromosome, "position": cells.positions([span.peak], record)}
    return {"expression": row["expression"]} | place | sizes | {"of": row["effect_of"]}


def _heading(finding: Finding, record: FitRecord) -> str:
    """Name the group in which a finding is printed. Each form of interaction has its own."""
    form = cells.form(finding, record) * (finding.kind == "interaction")
    noun = f"{finding.kind}s" if finding.row["settled"] else f"candidate {finding.kind}s"
    return noun.capitalize() + f", of the form {form}" * bool(form)


def _print_group(heading: str, findings: Sequence[Finding], record: FitRecord) -> None:
    say(f"\n{heading}", sys.stdout)
    if findings[0].kind == "rule":
        for got in findings:
            say(got.row["expression"], sys.stdout)
            said = sentences.effect_sentence(got, record), sentences.size_sentence(got)
            print_prose(" ".join(said), "  ")
        return
    print_fitting(from_records([_cells(got, record) for got in findings]))
    for got in findings:
        if contexts := got.row.get("differs_by"):
            print_prose(f"The effect of {got.row['expression']} differs with {contexts}.")


def print_findings(posterior: Posterior) -> None:
    """Print the findings to standard output, and the diagnostics to standard error."""
    record, findings = posterior.record, findings_of(posterior)
    print_prose(sentences.headline(findings, record.description.trait))
    if not record.settings.samples:  # the model of these searches is its trees
        say("\nTrees", sys.stdout)
        print_head(posterior, "trees")
    groups: dict[str, list[Finding]] = {}
    order = "rule", "region", "interaction"
    for got in sorted(findings, key=lambda got: (not got.row["settled"], order.index(got.kind))):
        if record.settings.samples or got.kind != "rule":
            groups.setdefault(_heading(got, record), []).append(got)
    for got in () if findings else likeliest_rows(posterior):
        groups.setdefault(f"The likeliest {got.kind}s, which are no findings", []).append(got)
    for heading, members in groups.items():
        _print_group(heading, members, record)
    if record.settings.samples:
        say("", sys.stdout)
        print_prose(" ".join([sentences.variance_sentence(posterior), *main_sentences(posterior)]))
    print_diagnostics(posterior)
