# Independent checks on the Arabidopsis data.

AUTHORS_GENOTYPES = FOLDERS["arabidopsis"] / "authors_imputed.csv"


def gibbs_tables():
    return [f"{RESULTS}/tables/gibbs-{got.trait}.csv" for got in analyses_of("single")]


def imputation_tables():
    """The authors' genotypes cannot be downloaded, so they come only with a data folder."""
    return [f"{RESULTS}/tables/imputation.csv"] * AUTHORS_GENOTYPES.exists()


rule compare_with_gibbs:
    input:
        result=f"{RESULTS}/data/arabidopsis/single/{{trait}}.h5",
    output:
        table=f"{RESULTS}/tables/gibbs-{{trait}}.csv",
    log:
        f"{LOGS}/compare_with_gibbs/{{trait}}.log",
    resources:
        **serial_resources(lambda wildcards: 5 + config["gibbs_steps"] / 100_000),
    params:
        steps=config["gibbs_steps"],
    script:
        "../scripts/compare_with_gibbs.py"


rule compare_imputation:
    input:
        raw=FOLDERS["arabidopsis"] / ARABIDOPSIS_FILE,
        authors=AUTHORS_GENOTYPES,
    output:
        table=f"{RESULTS}/tables/imputation.csv",
    log:
        f"{LOGS}/compare_imputation.log",
    localrule: True
    script:
        "../scripts/compare_imputation.py"
