# How a job launches MPI ranks, and what it asks a cluster for.


def site(name, default=None):
    """A value from the profile's default-resources."""
    resource = (workflow.resource_settings.default_resources or {}).get(name)
    text = "" if resource is None or resource.raw is None else str(resource.raw)
    return int(text) if text.isdigit() else text or default


ON_CLUSTER = site("mpi_launcher") is not None
RANKS = site("mpi_ranks", 8) if ON_CLUSTER else min(config["local_ranks"], workflow.cores or 1)
RANKS_PER_NODE, MEMORY_PER_RANK = site("mpi_ranks_per_node"), site("mpi_mem_mb_per_rank")
# The environment is not always activated, so mpiexec is looked for beside the interpreter first.
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
LAUNCHER = site("mpi_launcher", shlex.quote(MPIEXEC))
# On a cluster the plugin itself starts a job of one rank.
START = "" if ON_CLUSTER and RANKS == 1 else f"{LAUNCHER} -n {RANKS}"
LAUNCH = f"{site('mpi_setup', 'true')} && {START} {PYTHON}"


def launcher_problem():
    """The plugin's job lacks the variables by which mpirun and mpiexec find its nodes."""
    program, *options = shlex.split(LAUNCHER)
    if Path(program).name.startswith(("mpirun", "mpiexec", "orterun", "prterun")):
        is_one_node = "mpiexec" in program and (RANKS_PER_NODE or 0) >= RANKS
        return "" if is_one_node else "it would fail, or put all ranks on the first node"
    words = " ".join(options).replace("=", " ").split()
    kind = dict(zip(words, words[1:])).get("--mpi")
    if kind == "none":
        return "its ranks could not reach each other"
    if kind and Path(program).name == "srun" and shutil.which(program):
        listing = subprocess.run([program, "--mpi=list"], capture_output=True, text=True)
        offered = (listing.stdout + listing.stderr).replace(",", " ").split()
        if "none" in offered and kind not in offered:
            return f"srun --mpi=list does not offer {kind}"
    return ""


if ON_CLUSTER and RANKS > 1 and workflow.is_main_process and (problem := launcher_problem()):
    raise WorkflowError(
        f"The profile's mpi_launcher, {LAUNCHER}, cannot work in a Slurm job of Snakemake: "
        f"{problem}. Use srun --mpi=pmi2 for MPICH or srun --mpi=pmix for Open MPI, or set "
        "mpi_ranks: 1."
    )


def growing(amount):
    """A resource that doubles with each attempt."""
    return lambda wildcards, attempt: math.ceil(amount(wildcards)) * 2 ** (attempt - 1)


def rank_layout():
    """The plugin refuses an MPI job of one task, and one task for each node."""
    if RANKS == 1:
        return {}
    layout = {"mpi": LAUNCHER.split()[0]}
    if RANKS_PER_NODE:
        layout["nodes"] = math.ceil(RANKS / RANKS_PER_NODE)
    if (RANKS_PER_NODE or 1) > 1:
        return layout | {"tasks_per_node": min(RANKS_PER_NODE, RANKS)}
    return layout | {"tasks": RANKS}


def mpi_resources(cpu_minutes, data_megabytes):
    if not ON_CLUSTER:
        return {}
    memory = MEMORY_PER_RANK or growing(lambda wildcards: 1200 + 3 * data_megabytes(wildcards))
    return (
        rank_layout()
        | ({"mem_mb": 0} if MEMORY_PER_RANK == 0 else {"mem_mb_per_cpu": memory})
        | {
            "cpus_per_task": 1,
            # The default is four chains, so more ranks than that may not shorten a job.
            "runtime": growing(lambda wildcards: 10 + 2 * cpu_minutes(wildcards) / min(RANKS, 4)),
        }
    )


def serial_resources(minutes):
    memory = 0 if MEMORY_PER_RANK == 0 else growing(lambda wildcards: 1500)
    return {"mem_mb": memory, "runtime": growing(minutes)}


def megabytes_of(files):
    return sum(path.stat().st_size for path in map(Path, files) if path.is_file()) / 1e6
