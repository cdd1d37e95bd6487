"""One job of the study: a run of replicates in a single launch of the MPI ranks.

Each fit is saved when it ends, and a later job reuses it if its data and settings are the same.
"""

import argparse
import dataclasses
import json
import sys
import time
from pathlib import Path
from typing import Any

from gmjmcmc.common.files import write_text
from gmjmcmc.common.process import prepare_process
from gmjmcmc.parallel.fitting import fit_dataset, settings_for
from gmjmcmc.parallel.team import Team
from gmjmcmc.parallel.traits import finished_fit
from gmjmcmc.study.experiments import Experiment
from gmjmcmc.study.jobs import run_job
from gmjmcmc.study.pair_tests import pair_tests
from gmjmcmc.study.records import record_of


def run_batch(
    experiment: Experiment, seed: int, replicates: range, folder: Path, team: Team
) -> list[dict[str, Any]]:
    """Fit the replicates that the folder does not yet hold, and return a record of every fit."""
    folder.mkdir(parents=True, exist_ok=True)
    records = []
    for replicate in replicates:
        for point, value in enumerate(experiment.values):
            start, sample = time.monotonic(), experiment.simulate(seed, replicate, point)
            path = folder / (f"{replicate}-{point}.h5" if experiment.varied else f"{replicate}.h5")
            settings = dataclasses.replace(
                experiment.fit_settings(seed, replicate, point), family=sample.family
            )
            dataset = sample.dataset(settings, path)
            settings = settings_for(dataset, settings, team.size)
            finished = finished_fit(path, dataset, settings)
            posterior = finished or fit_dataset(dataset, settings, team)
            if not finished:
                posterior.save(path)
            record = {"replicate": replicate, "value": value} | record_of(
                posterior, dataset, sample
            )
            records.append(record | (pair_tests(sample) if experiment.group == "forms" else {}))
            verb = "reused" if finished else "fitted"
            print(f"{verb} {path} in {time.monotonic() - start:.1f} s", file=sys.stderr, flush=True)
    return records


def main() -> int:
    """Run the command of the workflow's rule fit_replicates, and return its exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiment", type=Experiment.from_json, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--replicates", type=int, nargs=2, required=True, metavar=("FIRST", "LAST"))

    def program(given: argparse.Namespace, team: Team) -> None:
        replicates = range(given.replicates[0], given.replicates[1] + 1)
        records = run_batch(given.experiment, given.seed, replicates, given.folder, team)
        write_text(
            given.output, json.dumps({"experiment": vars(given.experiment), "fits": records})
        )

    return run_job(parser, program)


if __name__ == "__main__":
    prepare_process()
    sys.exit(main())
