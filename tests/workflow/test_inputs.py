"""Which files a fit reads, and when the workflow's job may keep a result."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.commands import cli

from gmjmcmc.formats.inventory import files_read
from gmjmcmc.parallel.team import Threads
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.study.datasets import fit_part

CONTROL = """crosstype: f2
geno: [1.csv, 2.csv]
pheno: p.csv
covar: c.csv
gmap: m.csv
sex: {file: s.csv}
cross_info: i.csv
"""


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("data", "options", "files"),
    [
        ("g.bed", {}, "g.bed g.bim g.fam"),
        (["a", "b.fam"], {}, "a.bed a.bim a.fam b.bed b.bim b.fam"),
        ("g.pgen", {}, "g.pgen g.pvar g.psam"),
        ("g.pgen", {}, "g.pgen g.bim g.fam"),
        ("g.bgen", {}, "g.bgen g.sample"),
        ("g.bgen", {}, "g.bgen"),
        ("g.ped", {}, "g.ped g.map.gz"),
        ("c.yaml", {}, "c.yaml 1.csv 2.csv p.csv c.csv m.csv s.csv i.csv"),
        ("g.vcf", {"kinship": "k", "phenotypes": "p.csv"}, "g.vcf p.csv k.grm.bin k.grm.id"),
        ("g.vcf", {"kinship": "k.mtx"}, "g.vcf k.mtx k.mtx.sampleIDs.txt"),
    ],
)
def test_every_file_that_is_read_is_listed(data, options, files):
    for name in [*files.split(), "g.log"]:
        Path(name).write_text(CONTROL * (name == "c.yaml"))
    found = files_read(data, Reading.picked_from(options), Settings.picked_from(options))
    assert list(map(str, found)) == files.split()


def test_no_output_replaces_the_ids_of_a_kinship():
    for name in "g.csv", "k.rel", "k.rel.id":
        Path(name).touch()
    done = cli("fit", "g.csv", "--trait=y", "--kinship=k", "-o", "k.rel.id", status=2)
    assert "would replace an input" in done.stderr


def test_a_result_is_kept_only_while_all_that_it_rests_on_is_the_same():
    random = np.random.default_rng(0)
    genotypes = pd.DataFrame(random.integers(2, size=(60, 4)), dtype=float).add_prefix("m")
    genotypes.iloc[:3, 0] = np.nan
    traits = pd.DataFrame({"y": random.standard_normal(60), "pen": ["a", "b", "c"] * 20})
    options = {"phenotypes": "p.csv", "covariates": ["pen"], "chains": 1, "effort": 0.05}

    def is_fitted_after_writing(table, file):
        table.to_csv(file, index_label="id")
        before = [path.stat().st_mtime_ns for path in Path().glob("y.h5")]
        entry = {"file": "g.csv", "traits": ["y"], "options": options}
        fit_part(entry, slice(None), Path(), Path("job.json"), Threads(1))
        return before != [Path("y.h5").stat().st_mtime_ns]

    traits.to_csv("p.csv", index_label="id")
    assert is_fitted_after_writing(genotypes, "g.csv")
    assert not is_fitted_after_writing(traits.assign(further=1), "p.csv")
    assert is_fitted_after_writing(traits.replace("c", "d"), "p.csv")
    # The calls are imputed as they now stand, so only their uncertainty differs.
    assert is_fitted_after_writing(genotypes.fillna(genotypes["m0"].mode()[0]), "g.csv")
