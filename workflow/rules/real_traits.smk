# The default search on traits like real ones, beside R/qtl, and on real crosses.

STEPWISE_SCRIPT = str(Path(workflow.basedir, "workflow/scripts/stepwise.R"))
COMPARED = "cross-rule-between-markers"
KNOWN_RULES = [Path(DATA, name) for name in KNOWN_RULE_FILES]


use rule tabulate_power as tabulate_sampler_check with:
    input:
        batches=lambda wildcards: batches(f"sampler-{wildcards.check}"),
    output:
        table=f"{RESULTS}/tables/{{check,validation|calibration}}-sampler.csv",
    log:
        f"{LOGS}/tabulate_sampler_check/{{check}}.log",
    params:
        kind=lambda wildcards: wildcards.check,


rule tabulate_crosses:
    input:
        batches=lambda wildcards: batches(wildcards.group),
    output:
        table=f"{RESULTS}/tables/{{group,crosses|populations|designs|shapes|forms}}.csv",
    log:
        f"{LOGS}/tabulate_crosses/{{group}}.log",
    localrule: True
    script:
        "../scripts/tabulate_crosses.py"


rule tabulate_panels:
    input:
        batches=lambda wildcards: batches("panels"),
    output:
        table=f"{RESULTS}/tables/panels.csv",
    log:
        f"{LOGS}/tabulate_panels.log",
    localrule: True
    script:
        "../scripts/tabulate_panels.py"


rule fit_known_rules:
    input:
        KNOWN_RULES,
    output:
        table=f"{RESULTS}/tables/known-rules.csv",
    log:
        f"{LOGS}/fit_known_rules.log",
    resources:
        **serial_resources(lambda wildcards: 20),
    params:
        folder=DATA,
        settings={"seed": config["seed"]} | config["settings"],
    script:
        "../scripts/fit_known_rules.py"


rule tabulate_real_crosses:
    input:
        results=lambda wildcards: [result_of(got) for got in analyses_of("sampler")],
    output:
        table=f"{RESULTS}/tables/real-crosses.csv",
    log:
        f"{LOGS}/tabulate_real_crosses.log",
    localrule: True
    script:
        "../scripts/tabulate_real_crosses.py"


rule tabulate_real_epistasis:
    input:
        results=lambda wildcards: [result_of(got) for got in analyses_of("epistasis")],
        second=lambda wildcards: [
            result_of(got)
            for got in analyses_of("second-seed")
            if is_wanted(got.trait, "second_seed_traits")
        ],
    output:
        table=f"{RESULTS}/tables/real-epistasis.csv",
    log:
        f"{LOGS}/tabulate_real_epistasis.log",
    localrule: True
    script:
        "../scripts/tabulate_real_epistasis.py"


rule write_crosses:
    output:
        folder=directory(f"{RESULTS}/stepwise/data/{{first,[0-9]+}}-{{last,[0-9]+}}"),
    log:
        f"{LOGS}/write_crosses/{{first}}-{{last}}.log",
    localrule: True
    params:
        experiment=EXPERIMENTS[COMPARED].to_json(),
        seed=config["seed"],
    script:
        "../scripts/write_crosses.py"


# The sets share their design, so the permutations of the first serve for all.
rule permute_for_stepwise:
    input:
        folder=f"{RESULTS}/stepwise/data/1-1",
    output:
        penalties=f"{RESULTS}/stepwise/penalties.csv",
    log:
        f"{LOGS}/permute_for_stepwise.log",
    conda:
        "../../envs/baselines.yaml"
    resources:
        **serial_resources(lambda wildcards: 5 + config["stepwise_permutations"] / 100),
    params:
        permutations=config["stepwise_permutations"],
    shell:
        "Rscript {STEPWISE_SCRIPT:q} penalties {input.folder:q}/1.csv {params.permutations}"
        " {output.penalties:q} > {log:q} 2>&1"


rule fit_stepwise:
    input:
        folder=f"{RESULTS}/stepwise/data/{{first}}-{{last}}",
        penalties=f"{RESULTS}/stepwise/penalties.csv",
    output:
        found=f"{RESULTS}/stepwise/{{first,[0-9]+}}-{{last,[0-9]+}}.csv",
    log:
        f"{LOGS}/fit_stepwise/{{first}}-{{last}}.log",
    conda:
        "../../envs/baselines.yaml"
    resources:
        **serial_resources(lambda wildcards: 5 + int(wildcards.last) - int(wildcards.first)),
    shell:
        "Rscript {STEPWISE_SCRIPT:q} search {input.penalties:q} {output.found:q}"
        " {input.folder:q}/*.csv > {log:q} 2>&1"


rule compare_with_stepwise:
    input:
        batches=batches_of([COMPARED]),
        peer=[
            f"{RESULTS}/stepwise/{first}-{min(first + 9, config['cross_replicates'])}.csv"
            for first in range(1, config["cross_replicates"] + 1, 10)
        ],
    output:
        table=f"{RESULTS}/tables/stepwise.csv",
        figure=f"{RESULTS}/tables/stepwise.png",
    log:
        f"{LOGS}/compare_with_stepwise.log",
    localrule: True
    script:
        "../scripts/compare_with_stepwise.py"
