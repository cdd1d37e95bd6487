"""Run gmjmcmc, and write each rank's CPU seconds by stage: python staged.py FOLDER fit ...

A stage is one job. All else that rank 0 does, apart from waiting, is the serial stage.
"""

import json
import os
import sys
import time
from collections import Counter
from pathlib import Path

from gmjmcmc.cli.main import main
from gmjmcmc.model.background.markers import _OnMarkers
from gmjmcmc.parallel import ranks, sharing
from gmjmcmc.parallel.chains import ChainJob
from gmjmcmc.parallel.narrowing import _ReadBlocks
from gmjmcmc.search.sampler.genome_scan import GenomeScan
from gmjmcmc.search.sampler.pairs import PairScan

SERIAL = "serial"
STAGES = {
    GenomeScan: "passes",
    _ReadBlocks: "passes",
    _OnMarkers: "kinship",
    PairScan: "pairs",
    ChainJob: "chains",
}
seconds, jobs = Counter(), Counter()


def timed(function, key_of):
    def wrapper(*arguments):
        start = time.thread_time()
        try:
            return function(*arguments)
        finally:
            seconds[key_of(*arguments)] += time.thread_time() - start

    return wrapper


def numbered(kind):
    """Let rank 0 number the jobs as it makes them. The numbers travel with them."""
    make = kind.__init__

    def numbering(job, *arguments):
        make(job, *arguments)
        has_pairs = kind is GenomeScan and job.pairs
        stage = "pairs" if has_pairs else STAGES[kind]
        jobs[kind.__name__] += 1
        job.stage = f"{stage} {kind.__name__} {jobs[kind.__name__]}"

    kind.__init__, kind.run = numbering, timed(kind.run, lambda job, *_: job.stage)


if __name__ == "__main__":
    for kind in STAGES:
        numbered(kind)
    ranks.wait_until = sharing.wait_until = timed(sharing.wait_until, lambda _: "waiting")
    status, rank = main(sys.argv[2:]), os.environ.get("PMI_RANK", "0")
    serial = time.process_time() - seconds.total()
    del seconds["waiting"]
    seconds[SERIAL] = serial * (rank == "0")
    Path(sys.argv[1], f"{rank}.json").write_text(json.dumps(seconds))
    sys.exit(status)
