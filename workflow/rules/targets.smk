"""What users ask for by name."""


def tables(*names):
    return [f"{RESULTS}/tables/{name}.csv" for name in names]


def pages(*variants):
    return [result_of(got, ".html") for got in analyses_of(*variants)]


def search_tables(search):
    simulated = [f"{kind}-{search}" for kind, group in (("power", "tables"), ("sensitivity", "sensitivity")) if batches(group, search)]
    real = [f"scores-{search}", f"findings-{search}"] if analyses_of(search) else []
    return tables(*simulated, *real)


def report_inputs(wildcards):
    found = search_tables("paper") + imputation_tables()
    found += tables("power-custom") if config["scenarios"] else []
    # The baselines are a target of their own. Where they have been run, they are shown.
    found += [path for path in tables("power-baselines") if Path(path).exists()]
    if wildcards.scope == "study":
        found += search_tables("guided") + gibbs_tables()
        found += tables(*(check for check in ("validation", "calibration") if batches(check)))
    variants = ["paper", "custom"] + ["guided", "authors", "single"] * (wildcards.scope == "study")
    return {"tables": found, "pages": pages(*variants), "status": [status_of(source) for source in FOLDERS]}


rule report_study:
    input:
        unpack(report_inputs),
    output:
        page=f"{RESULTS}/{{scope,paper|study}}.html",
        figures=directory(f"{RESULTS}/{{scope,paper|study}}-figures"),
    log:
        f"{LOGS}/report_study/{{scope}}.log",
    localrule: True
    script:
        "../scripts/report_study.py"


QUICK_INPUTS = tables("power-quick") + [f"{RESULTS}/data/arabidopsis/guided/Blue.html"] * ("arabidopsis" in AT_HAND)


rule all:
    """The paper's study on a cluster, and quick on one machine."""
    default_target: True
    input:
        f"{RESULTS}/paper.html" if ON_CLUSTER else QUICK_INPUTS,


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
        lambda wildcards: search_tables("guided") + pages("guided", "authors"),


rule validation:
    """Noise, XOR, random truths, calibration, and the comparison with a Gibbs sampler."""
    input:
        tables("validation", "calibration"),
        lambda wildcards: gibbs_tables(),


rule study:
    """paper, guided and validation in one report."""
    input:
        f"{RESULTS}/study.html",


rule baselines:
    """MCLR and FBLR, in R."""
    input:
        tables("power-baselines"),


rule custom:
    """The scenarios and data sets of your config."""
    input:
        tables("power-custom") if config["scenarios"] else [],
        pages("custom"),
