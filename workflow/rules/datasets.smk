# The user's own data sets: their traits in a few jobs, and one page over all of them.


def dataset_inputs(wildcards):
    entry = config["datasets"][wildcards.dataset]
    return files_of_fit(entry["file"], entry.get("options", {}))


def trait_count(entry):
    """The traits of a pattern are known only once a job has read the data."""
    return sum(48 if is_pattern(name) else 1 for name in entry["traits"])


def job_count(entry):
    return entry.get("jobs") or math.ceil(trait_count(entry) / 12)


def dataset_megabytes(wildcards):
    """Give the megabytes that a fit holds. A working set counts as at most 1,000."""
    from gmjmcmc.formats.inventory import is_read_in_blocks

    files, options = dataset_inputs(wildcards), config["datasets"][wildcards.dataset].get("options", {})
    in_blocks = megabytes_of(file for file in files if is_read_in_blocks(Path(file)))
    return megabytes_of(files) - max(in_blocks - 1000, 0) * Settings.picked_from(options).has_working_set


def dataset_minutes(wildcards):
    traits = math.ceil(trait_count(config["datasets"][wildcards.dataset]) / int(wildcards.jobs))
    passes = megabytes_of(dataset_inputs(wildcards)) / 100
    return 20 + traits * (2 + dataset_megabytes(wildcards) + passes)


def dataset_entry(wildcards):
    entry = config["datasets"][wildcards.dataset]
    options = {"seed": config["seed"]} | ({"chains": "auto"} if ON_CLUSTER else {})
    options |= entry.get("options", {})
    return json.dumps({"file": entry["file"], "traits": entry["traits"], "options": options})


def dataset_listings(wildcards):
    jobs = job_count(config["datasets"][wildcards.dataset])
    folder = f"{RESULTS}/data/{wildcards.dataset}/jobs"
    return [f"{folder}/{job}-of-{jobs}.json" for job in range(1, jobs + 1)]


def dataset_genes(wildcards):
    return list(filter(None, [config["datasets"][wildcards.dataset].get("genes")]))


def replication_inputs(wildcards):
    entry = config["datasets"][wildcards.dataset]["replication"]
    return files_of_fit(entry["file"], entry.get("options", {}))


def replication_minutes(wildcards):
    traits = trait_count(config["datasets"][wildcards.dataset])
    return 10 + traits * (1 + megabytes_of(replication_inputs(wildcards)) / 50)


DATASET_REPLICATIONS = [
    f"{RESULTS}/data/{name}/replication.csv"
    for name, entry in config["datasets"].items()
    if "replication" in entry
]
DATASET_PAGES = [f"{RESULTS}/data/{name}/traits.html" for name in config["datasets"]]


# The traits' HDF5 files are no declared output, as Snakemake would delete them when a job fails.
rule fit_dataset:
    input:
        dataset_inputs,
    output:
        listing=f"{RESULTS}/data/{{dataset,[^/]+}}/jobs/{{job,[0-9]+}}-of-{{jobs,[0-9]+}}.json",
    log:
        f"{LOGS}/fit_dataset/{{dataset}}/{{job}}-of-{{jobs}}.log",
    threads: 1 if ON_CLUSTER else RANKS
    resources:
        **mpi_resources(dataset_minutes, dataset_megabytes),
    params:
        entry=dataset_entry,
        stamps=lambda wildcards: stamps_of(dataset_inputs(wildcards)),
        folder=lambda wildcards: f"{RESULTS}/data/{wildcards.dataset}/custom",
    shell:
        "{LAUNCH} -m gmjmcmc.study.datasets --ranks {RANKS} --entry {params.entry:q}"
        " --part {wildcards.job} {wildcards.jobs} --folder {params.folder:q}"
        " --output {output.listing:q} > {log:q} 2>&1"


rule report_dataset:
    input:
        listings=dataset_listings,
        genes=dataset_genes,
    output:
        table=f"{RESULTS}/data/{{dataset,[^/]+}}/traits.csv",
        page=f"{RESULTS}/data/{{dataset,[^/]+}}/traits.html",
    log:
        f"{LOGS}/report_dataset/{{dataset}}.log",
    localrule: True
    script:
        "../scripts/report_dataset.py"


rule replicate_dataset:
    input:
        listings=dataset_listings,
        sample=replication_inputs,
    output:
        table=f"{RESULTS}/data/{{dataset,[^/]+}}/replication.csv",
    log:
        f"{LOGS}/replicate_dataset/{{dataset}}.log",
    resources:
        **serial_resources(replication_minutes),
    params:
        entry=lambda wildcards: config["datasets"][wildcards.dataset]["replication"],
        stamps=lambda wildcards: stamps_of(replication_inputs(wildcards)),
    script:
        "../scripts/replicate_dataset.py"
