"""The study of `genome` with 100,000 people and 100,000 SNPs, whose .bed file has 2,384 MB."""

from genome import fit_row, write_study


def measure(folder):
    stem = folder / "biobank"
    truth = write_study(stem, 100_000, 100_000)
    yield fit_row(stem, truth, "Gaussian, two threads", "--trait=y")
    stem.with_suffix(".bed").unlink()
