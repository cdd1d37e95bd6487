"""The memory of fits of many people or many SNPs, and the size of their results."""

import json

from genome import fit_row, write_study
from measuring import run_process

# The chains are short, as their length changes neither the memory nor the size of a result.
STUDIES = (100_000, 100_000, "bed"), (100_000, 10_000, "bed"), (100_000, 10_000, "bgen")
STUDIES += ((2000, 1_000_000, "bed"),)


def study_row(stem, people, snps, ending):
    truth = write_study(stem, people, snps)
    if ending == "bgen":
        run_process("plink2", "--bfile", stem, "--export", "bgen-1.2", "bits=8", "--out", stem)
    name, file = f"{people:,} by {snps:,}, .{ending}", stem.with_suffix(f".{ending}")
    row = fit_row(stem, truth, name, "--trait=y", "--effort=0.1", "--threads=1", file=file)
    sizes = {"file MB": file, "result MB": stem.with_suffix(".h5")}
    row |= {key: f"{path.stat().st_size / 2**20:,.0f}" for key, path in sizes.items()}
    for path in {file, stem.with_suffix(".bed")}:
        path.unlink()
    return {key: value for key, value in row.items() if key not in ("seconds", "converged")}


def measure(folder):
    for study in STUDIES:
        kept = folder / "biobank-{}-{}-{}.json".format(*study)  # so that a broken run can go on
        if not kept.exists():
            kept.write_text(json.dumps(study_row(folder / "large", *study)))
        yield json.loads(kept.read_text())
