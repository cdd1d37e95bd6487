"""The entry point, and the exit status of each kind of failure."""

import argparse
import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from gmjmcmc import __version__
from gmjmcmc.cli import fit, inspect, merge, predict, report, show, simulate
from gmjmcmc.cli.output import say
from gmjmcmc.errors import InputError, RootFailedError

COMMANDS = (fit, inspect, show, predict, report, merge, simulate)
BAD_INPUT, INTERRUPTED = 2, 130


def build_parser() -> argparse.ArgumentParser:
    """Abbreviated flags are refused, since a later flag could make them ambiguous."""
    parser = argparse.ArgumentParser(
        prog="gmjmcmc",
        description="Find the Boolean combinations of markers that drive a trait.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gmjmcmc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        name, text = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def exit_status(action: Callable[[], object]) -> int:
    """Run an action, and report bad input without a traceback."""
    try:
        action()
        sys.stdout.flush()
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except RootFailedError as error:
        time.sleep(0.2)  # a launcher may end rank 0 before its message is out
        return BAD_INPUT if isinstance(error.__cause__, InputError) else 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    parsed = build_parser().parse_args(arguments)
    return exit_status(lambda: parsed.execute(parsed))


def prepare_process() -> None:
    """For a process of our own: one BLAS thread, and cleaning up when it is terminated."""
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ[name] = "1"
    gc.set_threshold(50_000)  # imports make many objects and little garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def run() -> NoReturn:
    """The ``gmjmcmc`` program."""
    prepare_process()
    status = main()
    gc.freeze()  # spares the exit a walk through all objects
    sys.exit(status)
