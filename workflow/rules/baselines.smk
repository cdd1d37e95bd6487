# MCLR and FBLR, the R baselines of the paper's Table 1. envs/baselines.yaml has what they need.

BASELINE_SCRIPT = str(Path(workflow.basedir, "workflow/scripts/baseline.R"))
SECONDS_PER_ITERATION = {"mclr": 2e-4, "fblr": 6e-3}


def baseline_fits():
    return expand(
        f"{RESULTS}/baselines/{{method}}-s{{scenario}}/{{replicate}}.json",
        method=SECONDS_PER_ITERATION,
        scenario=[
            number for number in "123" if is_wanted(f"paper-s{number}-jeffreys", "experiments")
        ],
        replicate=range(1, config["baseline_replicates"] + 1),
    )


def iterations_of(wildcards):
    return int(
        config["baseline_iterations"][wildcards.method] * (1.5 if wildcards.scenario == "3" else 1)
    )


rule fit_baseline:
    output:
        records=f"{RESULTS}/baselines/{{method,mclr|fblr}}-s{{scenario,[123]}}/{{replicate,[0-9]+}}.json",
    log:
        f"{LOGS}/fit_baseline/{{method}}-s{{scenario}}/{{replicate}}.log",
    conda:
        "../../envs/baselines.yaml"
    resources:
        **serial_resources(
            lambda wildcards: 10
            + iterations_of(wildcards) * SECONDS_PER_ITERATION[wildcards.method] / 60
        ),
    params:
        experiment=lambda wildcards: EXPERIMENTS[f"paper-s{wildcards.scenario}-jeffreys"].to_json(),
        iterations=iterations_of,
        seed=config["seed"],
    shell:
        "{PYTHON} -m gmjmcmc.study.baselines {BASELINE_SCRIPT:q} {wildcards.method} {params.experiment:q}"
        " {params.seed} {wildcards.replicate} {params.iterations} {output.records:q} > {log:q} 2>&1"
