from snakemake.utils import min_version, validate

min_version("9.27")


configfile: f"{workflow.basedir}/workflow/config/config.yaml"


validate(config, "workflow/schemas/config.schema.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/cluster.smk"
include: "workflow/rules/simulations.smk"
include: "workflow/rules/real_data.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/real_traits.smk"
include: "workflow/rules/findings.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/baselines.smk"
include: "workflow/rules/targets.smk"


rule all:
    """The paper's study on a cluster, and quick on one machine."""
    default_target: True
    input:
        f"{RESULTS}/paper.html" if ON_CLUSTER else QUICK_INPUTS,
