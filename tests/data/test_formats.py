import json
import zipfile

import cyvcf2
import numpy as np
import pytest
from support.files import Snps, leaf_columns, meioses, read, write_rows, write_vcf

import gmjmcmc
from gmjmcmc import InputError


@pytest.fixture
def snps():
    return Snps()


def test_snp_formats_give_the_same_leaves_and_result(tmp_path, snps):
    vcf = snps.vcf(tmp_path / "a.vcf")
    reader = cyvcf2.VCF(str(vcf))
    writer = cyvcf2.Writer(str(tmp_path / "a.bcf"), reader, "wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    table, joined = (
        snps.table(tmp_path / "a.csv"),
        {"phenotypes": snps.phenotypes(tmp_path / "a.tsv")},
    )
    short = {"chains": 1, "effort": 0.1, "search": "guided"}  # the sampler would miss the map
    expected, trees = read(table), gmjmcmc.fit(table, "y", **short).trees
    assert expected.leaves.name[:2] == ["rs0_AG_or_GG", "rs0_GG"]
    assert expected.leaves.name[-2:] == ["rs5_AG_or_AA", "rs5_AA"]
    called = snps.copies[:, 0] >= 0
    assert (leaf_columns(expected)["rs0_AG_or_GG"] == (snps.copies[:, 0] > 0))[called].all()
    for path in (
        snps.plink(tmp_path / "a.bed"),
        tmp_path / "a.fam",
        tmp_path / "a",
        vcf,
        tmp_path / "a.bcf",
    ):
        dataset = read(path, **joined)
        assert dataset.leaves.name == expected.leaves.name
        assert dataset.description.checksum == expected.description.checksum
        assert gmjmcmc.fit(path, "y", **short, **joined).trees.equals(trees)


@pytest.mark.parametrize(
    "labels",
    [
        ("0", "1", "2", "-9"),
        ("1", "2", "3", ""),
        ("-1", "0", "1", "."),
        ("A", "H", "B", "-"),
        ("AA", "Aa", "aa", "?"),
        ("A/A", "G/A", "G/G", "./."),
        ("0/0", "1|0", "1/1", "NA"),
    ],
)
def test_codings_of_three_genotypes_give_the_same_columns(tmp_path, snps, labels):
    found, expected = (
        read(snps.table(tmp_path / "a.csv", labels)),
        read(snps.table(tmp_path / "b.csv")),
    )
    assert found.description.checksum == expected.description.checksum


def test_phenotypes_join_by_id_and_mismatches_are_named(tmp_path, snps):
    rows = [
        ["y", "sample"],
        [9.0, "stranger"],
        *list(zip(snps.trait, snps.ids, strict=True))[:0:-1],
    ]
    dataset = read(snps.plink(tmp_path / "a.bed"), phenotypes=write_rows(tmp_path / "p.csv", rows))
    assert dataset.response.tolist() == snps.trait[1:].tolist()
    assert [text.rpartition(" ")[2] for text in dataset.description.warnings] == ["p0", "stranger"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["y", "z"], [1, 2], [3, 4]], "no column of IDs"),
        ([["id", "y"], ["q1", 2], ["q2", 4]], "none of its IDs"),
        ([["id", "y"], ["p1", 2], ["p1", 4]], "row 3.*'p1' comes twice"),
    ],
)
def test_phenotypes_that_cannot_be_joined(tmp_path, snps, rows, message):
    with pytest.raises(InputError, match=message):
        read(snps.plink(tmp_path / "a.bed"), phenotypes=write_rows(tmp_path / "p.csv", rows))


def test_plinks_own_phenotype_is_case_and_control(tmp_path, snps):
    bed = snps.plink(tmp_path / "a.bed")
    codes = [-9, 0, *[1, 2, 2] * 26]
    write_rows(
        tmp_path / "a.fam",
        [["f", name, 0, 0, 1, code] for name, code in zip(snps.ids, codes, strict=True)],
        " ",
    )
    data = read(bed, "phenotype")
    assert (data.family, data.response.tolist()) == ("binomial", [0, 1, 1] * 26)


@pytest.mark.parametrize(
    ("suffix", "message"),
    [(".bed", "belong together"), (".bim", "row 6: has"), (".vcf", "row 10: has")],
)
def test_files_that_are_cut_short(tmp_path, snps, suffix, message):
    path = snps.vcf(tmp_path / "a.vcf") if suffix == ".vcf" else snps.plink(tmp_path / "a.bed")
    path.with_suffix(suffix).write_bytes(path.with_suffix(suffix).read_bytes()[:-9])
    with pytest.raises(InputError, match=message):
        read(path, phenotypes=snps.phenotypes(tmp_path / "a.tsv"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \n\n"])
def test_a_vcf_as_an_editor_leaves_it(tmp_path, snps, encoding, line_end):
    path, phenotypes = snps.vcf(tmp_path / "a.vcf"), snps.phenotypes(tmp_path / "a.tsv")
    expected = read(path, phenotypes=phenotypes)
    path.write_bytes(
        path.read_text().replace("rs0", "gène").replace("\n", line_end).encode(encoding)
    )
    found = read(path, phenotypes=phenotypes)
    assert found.description.checksum == expected.description.checksum
    assert found.leaves.marker[0] == "gène"


def test_vcf_with_haploid_calls_and_several_alleles(tmp_path):
    snps = Snps(rows=6)
    records = [
        ("1", 5, ".", "A", "C,T", ["0/0", "0/1", "1/1", "0/2", "0/0", "1/2"]),
        ("X", 9, "x1", "A", "G", ["0", "1", "0/1", "0/0", "0", "0/0"]),
    ]
    leaves = leaf_columns(
        read(
            write_vcf(tmp_path / "a.vcf", snps.ids, records),
            phenotypes=snps.phenotypes(tmp_path / "p"),
        )
    )
    assert {name: "".join("01"[int(got)] for got in column) for name, column in leaves.items()} == {
        "1:5:C_*C_or_CC": "011001",
        "1:5:C_CC": "001000",
        "1:5:T": "000101",
        "x1_AG_or_GG": "011000",
        "x1_GG": "010000",
    }


class Intercross:
    """An F2 with missing and partial calls, in R/qtl's layouts."""

    def __init__(self):
        random = np.random.default_rng(1)
        self.copies = meioses(random, 150, 8, 0.05) + meioses(random, 150, 8, 0.05)
        self.calls = np.array(["A", "H", "B"], object)[self.copies]
        self.calls[random.random((150, 8)) < 0.05] = "-"
        self.calls[:, 3] = np.where(self.copies[:, 3] > 0, "C", "A")
        self.calls[:30, 3] = np.array(["A", "H", "B"])[self.copies[:30, 3]]
        self.trait, self.ids = random.standard_normal(150).round(3), list(range(101, 251))
        self.names, self.positions = [f"m{at}" for at in range(8)], [5.3 * at for at in range(8)]

    def rows(self, name, values):
        header = [[name, *self.names], ["", *["1"] * 8], ["", *self.positions]]
        return header + [[value, *calls] for value, calls in zip(values, self.calls, strict=True)]

    def qtl2(self):
        tables = {
            "geno.csv": [row for row in self.rows("id", self.ids) if row[0] != ""],
            "pheno.csv": [["id", "y"], *reversed(list(zip(self.ids, self.trait, strict=True)))],
            "gmap.csv": [
                ["marker", "chr", "pos"],
                *zip(self.names, ["1"] * 8, self.positions, strict=True),
            ],
        }
        control = {
            "crosstype": "f2",
            "genotypes": {"A": 1, "H": 2, "B": 3, "C": 5},
            "na.strings": ["-"],
        }
        files = {
            name: "# a note\n" + "\n".join(",".join(map(str, row)) for row in rows)
            for name, rows in tables.items()
        }
        return files | {"cross.json": json.dumps(control | {name[:-4]: name for name in tables})}


def test_rqtl_and_qtl2_layouts_agree(tmp_path):
    cross = Intercross()
    rows = cross.rows("y", cross.trait)
    expected = read(write_rows(tmp_path / "plain.csv", rows))
    assert expected.description.reading["cross"] == "f2"
    with zipfile.ZipFile(tmp_path / "cross.zip", "w") as archive:
        for name, text in cross.qtl2().items():
            archive.writestr(f"inner/{name}", text)
            (tmp_path / name).write_text(text)
    for dataset in (
        read(write_rows(tmp_path / "rotated.csv", zip(*rows, strict=True))),
        read(
            write_rows(tmp_path / "gen.csv", cross.rows("id", cross.ids)),
            phenotypes=tmp_path / "pheno.csv",
        ),
        read(write_rows(tmp_path / "trait last.csv", [[*row[1:], row[0]] for row in rows])),
        read(tmp_path / "cross.json"),
        read(tmp_path / "cross.zip"),
    ):
        assert dataset.description.checksum == expected.description.checksum
        assert (dataset.leaves.name, dataset.leaves.position) == (
            expected.leaves.name,
            expected.leaves.position,
        )


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ("crosstype: f2\ngeno: ../geno.csv", "outside its folder"),
        ("crosstype: f2\ngeno: /geno.csv", "outside its folder"),
        ("crosstype: f2\ngeno: absent.csv", "lacks 'absent.csv'"),
        ("crosstype: 4way\ngeno: geno.csv", "crosstype '4way'"),
        ("crosstype: f2\na: &x [1]\ngeno: *x", "aliases"),
        ("crosstype: !!python/name:len f2", "tags"),
        ("crosstype: f2\ngeno: " + "[" * 60 + "]" * 60, "nesting"),
        ("crosstype: f2\ngeno: {a: b}", "must be a text"),
        ("crosstype: dh\ngeno: geno.csv\ngenotypes: {A: 1, H: 2, B: 3}", "'B' has the code 3"),
    ],
)
def test_control_files_that_are_refused(tmp_path, control, message):
    with zipfile.ZipFile(tmp_path / "cross.zip", "w") as archive:
        archive.writestr("cross.yaml", control)
        archive.writestr("geno.csv", Intercross().qtl2()["geno.csv"])
    with pytest.raises(InputError, match=message):
        read(tmp_path / "cross.zip")


def test_a_call_that_the_control_file_does_not_list_is_missing_and_named(tmp_path):
    for name, text in Intercross().qtl2().items():
        (tmp_path / name).write_text(text.replace(', "C": 5', ""))
    said = " ".join(read(tmp_path / "cross.json").description.warnings)
    assert "does not list them under genotypes: " in said and "C" in said.rpartition(": ")[2]
