"""Reading annotations, and naming the genes of credible sets."""

import dataclasses
import gzip
import math

import pytest
from support.commands import ROOT, cli, csv_of
from support.mapped import MAIN, fitted_lines, lines, write_genes, write_lines

import gmjmcmc
from gmjmcmc import DataWarning, InputError
from gmjmcmc.formats.annotation import Annotation
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.places import Span, chromosome_keys
from gmjmcmc.posterior.regions import Loci, region_table
from gmjmcmc.result import posterior_of

FILES = {
    "gff3": "##gff-version 3\n7\t.\tgene\t101\t200\t.\t+\t.\tID=gene:G1;Name=Tyr%2C1\n"
    "7\t.\tmRNA\t101\t150\t.\t+\t.\tID=t1;Parent=gene:G1;Name=Tyr-201\n##FASTA\n>7\nACGT\n",
    "refseq": "NC_7.1\t.\tregion\t1\t999\t.\t+\t.\tID=r;chromosome=7;genome=chromosome\n"
    "NC_7.1\t.\tgene\t101\t200\t.\t+\t.\tID=gene-G1;Name=G1;gene=Tyr%2C1\n",
    "gtf": '7\t.\tgene\t101\t200\t.\t+\t.\tgene_id "G1"; gene_name "Tyr,1";\n',
    "exons": '7\t.\texon\t101\t120\t.\t+\t.\tgene_id "Tyr,1"; transcript_id "t1";\n'
    '7\t.\texon\t180\t200\t.\t+\t.\tgene_id "Tyr,1"; transcript_id "t1";\n',
    "bed": "track name=genes\n7\t100\t200\tTyr,1\t0\t+\n",
    "bed from R": "7\t1e+02\t200.0\tTyr,1\n",
    "bed with titles and spaces": "chrom start end name\r\n7 100 200 Tyr,1\r\n",
}


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_every_format_gives_the_same_gene(tmp_path, form, packed):
    (tmp_path / "genes").write_bytes(packed(FILES[form].encode()))
    assert Annotation.read(tmp_path / "genes").genes == {"7": [(101, 200, "Tyr,1")]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no gene"),
        ("1\t5\t9\ta\n1\t5\n", "line 2: has too few columns"),
        ("1\t9\t5\ta\n", "line 1: the start 9 lies after"),
        ("1\t5\t9\ta\n1\t1.5\t2.5\tb\n", "line 2: '1.5' and '2.5' are no start and end"),
        ("NC_001\t5\t9\ta\n", r"none of its chromosomes \(NC_001\) is one of the result's \(1, 2"),
    ],
)
def test_annotations_that_are_refused(tmp_path, text, message):
    (tmp_path / "a.bed").write_text(text)
    with pytest.raises(InputError, match=message):
        fitted_lines().select("regions", genes=tmp_path / "a.bed")


def test_x_is_a_numeral_only_among_numerals():
    assert list(chromosome_keys(["chr07", "chrIX", "chrX"]).values()) == ["7", "9", "10"]
    assert list(chromosome_keys(["Chr_7", "chrV", "chrX"]).values()) == ["7", "5", "X"]


def with_map(**columns):
    """Give the record of the fitted lines, with other columns in its table of leaves."""
    record = posterior_of(fitted_lines()).record
    return dataclasses.replace(record, leaves=dataclasses.replace(record.leaves, **columns))


@pytest.mark.parametrize(
    ("chromosomes", "annotated", "expected"),
    [
        (["1", "23"], ["chr1", "chrX"], ["ON_chrX"]),
        (["1", "23"], ["chr23", "chrX"], ["ON_chr23"]),
        (["X", "23"], ["chr1", "chrX"], []),
    ],
)
def test_chromosome_23_is_x_unless_either_side_has_both(tmp_path, chromosomes, annotated, expected):
    (tmp_path / "a.bed").write_text("".join(f"{got}\t10\t20\tON_{got}\n" for got in annotated))
    genes = Genes(Annotation.read(tmp_path / "a.bed"), with_map(chromosome=chromosomes))
    assert genes.names(Span("23", 15.0, 15.0, 15.0, [1])) == expected


def test_a_region_spans_those_of_its_markers_that_have_a_position(monkeypatch):
    fitted = posterior_of(fitted_lines())
    places = [math.nan, 30.0, 20.0, *fitted.record.leaves.position[3:]]
    record = with_map(position=places, start=places, end=places)
    monkeypatch.setattr(Loci, "sets", lambda _, leads: [[[0], [1], [2]]] * len(leads))
    table = region_table(record, fitted.pooled, Loci(record, fitted.pooled))
    is_region = table["kind"] == "region"
    assert set(table["start"][is_region]) == {20.0} and set(table["end"][is_region]) == {30.0}


def test_the_genes_of_each_locus(tmp_path):
    fitted_lines().save(result := tmp_path / "a.h5")
    words = "show", result, "--genes", write_genes(tmp_path / "a.gff")
    table = csv_of(*words).set_index("expression").loc[["m5", "m29", "m5 & m17"]]
    assert table["genes"].fillna("").tolist() == ["ONE", "", "ONE & TWO"]
    assert table["nearest_gene"]["m29"] == "NEXT"
    assert csv_of(*words, "--layer=rules")["genes"][0] == "ONE & TWO"
    assert "Choose the layer regions" in cli(*words, "--layer=trees", status=2).stderr
    (tmp_path / "b.bed").write_text("1\t60000\t60001\tAFTER\n")
    with pytest.warns(DataWarning, match="no genes on these chromosomes of the result: 2, 3"):
        assert not fitted_lines().select("rules", genes=tmp_path / "b.bed")["genes"][0]


def test_a_map_in_centimorgans_has_no_genes(tmp_path):
    words = "--trait=weight", "--chains=1", "--effort=0.01", "-o", tmp_path / "a.h5"
    cli("fit", ROOT / "docs/example/cross.csv", *words)
    done = cli("show", tmp_path / "a.h5", "--genes", write_genes(tmp_path / "a.gff"), status=2)
    assert "with a map in cM" in done.stderr and "--map" in done.stderr


def test_the_genes_at_a_markers_aliases_count(tmp_path):
    calls, trait = lines(0)
    calls[:, MAIN + 1] = calls[:, MAIN]  # at 70 kb, and so beyond the gene
    path = write_lines(tmp_path / "a.bed", calls, trait)
    result = gmjmcmc.fit(path, "phenotype", chains=1, effort=0.05)
    table = result.select("regions", genes=write_genes(tmp_path / "a.gff"))
    assert table.set_index("expression")["genes"]["m29"] == "NEXT"


def test_a_regions_span_holds_the_markers_that_are_identical_to_its_own(tmp_path):
    calls, trait = lines(0, rule_effect=0, main_effect=3)
    calls[:, [MAIN - 1, MAIN + 1]] = calls[:, [MAIN]]
    path = write_lines(tmp_path / "lines.bed", calls, trait)
    first = gmjmcmc.fit(path, "phenotype", chains=2, effort=0.1, transform="none").regions.iloc[0]
    assert first["credible_set"] == "m28, m29, m30"
    assert (first["start"], first["end"]) == (50_000, 70_000)
