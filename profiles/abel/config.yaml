# Abel, the cluster of the paper: whole nodes of 16 cores and 64 GB, so 32 chains take two nodes.
executor: slurm
jobs: 50
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 120

default-resources:
  slurm_account: "nn0000k"  # your project
  mpi_launcher: "srun --mpi=pmix --kill-on-bad-exit"
  mpi_ranks: 32
  mpi_ranks_per_node: 16
  # 16 ranks of 3,900 MB fill a node, so a retry asks for more time but not for more memory.
  mpi_mem_mb_per_rank: 3900
  # Run before the launcher. Abel gives each job a scratch folder in $SCRATCH.
  mpi_setup: "source /cluster/bin/jobsetup && module load openmpi.gnu && export TMPDIR=$SCRATCH"
