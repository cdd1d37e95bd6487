"""What the workflow's scripts share."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd

from gmjmcmc.common.files import write_text


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send the output and any traceback to a rule's log."""
    with Path(path).open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise


def write_table(path: str, table: pd.DataFrame) -> None:
    """Write a table as CSV, with six significant digits."""
    write_text(path, table.to_csv(index=False, float_format="%.6g"))
