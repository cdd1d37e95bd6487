"""Imputed genotypes in every format, from the file to the data set and to new rows."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pgenlib
import pytest
from bgen import BgenWriter
from support.commands import run
from support.files import leaf_columns, read, write_rows

import gmjmcmc
from gmjmcmc import InputError
from gmjmcmc.dataset.dataset import STEPS_PER_COPY
from gmjmcmc.dataset.recoding import NewRows
from gmjmcmc.settings.reading import Reading

FILES = Path(__file__).parent.parent / "fixtures/misreads"
STEP = 1 / STEPS_PER_COPY


def copies_of(data):
    return dict(zip(data.additive.marker, data.dosages * STEP, strict=True))


def told(data):
    return " ".join(data.description.summary)


def write_fields(path, ids, fields, records):
    """A record is a chromosome, its ALT alleles and its cells."""
    header = ["##fileformat=VCFv4.2", *(f"##contig=<ID={name}>" for name in "12X")]
    kinds = {"GT": "String", "DS": "Float", "HDS": "Float", "GP": "Float"}
    header += [
        f'##FORMAT=<ID={k},Number=.,Type={kind},Description="">' for k, kind in kinds.items()
    ]
    names = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids]
    rows = [
        [home, 10**5 * (at + 1), f"rs{at}", "A", alleles, ".", ".", ".", fields, *cells]
        for at, (home, alleles, cells) in enumerate(records)
    ]
    return write_rows(path, [*([line] for line in header), names, *rows], "\t")


class Imputed:
    """Chances of G on two haplotypes, at an R2 of a half. Males have one X, and rs1 is mostly G."""

    rows, homes = 200, "11122XXX"
    ids = tuple(f"p{row}" for row in range(rows))

    def __init__(self, folder):
        random, self.folder = np.random.default_rng(0), folder
        means = np.array([0.3, 0.75, 0.25, 0.35, 0.3, 0.3, 0.35, 0.25])[:, None]
        self.first, self.second = random.beta(means, 1 - means, (2, 8, self.rows)).round(2)
        self.first[self.first == 0.5] = 0.51
        is_male = np.arange(self.rows) % 2 == 0
        self.is_single = (np.array(list(self.homes)) == "X")[:, None] & is_male
        self.dosages = np.where(self.is_single, 2 * self.first, self.first + self.second).round(2)
        self.once = np.where(self.is_single, self.first, self.dosages)
        self.names = [f"rs{at}" for at in range(8)]
        columns = self.ids, random.normal(size=self.rows), np.where(is_male, "m", "f")
        self.traits = write_rows(
            folder / "p.csv", [["id", "y", "sex"], *zip(*columns, strict=True)]
        )

    def read(self, path, **options):
        return read(path, search="sampler", phenotypes=self.traits, **options)

    def chances(self):
        a, b = self.first, self.second
        diploid = np.stack([(1 - a) * (1 - b), a + b - 2 * a * b, a * b], axis=-1)
        return np.where(self.is_single[..., None], np.stack([1 - a, a, a * np.nan], -1), diploid)

    def vcf(self, fields):
        def joined(values):
            return ",".join(f"{got:.4f}" for got in values if not np.isnan(got))

        pairs = np.stack([self.first, np.where(self.is_single, np.nan, self.second)], axis=-1)
        texts = {
            "GT": np.where(self.is_single, ".", "./."),
            "DS": self.once.astype(str),
            "GP": [list(map(joined, got)) for got in self.chances()],
            "HDS": [list(map(joined, got)) for got in pairs],
        }
        cells = [
            list(map(":".join, zip(*(texts[got][at] for got in fields.split(":")), strict=True)))
            for at in range(8)
        ]
        records = zip(self.homes, "G" * 8, cells, strict=True)
        return write_fields(self.folder / "a.vcf", self.ids, fields, records), {}

    def bgen(self, _):
        with BgenWriter(self.folder / "a.bgen", self.rows, samples=list(self.ids)) as writer:
            for at, chances in enumerate(self.chances()):
                site = self.names[at], self.names[at], self.homes[at], 10**5 * (at + 1), ["A", "G"]
                ploidy = (2 - self.is_single[at]).astype(np.uint8)
                writer.add_variant(*site, chances, ploidy=ploidy, bit_depth=16)
        return self.folder / "a.bgen", {}

    def pgen(self, _):
        """The list of variants has no header and five columns."""
        path = self.folder / "a.pgen"
        with pgenlib.PgenWriter(bytes(path), self.rows, 8, dosage_present=True) as writer:
            writer.append_dosages_batch(self.dosages)
        write_rows(path.with_suffix(".psam"), [["#IID"], *([name] for name in self.ids)])
        sites = [
            [home, f"rs{at}", 10**5 * (at + 1), "G", "A"] for at, home in enumerate(self.homes)
        ]
        write_rows(path.with_suffix(".pvar"), sites, "\t")
        return path, {}

    def table(self, layout):
        places = [list(self.homes), [10**5 * (at + 1) for at in range(8)]]
        body = [[name, *got] for name, got in zip(self.ids, self.once.T, strict=True)]
        header, path = ["id", *self.names], self.folder / "a.csv"
        if layout == "columns":
            sites = [["marker", "chr", "pos"], *zip(self.names, *places, strict=True)]
            options = {"map": str(write_rows(self.folder / "map.csv", sites))}
            return write_rows(path, [header, *body]), options
        if layout == "R/qtl":
            return write_rows(path, [header, *(["", *got] for got in places), *body]), {}
        rows = [["marker", *self.names], ["chr", *places[0]], ["pos", *places[1]], *body]
        return write_rows(path, zip(*rows, strict=True)), {}


@pytest.mark.parametrize(
    ("writer", "form", "said"),
    [
        ("vcf", "GT:DS", "field: DS (8 variants)"),
        ("vcf", "DS", "field: DS"),
        ("vcf", "DS:GP", "field: DS"),
        ("vcf", "GT:GP", "field: GP"),
        ("vcf", "HDS", "field: HDS"),
        ("bgen", "", "its probabilities"),
        ("pgen", "", "its dosages"),
        ("table", "columns", "Read as dosages: rs0"),
        ("table", "rows", "Read as dosages: rs0"),
        ("table", "R/qtl", "Read as dosages: rs0"),
    ],
)
def test_every_format_gives_the_dosages_and_their_nearest_genotypes(tmp_path, writer, form, said):
    truth = Imputed(tmp_path)
    path, options = getattr(truth, writer)(form)
    data = truth.read(path, **options)
    expected = np.where(np.arange(8)[:, None] == 1, 2 - truth.dosages, truth.dosages)
    assert data.additive.marker == truth.names and data.dosages.dtype == np.uint8
    assert data.dosages * STEP == pytest.approx(expected, abs=1.01 * STEP)
    nearest = np.where(
        truth.is_single, 2 * (expected > 1), 1 + (expected > 1.505) - (expected < 0.495)
    )
    leaves = np.array(list(leaf_columns(data).values()))
    assert (leaves[data.additive.leaves].sum(axis=1) == nearest).all()
    assert said in told(data) and "Cross: none" in told(data) and not len(data.uncertain.rows)
    new = NewRows(
        path,
        Reading(phenotypes=truth.traits, **options),
        data.description,
        data.leaves,
        [],
        [],
        truth.names,
    )
    terms = zip(data.additive.marker, data.additive.genotypes, strict=True)
    found = [new.copies(*term, np.nan) for term in terms]
    assert np.array(found) == pytest.approx(data.dosages * STEP)


def test_dosages_follow_their_rows_and_markers_through_files_and_choices(tmp_path):
    truth = Imputed(tmp_path)
    hard = np.arange(truth.rows) % 4 % 3
    calls = [("2", "G", np.array(["0/0", "0/1", "1/1"])[hard][::-1])]
    other = write_fields(tmp_path / "b.vcf", truth.ids[::-1], "GT", calls)
    samples = str(write_rows(tmp_path / "ids", [[name] for name in truth.ids[20:]]))
    table = pd.read_csv(truth.traits)
    table.assign(y=table["y"][:190]).to_csv(truth.traits, index=False)
    region = "1:250000-300000", "2"
    found = copies_of(truth.read([truth.bgen("")[0], other], samples=samples, region=region))
    assert list(found) == ["rs2", "rs0.2", "rs3", "rs4"]
    assert found["rs2"] == pytest.approx(truth.dosages[2, 20:190], abs=STEP)
    assert found["rs0.2"].tolist() == hard[20:190].tolist()


def test_the_same_people_from_plink_2_and_minimac():
    folder = FILES / "vcf-dosage-ignored"
    first, *others = (
        read(folder / name, search="sampler", phenotypes=folder / "m.tsv")
        for name in ("m.pgen", "mp2.vcf.gz", "minimac.vcf.gz")
    )
    for data in others:
        assert np.array_equal(data.bits.blocks, first.bits.blocks) and "Cross: none" in told(data)
        assert np.abs(data.dosages.astype(int) - first.dosages).max() <= 1
        r = np.corrcoef(copies_of(data)["rs5"], data.response)[0, 1]
        assert abs(r) * np.sqrt(498 / (1 - r**2)) == pytest.approx(6.1, abs=0.1)  # p = 2e-9


def test_one_x_gives_the_same_data_from_each_field():
    folder = FILES / "haploid-dosage-x"
    sums = {
        read(
            folder / f"{name}.vcf", search="sampler", phenotypes=folder / "p.csv"
        ).description.checksum
        for name in ("gt", "ds", "gp")
    }
    assert len(sums) == 1


def test_haploid_probabilities_are_homozygotes(tmp_path):
    traits = write_rows(tmp_path / "p.csv", [["id", "y"], *zip("abcd", [1, 5, 2, 9], strict=True)])
    data = read(FILES / "vcf-haploid-gp/x.vcf", phenotypes=traits, region=("X",))
    assert leaf_columns(data)["xh_AA"].tolist() == [False, True, False, False]
    assert leaf_columns(data)["xh_AC_or_AA"].tolist() == [False, True, True, False]


def test_a_pseudoautosomal_end_keeps_its_heterozygotes(tmp_path):
    truth = Imputed(tmp_path)
    shared = np.arange(truth.rows) // 2 % 4 % 3 * 0.99
    records = [("X", "G", got) for got in (shared, *truth.once[5:])]
    data = truth.read(write_fields(tmp_path / "a.vcf", truth.ids, "DS", records))
    assert copies_of(data)["rs0"] == pytest.approx(shared, abs=STEP)
    assert (leaf_columns(data)["rs0_GG"] == (shared > 1.5)).all()
    assert (leaf_columns(data)["rs0_AG_or_GG"] == (shared > 0.5)).all()
    assert copies_of(data)["rs1"] == pytest.approx(truth.dosages[5], abs=1.01 * STEP)


def test_several_alleles_and_dosages_that_are_left_out_or_are_none(tmp_path):
    traits = write_rows(tmp_path / "p.csv", [["id", "y"], *zip("abcd", [1, 5, 2, 9], strict=True)])
    chances = ["1,0,0,0,0,0", "0,.8,0,0,.2,0", ".6,0,0,0,0,.4", "0,0,0,1,0,0"]
    records = [
        ("1", "C,T", [f"./.:.:{got}" for got in chances]),
        ("1", "G", ["0/0", "0/1", "./.:0.3", "1/1:1.8"]),
        ("1", "G", ["0/0:30", "0/0:12", "0/1:7", "1/1:9"]),
    ]
    data = read(write_fields(tmp_path / "a.vcf", "abcd", "GT:DS:GP", records), phenotypes=traits)
    expected = {"rs0:T": [0, 0.2, 0.8, 1], "rs1": [0, 1, 0.3, 1.8], "rs2": [0, 0, 1, 2]}
    assert copies_of(data) == {name: pytest.approx(got, abs=STEP) for name, got in expected.items()}
    assert "holds no dosages or probabilities: rs2" in " ".join(data.description.warnings)


TRAIT = [0.3, 5.0, -1.0, 2.2, 7.0, 3.1]
COLUMNS = {
    "m1": [0, 1, 2, 0, 0, 1],
    "m2": [0.1, 0.9, 0, 1.2, 0.3, 0],
    "m3": [0.2, 0.8, 0, 1.4, 0.3, 0],
    "m4": [1.1, 0, 0.1, 0, np.nan, 0.4],
    "m5": [0.1, 0.2, 0, 0.3, 0, 0.4],
}


def test_each_marker_with_dosages_has_a_term_even_with_one_leaf_or_none_of_its_own():
    data = read(COLUMNS, TRAIT)
    assert data.additive.marker == ["m1", "m2", "m3", "m4"]
    assert data.additive.leaves.tolist() == [[0, 1], [2, 2], [2, 2], [3, 3]]
    assert data.additive.genotypes == ["0\t1\t2"] * 4 and not data.additive.negated.any()
    assert data.dosages[[0, 2, 3]].tolist() == [
        [0, 127, 254, 0, 0, 127], [25, 102, 0, 178, 38, 0], [140, 0, 13, 0, 0, 51],
    ]  # fmt: skip
    assert "nearest to one genotype: m5" in told(data)
    changed = read(COLUMNS | {"m3": [0.1, 0.8, 0, 1.4, 0.3, 0]}, TRAIT)
    assert changed.description.checksum != data.description.checksum
    assert read({"m1": COLUMNS["m1"]}, TRAIT).dosages.shape == (0, 0)
    # The mean dosage of m4 is 0.32, and that of its nearest genotypes 0.2.
    assert "m4" in read(COLUMNS, TRAIT, min_frequency=0.15).additive.marker


def test_a_missing_dosage_is_predicted_as_the_mean_even_if_its_leaves_are_aliases():
    random = np.random.default_rng(0)
    calls = random.binomial(2, 0.45, 400)
    # Both markers have the same nearest genotypes, so the second has no leaves of its own.
    first, second = np.abs(calls - random.uniform(0, 0.45, (2, 400)))
    trait = 3 * second + random.normal(0, 0.3, 400)
    result = gmjmcmc.fit({"m1": first, "m2": second}, trait, transform="none", effort=0.1)
    new = {"m1": [0.9, 0.9, 0.1], "m2": [np.nan, second.mean(), 0.1]}
    with pytest.warns(gmjmcmc.DataWarning, match="allele counts got the fitted data's mean.*m2"):
        missing, average, _ = result.predict(new)["mean"]
    assert [missing, average] == pytest.approx([trait.mean()] * 2, abs=0.05)


def test_new_rows_count_the_fitted_allele_from_dosages_or_calls():
    data = read({"m1": [2, 1, 1, 0, 2, 1.1], "m2": [0.5, 1.5] * 3}, TRAIT)

    def new(**columns):
        return NewRows(columns, Reading(), data.description, data.leaves, [2], [], ["m1"])

    assert data.additive.genotypes[0] == "2\t1\t0"
    soft, hard = new(m1=[1.7, np.nan], m2=[1.5, 0.5]), new(m1=[1, 0], m2=[0.5, 0.5])
    assert soft.copies("m1", "2\t1\t0", 0.8) == pytest.approx([0.3, 0.8], abs=STEP)
    assert soft.leaf(2).tolist() == [True, False]
    assert hard.copies("m1", "2\t1\t0", 0.8).tolist() == [1, 2]


@pytest.mark.parametrize("name", ["mean_imputed.csv", "dosages.csv"])
def test_a_table_may_have_dosages_among_its_calls_and_small_traits_beside_them(name):
    folder = FILES / "dosage-table"
    frame = pd.read_csv(folder / name).assign(height=np.linspace(1.5, 1.9, 120))
    data = read(frame, phenotypes=folder / "p.csv")
    assert set(data.leaves.marker) == {f"s{at}" for at in range(1, 9)}
    assert copies_of(data)["s2"] == pytest.approx(frame["s2"].to_numpy(), abs=STEP)


def test_proportions_and_a_tables_few_small_traits_are_no_markers():
    random = np.random.default_rng(0)
    calls = pd.DataFrame(random.integers(3, size=(30, 4))).add_prefix("m").assign(y=range(30))
    shares = pd.DataFrame(random.random((30, 6))).add_prefix("Q")
    traits = pd.DataFrame(
        random.random((30, 18)) * np.repeat([2, 9, 50], 6), columns=[*"abcdefghijklmnopqr"]
    )
    for others in shares, traits:
        assert set(read(calls.join(others)).leaves.marker) == {"m0", "m1", "m2", "m3"}


def test_halves_are_refused_until_they_are_named():
    halves = np.random.default_rng(0).integers(3, size=(30, 4)) / 2
    with pytest.raises(InputError, match=r"--genotypes 0,0\.5,1"):
        read(halves, np.arange(30.0))
    assert len(read(halves, np.arange(30.0), genotypes=("0", "0.5", "1")).leaves.name) == 8


@pytest.mark.parametrize("form", ["GT", "DS", "GP", "BGEN", "numbers", "letters"])
def test_polyploid_data_is_refused_by_name(tmp_path, form):
    cell = {"GT": "0/0/1/1", "DS": "3.1", "GP": "0,0,1,0,0"}.get(form)
    path = FILES / "dosage-table/tetraploid.csv"
    if cell:
        path = write_fields(tmp_path / "a.vcf", "ab", form, [("1", "G", [cell] * 2)])
    elif form == "BGEN":
        with BgenWriter(path := tmp_path / "a.bgen", 2, samples=["a", "b"]) as writer:
            writer.add_variant("v", "v", "1", 5, ["A", "G"], np.eye(5)[:2], ploidy=4)
    elif form == "letters":
        path = write_rows(tmp_path / "a.csv", [["y", "m1"], *enumerate(["AAAA", "AAAB", "AABB"])])
    with pytest.raises(InputError, match=f"{path.name}.*the data is polyploid"):
        read(path)


def test_a_bgen_that_cannot_fit_is_refused_at_once_unless_a_region_can(tmp_path):
    rows, path = 50_000, tmp_path / "a.bgen"
    chances = np.resize([[0.9, 0.1, 0], [0.2, 0.8, 0]], (rows, 3))
    with BgenWriter(path, rows, samples=[f"p{row}" for row in range(rows)]) as writer:
        writer.add_variant("v", "v", "1", 77, ["A", "G"], chances)
    content = path.read_bytes()
    start = 4 + int.from_bytes(content[:4], "little")
    variant, count = content[start:], 15_000
    elsewhere = variant.replace(b"\x01\x001M\0\0\0", b"\x01\x002M\0\0\0", 1)
    path.write_bytes(
        content[:8] + count.to_bytes(4, "little") + content[12:] + elsewhere * (count - 1)
    )
    inspect = f"ulimit -v 1000000; {sys.executable} -m gmjmcmc inspect a.bgen"
    whole, part = (run("bash", "-c", inspect + got, cwd=tmp_path) for got in ("", " --region 1"))
    assert "50,000 rows by 15,000 markers with dosages need about 1.45 GB" in whole.stderr
    assert (whole.returncode, part.returncode) == (2, 0) and "Dosages in 1 marker" in part.stdout


def test_a_rare_variant_does_not_double_haploid_dosages_that_the_file_has_doubled(tmp_path):
    truth = Imputed(tmp_path)
    doubled = np.vstack([truth.dosages[5] * 0.45, truth.dosages[6], truth.dosages[7] * 0.45])
    calls = np.where(truth.is_single[5], ".:", "./.:")
    records = [("X", "G", np.char.add(calls, got.round(2).astype(str))) for got in doubled]
    found = copies_of(truth.read(write_fields(tmp_path / "a.vcf", truth.ids, "GT:DS", records)))
    assert np.array(list(found.values())) == pytest.approx(doubled, abs=2 * STEP)


def test_the_typed_snps_of_an_imputation_server_are_kept(tmp_path):
    path = (truth := Imputed(tmp_path)).vcf("DS")[0]
    text = path.read_text()
    for label in "PASS;GENOTYPED", "GENOTYPED", "LowQual":
        text = text.replace("G\t.\t.\t.\tDS", f"G\t.\t{label}\t.\tDS", 1)
    path.write_text(text)
    assert sorted(set(truth.names) - set(truth.read(path).leaves.marker)) == ["rs2"]


def test_a_column_of_labels_does_not_hide_a_tables_dosages():
    random = np.random.default_rng(0)
    frame = pd.DataFrame((2 * random.beta(1, 1.5, (40, 6))).round(3)).add_prefix("rs")
    frame = frame.assign(y=random.normal(9, 2, 40), seen=random.choice(["ok", "again"], 40))
    assert set(frame.columns[:6]) == set(read(frame, search="sampler").additive.marker)
