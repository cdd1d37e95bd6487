"""Write a data set from one of the paper's scenarios, with the trait Y."""

import argparse
import dataclasses

from gmjmcmc.cli.arguments import add_output, positive
from gmjmcmc.common.csv_text import write_csv
from gmjmcmc.common.files import replacing
from gmjmcmc.common.process import say
from gmjmcmc.settings.fitting import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", required=True, choices=list("123456"))
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="(default: 1)")
    parser.add_argument("--rows", type=positive, default=1000, metavar="N", help="(default: 1000)")
    parser.add_argument(
        "--noise", choices=("none", "random"),
        help="none gives the response's mode (default: as in the paper)",
    )  # fmt: skip
    add_output(parser, "DATA.csv", "the table")


def execute(arguments: argparse.Namespace) -> None:
    from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

    scenario = PAPER_SCENARIOS[arguments.scenario]
    scenario = dataclasses.replace(
        scenario, rows=arguments.rows, noise=arguments.noise or scenario.noise
    )
    sample = scenario.simulate(Settings(seed=arguments.seed).seed)
    with replacing(arguments.output) as path, path.open("w", newline="") as stream:
        write_csv(sample.columns(), stream)
    say(f"Wrote {arguments.output}. The true trees are {' + '.join(sample.truth)}")
