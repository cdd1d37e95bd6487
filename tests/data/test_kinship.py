"""A user's kinship, in the files that programs write and people save."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from support.commands import run
from support.families_of_sibs import SHORT, sibs

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
COUNTS, FAMILIES, _ = sibs(10, 6, 300)
IDS = [f"m{row}" for row in range(60)]
STANDARD = (COUNTS - COUNTS.mean()) / np.sqrt(COUNTS.mean() * (1 - COUNTS.mean() / 2))
KINSHIP = (STANDARD @ STANDARD.T / 300).set_axis(IDS).set_axis(IDS, axis=1)
SHUFFLED = KINSHIP.iloc[::-1, ::-1]
LOWER = np.tril_indices(60)


@pytest.fixture(autouse=True)
def _mice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trait = np.random.default_rng(0).standard_normal(10)[FAMILIES] + np.random.default_rng(
        1
    ).normal(0, 0.5, 60)
    properties = {
        "iid": IDS,
        "fid": IDS,
        "pheno": trait.astype(str),
        "chromosome": ["1"] * 300,
        "bp_position": 10**6 * np.arange(1, 301),
    }
    to_bed("mice.bed", np.array(COUNTS, np.int8), properties)


def matrix_of(file, **options):
    given = dataset_from(
        "mice.bed", "phenotype", None, Reading(**options), Settings(kinship=file)
    ).kinship
    return given.values[np.ix_(given.rows, given.rows)]


def with_ids(name):
    pd.DataFrame([SHUFFLED.index] * 2).T.to_csv("k.grm.id", sep="\t", header=False, index=False)
    return name


def as_pairs(first):
    return pd.DataFrame(
        {
            "i": LOWER[0] + first,
            "j": LOWER[1] + first,
            "n": 300,
            "value": SHUFFLED.to_numpy()[LOWER],
        }
    )


PLAIN = {"sep": "\t", "header": False, "index": False}
WRITERS = {
    "k.cXX.txt": lambda name: KINSHIP.to_csv(name, **PLAIN),
    "k.csv": SHUFFLED.to_csv,
    "columns-in-another-order.csv": KINSHIP.iloc[::-1].to_csv,
    "header-only.csv": lambda name: SHUFFLED.to_csv(name, index=False),
    "ids-first.txt": lambda name: SHUFFLED.to_csv(name, sep=" ", header=False),
    "from-r.txt": lambda name: SHUFFLED.to_csv(name, sep=" ", index_label=False, quoting=2),
    "decimal-commas.csv": lambda name: SHUFFLED.to_csv(
        name, sep=";", decimal=",", index_label="id"
    ),
    "k.xlsx": SHUFFLED.to_excel,
    "long.tsv": lambda name: SHUFFLED.stack().to_csv(name, sep="\t", header=False),
    "k.grm.bin": lambda name: SHUFFLED.to_numpy("<f4")[LOWER].tofile(with_ids(name)),
    "k.grm.gz": lambda name: as_pairs(1).to_csv(with_ids(name), **PLAIN),
    "k.grm.sp": lambda name: as_pairs(0).drop(columns="n").to_csv(with_ids(name), **PLAIN),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout_gives_the_same_matrix(name):
    WRITERS[name](name)
    assert matrix_of(name) == pytest.approx(KINSHIP.to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("words", "file"),
    [
        (["plink2", "--make-rel"], "k.rel"),
        (["plink2", "--make-rel", "square", "bin4"], "k.rel.bin"),
        (["plink2", "--make-grm-list"], "k.grm"),
        (["plink1.9", "--make-rel", "square0", "gz"], "k.rel.gz"),
        (["plink1.9", "--make-rel", "triangle", "bin"], "k.rel.id"),
        (["plink1.9", "--make-grm-bin"], "k"),
    ],
)
def test_the_files_of_plink(words, file):
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    assert run(*words, "--bfile", "mice", "--out", "k").returncode == 0
    assert matrix_of(file) == pytest.approx(KINSHIP.to_numpy(), abs=1e-4)


def test_a_matrix_without_ids_follows_the_file_also_where_rows_are_chosen(tmp_path):
    WRITERS["k.cXX.txt"]("k.txt")
    (tmp_path / "some.txt").write_text("\n".join(IDS[20:]))
    assert matrix_of("k.txt", samples="some.txt") == pytest.approx(
        KINSHIP.to_numpy()[20:, 20:], abs=1e-6
    )


def test_it_predicts_its_individuals_that_were_not_fitted(tmp_path):
    SHUFFLED.to_csv("k.csv")
    (tmp_path / "some.txt").write_text("\n".join(IDS[::2]))
    options = {"samples": "some.txt", "transform": "none"} | SHORT
    gmjmcmc.fit("mice.bed", "phenotype", kinship=tmp_path / "k.csv", **options).save("a.h5")
    (tmp_path / "k.csv").unlink()
    predicted, trait = (
        gmjmcmc.load("a.h5").predict("mice.bed")["mean"],
        np.loadtxt("mice.fam", usecols=5),
    )
    assert np.corrcoef(predicted[1::2], trait[1::2])[0, 1] > 0.6


def changed(row, column, value):
    matrix = KINSHIP.astype(object)
    matrix.iloc[row, column] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (
            KINSHIP.max().max() - KINSHIP + np.eye(60),
            "not a covariance, since it has the eigenvalue",
        ),
        ((1 - np.eye(60)) * (2 - KINSHIP), "not a covariance, since its diagonal is 0"),
        (changed(3, 5, 0.9), "not symmetric, as in row 4 and column 6"),
        (changed(3, 5, "NA"), "row 5, column 7: 'NA' is no number"),
        (KINSHIP.iloc[2:, 2:], r"lacks 2 IDs of the genotypes \(m0, m1\)"),
        (
            KINSHIP.rename(index=str.title, columns=str.title)
            .add_prefix("x")
            .add_prefix("x", axis=0),
            "none of its IDs",
        ),
        (KINSHIP.iloc[:, 3:], "one row and one column for each|is no number"),
        (KINSHIP.rename(index={"m1": "m0"}, columns={"m1": "m0"}), "each once"),
    ],
)
def test_a_matrix_that_cannot_be_used_is_refused(matrix, message):
    matrix.to_csv("k.csv")
    with pytest.raises(gmjmcmc.InputError, match=message):
        matrix_of("k.csv")


def test_a_matrix_of_another_size_is_refused(tmp_path):
    KINSHIP.iloc[1:, 1:].to_csv("k.txt", **PLAIN)
    with pytest.raises(gmjmcmc.InputError, match=r"no IDs and 59 rows, but mice.bed has 60"):
        matrix_of("k.txt")
    (tmp_path / with_ids("k.grm.bin")).write_bytes(gzip.compress(b"cut"))
    with pytest.raises(gmjmcmc.InputError, match="fits no matrix of the 60 IDs"):
        matrix_of("k.grm.bin")
