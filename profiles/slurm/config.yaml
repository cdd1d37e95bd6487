executor: slurm
jobs: 50
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# All that a site has to set is here.
default-resources:
  # slurm_account: "my-account"
  # slurm_partition: "normal"
  # pmi2 suits the mpich wheel. A site's Open MPI wants --mpi=pmix.
  mpi_launcher: "srun --mpi=pmi2 --kill-on-bad-exit"
  mpi_ranks: 8
  # mpi_mem_mb_per_rank: 0  # for a partition that forbids asking for memory
