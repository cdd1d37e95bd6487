"""The workflow's checks of sizes and replication, and its data sets with genes and a new sample."""

import json

import numpy as np
import pandas as pd
import pytest
from support.mapped import fitted_lines, lines, write_genes, write_lines

from gmjmcmc import InputError
from gmjmcmc.study.datasets import report_dataset
from gmjmcmc.study.replication import replicate_dataset, replication_summary
from gmjmcmc.study.share_coverage import true_shares


def test_the_true_shares_are_those_of_the_formulas():
    first, _, third, fourth = np.indices([3] * 4)
    shares = true_shares(first + 2.0 * ((third > 0) & (fourth > 1)))
    rule, product = 4 * 3 / 16 * 13 / 16, 4 * (3 / 16) ** 2
    expected = [0.5, 0, 4 * 3 / 16 / 4, 4 * 3 / 16 * 3 / 4, product, rule]
    assert list(shares.values()) == pytest.approx(np.array(expected) / (1.5 + rule))


def test_a_data_set_with_genes_and_a_second_sample(tmp_path):
    fitted_lines().save(result := tmp_path / "y.h5")
    fits = [
        [0, "y", str(result), ""],
        [1, "z", str(result), ""],
        [2, "flat", str(tmp_path / "flat.h5"), "is constant"],
    ]
    (listing := tmp_path / "job.json").write_text(json.dumps(fits))
    entry = {"file": write_lines(tmp_path / "new.bed", *lines(1)), "traits": {"z": "absent"}}
    table = replicate_dataset([listing], entry)
    assert table.query("trait == 'y' and kind == 'interaction'")["replicated"].tolist() == [True]
    assert "no column 'absent'" in table.query("trait == 'z'")["note"].item()
    counts = replication_summary(table.dropna(subset="kind")).set_index("kind")["replicated"]
    assert counts["region"].tolist() == [3, 3]
    with pytest.raises(InputError, match="no column 'absent'"):
        replicate_dataset([listing], entry | {"traits": {"y": "absent", "z": "absent"}})
    listing.write_text(json.dumps(fits[::2]))
    outputs = tmp_path / "traits.csv", tmp_path / "traits.html"
    report_dataset([listing], *outputs, write_genes(tmp_path / "a.gff"))
    assert "ONE & TWO" in set(pd.read_csv(outputs[0])["genes"])
    assert "Genes: ONE." in (tmp_path / "y.html").read_text()
