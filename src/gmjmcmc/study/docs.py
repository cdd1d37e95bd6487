"""Write the measured tables and figures into the README and docs/, so that nobody copies them.

A page holds ``<!-- table NAME -->`` and, after the table, ``<!-- end -->``. A table whose results
are absent stays as it is.
"""

import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.common.files import write_text
from gmjmcmc.study import doc_tables
from gmjmcmc.study.figures import calibration_figure, sensitivity_figure, stepwise_figure

_BLOCK = re.compile(r"(<!-- table ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FIGURES = {
    "stepwise": (stepwise_figure, ["stepwise"]),
    "calibration": (calibration_figure, ["calibration-sampler"]),
    "sensitivity": (sensitivity_figure, ["sensitivity-paper", "sensitivity-guided"]),
}


def markdown(table: pd.DataFrame) -> str:
    """Write a table in Markdown, and escape the bars that would end a cell."""
    lines: list[Any] = [
        list(table),
        ["---"] * table.shape[1],
        *table.fillna("").astype(str).to_numpy().tolist(),
    ]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def _reader(results: Path) -> Callable[..., pd.DataFrame]:
    def read(*names: str) -> pd.DataFrame:
        paths = [results / "tables" / f"{name}.csv" for name in names]
        return pd.concat(
            [pd.read_csv(path, dtype={"scenario": str}) for path in paths], ignore_index=True
        )

    return read


def fill_page(page: Path, results: Path) -> list[str]:
    """Fill in a page's tables, and list those that had no results."""
    absent = []

    def filled(block: re.Match[str]) -> str:
        try:
            if block[2].startswith("benchmark-"):
                table = pd.read_csv(
                    results / "benchmarks" / f"{block[2].partition('-')[2]}.csv", dtype=str
                )
            else:
                table = doc_tables.TABLES[block[2]](_reader(results))
        except FileNotFoundError:
            absent.append(block[2])
            return block[0]
        return block[1] + markdown(table) + block[3]

    write_text(page, _BLOCK.sub(filled, page.read_text(encoding="utf-8")))
    return absent


def write_docs(results: Path, root: Path) -> list[str]:
    """Fill in all tables and figures, and list those that had no results."""
    absent = [
        name
        for page in (root / "README.md", *sorted(root.glob("docs/*.md")))
        for name in fill_page(page, results)
    ]
    for name, (draw, tables) in _FIGURES.items():
        try:
            draw(_reader(results)(*tables)).savefig(root / f"docs/figures/{name}.png", dpi=100)
        except FileNotFoundError:
            absent.append(f"{name}.png")
    for figure in results.glob("benchmarks/*.png"):
        shutil.copy(figure, root / "docs/figures")
    return absent


if __name__ == "__main__":
    if left := write_docs(Path(sys.argv[1]), Path(sys.argv[2])):
        print(f"Left as they were, for want of results: {', '.join(left)}", file=sys.stderr)
