"""One job for a user's data set: some of its traits, in a single launch of the MPI ranks."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gmjmcmc.common.files import write_text
from gmjmcmc.common.process import prepare_process
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.formats.annotation import Annotation
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.inventory import genotype_files
from gmjmcmc.parallel.checkpoint import partial_folder, remove_partial
from gmjmcmc.parallel.team import Team
from gmjmcmc.parallel.traits import TraitFits
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.study.analyses import file_stem
from gmjmcmc.study.jobs import run_job


def fit_part(
    entry: Mapping[str, Any], part: slice, folder: Path, listing: Path, team: Team
) -> None:
    """Fit a slice of a data set's traits, and list each one's index, name, file and problem."""
    settings, reading = (
        Settings.picked_from(entry["options"]),
        Reading.picked_from(entry["options"]),
    )
    coded = CodedFile(
        entry["file"], reading, Request.for_fit(entry["traits"], settings, in_blocks=True)
    )
    places, coded.traits = range(len(coded.traits))[part], coded.traits[part]
    names = coded.as_spelt(entry["traits"])
    outputs = [folder / f"{file_stem(name)}.h5" for name in names]
    folder.mkdir(parents=True, exist_ok=True)
    # Unlike the time of modification, this one also moves when an older file takes the place.
    changed = max(path.stat().st_ctime for path in genotype_files(entry["file"], reading))
    fits = TraitFits(
        coded,
        outputs,
        settings,
        partial_folder(listing),
        reuses_results=True,
        calls_changed=changed,
    )
    rows = zip(places, names, map(str, outputs), fits.fit_all(team), strict=True)
    fits.tell_details()
    write_text(listing, json.dumps(list(rows)))
    remove_partial(listing)


def listed_fits(listings: Sequence[str]) -> list[tuple[str, str, str]]:
    """Give each trait's name, its file and why it was not fitted, in the order of the data."""
    rows = sorted(row for got in listings for row in json.loads(Path(got).read_text()))
    return [(name, file, problem) for _, name, file, problem in rows]


def report_dataset(listings: Sequence[str], table: str, page: str, genes_file: str = "") -> None:
    """Write the overview of all traits, and for each a page of its own beside its result."""
    from gmjmcmc.report.page import render_page
    from gmjmcmc.report.traits import summary_of, write_overview

    annotation, summaries = Annotation.read(genes_file) if genes_file else None, []
    for name, file, problem in listed_fits(listings):
        posterior, own = None if problem else Posterior.load(file), Path(file).with_suffix(".html")
        genes = Genes(annotation, posterior.record) if annotation and posterior else None
        if posterior and (genes or not _is_newer(own, Path(file))):
            write_text(own, render_page(posterior, genes))
        link = str(own.relative_to(Path(page).parent))
        summaries.append(summary_of(name, posterior, link, problem, genes))
    write_overview(summaries, table, page)


def _is_newer(path: Path, other: Path) -> bool:
    return path.exists() and path.stat().st_mtime > other.stat().st_mtime


def main() -> int:
    """Run the command of the workflow's rule fit_dataset, and return its exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entry", type=json.loads, required=True)
    parser.add_argument("--part", type=int, nargs=2, required=True, metavar=("NUMBER", "OF"))

    def program(given: argparse.Namespace, team: Team) -> None:
        part = slice(given.part[0] - 1, None, given.part[1])
        fit_part(given.entry, part, given.folder, given.output, team)

    return run_job(parser, program)


if __name__ == "__main__":
    prepare_process()
    sys.exit(main())
