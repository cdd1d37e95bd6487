# Simulated data: batches of fits, and the tables made from them.

REPLICATE_KEYS = {
    "tables": "replicates",
    "custom": "replicates",
    "sensitivity": "sensitivity_replicates",
    "validation": "validation_replicates",
    "calibration": "calibration_replicates",
    "crosses": "cross_replicates",
    "designs": "cross_replicates",
    "shapes": "shape_replicates",
    "forms": "shape_replicates",
    "panels": "panel_replicates",
    "populations": "population_replicates",
    "sampler-validation": "validation_replicates",
    "sampler-calibration": "sampler_calibration_replicates",
}
QUICK_SCENARIOS = ("s1-jeffreys-c2", "s6-jeffreys")
QUICK = [f"{search}-{name}" for search in ("paper", "guided") for name in QUICK_SCENARIOS]
QUICK += ["sampler-s6-jeffreys"]


def minutes_per_replicate(experiment):
    return experiment.seconds * len(experiment.values) / 60


def batches_of(names, replicates=None):
    """The batches have fixed starts, so that more replicates leave the full ones as they are."""
    paths = []
    for name in names:
        experiment = EXPERIMENTS[name]
        count = replicates or config[REPLICATE_KEYS[experiment.group]]
        size = max(1, int(config["job_minutes"] / minutes_per_replicate(experiment)))
        for first in range(1, count + 1, size):
            paths.append(f"{RESULTS}/batches/{name}/{first}-{min(first + size - 1, count)}.json")
    return paths


def batches(group, search=""):
    names = [
        name for name, got in EXPERIMENTS.items() if got.group == group and name.startswith(search)
    ]
    return batches_of(name for name in names if group == "custom" or is_wanted(name, "experiments"))


def batch_minutes(wildcards):
    count = int(wildcards.last) - int(wildcards.first) + 1
    return count * minutes_per_replicate(EXPERIMENTS[wildcards.experiment])


def batch_megabytes(wildcards):
    data = EXPERIMENTS[wildcards.experiment].data
    return 100 if "file" in data else data.get("rows", 1000) * data.get("markers", 500) * 8 / 1e6


def power_inputs(wildcards):
    if wildcards.part == "quick":
        return batches_of(QUICK, config["quick_replicates"])
    if wildcards.part == "custom":
        return batches("custom")
    return baseline_fits() if wildcards.part == "baselines" else batches("tables", wildcards.part)


# The fits' HDF5 files are no declared output, as Snakemake would delete them when a job fails.
rule fit_replicates:
    output:
        records=f"{RESULTS}/batches/{{experiment}}/{{first,[0-9]+}}-{{last,[0-9]+}}.json",
    log:
        f"{LOGS}/fit_replicates/{{experiment}}/{{first}}-{{last}}.log",
    threads: 1 if ON_CLUSTER else RANKS
    resources:
        **mpi_resources(batch_minutes, batch_megabytes),
    params:
        experiment=lambda wildcards: EXPERIMENTS[wildcards.experiment].to_json(),
        folder=lambda wildcards: f"{RESULTS}/fits/{wildcards.experiment}",
        seed=config["seed"],
    shell:
        "{LAUNCH} -m gmjmcmc.study.batch --ranks {RANKS} --experiment {params.experiment:q}"
        " --seed {params.seed} --replicates {wildcards.first} {wildcards.last}"
        " --folder {params.folder:q} --output {output.records:q} > {log:q} 2>&1"


rule tabulate_power:
    input:
        batches=power_inputs,
    output:
        table=f"{RESULTS}/tables/power-{{part,quick|paper|guided|sampler|custom|baselines}}.csv",
    log:
        f"{LOGS}/tabulate_power/{{part}}.log",
    localrule: True
    params:
        kind="power",
    script:
        "../scripts/tabulate_fits.py"


use rule tabulate_power as tabulate_sensitivity with:
    input:
        batches=lambda wildcards: batches("sensitivity", wildcards.search),
    output:
        table=f"{RESULTS}/tables/sensitivity-{{search,paper|guided}}.csv",
    log:
        f"{LOGS}/tabulate_sensitivity/{{search}}.log",
    params:
        kind="sensitivity",


use rule tabulate_power as tabulate_check with:
    input:
        batches=lambda wildcards: batches(wildcards.check),
    output:
        table=f"{RESULTS}/tables/{{check,validation|calibration}}.csv",
    log:
        f"{LOGS}/tabulate_check/{{check}}.log",
    params:
        kind=lambda wildcards: wildcards.check,
