"""A user's kinship, in the files that programs write and people save."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from bed_reader import to_bed
from support.commands import cli, run
from support.families_of_sibs import SHORT, sibs

import gmjmcmc
from gmjmcmc.common import memory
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


def written(above, table=SHUFFLED, below="", **options):
    return lambda name: Path(name).write_text(above + table.to_csv(**options) + below)


def as_matrix_market(name):
    scipy.io.mmwrite(name, scipy.sparse.coo_array(SHUFFLED.to_numpy()), symmetry="symmetric")
    Path(f"{name}.sampleIDs.txt").write_text("\n".join(SHUFFLED))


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
    "row-numbers.csv": SHUFFLED.reset_index(drop=True).to_csv,
    "row-numbers-from-r.txt": written("", SHUFFLED.set_axis(range(1, 61)), index_label=False),
    "ids-last.csv": written("", KINSHIP.iloc[::-1].assign(id=IDS[::-1]), index=False),
    "no-ids.csv": lambda name: KINSHIP.to_csv(name, header=False, index=False),
    "lower.csv": lambda name: SHUFFLED.where(np.tri(60, dtype=bool)).to_csv(name),
    "upper.csv": lambda name: SHUFFLED.where(np.tri(60, dtype=bool).T).to_csv(name),
    "tassel.txt": written("##Matrix_Type=Centered_IBS\n##SumPk=3.1\n60\n", sep="\t", header=False),
    "title.csv": written("Kinship of 60 mice\nMade on,2024\n\n", below="Source: our colony\n"),
    "title-and-no-header.txt": written("Kinship of 60 mice\n", sep=" ", header=False),
    "remarks.txt": written("# by hand\n", sep=" ", index_label="#id", below="# the end\n"),
    "savetxt.txt": lambda name: np.savetxt(name, SHUFFLED, header=" ".join(SHUFFLED)),
    "remark-and-no-ids.txt": lambda name: np.savetxt(name, KINSHIP, header="from our pedigree"),
    "further-columns.csv": SHUFFLED.assign(age=range(60), note="well").to_csv,
    "further-column-first.csv": SHUFFLED.assign(age=3)[["age", *IDS]].to_csv,
    "further-column-and-no-header.csv": written("", SHUFFLED.assign(note="well"), header=False),
    "totals.csv": written("", SHUFFLED.assign(Total=1.5), below="Total" + ",1.5" * 61),
    "rvtests.kinship": written(
        "", SHUFFLED.set_axis([["f"] * 60, SHUFFLED.index]), sep="\t", index_label=["FID", "IID"]
    ),
    "melted-in-r.csv": written(
        "Pairs\n", SHUFFLED.stack().rename_axis(["Var1", "Var2"]).reset_index(name="value")
    ),
    "long-with-counts.csv": SHUFFLED.stack().to_frame("kinship").assign(snps=300).to_csv,
    "saige.mtx": as_matrix_market,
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
        (["plink2", "--make-rel", "zs"], "k.rel.zst"),
        (["plink2", "--make-grm-list", "zs"], "k"),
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


def test_every_shape_of_king_gives_its_square():
    if not shutil.which("plink2"):
        pytest.skip("plink2 is not installed")
    shapes = {
        "square.king": ["--make-king", "square"],
        "zeros.king": ["--make-king", "square0"],
        "triangle.king": ["--make-king"],
        "packed.king.zst": ["--make-king", "zs"],
        "binary.king.bin": ["--make-king", "triangle", "bin4"],
        "pairs.kin0": ["--make-king-table"],
    }
    for file, words in shapes.items():
        assert run("plink2", *words, "--bfile", "mice", "--out", file.split(".")[0]).returncode == 0
        assert matrix_of(file) == pytest.approx(np.loadtxt("square.king"), abs=1e-6), file


@pytest.mark.parametrize(
    "options", [{}, {"header": False}, {"index": False}, {"index_label": "id"}]
)
def test_ids_that_are_numbers_are_no_kinships(options):
    fam = Path("mice.fam")
    fam.write_text(fam.read_text().replace("m", ""))
    SHUFFLED.rename(index=lambda id: id[1:], columns=lambda id: id[1:]).to_csv(
        "k.txt", sep=" ", **options
    )
    assert matrix_of("k.txt") == pytest.approx(KINSHIP.to_numpy(), abs=1e-6)


def test_inspect_says_how_a_kinship_is_read():
    WRITERS["further-columns.csv"]("k.csv")
    done = cli("inspect", "mice.bed", "--kinship", "k.csv")
    assert "Kinship: k.csv, 60 individuals" in done.stdout
    assert "no part of the kinship: age, note" in done.stderr


def test_a_matrix_too_large_for_the_memory_is_refused_by_its_individuals(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e9)
    Path("k.grm.id").write_text("".join(f"{row} {row}\n" for row in range(30_000)))
    Path("k.grm.sp").write_text("0 0 1\n")
    Path("k.txt").write_text("0.5 " * 30_000)
    Path("k.csv").write_text("".join(f"a{row},a{row},1\n" for row in range(30_000)))
    Path("k.mtx").write_text("%%MatrixMarket matrix coordinate real general\n30000 30000 0\n")
    for file in "k.grm.sp", "k.txt", "k.csv", "k.mtx":
        with pytest.raises(gmjmcmc.InputError, match=r"30,000 individuals need about 11\.20 GB"):
            matrix_of(file)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("k.csv", "a,a,1\na,b,0.5\nb,b,1\na,b,0.25\n", "row 2, column 3: this pair comes again"),
        ("k.csv", "a,b,0.5\na,c,0.5\nb,c,0\na,d,0\n", "pairs no individual with itself"),
        ("k.csv", "a,a,1,9\na,b,0.5,9\nb,b,1,9\n" * 3, "2 columns of numbers beside their IDs"),
        ("k.csv", "title\na,a,1\na,b,half\nb,b,1\nc,c,1\n", "row 3, column 3: 'half' is no"),
        ("k.csv", "a,b,half\na,a,1\nb,b,1\nc,c,1\nd,d,1\n", "row 1, column 3: is no number"),
        ("k.grm.sp", "0 0 1\n60 0 0.5\n", "row 2: must be 3 numbers.* from 0 to 59"),
        ("k.grm", "1\n0.5 1\n", "2 rows of numbers for the 60 IDs in k.grm.id"),
        ("k.mtx", "%%MatrixMarket matrix array real general\n", "MatrixMarket file, but no sparse"),
        (
            "k.mtx",
            "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n2 2 1\n",
            "has 2 entries, but row 2 announces 3",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(name, text, message):
    Path(with_ids(name)).write_text(text)
    with pytest.raises(gmjmcmc.InputError, match=message):
        matrix_of(name)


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


def test_new_rows_get_no_background_where_neither_the_matrix_nor_the_data_had_ids():
    np.savetxt("k.txt", KINSHIP.to_numpy())
    trait = np.loadtxt("mice.fam", usecols=5)
    result = gmjmcmc.fit(COUNTS, trait, kinship="k.txt", transform="none", **SHORT)
    with pytest.warns(gmjmcmc.DataWarning, match="No background is predicted for 60 rows"):
        assert result.predict(COUNTS)["mean"].mean() == pytest.approx(trait.mean(), abs=0.1)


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
