"""The benchmarks: python tests/benchmarks/run.py [PART...]. `snakemake docs` publishes them."""

import argparse
import compileall
import importlib
import os
from pathlib import Path

PARTS = ("crosses", "rates", "answer", "process", "genome", "scaling", "reduction", "prediction")
PARTS += ("mice", "shares", "held_out", "fine_mapping", "pairs", "survival", "release", "biobank")
PARTS += ("dosages", "ranks", "working_set", "relatives")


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
        rows = importlib.import_module("pandas").DataFrame(list(module.measure(arguments.folder)))
        rows.to_csv(arguments.folder / f"{part}.csv", index=False)
        table = importlib.import_module("gmjmcmc.study.docs").markdown(rows)
        print(f"## {part}\n\n{module.__doc__}\n\n{table}\n", flush=True)


if __name__ == "__main__":
    main()
