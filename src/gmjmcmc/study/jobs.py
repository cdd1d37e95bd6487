"""What the commands of the workflow's fitting rules have in common."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gmjmcmc.common.process import exit_status
from gmjmcmc.parallel.launch import run_on_team
from gmjmcmc.parallel.team import Team


def run_job(
    parser: argparse.ArgumentParser, program: Callable[[argparse.Namespace, Team], None]
) -> int:
    """Add the shared arguments, run the program on the launch's ranks, and return its status."""
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--ranks", type=int)
    given = parser.parse_args()
    return exit_status(
        lambda: run_on_team(partial(program, given), vars(given), given.output.parent, given.ranks)
    )
