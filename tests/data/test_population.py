"""One simulated population in every format, written by PLINK and bcftools where they can."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import twins
from support.commands import cli, run
from support.files import Snps, leaf_columns, read, write_rows, write_vcf

import gmjmcmc
from gmjmcmc import InputError
from gmjmcmc.logic.text import parse_tree

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
SNPS = Snps(seed=3, rows=120, markers=8)
PLACES = [["1", 100_000 * (at + 1)] for at in range(8)]
SHORT = {"chains": 1, "effort": 0.1}
PLINK = "plink1.9 --memory 256 --threads 1 --bfile a --out b "
PLINK2 = "plink2 --memory 640 --threads 1 --bfile a --out b "
WRITTEN_BY_TOOLS = {
    "ped": ("b.ped", PLINK + "--recode"),
    "compound ped": ("b.ped", PLINK + "--recode compound-genotypes"),
    "tped": ("b.tped", PLINK + "--recode transpose"),
    "traw": ("b.traw", PLINK + "--recode A-transpose"),
    "vcf": ("b.vcf.gz", PLINK + "--recode vcf bgz"),
    "bed": ("b.bed", PLINK + "--make-bed"),
    "pgen": ("b.pgen", PLINK2 + "--make-pgen"),
    "bgen 1.1": ("b.bgen", PLINK2 + "--export bgen-1.1"),
    "bgen 1.2": ("b.bgen", PLINK2 + "--export bgen-1.2"),
    "bgen 1.3": ("b.bgen", PLINK2 + "--export bgen-1.3 bits=8"),
    "bcf": ("b.bcf", "bcftools view a.vcf -Ob -o b.bcf"),
    "dosages": (
        "c.vcf",
        PLINK2 + "--export vcf vcf-dosage=DS-force;bcftools annotate -x FORMAT/GT b.vcf -o c.vcf",
    ),
}


def run_tools(commands, folder):
    for command in map(str.split, commands.split(";")):
        if not shutil.which(command[0]):
            pytest.skip(f"there is no {command[0]} on the PATH")
        subprocess.run(command, cwd=folder, check=True, capture_output=True)


def by_marker(labels):
    return zip(SNPS.names, PLACES, np.array(labels)[SNPS.copies.T], strict=True)


def hapmap(folder, labels):
    header = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
    rows = [
        [name, "A/G", *place, "+", *["NA"] * 6, *calls] for name, place, calls in by_marker(labels)
    ]
    return write_rows(folder / "b.hmp.txt", [[*header.split(), *SNPS.ids], *rows], "\t"), {}


def rotated_rqtl(folder):
    """R/qtl's csvsr, whose phenotype file has its traits in rows too."""
    rows = [[name, *place, *calls] for name, place, calls in by_marker(("AA", "AG", "GG", "-"))]
    traits = write_rows(folder / "phe.csv", [["y", *SNPS.trait], ["id", *SNPS.ids]])
    return write_rows(folder / "gen.csv", [["id", "", "", *SNPS.ids], *rows]), {
        "phenotypes": traits
    }


def three_tables(folder):
    """R/qtl's tidy layout."""
    marked = list(by_marker(("AA", "AG", "GG", "-")))
    places = [["", "chr", "pos"], *([name, *place] for name, place, _ in marked)]
    calls = [["", *SNPS.ids], *([name, *got] for name, _, got in marked)]
    return write_rows(folder / "gen.csv", calls), {
        "phenotypes": write_rows(folder / "phe.csv", [["", *SNPS.ids], ["y", *SNPS.trait]]),
        "map": str(write_rows(folder / "map.csv", places)),
    }


def two_files(folder):
    """The second has its individuals in another order."""
    calls = list(by_marker(("0/0", "0/1", "1/1", "./.")))
    records = [(*place, name, "A", "G", got) for name, place, got in calls]
    flipped = [(*got[:5], got[5][::-1]) for got in records[5:]]
    first = write_vcf(folder / "b.vcf", SNPS.ids, records[:5])
    return [first, write_vcf(folder / "c.vcf", SNPS.ids[::-1], flipped)], {}


WRITTEN_HERE = {
    "hapmap": lambda folder: hapmap(folder, ("AA", "GA", "GG", "NN")),
    "iupac": lambda folder: hapmap(folder, ("A", "R", "G", "N")),
    "csvsr": rotated_rqtl,
    "tidy": three_tables,
    "two files": two_files,
}


@pytest.fixture(scope="module")
def from_bed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("population")
    bed, traits = SNPS.plink(folder / "a.bed"), SNPS.phenotypes(folder / "a.tsv")
    data, result = read(bed, phenotypes=traits), gmjmcmc.fit(bed, "y", phenotypes=traits, **SHORT)
    return data, result, result.predict(bed)["mean"].to_numpy()


@pytest.mark.parametrize("name", [*WRITTEN_BY_TOOLS, *WRITTEN_HERE])
def test_every_format_gives_the_same_leaves_result_and_predictions(tmp_path, from_bed, name):
    SNPS.plink(tmp_path / "a.bed")
    SNPS.vcf(tmp_path / "a.vcf")
    if name in WRITTEN_HERE:
        path, options = WRITTEN_HERE[name](tmp_path)
    else:
        run_tools(WRITTEN_BY_TOOLS[name][1], tmp_path)
        path, options = tmp_path / WRITTEN_BY_TOOLS[name][0], {}
    options = {"phenotypes": SNPS.phenotypes(tmp_path / "a.tsv")} | options
    expected, expected_result, expected_values = from_bed
    data, result = read(path, **options), gmjmcmc.fit(path, "y", **SHORT, **options)
    assert (data.leaves.name, data.leaves.position) == (
        expected.leaves.name,
        expected.leaves.position,
    )
    assert data.description.checksum == expected.description.checksum
    assert result.trees.equals(expected_result.trees)
    assert result.predict(path, **options)["mean"].to_numpy() == pytest.approx(expected_values)


@pytest.mark.parametrize("alleles", ["G", "*", "G,*", "*,G", "<DEL>", "<*>,AT", "A[2:321[,C,<CN0>"])
def test_predictions_equal_fitted_values_for_every_kind_of_allele(tmp_path, alleles):
    random, count = np.random.default_rng(0), alleles.count(",") + 2
    pairs = random.integers(count, size=(3, 150, 2))
    records = [
        ("1", 100 * (at + 1), f"v{at}", "A", alleles, [f"{a}/{b}" for a, b in pairs[at]])
        for at in range(3)
    ]
    ids, trait = [f"p{row}" for row in range(150)], random.standard_normal(150)
    trait += 3 * (pairs[0] == 1).any(axis=1) + 3 * (pairs[1] == count - 1).any(axis=1)
    path = write_vcf(tmp_path / "a.vcf", ids, records)
    traits = write_rows(tmp_path / "p.csv", [["id", "y"], *zip(ids, trait, strict=True)])
    result = gmjmcmc.fit(path, "y", phenotypes=traits, search="guided", **SHORT)
    leaves = leaf_columns(read(path, phenotypes=traits))
    assert len(leaves) == 6 * (count - 1)
    trees = [parse_tree(tree, list(leaves)) for tree in result.select(model="best")["expression"]]
    columns = [twins.column_of(tree, np.column_stack([*leaves.values()])) for tree in trees]
    design = np.column_stack([np.ones(150), *columns])
    fitted = design @ np.linalg.lstsq(design, trait)[0]
    assert np.std(trait - fitted) < 1.2
    assert result.predict(path)["best_model"].to_numpy() == pytest.approx(fitted)


CODES = st.sampled_from([
    ("0", "1", "2"), ("2", "1", "0"), ("1", "2", "3"), ("-1", "0", "1"), ("A", "H", "B"),
    ("AA", "AB", "BB"), ("CC", "CT", "TT"), ("C", "Y", "T"), ("A/A", "A/G", "G/G"),
    ("0/0", "0/1", "1/1"), ("BB", "BN", "NN"), ("NN", "ND", "DD"), ("AA", "Aa", "aa"),
])  # fmt: skip
OWN_MARKS = {"0": ["-1", "9", "-9"], "2": ["-1", "9"], "1": ["9"], "CC": ["NN", "--"], "C": ["N"]}


@settings(max_examples=80)
@given(CODES, st.booleans(), st.sampled_from(",\t "), st.integers(0, 20), st.data())
def test_codes_missing_marks_and_orientation_do_not_matter(
    tmp_path_factory, codes, in_rows, delimiter, seed, data
):
    mark = data.draw(st.sampled_from(["NA", "-", ".", "?", *OWN_MARKS.get(codes[0], [])]))
    folder, snps = tmp_path_factory.mktemp("codes"), Snps(seed, rows=61, markers=8)
    calls = np.array([*codes, mark])[snps.copies]
    rows = [["id", *snps.names], *([name, *got] for name, got in zip(snps.ids, calls, strict=True))]
    path = write_rows(folder / "a.txt", zip(*rows, strict=True) if in_rows else rows, delimiter)
    found = read(path, phenotypes=snps.phenotypes(folder / "a.tsv"))
    expected = read(snps.table(folder / "plain.csv"))

    def splits(dataset):
        """Which allele is rarer or commoner may be a tie, so only the called rows are compared."""
        pairs = zip(dataset.leaves.marker, leaf_columns(dataset).values(), strict=True)
        called = dict(zip(snps.names, snps.copies.T >= 0, strict=True))
        kept = [(marker, column[called[marker]]) for marker, column in pairs]
        return {(marker, (column ^ column[0]).tobytes()) for marker, column in kept}

    assert splits(found) == splits(expected)


def test_a_choice_of_samples_markers_and_a_region(tmp_path):
    options = {
        "phenotypes": SNPS.phenotypes(tmp_path / "a.tsv"),
        "samples": str(
            write_rows(tmp_path / "ids", [[name] for name in [*SNPS.ids[10:], "nobody"]])
        ),
        "markers": str(write_rows(tmp_path / "names", [["rs0"], ["rs2"], ["rs3"], ["rs7"]])),
        "region": ("chr1:200000-500000",),
    }
    data = read(SNPS.plink(tmp_path / "a.bed"), **options)
    assert data.response.tolist() == SNPS.trait[10:].tolist()
    assert set(data.leaves.marker) == {"rs2", "rs3"}
    assert "nobody" in " ".join(data.description.warnings)


def test_a_negative_position_leaves_a_variant_out(tmp_path):
    bim = SNPS.plink(tmp_path / "a.bed").with_suffix(".bim")
    bim.write_text(bim.read_text().replace("\t300000", "\t-300000"))
    data = read(bim, phenotypes=SNPS.phenotypes(tmp_path / "a.tsv"))
    assert set(SNPS.names) - set(data.leaves.marker) == {"rs2"}


def test_what_the_user_gives_is_used_or_named(tmp_path):
    site = ["north", "south"] * 59 + ["north", "soutj"]
    rows = zip(SNPS.ids, SNPS.trait, site, [0, 0, 1] * 40, strict=True)
    traits = write_rows(tmp_path / "p.csv", [["id", "y", "site", "smoker"], *rows])
    bed = SNPS.plink(tmp_path / "a.bed")
    data = read(bed, covariates="site", phenotypes=traits, include=("smoker",), markers_in="rows")
    said = " ".join(data.description.warnings)
    assert "smoker" in data.leaves.name and "'soutj' at" in said and "--markers-in" in said
    assert "--cross" in cli("inspect", bed, "--cross", "f2", "--cross", "none").stderr


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("data type f2 intercross\n3 1 1\n*m1 AHB\n*y 1 2 3\n", "MapMaker"),
        ("rs1, A, G, 0.1, 1.9, 1, 0, 2, 1, 0\nrs2, C, T, 1, 1, 0.2, 0, 2, 1, 0\n", "BIMBAM"),
        ("y,m1,m2\n,1,1\n" + "1.5,AC,AD\n2.5,AD,BC\n0.5,BC,BD\n3.5,BD,AC\n" * 3, "four-way"),
        ("y,a,b,c,d,e\n" + "".join(f"{n}.5{f',{n % 4}' * 5}\n" for n in range(20)), "two ways"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, name):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=name):
        read(tmp_path / "a.txt")


def test_a_result_loads_while_h5py_has_it_open(tmp_path, from_bed):
    from_bed[1].save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5"):
        assert gmjmcmc.load(tmp_path / "a.h5").trees.equals(from_bed[1].trees)


def test_markers_in_rows_with_their_columns_in_another_order_and_remarks(tmp_path, from_bed):
    rows = [
        [f"seen {name}", place[1], *calls, name, place[0]]
        for name, place, calls in by_marker(("AA", "AG", "GG", "NN"))
    ]
    path = write_rows(tmp_path / "a.csv", [["remark", "pos", *SNPS.ids, "marker", "chr"], *rows])
    data = read(path, phenotypes=SNPS.phenotypes(tmp_path / "a.tsv"))
    assert data.description.checksum == from_bed[0].description.checksum
    assert data.leaves.position == from_bed[0].leaves.position
    assert "hold no calls: remark" in " ".join(data.description.warnings)


def test_a_file_that_cannot_fit_is_refused_before_it_is_read(tmp_path):
    """The .bed file has 5 GB but is sparse, and the process may have 4 GB."""
    rows, markers = 200_000, 100_000
    (tmp_path / "a.fam").write_text("".join(f"0 p{at} 0 0 0 {at % 7}.5\n" for at in range(rows)))
    (tmp_path / "a.bim").write_text("".join(f"1 s{at} 0 {at + 1} A G\n" for at in range(markers)))
    with (tmp_path / "a.bed").open("wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        bed.truncate(3 + rows // 4 * markers)
    fit = f"{sys.executable} -m gmjmcmc fit a.bed --trait phenotype --working-set all -o a.h5"
    done = run("bash", "-c", f"ulimit -v 4000000; OPENBLAS_NUM_THREADS=1 {fit}", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "200,000 rows by 100,000 markers need about 8.05 GB" in done.stderr
