#!/bin/bash
# Inside with-slurm: start the given Snakemake command, cancel its job once some fits are done,
# and run the same command again.
set -u
"$@" > first.log 2>&1 &
snakemake=$!
until [ "$(find results/fits -name '*.h5' 2>/dev/null | wc -l)" -ge 2 ]; do
  kill -0 "$snakemake" || exit 1
  sleep 0.1
done
scancel --user "$(id -u)"
wait "$snakemake" && exit 1
cp -a results/fits fits-before
"$@" > second.log 2>&1
