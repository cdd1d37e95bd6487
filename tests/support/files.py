"""Small genotype files of our own, in every format."""

import numpy as np
from bed_reader import to_bed

from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading


def read(path, trait="y", covariates=None, family=None, search="guided", **options):
    return dataset_from(
        path, trait, covariates, Reading(**options), Settings(family=family, search=search)
    )


def leaf_columns(dataset):
    bits = dataset.bits
    return dict(
        zip(
            dataset.leaves.name,
            unpack_rows(bits.words(range(bits.columns)), bits.rows),
            strict=True,
        )
    )


def write_rows(path, rows, delimiter=","):
    path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def meioses(random, rows, markers, recombination):
    chance = np.where(np.arange(markers), recombination, 0.5)
    return np.cumsum(random.random((rows, markers)) < chance, axis=1) % 2


def write_vcf(path, ids, records):
    """A record is (chromosome, position, name, REF, ALT, calls)."""
    contigs = "".join(
        f"##contig=<ID={name}>\n" for name in dict.fromkeys(got[0] for got in records)
    )
    header = f'##fileformat=VCFv4.2\n{contigs}##FORMAT=<ID=GT,Number=1,Type=String,Description="">'
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids]
    return write_rows(
        path,
        [[header], columns, *([*got[:5], ".", ".", ".", "GT", *got[5]] for got in records)],
        "\t",
    )


class Snps:
    """Copies of the allele G against A, with -1 for a missing call."""

    def __init__(self, seed=0, rows=80, markers=6):
        random = np.random.default_rng(seed)
        self.copies = random.binomial(2, np.linspace(0.25, 0.8, markers), (rows, markers))
        self.trait = (3.0 * (self.copies[:, 1] > 0) + random.standard_normal(rows)).round(3)
        self.copies[random.random((rows, markers)) < 0.03] = -1
        self.ids = [f"p{row}" for row in range(rows)]
        self.names = [f"rs{marker}" for marker in range(markers)]

    def table(self, path, labels=("AA", "AG", "GG", "NA")):
        rows = zip(self.ids, self.trait, np.array(labels)[self.copies], strict=True)
        return write_rows(
            path, [["id", "y", *self.names], *([i, y, *calls] for i, y, calls in rows)]
        )

    def phenotypes(self, path):
        return write_rows(
            path, [["IID", "y"], *reversed(list(zip(self.ids, self.trait, strict=True)))], "\t"
        )

    def plink(self, path):
        count = len(self.names)
        properties = {"iid": self.ids, "sid": self.names, "chromosome": ["1"] * count}
        properties |= {
            "bp_position": 100_000 * np.arange(1, count + 1),
            "allele_1": ["G"] * count,
            "allele_2": ["A"] * count,
        }
        to_bed(path, np.where(self.copies < 0, -127, self.copies).astype(np.int8), properties)
        return path

    def vcf(self, path):
        calls = np.array(["1/1", "0|1", "0/0", "./."])[self.copies.T]  # G is REF here
        records = [
            ("chr1", 100_000 * (at + 1), name, "G", "A", calls[at])
            for at, name in enumerate(self.names)
        ]
        return write_vcf(path, self.ids, records)
