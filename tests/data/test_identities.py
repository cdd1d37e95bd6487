"""Who is who, and what is what: IDs, declared types, and the columns of tables."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.commands import cli
from support.files import Snps, leaf_columns, read, write_rows, write_vcf

import gmjmcmc
from gmjmcmc import InputError
from gmjmcmc.dataset.inputs import with_role_columns
from gmjmcmc.dataset.recoding import NewRows
from gmjmcmc.estimators import LogicRegressor
from gmjmcmc.settings.reading import Reading

FILES = Path(__file__).parent.parent / "fixtures/misreads"
SNPS, RANDOM = Snps(rows=60), np.random.default_rng(1)
MARKERS = pd.DataFrame(RANDOM.integers(3, size=(60, 6)), SNPS.ids).add_prefix("m")
TRAIT = pd.Series(SNPS.trait, SNPS.ids)
CENTRES, IS_HIGH = np.arange(60) % 4 + 1, SNPS.trait > 2


def said(data):
    return " ".join(data.description.warnings)


def told(data):
    return " ".join(data.description.summary)


def new_rows(data, given, **options):
    leaves = range(len(data.leaves.name))
    new = NewRows(given, Reading(**options), data.description, data.leaves, leaves)
    return new, [new.leaf(leaf) for leaf in leaves]


@pytest.mark.parametrize("role", ["covariates", "event", "weights", "groups", "exposures"])
def test_every_argument_must_be_in_the_order_of_the_others(role):
    values, other = pd.Series(np.arange(60) % 2, SNPS.ids), TRAIT.sort_index()
    for data, trait, given in [
        (MARKERS, TRAIT, values.sort_index()),
        (MARKERS, other, values),
        (MARKERS.to_numpy(), other, values),
        (MARKERS.reset_index(names="id").assign(y=SNPS.trait), "y", values.sort_index()),
        (MARKERS[1:], TRAIT[1:], values[:-1]),
    ]:
        with pytest.raises(InputError, match="another order"):
            gmjmcmc.fit(data, trait, **{role: given})


def test_indexes_in_a_mapping_and_in_an_estimator_are_checked_but_renumbered_rows_are_not():
    with pytest.raises(InputError, match="'y' is in another order than 'm0': row 3 is 'p10'"):
        read(dict(MARKERS) | {"y": TRAIT.sort_index()})
    with pytest.raises(InputError, match="another order"):
        LogicRegressor().fit(MARKERS, TRAIT.sort_index())
    data = read(MARKERS.reset_index(drop=True), TRAIT.set_axis(np.arange(60) * 2))
    assert data.response.tolist() == SNPS.trait.tolist()


def test_a_column_with_the_traits_name_is_not_dropped_in_silence():
    assert "The column m0 was dropped" in said(read(MARKERS, TRAIT.rename("m0")))
    frame = MARKERS.assign(y=TRAIT)
    table, options = with_role_columns(frame, {"weights": CENTRES})
    assert not said(read(table, np.exp(frame["y"] / 9), search="sampler", **options))


def test_a_sample_file_must_agree_with_the_ids_in_its_bgen(tmp_path):
    with pytest.raises(InputError, match=r"another order: individual 3 is 's10' there and 's2'"):
        read(FILES / "bgen-sample-order/sw.bgen")
    path = Path(shutil.copy(FILES / "bgen-sample-types/ty.bgen", tmp_path))
    listed = (FILES / "bgen-sample-types/ty.sample").read_text()
    path.with_suffix(".sample").write_text(listed.replace("s7 s7", "x x"))
    assert "individual 8 is 'x' there and 's7'" in said(read(path))


def test_a_bgen_that_claims_more_rows_than_its_list_is_refused():
    with pytest.raises(InputError, match=r"lists 120 individuals, but .* has 200,000,000"):
        read(FILES / "bgen-huge-rows/l1_huge_n.bgen")


def test_the_types_that_files_declare(tmp_path):
    folder, kinds = FILES / "bgen-sample-types", "centre (5 levels), smoke (numeric)"
    assert kinds in told(read(folder / "ty.bgen", covariates=["centre", "smoke"]))
    alone = shutil.copy(folder / "ty.bgen", tmp_path)
    data = read(alone, covariates=["centre", "smoke"], phenotypes=folder / "ty.sample")
    assert kinds in told(data) and not said(data)
    header = [["<Phenotype>"], ["taxa", "data", "factor"], ["Taxa", "y", "rep"]]
    tassel = write_rows(
        tmp_path / "t", [*header, *zip(SNPS.ids, TRAIT, CENTRES, strict=True)], "\t"
    )
    data = read(SNPS.plink(tmp_path / "a.bed"), covariates="rep", phenotypes=tassel)
    assert "rep (4 levels)" in told(data)


def test_the_types_that_frames_and_masks_declare():
    grades = pd.Categorical(np.where(IS_HIGH, "high", "low"), ["low", "high"], ordered=True)
    data = read(MARKERS, pd.Series(grades), pd.Series(pd.Categorical(CENTRES)))
    assert (data.response == IS_HIGH).all() and "Z1 (4 levels)" in told(data)
    mask = RANDOM.random(MARKERS.shape) < 0.1
    masked, holed = (
        read(got, SNPS.trait)
        for got in (np.ma.array(MARKERS, mask=mask), np.where(mask, np.nan, MARKERS))
    )
    assert masked.description.checksum == holed.description.checksum
    assert f"Imputed {mask.sum()} missing" in said(masked)


def test_an_estimator_keeps_a_categorical_covariate():
    estimator = LogicRegressor(
        chains=1, search="guided", covariates=["centre"], options={"effort": 0.02}
    )
    estimator.fit(MARKERS.assign(centre=pd.Categorical(CENTRES)), TRAIT)
    assert estimator.result_.input["covariates"][0]["levels"] == list("1234")


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_polars_and_arrow_give_the_data_that_pandas_does(library):
    module = pytest.importorskip(library)
    grades = np.where(IS_HIGH, "high", "low").tolist()
    columns = MARKERS.to_dict("list") | {"m0": [None, *MARKERS["m0"][1:]]}
    centres = list(map(str, CENTRES))
    expected = read(
        pd.DataFrame(columns).assign(centre=pd.Categorical(CENTRES)), IS_HIGH, ["centre"]
    )
    if library == "polars":
        table = module.DataFrame(
            columns | {"centre": module.Series(centres, dtype=module.Categorical)}
        )
        trait = module.Series(grades, dtype=module.Enum(["low", "high"]))
    else:
        table = module.table(columns | {"centre": module.array(CENTRES).dictionary_encode()})
        trait = module.DictionaryArray.from_arrays(IS_HIGH * 1, ["low", "high"], ordered=True)
    data = read(table, trait, ["centre"])
    assert data.description.checksum == expected.description.checksum
    assert np.array_equal(new_rows(data, table)[0].covariates(), data.covariates)


def test_nd_is_the_same_in_a_frame_as_in_a_file(tmp_path):
    copies = np.minimum(MARKERS, 1) + (MARKERS > 1) * (np.arange(60)[:, None] % 2)
    frame = copies.map(["NN", "ND", "DD"].__getitem__).assign(y=TRAIT)
    frame.to_csv(tmp_path / "a.csv")
    sums = {read(got).description.checksum for got in (frame, tmp_path / "a.csv")}
    assert sums == {read(copies, TRAIT).description.checksum}
    assert len(read(MARKERS.assign(y=["ND", *TRAIT[1:]])).response) == 59


@pytest.mark.parametrize("dropped", [[], ["QCcode"]])
def test_individuals_named_like_the_columns_of_alleles(tmp_path, dropped):
    table = pd.read_csv(FILES / "hapmap-a1-a2/wells.hmp.txt", sep="\t").drop(columns=dropped)
    table.to_csv(tmp_path / "a.txt", sep="\t", index=False, na_rep="NA")
    assert "96 rows, 12 markers" in cli("inspect", tmp_path / "a.txt").stdout


def test_a_deletion_against_a_base_is_an_allele(tmp_path):
    path = FILES / "hapmap-base-deletion/del.hmp.txt"
    calls = pd.read_csv(path, sep="\t").iloc[11, 11:]
    traits = write_rows(
        tmp_path / "p.csv", [["id", "y"], *zip(calls.index, range(96), strict=True)]
    )
    leaves = leaf_columns(read(path, phenotypes=traits))
    assert (leaves["S11_DD"] == (calls == "--")).all() and leaves["S11_DD"].sum() == 20
    assert (leaves["S11_AD_or_DD"] == (calls != "AA")).all()


@pytest.mark.parametrize(
    ("label", "is_suspect"), [("NORTH", True), ("Nortj", True), ("West", False)]
)
def test_a_mistyped_group_is_a_warning(label, is_suspect):
    cages = [label, *np.resize(["North", "South", "East"], 59)]
    data = read(MARKERS.assign(y=TRAIT, cage=cages), search="sampler", groups=("cage",))
    assert (
        f"{label!r} at the data, row 1, column 'cage' beside 'North'" in said(data)
    ) == is_suspect


def test_the_corner_cell_does_not_turn_a_table_whose_rows_are_known(tmp_path):
    path, traits = tmp_path / "g.csv", SNPS.phenotypes(tmp_path / "p.tsv")
    MARKERS.to_csv(path, index_label="SNP")
    data = read(path, phenotypes=traits)
    assert data.description.checksum == read(MARKERS, TRAIT).description.checksum
    assert np.array_equal(new_rows(data, path)[1], list(leaf_columns(data).values()))
    write_rows(traits, [["id", "y"], ["q1", 1], ["q2", 2]])
    with pytest.raises(InputError, match="--markers-in columns"):
        read(path, phenotypes=traits)


def mapped(tmp_path, header):
    columns = {"name": MARKERS.columns, "home": [1, 1, 1, 2, 2, 2], "place": [10, 40, 70, 5, 8, 9]}
    columns |= {"maf": np.linspace(0.1, 0.4, 6), "empty": [""] * 6}
    names, meanings = zip(*(got.split("=") for got in header.split()), strict=True)
    rows = zip(*(columns[got] for got in meanings), strict=True)
    return read(MARKERS, TRAIT, map=str(write_rows(tmp_path / "map.csv", [names, *rows])))


@pytest.mark.parametrize(
    "header",
    [
        "group=home marker=name posi=place maf=maf",
        "marker=name where=place chr=home",
        "a=name b=home c=place",
        "marker=name chr=home cM=empty bp=place",
    ],
)
def test_the_columns_of_a_map(tmp_path, header):
    leaves = mapped(tmp_path, header).leaves
    assert (leaves.chromosome[::2], leaves.position[::2]) == (list("111222"), [10, 40, 70, 5, 8, 9])


@pytest.mark.parametrize("header", ["a=home b=name c=place d=maf", "a=name b=place c=home"])
def test_a_map_whose_columns_would_be_a_guess_is_refused(tmp_path, header):
    with pytest.raises(InputError, match="needs the columns marker, chr and pos, but has a, b, c"):
        mapped(tmp_path, header)


def test_a_map_without_positions_is_a_warning(tmp_path):
    assert "position is empty in the map (6)" in said(mapped(tmp_path, "m=name chr=home pos=empty"))


def test_redundant_covariates_are_dropped_in_the_fit_and_in_new_rows():
    batch = np.array(list("abcd"))[CENTRES - 1]
    frame = MARKERS.assign(y=TRAIT, site=np.where(CENTRES > 2, "n", "s"), batch=batch, sex="m")
    data = read(frame, covariates=["site", "batch", "sex"])
    expected = np.column_stack([CENTRES <= 2, batch == "b", batch == "c"])
    assert np.array_equal(data.covariates, expected)
    assert [got.width for got in data.description.covariates] == [1, 2]
    assert "Dropped the covariate sex, which is constant" in told(data)
    assert np.array_equal(new_rows(data, frame.drop(columns="sex"))[0].covariates(), expected)


def test_new_rows_whose_frequencies_have_flipped_are_a_warning():
    folder = FILES / "palindromic-strand"
    data = read(folder / "fit.vcf", phenotypes=folder / "p.csv")
    assert not new_rows(data, folder / "fit.vcf")[0].warnings()
    (warning,) = new_rows(data, folder / "other_strand.vcf")[0].warnings()
    assert "strand" in warning and "s2" in warning and "s6" in warning
    lines = pd.DataFrame({"m1": np.arange(60) % 5 == 0, "m2": np.arange(60) % 4 > 0}) * 1
    data = read(lines, SNPS.trait)
    assert new_rows(data, lines.assign(m2=1 - lines["m2"]))[0].warnings()[0].endswith("at: m2")
    assert not new_rows(data, 1 - lines[:3])[0].warnings()


@pytest.mark.parametrize("homes", [("1", "chr1"), ("chrX", "X")])
def test_variants_without_ids_are_found_with_or_without_chr(tmp_path, homes):
    calls = np.array(["0/0", "0/1", "1/1"])[MARKERS["m0"]]
    fitted, new = (
        write_vcf(tmp_path / f"{home}.vcf", SNPS.ids, [(home, 50, ".", "A", "G", calls)])
        for home in homes
    )
    data = read(fitted, phenotypes=SNPS.phenotypes(tmp_path / "p.tsv"))
    assert np.array_equal(new_rows(data, new)[1], list(leaf_columns(data).values()))


def test_ids_in_a_column_of_any_name_are_checked_against_an_index():
    random, ids = np.random.default_rng(0), [f"p{row}" for row in range(30)]
    frame = pd.DataFrame(random.integers(3, size=(30, 4))).add_prefix("m").assign(mouse=ids)
    trait = pd.Series(random.standard_normal(30), ids)
    with pytest.raises(InputError, match="another order than the column mouse"):
        read(frame, trait[::-1], id_column="mouse")
    assert read(frame, trait, id_column="mouse").response.tolist() == trait.tolist()


@pytest.mark.parametrize(("name", "is_warned"), [("IID", False), ("IDD", True)])
def test_a_mistyped_id_column_is_named(tmp_path, name, is_warned):
    path = SNPS.plink(tmp_path / "a.bed")
    rows = [["0", got, "0", "0", "0", y] for got, y in zip(SNPS.ids, SNPS.trait, strict=True)]
    write_rows(path.with_suffix(".fam"), rows, " ")
    data = read(path, "phenotype", id_column=name)
    assert (f"--id-column {name} is no" in said(data)) == is_warned


def test_a_frame_with_an_iid_has_plinks_missing_value():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(3, size=(30, 4))).add_prefix("m")
    frame = frame.assign(IID=[f"p{row}" for row in range(30)], y=random.normal(0, 3, 30))
    frame.loc[4, "y"] = -9
    assert len(read(frame, "y").response) == 29
