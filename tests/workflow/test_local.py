import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from bed_reader import to_bed
from support.builders import planted
from support.commands import restore_interrupt, run, wait_for
from support.workflows import (
    command,
    environment,
    fitted_times,
    make_project,
    snakemake,
    write_config,
)

import gmjmcmc

TABLE = "results/tables/power-paper.csv"


def test_a_tiny_config_runs_the_whole_graph(tmp_path):
    data, trait = os.environ.get("GMJMCMC_DATA", ""), "height {cm}; $(touch ran)"
    kept = [
        "paper-s4-jeffreys",
        "guided-s1-robust-g-c2",
        "paper-correlation-jeffreys",
        "noise-200",
        "calibration",
    ]
    project = make_project(
        tmp_path / "a project",
        data=data and os.path.abspath(data),  # noqa: PTH100
        experiments=kept,
        traits=["Blue", "tibia"],
        scenarios={
            "mine": {"trees": {"X1 | ~X2": 3}, "rows": 100, "markers": 5, "settings": {"chains": 2}}
        },
        datasets={
            "plants": {
                "file": "my plants.csv",
                "traits": [trait],
                "options": {"chains": 2, "effort": 0.1},
            }
        },
    )
    pd.DataFrame(planted()).rename(columns={"Y": trait}).to_csv(
        project / "my plants.csv", index=False
    )
    snakemake(project, "study")
    page = (project / "results/study.html").read_text()
    assert all(
        text in page
        for text in (
            "Sensitivity",
            "Calibration",
            "mine",
            "plants/traits.html",
            "some tree is above",
        )
    )
    assert not data or all(
        text in page for text in ("44606688", "mauritiana", "Gibbs", "Imputation")
    )
    assert pd.read_csv(project / "results/tables/power-custom.csv")["power"].tolist() == [1, 1, 1]
    (result,) = project.glob("results/data/plants/custom/*.h5")
    assert gmjmcmc.load(result).input["trait"] == trait and not (project / "ran").exists()
    assert set(gmjmcmc.load(result).chains["rank"]) == set(
        range(min(2, len(os.sched_getaffinity(0))))
    )


def test_a_changed_fam_file_is_fitted_again_even_if_it_is_older(tmp_path):
    entry = {"file": "g", "traits": ["phenotype"], "options": {"chains": 2, "effort": 0.1}}
    project = make_project(tmp_path, local_ranks=1, datasets={"mine": entry})
    random = np.random.default_rng(0)
    counts = random.integers(2, size=(80, 4), dtype=np.int8)
    for stem, marker in ("earlier", 1), ("g", 0):
        trait = 5 * counts[:, marker] + random.standard_normal(80)
        to_bed(project / f"{stem}.bed", 2 * counts, {"pheno": trait.astype(str)})
    found = []
    for _ in range(2):
        snakemake(project, "results/data/mine/jobs/1-of-1.json")
        result = gmjmcmc.load(project / "results/data/mine/custom/phenotype.h5")
        found.append(result.trees["expression"][0])
        shutil.copy2(project / "earlier.fam", project / "g.fam")
    assert found == ["sid1", "sid2"]


def test_the_sampler_target_fills_its_page(tmp_path):
    kept = ["cross-f2-8", "sampler-s4-*", "noise-200-sampler", "calibration-sampler"]
    data = os.environ.get("GMJMCMC_DATA", "")
    data = data and str(Path(data).resolve())
    project = make_project(tmp_path, experiments=kept, traits=["liver"], data=data)
    snakemake(project, "sampler")
    page = (project / "results/sampler.html").read_text()
    assert all(
        text in page for text in ("f2-8", "some interaction is above", "Calibration", "sampler")
    )
    assert not data or "liver" in page


def test_the_comparison_with_stepwiseqtl(tmp_path):
    if not shutil.which("Rscript") or run("Rscript", "-e", "library(qtl)").returncode:
        pytest.skip("R with qtl is not installed")
    snakemake(project := make_project(tmp_path), "stepwise")
    for name in "stepwise", "stepwise-product":
        table = pd.read_csv(project / f"results/tables/{name}.csv")
        assert table.groupby("method")["qtl_power"].max().gt(0.3).tolist() == [True, True]


def test_without_data_the_study_finishes_and_says_where_to_put_it(tmp_path):
    project = make_project(tmp_path, experiments=["paper-s1-jeffreys-c2"])
    assert "save it as downloads/drosophila/bs4zb.out" in snakemake(project, "paper")
    page = (project / "results/paper.html").read_text()
    assert "downloads/arabidopsis" in page and "not run" in page and "≤ 0.62" in page


def test_a_killed_rank_loses_nothing_and_more_replicates_rerun_none(tmp_path):
    project = make_project(tmp_path, replicates=20)
    with subprocess.Popen(
        command(TABLE), cwd=project, env=environment(), stderr=subprocess.DEVNULL
    ) as job:
        finished = wait_for(lambda: len(found := fitted_times(project)) >= 2 and found)
        family = psutil.Process(job.pid).children(recursive=True)
        [child for child in family if child.name().startswith("python")][-1].kill()
        assert job.wait(60) != 0
    assert len(fitted_times(project)) < 20
    snakemake(project, TABLE)
    assert finished.items() <= (complete := fitted_times(project)).items()
    write_config(project, replicates=22)
    snakemake(project, TABLE)
    assert complete.items() < fitted_times(project).items()

    fresh = make_project(tmp_path / "fresh", replicates=22)
    snakemake(fresh, TABLE)
    resumed, whole = (
        pd.read_csv(folder / TABLE).drop(columns="seconds") for folder in (project, fresh)
    )
    assert resumed.equals(whole) and resumed["replicates"][0] == 22


def test_ctrl_c_ends_all_ranks_and_loses_no_fit(tmp_path):
    project = make_project(tmp_path, replicates=40)
    with subprocess.Popen(
        command(TABLE),
        cwd=project,
        env=environment(),
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=restore_interrupt,
    ) as job:
        finished = wait_for(lambda: len(found := fitted_times(project)) >= 2 and found)
        family = psutil.Process(job.pid).children(recursive=True)
        os.killpg(job.pid, signal.SIGINT)  # as a terminal does
        assert job.wait(60) != 0
    survivors = psutil.wait_procs(family, timeout=10)[1]
    assert [got for got in survivors if got.status() != psutil.STATUS_ZOMBIE] == []
    assert len(fitted_times(project)) < 40
    snakemake(project, TABLE)
    assert finished.items() <= fitted_times(project).items()
    assert pd.read_csv(project / TABLE)["replicates"][0] == 40


def test_the_default_target_is_quick_here_and_the_paper_on_a_cluster(tmp_path):
    project = make_project(tmp_path, experiments=["*"])
    local, cluster = snakemake(project, "-n"), snakemake(project, "-n", "--profile", "slurm")
    assert "power-quick.csv" in local and "download_data" not in local
    assert "paper.html" in cluster and "tasks=8" in cluster
    abel = snakemake(project, "quick", "-n", "-p", "--profile", "profiles/abel")
    assert all(text in abel for text in ("nodes=2", "tasks_per_node=16", "module load", "-n 32"))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"replicate": 3}, "'replicate' was unexpected"),
        ({"scenarios": {"mine": {"trees": {"X1 & X99": 1}}}}, "there is no marker 'X99'"),
        (
            {"datasets": {"mine": {"file": "a", "traits": ["y"], "options": {"chain": 2}}}},
            "Did you mean 'chains'",
        ),
    ],
)
def test_a_bad_config_is_refused_at_once(tmp_path, config, message):
    assert message in snakemake(make_project(tmp_path, **config), "-n", succeeds=False)


def test_the_r_baselines(tmp_path):
    if (
        not shutil.which("Rscript")
        or run("Rscript", "-e", "library(LogicReg); library(scrime)").returncode
    ):
        pytest.skip("R with LogicReg and scrime is not installed")
    iterations = {"mclr": 20_000, "fblr": 500}
    project = make_project(
        tmp_path,
        experiments=["paper-s1-jeffreys"],
        baseline_replicates=1,
        baseline_iterations=iterations,
    )
    snakemake(project, "baselines")
    table = pd.read_csv(project / "results/tables/power-baselines.csv").set_index("method")
    assert table["replicates"].to_dict() == {"fblr": 1, "mclr": 1} and table["power"]["mclr"] > 0
