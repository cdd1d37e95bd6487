"""What lets one fit use many workers, take a part of a large file, and stay small on disk."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from support.builders import planted
from support.commands import cli

import gmjmcmc
from gmjmcmc.common import memory, progress
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.result import posterior_of


def test_automatic_chains_divide_the_effort_and_can_be_repeated_on_one_thread():
    data = planted(effect=0.6)
    usual, many = (gmjmcmc.fit(data, "Y", chains="auto", threads=got) for got in (1, 8))
    records = [posterior_of(got).record for got in (usual, many)]
    assert [(got.settings.chains, got.settings.chain_length) for got in records] == [
        (4, 1),
        (8, 0.5),
    ]
    sweeps = [np.mean([chain.sampling.sweeps[0] for chain in got.chains]) for got in records]
    assert sweeps[1] < 0.7 * sweeps[0] and many.diagnostics["converged"]
    chances = [got.regions.set_index("expression")["probability"] for got in (usual, many)]
    assert chances[0].sub(chances[1], fill_value=0).abs().max() < 0.08
    again = gmjmcmc.fit(data, "Y", chains=8, chain_length=0.5, threads=1)
    pd.testing.assert_frame_equal(again.regions, many.regions)


def test_the_command_takes_auto_and_no_other_word(tmp_path):
    pd.DataFrame(planted()).to_csv(path := tmp_path / "data.csv", index=False)
    words = "fit", path, "--trait=Y", "--threads=5", "--effort=0.1", "-o", tmp_path / "out.h5"
    cli(*words, "--chains=auto")
    assert gmjmcmc.load(tmp_path / "out.h5").diagnostics["chains"] == 5
    (tmp_path / "out.h5.partial").mkdir()
    (tmp_path / "out.h5.partial/workers").write_text("6")  # as a killed run leaves it
    cli(*words, "--chains=auto")
    assert gmjmcmc.load(tmp_path / "out.h5").diagnostics["chains"] == 6
    assert "or auto, not 'many'" in cli(*words, "--chains=many", status=2).stderr


def test_a_region_of_a_bed_file_is_read_where_the_whole_would_not_fit(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    copies, names = random.binomial(2, 0.3, (200, 400)), [f"rs{snp}" for snp in range(400)]
    trait = copies[:, 310] + random.standard_normal(200)
    facts = {"sid": names, "chromosome": np.arange(400) // 20 + 1, "pheno": trait}
    to_bed(tmp_path / "g.bed", copies * 1.0, facts | {"bp_position": 10**6 * np.arange(1, 401)})
    monkeypatch.setattr(memory, "_WORTH_CHECKING", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: memory._BYTES_BESIDE + 2e5)
    with pytest.raises(gmjmcmc.InputError, match="200 rows by 400 markers need about"):
        gmjmcmc.fit(tmp_path / "g.bed", "phenotype")
    result = gmjmcmc.fit(tmp_path / "g.bed", "phenotype", region="16", chains=1, effort=0.1)
    assert result.regions["expression"][0] == "rs310"
    assert set(posterior_of(result).record.leaves.marker) == set(names[300:320])


def test_the_names_of_many_markers_take_little_room_and_come_back_whole(tmp_path):
    record = posterior_of(gmjmcmc.fit(planted(), "Y", chains=1, effort=0.05)).record
    count = 50_000
    leaves = record.leaves.take(np.arange(count) % 12)
    numbers = np.random.default_rng(0).integers(10**9, size=count)
    leaves.name[12:] = leaves.marker[12:] = [f"rś{number}" for number in numbers[12:]]
    leaves.aliases[77], leaves.aliases[-1] = "\t".join(leaves.name[100:200]), "last"
    regions = np.append(record.regions, np.arange(12, count))
    Posterior(dataclasses.replace(record, leaves=leaves, regions=regions)).save(tmp_path / "a.h5")
    assert repr(Posterior.load(tmp_path / "a.h5").record.leaves) == repr(leaves)
    assert (tmp_path / "a.h5").stat().st_size < 20 * count


def test_a_log_never_runs_backwards_and_gets_ever_fewer_lines(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.progress("y", quiet=False) as report:
        for now in np.arange(3600.0):
            report("chains", now / 3600 * (0.6 + 0.4 * np.cos(now / 100)))
    shown = list(map(int, re.findall(r"chains (\d+)%", capsys.readouterr().err)))
    assert shown == sorted(shown) and shown[-1] > 50 and 10 < len(shown) < 30
