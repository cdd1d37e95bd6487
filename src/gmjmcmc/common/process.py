"""What a program of ours does about its messages, its signals and its exit status."""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TextIO

from gmjmcmc.common.wording import printable
from gmjmcmc.errors import InputError, RootFailedError

BAD_INPUT, INTERRUPTED = 2, 130


def say(message: str, stream: TextIO | None = None) -> None:
    """Print a message, by default on standard error, with its unprintable characters escaped."""
    stream = stream or sys.stderr
    encoding = stream.encoding or "utf-8"
    print(
        printable(message).encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )


def exit_status(action: Callable[[], object]) -> int:
    """Run an action, and report bad input without a traceback."""
    try:
        action()
        sys.stdout.flush()
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except MemoryError as error:
        say(f"error: There is not enough memory. {error} Ask for more, or use fewer threads.")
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


def prepare_process() -> None:
    """Set up our own process: one BLAS thread, rarer garbage collection, SIGTERM as Ctrl-C."""
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ[name] = "1"
    gc.set_threshold(50_000)  # imports make many objects and little garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)
