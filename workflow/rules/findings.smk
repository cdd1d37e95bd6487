# Checks of the findings' sizes, and of their test in new individuals.

FITQTL_SCRIPT = str(Path(workflow.basedir, "workflow/scripts/fitqtl.R"))
FITQTL_FILES = [Path(DATA, "qtl2/iron.zip"), Path(DATA, "rqtl/listeria.csv")]
SECOND_YEAST = Path(DATA, "yeast_large")
SERIAL_SETTINGS = {"seed": config["seed"], "threads": 1} | config["settings"]


def yeast_traits():
    """Import their names late, since that module loads pandas."""
    from gmjmcmc.study.replication import YEAST_TRAITS

    return {ours: theirs for ours, theirs in YEAST_TRAITS.items() if is_wanted(ours, "traits")}


def simulated_rows(wildcards):
    from gmjmcmc.simulate.replication import POPULATIONS
    from gmjmcmc.study.share_coverage import SHAPES

    is_null = wildcards.check == "null-replication"
    cases, key = (POPULATIONS, "null_samples") if is_null else (SHAPES, "share_replicates")
    return [f"{RESULTS}/{wildcards.check}/{case}-{config[key]}.csv" for case in cases]


rule replicate_yeast:
    input:
        result=f"{RESULTS}/data/yeast/sampler/{{trait}}.h5",
        genotypes=SECOND_YEAST / "yeast.bed",
        phenotypes=SECOND_YEAST / "phenotypes.tsv",
        samples=SECOND_YEAST / "new_3385.txt",
    output:
        table=f"{RESULTS}/replication/{{trait}}.csv",
    log:
        f"{LOGS}/replicate_yeast/{{trait}}.log",
    resources:
        **serial_resources(lambda wildcards: 10),
    params:
        trait=lambda wildcards: yeast_traits()[wildcards.trait],
    shell:
        "{PYTHON} -m gmjmcmc replicate {input.result:q} {input.genotypes:q} --trait {params.trait}"
        " --phenotypes {input.phenotypes:q} --samples {input.samples:q} --format csv"
        " > {output.table:q} 2> {log:q}"


rule tabulate_replication:
    input:
        tests=lambda wildcards: [f"{RESULTS}/replication/{trait}.csv" for trait in yeast_traits()],
    output:
        table=f"{RESULTS}/tables/replication.csv",
        tests=f"{RESULTS}/tables/replication-tests.csv",
    log:
        f"{LOGS}/tabulate_replication.log",
    localrule: True
    script:
        "../scripts/tabulate_replication.py"


rule simulate_findings:
    output:
        rows=f"{RESULTS}/{{check,null-replication|share-coverage}}/{{case,[a-z]+}}-{{sets,[0-9]+}}.csv",
    log:
        f"{LOGS}/simulate_findings/{{check}}/{{case}}-{{sets}}.log",
    resources:
        **serial_resources(lambda wildcards: 10 + int(wildcards.sets) / 5),
    params:
        settings=SERIAL_SETTINGS,
    script:
        "../scripts/simulate_findings.py"


rule tabulate_findings:
    input:
        rows=simulated_rows,
    output:
        table=f"{RESULTS}/tables/{{check,null-replication|share-coverage}}.csv",
    log:
        f"{LOGS}/tabulate_findings/{{check}}.log",
    localrule: True
    script:
        "../scripts/tabulate_findings.py"


rule fit_real_shares:
    input:
        FITQTL_FILES,
    output:
        table=f"{RESULTS}/fitqtl/regions.csv",
    log:
        f"{LOGS}/fit_real_shares.log",
    resources:
        **serial_resources(lambda wildcards: 10),
    params:
        folder=DATA,
        settings=SERIAL_SETTINGS,
    script:
        "../scripts/fit_real_shares.py"


rule compare_with_fitqtl:
    input:
        f"{RESULTS}/fitqtl/regions.csv",
        *FITQTL_FILES,
    output:
        table=f"{RESULTS}/tables/fitqtl.csv",
    log:
        f"{LOGS}/compare_with_fitqtl.log",
    conda:
        "../../envs/baselines.yaml"
    localrule: True
    shell:
        "Rscript {FITQTL_SCRIPT:q} {input:q} {output.table:q} > {log:q} 2>&1"


rule replication:
    """The findings of 1,008 segregants of yeast, tested in 3,385 others."""
    input:
        f"{RESULTS}/tables/replication.csv",


rule null_replication:
    """The p-values of an interaction in simulated samples that lack it."""
    input:
        f"{RESULTS}/tables/null-replication.csv",


rule share_coverage:
    """How often the intervals of the shares of variance hold the truth."""
    input:
        f"{RESULTS}/tables/share-coverage.csv",


rule fitqtl:
    """The shares of two real crosses beside those of R/qtl's fitqtl, in R."""
    input:
        f"{RESULTS}/tables/fitqtl.csv",
