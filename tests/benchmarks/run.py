"""The benchmarks: python tests/benchmarks/run.py [PART...]. They print Markdown tables."""

import argparse
import compileall
import importlib
import os
from pathlib import Path

PARTS = ("rates", "answer", "process", "genome", "scaling", "reduction", "prediction")


def markdown(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, ["---"] * len(names), *([row.get(name, "") for name in names] for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--folder", type=Path, default=Path("results/benchmarks"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    # Before NumPy is loaded, so that its baseline too runs on one core.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    compileall.compile_dir(Path(importlib.import_module("gmjmcmc").__file__).parent, quiet=1)
    importlib.import_module("gmjmcmc.search.warm_up").compile_kernels()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or PARTS:
        module = importlib.import_module(part)
        table = markdown(list(module.measure(arguments.folder)))
        print(f"## {part}\n\n{module.__doc__}\n\n{table}\n", flush=True)


if __name__ == "__main__":
    main()
