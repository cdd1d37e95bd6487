# Real data: the paper's two data sets, and any single trait.


def status_of(source):
    return f"{RESULTS}/data/{source}.status"


def is_at_hand(source):
    return all((FOLDERS[source] / name).exists() for name in config["sources"][source]["sha256"])


# A status file that is not empty lists what was wrong. Each new run tries again.
if workflow.is_main_process:
    for status in map(Path, map(status_of, FOLDERS)):
        if status.exists() and (status.stat().st_size or not is_at_hand(status.stem)):
            status.unlink()
AT_HAND = {source for source in FOLDERS if is_at_hand(source)}


def is_available(source):
    """In an input function. Where the files are absent, this waits for the download."""
    if source in AT_HAND:
        return True
    return not Path(checkpoints.download_data.get(source=source).output.status).read_text()


def analyses_of(*variants):
    chosen = [got for got in ANALYSES.values() if got.variant in variants]
    return [
        got
        for got in chosen
        if is_wanted(got.trait, "traits") and (not got.source or is_available(got.source))
    ]


def result_of(analysis, suffix=".h5"):
    return f"{RESULTS}/data/{analysis.name}{suffix}"


def analysis_inputs(wildcards):
    analysis = ANALYSES[wildcards.analysis]
    inputs = {"data": analysis.files, "others": files_of_fit(analysis.files, analysis.options)}
    return inputs | ({"status": ancient(status_of(analysis.source))} if analysis.source else {})


def analysis_stamps(wildcards):
    """Stamp only the user's files, since the workflow itself may yet write the others."""
    return [] if ANALYSES[wildcards.analysis].source else stamps_of(analysis_inputs(wildcards)["others"])


def file_megabytes(wildcards):
    return megabytes_of(ANALYSES[wildcards.analysis].files)


# A failed download is no error, so that the simulations and their report still finish.
checkpoint download_data:
    output:
        status=f"{RESULTS}/data/{{source,arabidopsis|drosophila}}.status",
    log:
        f"{LOGS}/download_data/{{source}}.log",
    localrule: True
    params:
        folder=lambda wildcards: str(FOLDERS[wildcards.source]),
        source=lambda wildcards: config["sources"][wildcards.source],
    script:
        "../scripts/download_data.py"


rule convert_drosophila:
    input:
        samples=lambda wildcards: [
            FOLDERS["drosophila"] / name for name in BACKCROSSES[wildcards.cross]
        ],
        status=ancient(status_of("drosophila")),
    output:
        table=f"{RESULTS}/data/{{cross,simulans|mauritiana}}.csv",
    log:
        f"{LOGS}/convert_drosophila/{{cross}}.log",
    localrule: True
    params:
        linkage_map=config["drosophila_map"],
    script:
        "../scripts/convert_drosophila.py"


rule fit_trait:
    input:
        unpack(analysis_inputs),
    output:
        result=f"{RESULTS}/data/{{analysis,[^/]+/[^/]+/[^/]+}}.h5",
    log:
        f"{LOGS}/fit_trait/{{analysis}}.log",
    threads: 1 if ON_CLUSTER else RANKS
    resources:
        **mpi_resources(lambda wildcards: 20 + file_megabytes(wildcards), file_megabytes),
    params:
        arguments=lambda wildcards: shlex.join(
            [f"--seed={config['seed']}"] * ("seed" not in ANALYSES[wildcards.analysis].options)
            + ANALYSES[wildcards.analysis].arguments()
        ),
        stamps=analysis_stamps,
    shell:
        "{LAUNCH} -m gmjmcmc fit {input.data:q} {params.arguments} --ranks {RANKS}"
        " --output {output.result:q} > {log:q} 2>&1"


rule report_trait:
    input:
        result=f"{RESULTS}/data/{{analysis}}.h5",
    output:
        page=f"{RESULTS}/data/{{analysis,[^/]+/[^/]+/[^/]+}}.html",
    log:
        f"{LOGS}/report_trait/{{analysis}}.log",
    localrule: True
    shell:
        "{PYTHON} -m gmjmcmc report {input.result:q} --output {output.page:q} > {log:q} 2>&1"


def compared_analyses(wildcards):
    return analyses_of("paper") if wildcards.search == "paper" else analyses_of("guided", "authors")


rule compare_with_paper:
    input:
        results=lambda wildcards: [result_of(got) for got in compared_analyses(wildcards)],
    output:
        scores=f"{RESULTS}/tables/scores-{{search,paper|guided}}.csv",
        findings=f"{RESULTS}/tables/findings-{{search,paper|guided}}.csv",
    log:
        f"{LOGS}/compare_with_paper/{{search}}.log",
    localrule: True
    script:
        "../scripts/compare_with_paper.py"
