"""CPU seconds of whole fits on one core, beside those of the last release from git."""

import io
import json
import subprocess
import tarfile

import numpy as np
import pandas as pd
from measuring import COMMAND, one_core, public_data, run_process

from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.simulate.crosses import Cross

RELEASE, MICE_SEEDS, CROSSES = "3cb004d", 3, 9


def fits_to_compare(folder):
    """List the arguments of each fit, by the name of its row."""
    data, fits = public_data(), {}

    def trait_of(stem, trait):
        bed = next((data / stem).glob("*.bed"))
        return bed, "--phenotypes", data / stem / "phenotypes.tsv", f"--trait={trait}"

    for number in range(CROSSES):
        Cross(rule_effect=1.2).simulate([12, number]).write(path := folder / f"cross{number}.csv")
        fits.setdefault("The F2", []).append((path, "--trait=Y"))
    mice = trait_of("mice_full", "CD8")
    fits["CD8 of the mice"] = [(*mice, f"--seed={seed + 1}") for seed in range(MICE_SEEDS)]
    for trait in "IndolaceticAcid", "Zeocin":
        fits[f"{trait} of the large yeast cross"] = [trait_of("yeast_large", trait)]
    fits["ovar"] = [(data / "rqtl/ovar.csv", "--trait=onm", "--covariates=cross")]
    return fits


def timed_fit(folder, words, **environment):
    """Give a fit's CPU seconds, and whether it converged."""
    (result := folder / "release.h5").unlink(missing_ok=True)
    seconds = run_process(*COMMAND, "fit", *words, "-o", result, **environment).cpu_seconds
    return seconds, Posterior.load(result).diagnostics.converged


def fits_of_release(folder, fits):
    """Time the release. That takes 20 minutes, so its figures are kept in the folder."""
    kept = folder / f"{RELEASE}.json"
    if not kept.exists():
        source = subprocess.run(["git", "archive", RELEASE, "src"], capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(source.stdout)) as files:
            files.extractall(folder / RELEASE, filter="data")
        path = {"PYTHONPATH": str(folder / RELEASE / "src")}
        timed_fit(folder, fits["The F2"][0], **path)  # compiles the release's kernels
        runs = {name: [timed_fit(folder, got, **path) for got in fits[name]] for name in fits}
        kept.write_text(json.dumps(runs))
    return json.loads(kept.read_text())


def measure(folder):
    fits = fits_to_compare(folder)
    with one_core():
        for name, earlier in fits_of_release(folder, fits).items():
            now = pd.DataFrame([timed_fit(folder, words) for words in fits[name]])
            then, converged = np.mean(earlier, axis=0)[0], sum(got[1] for got in earlier)
            yield {
                "data": name,
                "fits": len(now),
                "mean seconds": f"{now[0].mean():.1f}",
                f"in {RELEASE}": f"{then:.1f}",
                "ratio": f"{now[0].mean() / then:.2f}",
                "converged": now[1].sum(),
                f"converged in {RELEASE}": converged,
            }
