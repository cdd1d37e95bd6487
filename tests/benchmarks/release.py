"""CPU seconds of whole fits on one core, taking turns with the last release from git."""

import io
import subprocess
import tarfile

import numpy as np
from measuring import COMMAND, one_core, public_data, run_process

from gmjmcmc.simulate.crosses import Cross

RELEASE, MICE_SEEDS, CROSSES = "3cb004d", 3, 9


def measure(folder):
    archive = subprocess.run(["git", "archive", RELEASE, "src"], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / RELEASE, filter="data")
    mice, result = public_data() / "mice_full", folder / "release.h5"
    files = mice / "mice.bed", "--phenotypes", mice / "phenotypes.tsv", "--trait=CD8"
    fits = {"CD8 of the mice": [(*files, f"--seed={seed + 1}") for seed in range(MICE_SEEDS)]}
    for number in range(CROSSES):
        Cross(rule_effect=1.2).simulate([12, number]).write(path := folder / f"cross{number}.csv")
        fits.setdefault("The F2", []).append((path, "--trait=Y"))

    def both(words):
        seconds = []
        for environment in {}, {"PYTHONPATH": str(folder / RELEASE / "src")}:
            result.unlink(missing_ok=True)
            seconds.append(run_process(*COMMAND, "fit", *words, "-o", result, **environment))
        return [process.cpu_seconds for process in seconds]

    with one_core():
        both(fits["The F2"][0])  # compiles the release's kernels
        for name, runs in fits.items():
            now, then = np.mean([both(words) for words in runs], axis=0)
            seconds = {"mean seconds": f"{now:.1f}", f"in {RELEASE}": f"{then:.1f}"}
            yield {"data": name, "fits": len(runs)} | seconds | {"ratio": f"{now / then:.2f}"}
