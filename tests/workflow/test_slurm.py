"""The real profile against a real two-node Slurm."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from support.builders import planted
from support.commands import ROOT, run
from support.slurm import WITH_SLURM, skip_without_open_mpi, skip_without_slurm
from support.workflows import command, environment, fitted_times, make_project, snakemake

import gmjmcmc

# This Slurm has no accounting, and the test should not wait for polls.
POLLING = [
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "2",
    "--seconds-between-status-checks",
    "2",
]


@pytest.fixture(scope="module", autouse=True)
def _slurm_can_start():
    skip_without_slurm()


def test_a_cancelled_study_resumes_on_both_nodes_and_equals_the_local_one(tmp_path):
    cluster, local = (make_project(tmp_path / name, replicates=25) for name in ("cluster", "local"))
    script = ROOT / "tests/workflow/cancel_and_resume.sh"
    words = command("--profile", "slurm", "--retries", "0", *POLLING)
    done = run(*WITH_SLURM, "bash", script, *words, cwd=cluster, env=environment())
    logs = [
        *cluster.glob("*.log"),
        *cluster.glob("results/logs/**/*.log"),
        *cluster.glob(".snakemake/slurm_logs/**/*.log"),
    ]
    assert done.returncode == 0, done.stderr + "".join(path.read_text()[-3000:] for path in logs)
    assert (cluster / "results/paper.html").exists()

    before = {path.name: path.stat().st_mtime_ns for path in cluster.glob("fits-before/*/*.h5")}
    after = {path.name: time for path, time in fitted_times(cluster).items()}
    assert 2 <= len(before) < len(after) == 25 and before.items() < after.items()

    snakemake(local, "results/tables/power-paper.csv")
    for path in fitted_times(cluster):
        there, here = gmjmcmc.load(path), gmjmcmc.load(local / path.relative_to(cluster))
        assert set(there.chains["host"]) == {"n1", "n2"}
        pd.testing.assert_frame_equal(there.trees, here.trees, check_exact=True)


def fit_two_traits(tmp_path, profile, changes, **site):
    """With one of the profiles, in which only the given texts are replaced."""
    entry = {"file": "a.csv", "traits": ["*"], "jobs": 1, "options": {"chains": 4, "effort": 0.1}}
    project, data = make_project(tmp_path, datasets={"plants": entry}), planted()
    pd.DataFrame(data).assign(Z=data["Y"] + data["X7"], flat=2.5).to_csv(
        project / "a.csv", index=False
    )
    config = project / "profiles" / profile / "config.yaml"
    for old, new in changes.items():
        assert old in config.read_text()
        config.write_text(config.read_text().replace(old, new))
    words = command("custom", "--profile", config.parent, "--retries", "0", *POLLING)
    return run(*WITH_SLURM, *words, cwd=project, env=environment() | site)


def chains_of(tmp_path, done):
    logs = [
        *tmp_path.glob("results/logs/**/*.log"),
        *tmp_path.glob(".snakemake/slurm_logs/**/*.log"),
    ]
    assert done.returncode == 0, done.stderr + "".join(path.read_text()[-3000:] for path in logs)
    page = (tmp_path / "results/data/plants/traits.html").read_text()
    assert "custom/Z.html" in page and "flat was not fitted" in page
    return gmjmcmc.load(tmp_path / "results/data/plants/custom/Y.h5").chains


def test_the_abel_profile_runs_on_open_mpi(tmp_path):
    skip_without_open_mpi()
    (tmp_path / "jobsetup").write_text(f"module() {{ touch {tmp_path}/$2; }}; SCRATCH=/tmp\n")
    changes = {
        "/cluster/bin": str(tmp_path),
        "ranks: 32": "ranks: 4",
        "node: 16": "node: 2",
        "3900": "1500",
    }
    chains = chains_of(tmp_path, fit_two_traits(tmp_path, "abel", changes))
    assert (
        chains["host"].tolist() == ["n1", "n1", "n2", "n2"] and (tmp_path / "openmpi.gnu").exists()
    )


@pytest.mark.long
def test_one_fit_passes_over_its_file_on_both_nodes(tmp_path):
    random = np.random.default_rng(0)
    copies = random.binomial(2, 0.3, (400, 20_000)) * 1.0
    options = {"working_set": 400, "kinship": "none", "effort": 0.2}
    entry = {"file": "g.bed", "traits": ["phenotype"], "options": options}
    project = make_project(tmp_path, datasets={"people": entry})
    to_bed(project / "g.bed", copies, {"pheno": copies[:, 12_344] + random.standard_normal(400)})
    words = command("custom", "--profile", "slurm", "--retries", "0", *POLLING)
    done = run(*WITH_SLURM, *words, cwd=project, env=environment())
    assert done.returncode == 0, done.stderr
    result = gmjmcmc.load(project / "results/data/people/custom/phenotype.h5")
    assert result.regions["expression"][0] == "sid12345" and len(result.chains) == 8
    assert set(result.chains["host"]) == {"n1", "n2"}
    assert result.trait_model["markers_left_out"] > 19_000


def test_one_rank_on_a_partition_that_forbids_asking_for_memory(tmp_path):
    skip_without_open_mpi()  # which brings PMIx
    changes = {"ranks: 8": "ranks: 1", "# mpi_mem_mb": "mpi_mem_mb"}
    done = fit_two_traits(
        tmp_path, "slurm", changes, WITH_SLURM_MEMORY="1", WITH_SLURM_CONF="MpiDefault=pmix"
    )
    assert set(chains_of(tmp_path, done)["rank"]) == {0}


@pytest.mark.parametrize("launcher", ["mpirun", "srun --mpi=none", "srun --mpi=pmix_v9"])
def test_a_launcher_that_cannot_work_is_refused_before_submission(tmp_path, launcher):
    done = fit_two_traits(tmp_path, "slurm", {"srun --mpi=pmi2 --kill-on-bad-exit": launcher})
    assert done.returncode and "cannot work in a Slurm job" in done.stderr + done.stdout
    assert not (tmp_path / "results/logs").exists()
