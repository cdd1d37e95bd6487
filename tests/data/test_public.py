"""Public data sets with known answers, each from its own format."""

import functools

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from support.files import read

import gmjmcmc
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.study.analyses import ARABIDOPSIS_FILE
from gmjmcmc.study.given_models import score_given_model
from gmjmcmc.study.real_data import imputation_agreement

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
RAW = f"arabidopsis/{ARABIDOPSIS_FILE}"
QUICK = {"chains": 2, "effort": 0.5}
SHORT = {"search": "guided", "chains": 2, "effort": 0.2}
MICE, LCT = "mice/hs_mice.pheno.tsv", "lct/LCT.pheno.tsv"


@pytest.mark.parametrize(
    ("trait", "files"),
    [
        ("Blue", {RAW: None, "arabidopsis/semicolons.csv": None}),
        ("black", {"mice/hs_mice.bed": MICE, "mice/hs_mice.vcf.gz": MICE}),
        ("north", {"lct/LCT.bed": LCT, "lct/LCT.vcf.gz": LCT}),
        (
            "T264",
            {f"rqtl/listeria{end}.csv": None for end in ("", "_rot", "_ahb")}
            | {"rqtl/listeria_gen.csv": "rqtl/listeria_phe.csv"},
        ),
    ],
)
def test_formats_agree(public_data, trait, files):
    datasets = [
        read(public_data / name, trait, phenotypes=other and public_data / other)
        for name, other in files.items()
    ]
    assert len({dataset.description.checksum for dataset in datasets}) == 1


def test_the_raw_arabidopsis_file_warns_of_its_repairs(public_data):
    said = " ".join(read(public_data / RAW, "Red").description.warnings)
    assert all(text in said for text in ("44607217.2", "'A=' as A", "3842098-394"))


def test_the_spreadsheets_dates_are_named(public_data):
    said = " ".join(
        read(public_data / "arabidopsis/damaged_by_spreadsheet.csv", "Blue").description.warnings
    )
    assert "look like dates" in said and "(2016-" in said


def test_imputation_agrees_with_the_authors(public_data):
    table = imputation_agreement(public_data / RAW, public_data / "arabidopsis/authors_imputed.csv")
    assert table["missing_calls"][0] > 3000 and table["agreement"][0] >= 0.9


def test_blue_light_puts_the_published_marker_first(public_data):
    result = gmjmcmc.fit(
        public_data / "arabidopsis/authors_imputed.csv",
        "Blue",
        exclude="Id",
        chains=2,
        search="guided",
    )
    assert result.trees["expression"][0] == result.leaves["expression"][0] == "`44606688`"


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ({"search": "paper"}, "credible_set"),
        ({"max_leaves": 1} | SHORT, "credible_set"),
        (SHORT, "markers"),
    ],
)
def test_red_light_has_one_region_on_chromosome_2(public_data, options, column):
    regions = gmjmcmc.fit(public_data / RAW, "Red", **options).regions
    (region,) = regions.query("chromosome == '2' and probability > 0.9").to_dict("records")
    assert "MSAT2.36" in region["credible_set"] and "PHYB" in region[column]


def findings(result, above):
    """The chromosomes of the regions, and those of the interactions."""
    rows = result.select("regions", min_probability=above)
    return [set(rows["chromosome"][rows["kind"] == kind]) for kind in ("region", "interaction")]


@pytest.mark.parametrize(
    ("file", "trait", "known", "above", "possible"),
    [
        # Chromosomes 7, 8 and 11 each have a LOD of about 3 in a single-marker scan.
        ("qtl2/iron.zip", "liver", {"2", "16"}, 0.9, {"7", "8", "11"}),
        (RAW, "Red", {"2"}, 0.9, set()),
        # These lines are mildly related, which must not cost the published QTL.
        (RAW, "Blue", {"4"}, 0.5, {"2", "5"}),
        # A third of these survival times are censored, which a Gaussian trait ignores.
        ("rqtl/listeria.csv", "T264", {"5", "13"}, 0.5, {"1", "15"}),
    ],
)
def test_the_default_finds_the_known_qtl_and_nothing_else(
    public_data, file, trait, known, above, possible
):
    result = gmjmcmc.fit(public_data / file, trait, chains=2, effort=0.3)
    regions, interactions = findings(result, 0.9)
    assert known <= findings(result, above)[0]
    assert regions <= known | possible and not interactions


def test_listeria_as_a_survival_trait(public_data):
    """R/qtl's analysis of these mice also supports chromosomes 1 and 15."""
    result = gmjmcmc.fit(public_data / "rqtl/listeria.csv", "T264", family="cox", censor_above=264)
    regions, interactions = findings(result, 0.5)
    assert findings(result, 0.9)[0] == {"5", "13"} and result.diagnostics["converged"]
    assert regions <= {"1", "5", "13", "15"} and not interactions
    assert len(result.select("regions", model="median")) == len(regions)


@pytest.mark.long
def test_184v_gives_resistance_to_3tc(public_data):
    file, short = public_data / "hiv/nrti.csv.gz", {"chains": 1, "effort": 0.1}
    result = gmjmcmc.fit(file, "log10_3TC", censor_above=2, **short)
    assert "m184V" in set(result.select("regions", min_probability=0.99)["expression"])
    by_mutation = result.predict(file)["mean"].groupby(pd.read_csv(file)["m184V"]).mean()
    assert by_mutation[1] - by_mutation[0] > 1  # over ten times the resistance


def maltose_chromosomes(folder, published):
    """The published ones, and those with a LOD above 3.5 beside them and the pair of 7 and 11."""
    with open_bed(folder / "yeast.bed") as bed:
        traits = pd.read_csv(folder / "phenotypes.tsv", sep="\t", index_col="IID")
        trait, homes, places = (
            traits["Maltose"][bed.iid].to_numpy(),
            bed.chromosome,
            bed.bp_position,
        )
        markers, trait = bed.read()[~np.isnan(trait)].T, trait[~np.isnan(trait)]
    peaks = published.sort_values("variance_explained")[["chr", "peak_bp"]].to_numpy()
    known = [
        markers[(np.abs(places - at) + 1e9 * (homes != str(home))).argmin()] for home, at in peaks
    ]
    basis = np.linalg.qr(np.column_stack([np.ones(len(trait)), *known, known[-1] * known[-2]]))[0]
    markers, trait = (got - got @ basis @ basis.T for got in (markers, trait))
    shares = (markers @ trait) ** 2 / ((markers**2).sum(axis=1) * (trait @ trait) + 1e-6)
    return {*published["chr"].astype(str), *homes[-len(trait) / 2 * np.log10(1 - shares) > 3.5]}


@pytest.mark.long
def test_maltose_has_its_rule_and_no_other_loci_interact(public_data):
    """Chromosome 14 adds 1.5 +- 0.2 to the mean where both other loci are low, and else nothing."""
    folder = public_data / "yeast"
    result = gmjmcmc.fit(
        folder / "yeast.bed", "Maltose", phenotypes=folder / "phenotypes.tsv", **QUICK
    )
    published = pd.read_csv(folder / "published_qtl_2013.tsv", sep="\t").query("trait == 'Maltose'")
    regions, interactions = findings(result, 0.9)
    assert "7 & 11" in interactions and interactions <= {"7 & 11", "7 & 14", "11 & 14"}
    assert result.rules["chromosome"][0] == "7 & 11" and result.rules["probability"][0] > 0.8
    assert {"7", "11"} <= regions <= maltose_chromosomes(folder, published) | {"14"}


@functools.cache
def rice(folder, trait):
    return gmjmcmc.fit(folder / "rice.bed", trait, phenotypes=folder / "phenotypes.tsv", **QUICK)


@pytest.mark.parametrize(
    ("trait", "chromosome", "position", "above"),
    [
        pytest.param(
            *("Pericarp.color", "7", 6.07e6, 0.5),
            marks=pytest.mark.xfail(strict=True, reason="the prior doubts an effect in 33 cases"),
        ),
        ("Seed.width", "5", 5.40e6, 0.9),
        ("Seed.length", "3", 16.07e6, 0.9),
    ],
)
@pytest.mark.long
def test_rice_has_its_known_genes(public_data, trait, chromosome, position, above):
    """The positions are the peaks of GEMMA's mixed model."""
    result = rice(public_data / "rice", trait)
    regions = result.select("regions", min_probability=above).query("kind == 'region'")
    is_near = (regions["start"] - 1e5 < position) & (position < regions["end"] + 1e5)
    assert (is_near & (regions["chromosome"] == chromosome)).any()
    # For width, the two known genes of the seed's shape interact at about even odds.
    assert findings(result, 0.5)[1] <= {"3 & 5"} and not findings(result, 0.9)[1]


@pytest.mark.long
def test_the_gene_of_the_red_pericarp_leads_the_regions(public_data):
    assert rice(public_data / "rice", "Pericarp.color").regions["expression"][0] == "id7001030"


def test_the_default_finds_the_rules_of_logicreg_and_nothing_else(public_data):
    result = gmjmcmc.fit(public_data / "logic/logreg_testdat.csv", "Y")
    assert set(result.select(model="median")["expression"]) == {"X1 | X2", "X3 | X4"}


@pytest.mark.parametrize(
    ("file", "phenotypes", "trait", "known"),
    [
        (
            "mice/hs_mice.bed",
            MICE,
            "black",
            ["rs13477796_AG_or_AA & ~rs6300182_AG_or_GG & ~rs6180537_GG & ~rs13480288_CC"],
        ),
        ("mice/hs_mice.vcf.gz", MICE, "albino", ["rs6180537_GG"]),
        ("logic/logreg_testdat.csv", None, "Y", ["X1 | X2", "X3 | X4"]),
        (
            "logic/logicfs.csv",
            None,
            "case",
            ["SNP1_3", "~SNP2_2_or_3 & ~SNP4_2_or_1", "~SNP3_2_or_1 & ~SNP5_2_or_1 & ~SNP6_2_or_3"],
        ),
    ],
)
def test_known_rules_are_found_or_beaten(public_data, file, phenotypes, trait, known):
    joined = {"phenotypes": phenotypes and public_data / phenotypes}
    result = gmjmcmc.fit(public_data / file, trait, **SHORT, **joined)
    score = score_given_model(
        known, read(public_data / file, trait, **joined), Settings(**result.settings)
    )
    assert 0 < score <= result.models["log_posterior"].max() + 1e-4


def test_maize_needs_no_flag_but_the_trait(public_data):
    folder = public_data / "maize"
    traits = pd.read_csv(folder / "mdp_traits.txt.gz", sep="\t", index_col=0)["EarHT"].dropna()
    hapmap = pd.read_csv(folder / "mdp_genotype_test.hmp.txt.gz", sep="\t", nrows=1)
    data = read(
        folder / "mdp_genotype_test.hmp.txt.gz", "EarHT", phenotypes=folder / "mdp_traits.txt.gz"
    )
    assert data.response.tolist() == [
        traits[name] for name in hapmap.columns[11:] if name in traits
    ]
    assert "281 rows, 3,093 markers on 10 chromosomes" in data.description.summary[0]


@pytest.mark.parametrize(
    ("file", "trait", "options", "chromosome", "position"),
    [
        ("arabmagic_tair9.zip", "height", {}, "2", 11.3e6),
        ("recla.zip", "coat_color", {"missing": ["BL", "BR", "BR/TN"]}, "7", 88e6),
    ],
)
def test_populations_of_many_parents_have_the_loci_of_rqtl2(
    public_data, file, trait, options, chromosome, position
):
    result = gmjmcmc.fit(public_data / "multiparent" / file, trait, **QUICK | options)
    first = result.select("regions", model="median").query("kind == 'region'").iloc[0]
    assert first["chromosome"] == chromosome
    assert first["start"] - 3e6 < position < first["end"] + 3e6
