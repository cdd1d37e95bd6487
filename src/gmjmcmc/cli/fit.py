"""Search for the trees that explain a trait, and write a result file."""

import argparse
import re
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from gmjmcmc.cli.arguments import add_data, add_options, add_output, name_list, positive
from gmjmcmc.cli.output import progress
from gmjmcmc.cli.show import print_findings
from gmjmcmc.common.files import check_writable
from gmjmcmc.common.process import say
from gmjmcmc.errors import InputError
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

if TYPE_CHECKING:
    from gmjmcmc.dataset.dataset import Dataset
    from gmjmcmc.parallel.team import Team


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA --trait NAME -o OUT.h5 [options]"
    add_data(parser, "a file of genotypes")
    parser.add_argument(
        "--trait", required=True, type=name_list, action="extend", metavar="NAME",
        help="the response; several, as A,B, give OUT.A.h5 and OUT.B.h5",
    )  # fmt: skip
    add_output(parser, "OUT.h5", "the result file")
    parser.add_argument("--quiet", action="store_true", help="no summary and no progress")
    parser.add_argument(
        "--threads", type=positive, metavar="N", help="without MPI (default: all cores)"
    )
    parser.add_argument(
        "--ranks", type=positive, metavar="N", help="fail unless MPI joins this many ranks"
    )
    add_options(parser, Reading)
    add_options(parser, Settings)


def _outputs(output: str, traits: list[str]) -> list[Path]:
    if len(traits) == 1:
        return [Path(output)]
    stem, suffix = Path(output).with_suffix(""), Path(output).suffix
    names = (re.sub(r"[^\w.+-]", "_", trait) for trait in traits)
    paths = [Path(f"{stem}.{name}{suffix}") for name in names]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise InputError("Two of the traits would share a result file. Fit them one at a time.")
    return paths


def _fit_one(
    dataset: "Dataset", output: Path, settings: Settings, team: "Team", quiet: bool
) -> None:
    from gmjmcmc.parallel.fitting import fit_dataset

    start = time.monotonic()
    with progress(dataset.description.trait, len(settings.chain_indices), quiet) as advance:
        posterior = fit_dataset(dataset, settings, team, advance)
    posterior.save(output)
    print_findings(posterior)
    if not quiet:
        scored, seconds = posterior.diagnostics.models_scored, time.monotonic() - start
        say(f"Scored {scored:,} models in {seconds:.1f} s, and wrote {output}")


def _fit_all(arguments: argparse.Namespace, team: "Team") -> None:
    from gmjmcmc.dataset.coded_file import CodedFile
    from gmjmcmc.formats.calls import Request
    from gmjmcmc.formats.registry import files_of
    from gmjmcmc.parallel.fitting import settings_for

    settings, reading = Settings.picked_from(vars(arguments)), Reading.picked_from(vars(arguments))
    if not arguments.trait or not Path(arguments.output).name:
        raise InputError("--trait and --output must not be empty. Give each a name.")
    outputs = _outputs(arguments.output, arguments.trait)
    inputs = [*(path for data in arguments.data for path in files_of(Path(data)))]
    inputs += map(Path, reading.files)
    for output in outputs:
        check_writable(output, inputs)
    coded = CodedFile(arguments.data, reading, Request.for_fit(arguments.trait, settings))
    # A bad trait must be refused before the first search, but data sets are too large to keep.
    for column in coded.traits[1:]:
        settings_for(coded.dataset(column, settings.family), settings)
    said: set[str] = set()
    for column, output in zip(coded.traits, outputs, strict=True):
        dataset = coded.dataset(column, settings.family)
        lines = [] if arguments.quiet else dataset.description.summary
        for line in [*lines, *(f"warning: {text}" for text in dataset.description.warnings)]:
            if line not in said or line.startswith(("Dropped", "Used")):
                say(line)
            said.add(line)
        if len(outputs) > 1:
            say(f"\n{column.name}", sys.stdout)
        _fit_one(dataset, output, settings_for(dataset, settings), team, arguments.quiet)


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.parallel.launch import run_on_team

    run_on_team(lambda team: _fit_all(arguments, team), arguments.ranks, arguments.threads)
