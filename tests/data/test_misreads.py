"""Small files after situations that users of other tools have reported, with their right values."""

from pathlib import Path

import pandas as pd
import pytest
from support.commands import cli
from support.files import leaf_columns, read

import gmjmcmc
from gmjmcmc import InputError

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
FILES = Path(__file__).parent.parent / "fixtures/misreads"


def beside(path, phenotypes):
    return {"phenotypes": (FILES / path).parent / phenotypes} if phenotypes else {}


def dataset(path, trait="y", phenotypes=None, **options):
    return read(FILES / path, trait, search="sampler", **beside(path, phenotypes), **options)


def fitted(path, trait="y", phenotypes=None, **options):
    return gmjmcmc.fit(FILES / path, trait, **{"chains": 2} | beside(path, phenotypes) | options)


def said(data):
    return " ".join(data.description.warnings)


@pytest.mark.parametrize(
    ("path", "trait", "phenotypes", "rows", "markers"),
    [
        ("nn-genotype/joinmap.csv", "yield", None, 120, 10),
        ("nn-genotype/nd.csv", "y", None, 100, 10),
        ("minus-one-missing/geno.csv", "yield", None, 120, 10),
        ("nine-missing/geno.csv", "yield", None, 120, 10),
        ("single-letter-calls/inbred.csv", "yield", None, 120, 9),
        ("single-letter-calls/iupac.csv", "yield", None, 120, 10),
        ("lettered-chromosomes/lg.csv", "y", None, 100, 10),
        ("lettered-chromosomes/lg2.csv", "y", None, 100, 10),
        ("headerless-phenotypes/g.vcf", "y", "nohead.txt", 120, 10),
        ("headerless-phenotypes/g.vcf", "y", "tassel5.txt", 120, 10),
        ("markers-in-rows/g.hmp.txt", "y", "p.tsv", 120, 10),
        ("markers-in-rows/g.traw", "y", "p.tsv", 120, 10),
        ("plink-vcf-ids/fromplink.vcf", "y", "p.tsv", 120, 10),
        ("ped-and-fam/g.ped", "y", "../covariate-file/p.tsv", 120, 10),
        ("ped-and-fam/gemma.bed", "phenotype", None, 120, 10),
        ("taxa-id/g.vcf", "y", "taxa.txt", 119, 10),
        ("leading-zeros/g3.vcf", "y", "p.csv", 120, 10),
        ("qtl2-control/comment/c.yaml", "y", None, 100, 10),
        ("qtl2-control/default_codes/c.yaml", "y", None, 100, 10),
        ("qtl2-control/letter_case/c.yaml", "y", None, 100, 10),
        ("qtl2-control/unlisted_code/c.yaml", "y", None, 100, 10),
    ],
)
def test_all_rows_and_markers_are_read(path, trait, phenotypes, rows, markers):
    data = dataset(path, trait, phenotypes)
    assert (len(data.response), len(set(data.leaves.marker))) == (rows, markers)


@pytest.mark.parametrize(
    ("path", "trait", "phenotypes"),
    [
        ("x-without-sex/x.csv", "y", None),
        ("y-in-females/g.vcf", "height", "p.tsv"),
        ("replicated-rows/geno.csv", "yield", None),
    ],
)
def test_a_trait_without_a_qtl_has_no_finding(path, trait, phenotypes):
    # Among nine markers in few rows the prior leaves noise near 0.45, so the error must be small.
    assert (fitted(path, trait, phenotypes, chains=12).regions["probability"] < 0.5).all()
    warnings = said(read(FILES / path, trait, search="guided", **beside(path, phenotypes)))
    assert "false QTL" in warnings or "false findings" in warnings


@pytest.mark.parametrize(
    ("path", "phenotypes", "marker"),
    [
        ("chr23-autosome/g.vcf", "p.tsv", "snp4"),
        ("nn-genotype/cross.csv", None, "m4"),
        ("dominant-marker/cross.csv", None, "m4"),
    ],
)
def test_the_qtl_is_at_its_marker(path, phenotypes, marker):
    best = fitted(path, "y", phenotypes).regions.iloc[0]
    assert best["probability"] > 0.9 and best["credible_set"].startswith(marker)


def true_rows(data, marker):
    columns = leaf_columns(data)
    pairs = zip(data.leaves.name, data.leaves.marker, strict=True)
    return [int(columns[name].sum()) for name, home in pairs if home == marker]


def test_chromosome_23_keeps_its_male_heterozygotes_unless_it_is_declared_the_x():
    path = "chr23-autosome/g.vcf"
    assert true_rows(dataset(path, "y", "p.tsv"), "snp4") == [10]
    assert not said(dataset(path, "y", "p.tsv", species="cattle"))
    for options in {"species": "human"}, {"sex_chromosomes": ("X=23",)}:
        assert "on the X of males" in said(dataset(path, "y", "p.tsv", **options))


def test_females_have_no_y():
    data = dataset("y-in-females/g.vcf", "height", "p.tsv")
    is_female = pd.read_csv(FILES / "y-in-females/p.tsv", sep="\t")["sex"] == "F"
    on_y = [
        name
        for name, home in zip(data.leaves.name, data.leaves.chromosome, strict=True)
        if home == "Y"
    ]
    assert on_y and not any(leaf_columns(data)[name][is_female].any() for name in on_y)


def test_the_star_allele_is_predicted_as_it_was_fitted():
    result = fitted("star-allele/star.vcf", "y", "star.tsv")
    trait = pd.read_csv(FILES / "star-allele/star.tsv", sep="\t")["y"]
    predicted = result.predict(FILES / "star-allele/star.vcf")["mean"]
    assert predicted[trait < 1.5].mean() == pytest.approx(0.03, abs=0.1)


def test_nn_is_a_genotype_where_n_is_an_allele():
    expected = dataset("nn-genotype/same_with_S.csv")
    for name in "cross.csv", "c.yaml":
        data = dataset(f"nn-genotype/{name}")
        assert true_rows(data, "m4") == [29 + 54, 29]
        assert data.description.checksum == expected.description.checksum
    assert true_rows(dataset("nn-genotype/nd.csv"), "m0") == [49 + 24, 24]


@pytest.mark.parametrize("name", ["cross.csv", "cross_not.csv"])
def test_a_dominant_marker_is_one_exact_leaf(name):
    assert true_rows(dataset(f"dominant-marker/{name}"), "m4") in ([37], [83])


@pytest.mark.parametrize(("folder", "mark"), [("minus-one-missing", "-1"), ("nine-missing", "9")])
def test_a_number_for_missing_reads_as_if_it_were_declared(folder, mark):
    found, expected = (
        dataset(f"{folder}/geno.csv", "yield", **options) for options in ({}, {"missing": (mark,)})
    )
    assert found.description.checksum == expected.description.checksum
    assert f"{mark} was read as missing" in said(found)


def test_a_map_is_used_or_its_gaps_are_named(tmp_path):
    assert set(dataset("qtl2-map-mismatch/c.yaml").leaves.chromosome) == {"1"}
    for path in (FILES / "qtl2-map-mismatch").iterdir():
        (tmp_path / path.name).write_text(
            path.read_text().replace("gmap.csv", "gmap_half_renamed.csv")
        )
    assert "does not list" in said(read(tmp_path / "c.yaml")) and "m8" in said(
        read(tmp_path / "c.yaml")
    )


def test_a_third_code_in_inbred_lines_is_named():
    with pytest.raises(InputError, match="has the code 3"):
        dataset("qtl2-ril-code3/c.yaml")


def test_plinks_zero_is_a_missing_covariate():
    data = dataset("plink-zero-covariate/g.vcf", "y", "sex0.txt", covariates="sex")
    assert len(data.response) == 114


def test_a_table_with_markers_in_rows_has_its_individuals():
    assert "120 rows, 10 markers" in cli("inspect", FILES / "markers-in-rows/geno.csv").stdout


def test_a_second_phenotype_file_is_joined_too():
    folder = FILES / "covariate-file"
    files = "--phenotypes", folder / "p.tsv", "--phenotypes", folder / "pcs.tsv"
    shown = cli("inspect", folder / "g.bed", *files, "--trait", "y", "--covariates", "PC1").stdout
    assert "PC1 (numeric)" in shown and "Used 120 rows" in shown


def test_sex_as_zero_and_one_in_a_control_file():
    males = pd.read_csv(FILES / "qtl2-control/sex01/v.csv")["sex"].sum()
    summary = " ".join(dataset("qtl2-control/sex01/c.yaml").description.summary)
    assert f"Males ({males}) have one X" in summary
