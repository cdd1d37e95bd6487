# What users ask for by name.


def tables(*names):
    return [f"{RESULTS}/tables/{name}.csv" for name in names]


def pages(*variants):
    return [result_of(got, ".html") for got in analyses_of(*variants)]


def simulated_tables(*searches):
    groups = {"power": "tables", "sensitivity": "sensitivity"}
    return tables(
        *(f"{kind}-{got}" for got in searches for kind in groups if batches(groups[kind], got))
    )


def real_tables(*searches):
    return tables(
        *(
            f"{kind}-{got}"
            for got in searches
            for kind in ("scores", "findings")
            if analyses_of(got)
        )
    )


def check_tables():
    return tables(*(check for check in ("validation", "calibration") if batches(check)))


def report_simulations(wildcards):
    found = simulated_tables("paper") + tables("power-custom") * bool(config["scenarios"])
    # The baselines are a target of their own. Where they have been run, they are shown.
    found += [path for path in tables("power-baselines") if Path(path).exists()]
    return found + (
        simulated_tables("guided") + check_tables() if wildcards.scope == "study" else []
    )


def report_real_data(wildcards):
    found = real_tables("paper") + imputation_tables()
    return found + (real_tables("guided") + gibbs_tables() if wildcards.scope == "study" else [])


def report_pages(wildcards):
    further = ["guided", "authors", "single"] * (wildcards.scope == "study")
    return pages("paper", *further) + DATASET_PAGES


# The simulations have an input function of their own, so that they need not wait for downloads.
rule report_study:
    input:
        simulated=report_simulations,
        real=report_real_data,
        pages=report_pages,
        status=[status_of(source) for source in FOLDERS],
    output:
        page=f"{RESULTS}/{{scope,paper|study}}.html",
        figures=directory(f"{RESULTS}/{{scope,paper|study}}-figures"),
    log:
        f"{LOGS}/report_study/{{scope}}.log",
    localrule: True
    script:
        "../scripts/report_study.py"


QUICK_INPUTS = tables("power-quick") + [
    f"{RESULTS}/data/arabidopsis/{search}/Blue.html"
    for search in ("guided", "sampler")
    if "arabidopsis" in AT_HAND
]


rule quick:
    """A few replicates of two scenarios, and Arabidopsis if it is at hand. Needs no network."""
    input:
        QUICK_INPUTS,


rule paper:
    """Tables 1 to 3, the sensitivity analysis and Drosophila, with the paper's search."""
    input:
        f"{RESULTS}/paper.html",


rule guided:
    """The same with the guided search."""
    input:
        simulated_tables("guided"),
        lambda wildcards: real_tables("guided") + pages("guided", "authors"),


rule validation:
    """Noise, XOR, random truths, calibration, and the comparison with a Gibbs sampler."""
    input:
        check_tables(),
        lambda wildcards: gibbs_tables(),


rule study:
    """paper, guided and validation in one report."""
    input:
        f"{RESULTS}/study.html",


def sampler_tables(wildcards):
    wanted = {
        "crosses": batches("crosses"),
        "populations": batches("populations"),
        "designs": batches("designs"),
        "shapes": batches("shapes"),
        "forms": batches("forms"),
        "panels": batches("panels"),
        "known-rules": known_traits(),
        "power-sampler": batches("tables", "sampler"),
        "validation-sampler": batches("sampler-validation"),
        "calibration-sampler": batches("sampler-calibration"),
        "real-crosses": analyses_of("sampler"),
        "real-epistasis": analyses_of("epistasis"),
    }
    # The comparison with R/qtl is a target of its own. Where it has been run, it is shown.
    compared = [path for path in tables("stepwise") if Path(path).exists()]
    return tables(*(name for name, inputs in wanted.items() if inputs)) + compared


use rule report_study as report_sampler with:
    input:
        simulated=sampler_tables,
        real=[],
        pages=[],
        status=[status_of(source) for source in FOLDERS],
    output:
        page=f"{RESULTS}/sampler.html",
        figures=directory(f"{RESULTS}/sampler-figures"),
    log:
        f"{LOGS}/report_study/sampler.log",


rule sampler:
    """The default search on crosses and populations, other kinds of trait, the scenarios and its own prior."""
    input:
        f"{RESULTS}/sampler.html",


rule stepwise:
    """The default search beside R/qtl's stepwiseqtl, in R."""
    input:
        tables(*COMPARED),


rule docs:
    """Write the tables and figures that the results folder holds into the README and docs/."""
    localrule: True
    shell:
        "{PYTHON} -m gmjmcmc.study.docs {RESULTS:q} {workflow.basedir:q}"


rule baselines:
    """MCLR and FBLR, in R."""
    input:
        tables("power-baselines"),


rule custom:
    """The scenarios and data sets of your config."""
    input:
        tables("power-custom") if config["scenarios"] else [],
        DATASET_PAGES,
        DATASET_REPLICATIONS,
