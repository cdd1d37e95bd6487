"""R/qtl2's populations of more than two parents."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.commands import cli

from gmjmcmc.common.notes import Notes
from gmjmcmc.formats.calls import FIRST, HETEROZYGOTE, SECOND, Request
from gmjmcmc.formats.registry import read_file
from gmjmcmc.settings.reading import Reading


@pytest.mark.parametrize("kind", ["do", "hs", "riself4", "risib8", "magic19", "genail12", "dh6"])
@pytest.mark.parametrize("scale", [1, 10**6])
def test_the_snps_are_a_population_on_the_physical_map(tmp_path, monkeypatch, kind, scale):
    monkeypatch.chdir(tmp_path)
    counts, names = np.random.default_rng(0).integers(3, size=(30, 3)), ["a", "b", "c"]
    tables = {
        "geno": pd.DataFrame(np.array(list("AHB"))[counts], columns=names),
        "pheno": pd.DataFrame({"y": np.arange(30) / 7}),
        "covar": pd.DataFrame({"S": ["f", "m"] * 15, "one": 1, "two": 2})[::-1],
        "gmap": pd.DataFrame({"chr": [1, 1, 20], "pos": [7, 8, 9]}, names),
        "pmap": pd.DataFrame({"chr": [1, 1, 20], "pos": np.array([1.5, 3, 2]) * scale}, names),
    }
    for key, table in tables.items():
        table.to_csv(f"{key}.csv", index_label="marker" if "map" in key else "id")
    control = {key: f"{key}.csv" for key in tables} | {
        "crosstype": kind,
        "genotypes": {"A": 1, "H": 2, "B": 3},
        "x_chr": 20,
        "sex": {"covar": "S", "f": "female", "m": "male"},
        "cross_info": {"covar": ["one", "two"]},
    }
    Path("c.json").write_text(json.dumps(control))
    notes = Notes()
    found = read_file(Path("c.json"), Reading(), Request(notes=notes))
    markers = found.markers
    assert (np.array([FIRST, HETEROZYGOTE, SECOND])[counts] == markers.calls(slice(None)).T).all()
    assert (markers.chromosomes, markers.position_unit) == (["1", "1", "X"], "bp")
    assert markers.positions.tolist() == [1_500_000, 3_000_000, 2_000_000]
    assert found.cross == "none" and found.sex.texts() == ["female", "male"] * 15
    assert [column.name for column in found.columns] == ["id", "y", "S", "one", "two"]
    assert "founder haplotypes are not modelled" in " ".join(notes.sentences(warnings=False))


@pytest.mark.parametrize(
    ("file", "options", "facts"),
    [
        (
            "recla.zip",
            ["--trait=coat_color", "--missing=BL,BR,BR/TN", "--covariates=Sex"],
            ["261 rows, 6,394 markers on 20 chromosomes", "Males (126)", "modelling wh (21)"],
        ),
        (
            "arabmagic_tair9.zip",
            ["--trait=height"],
            ["703 rows, 1,251 markers on 5 chromosomes (map in bp)", "from 9 to 68.75"],
        ),
    ],
)
def test_published_zip_files_are_read_as_they_are(public_data, file, options, facts):
    summary = cli("inspect", public_data / "multiparent" / file, *options).stdout
    assert [fact for fact in [*facts, "Cross: none"] if fact not in summary] == []
