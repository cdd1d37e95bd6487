"""Search for the trees that explain a trait, and write a result file."""

import argparse
import itertools
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gmjmcmc.cli.arguments import add_data, add_options, add_output, name_list, positive
from gmjmcmc.common.files import check_writable
from gmjmcmc.common.process import say
from gmjmcmc.common.wording import counted
from gmjmcmc.errors import InputError
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

if TYPE_CHECKING:
    from gmjmcmc.parallel.team import Team
    from gmjmcmc.parallel.traits import TraitFits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA --trait NAME -o OUT.h5 [options]"
    add_data(parser, "a file of genotypes")
    parser.add_argument(
        "--trait", default=[], type=name_list, action="extend", metavar="NAME",
        help="the response; several, as A,B or a pattern like 'Biochem.*', give OUT.A.h5 and so on",
    )  # fmt: skip
    parser.add_argument(
        "--all-traits", action="append_const", const="*", dest="trait",
        help="every column that is no marker, ID or sex, and has no other role",
    )  # fmt: skip
    add_output(parser, "OUT.h5", "the result file")
    parser.add_argument("--quiet", action="store_true", help="no summary and no progress")
    parser.add_argument(
        "--threads", type=positive, metavar="N", help="without MPI (default: all cores)"
    )
    parser.add_argument(
        "--ranks", type=positive, metavar="N", help="fail unless MPI joins this many ranks"
    )
    parser.add_argument(
        "--save-every", type=float, default=30.0, metavar="SECONDS",
        help="how often a long chain's state is saved in OUT.h5.partial (default: 30)",
    )  # fmt: skip
    add_options(parser, Reading)
    add_options(parser, Settings)


def _beside(output: str, name: str, suffix: str | None = None) -> Path:
    path, plain = Path(output), re.sub(r"[^\w.+-]", "_", name)
    return path.with_name(f"{path.stem}.{plain}{suffix or path.suffix}")


def _outputs(output: str, traits: list[str]) -> list[Path]:
    paths = [_beside(output, trait) for trait in traits]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise InputError("Two of the traits would share a result file. Fit them one at a time.")
    return paths


def _fit_several(fits: "TraitFits", team: "Team", overview: list[Path]) -> list[str]:
    """Fit the traits, write an overview, and list named traits' problems, or all if all failed."""
    from gmjmcmc.cli.summary import print_findings
    from gmjmcmc.posterior.posterior import Posterior
    from gmjmcmc.report.traits import summary_of, write_overview

    summaries, problems, coded = [], fits.fit_all(team), fits.coded
    for column, output, problem in zip(coded.traits, fits.outputs, problems, strict=True):
        posterior = None if problem else Posterior.load(output)
        summaries.append(summary_of(column.name, posterior, output.name, problem))
        if posterior:
            say(f"\n{column.name}", sys.stdout)
            print_findings(posterior)
    write_overview(summaries, *overview)
    if not fits.quiet:
        say(f"Wrote {overview[0]} and {overview[1]}, over all traits")
    needed = [got.name in coded.named_traits or all(problems) for got in coded.traits]
    return list(filter(None, itertools.compress(problems, needed)))


def _fit_all(arguments: argparse.Namespace, team: "Team") -> None:
    from gmjmcmc.cli.summary import print_findings
    from gmjmcmc.dataset.coded_file import CodedFile
    from gmjmcmc.formats.calls import Request
    from gmjmcmc.formats.inventory import files_read
    from gmjmcmc.parallel.checkpoint import partial_folder, remove_partial
    from gmjmcmc.parallel.traits import TraitFits
    from gmjmcmc.posterior.posterior import Posterior

    settings, reading = Settings.picked_from(vars(arguments)), Reading.picked_from(vars(arguments))
    output, problems = arguments.output, []
    if not arguments.trait or not Path(output).name:
        raise InputError("--trait and --output must not be empty. Give each a name.")
    inputs = files_read(arguments.data, reading, settings)
    overview = [_beside(output, "traits", suffix) for suffix in (".csv", ".html")]
    for path in overview if len(arguments.trait) > 1 else [Path(output)]:
        check_writable(path, inputs)
    request = Request.for_fit(arguments.trait, settings, in_blocks=True)
    coded = CodedFile(arguments.data, reading, request)
    is_single = len(arguments.trait) == len(coded.named_traits) == 1
    outputs = [Path(output)] if is_single else _outputs(output, coded.as_spelt(arguments.trait))
    for path in outputs + overview * (not is_single):
        check_writable(path, inputs)
    folder = partial_folder(output)
    fits = TraitFits(coded, outputs, settings, folder, arguments.quiet, arguments.save_every)
    if is_single:
        print_findings(fits.fit(0, team) or Posterior.load(output))
    else:
        problems = _fit_several(fits, team, overview)
    fits.tell_details()
    remove_partial(output)
    if problems:
        raise InputError(f"{counted(len(problems), 'trait')} could not be fitted. {problems[0]}")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.parallel.claim import claimed
    from gmjmcmc.parallel.launch import run_on_team

    work = {name: value for name, value in vars(arguments).items() if name != "execute"}

    def fit(team: "Team") -> None:
        with claimed(arguments.output):
            _fit_all(arguments, team)

    run_on_team(fit, work, Path(arguments.output).parent, arguments.ranks, arguments.threads)
