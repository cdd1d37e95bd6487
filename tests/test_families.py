"""A family is one file and one line."""

import os
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.builders import observations, resolved
from support.commands import ROOT, run

from gmjmcmc import InputError
from gmjmcmc.families import family_named
from gmjmcmc.jit.cache import PACKAGE
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.simulate.scenarios import Scenario

PROGRAM = """
import gmjmcmc
gmjmcmc.fit("data.csv", "Y", family="geometric", chains=2).report("page.html")
result = gmjmcmc.fit("data.csv", "Y", family="geometric", chains=2, search="guided")
result.models.to_csv("models.csv")
result.predict("data.csv").to_csv("predicted.csv")
"""


@pytest.mark.long
def test_a_fourth_family_runs_from_the_file_to_the_report(tmp_path):
    families = shutil.copytree(PACKAGE, tmp_path / "gmjmcmc") / "families"
    shutil.copy(ROOT / "tests/support/geometric.py", families)
    names = families / "__init__.py"
    names.write_text(names.read_text().replace('"poisson",\n', '"poisson",\n    "geometric",\n'))
    random = np.random.default_rng(0)
    markers = random.integers(2, size=(600, 6))
    rule = markers[:, 0] & markers[:, 1]
    trait = random.geometric(1 / (2 + 5 * rule)) - 1
    frame = pd.DataFrame(markers, columns=[f"X{number}" for number in range(1, 7)])
    frame.assign(Y=trait).to_csv(tmp_path / "data.csv", index=False)

    environment = os.environ | {"GMJMCMC_CACHE": str(tmp_path / "cache")}
    done = run(sys.executable, "-c", PROGRAM, cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr

    means = np.where(rule, trait[rule == 1].mean(), trait[rule == 0].mean())
    fitted, null = (stats.geom.logpmf(trait + 1, 1 / (1 + m)).sum() for m in (means, trait.mean()))
    best = pd.read_csv(tmp_path / "models.csv").iloc[0]
    assert best["expression"] == "X1 & X2"
    assert best["log_posterior"] == pytest.approx(fitted - null - np.log(600**0.5 * 60), abs=1e-4)
    assert pd.read_csv(tmp_path / "predicted.csv")["best_model"].tolist() == pytest.approx(means)
    assert "the wait for Y is multiplied by" in (tmp_path / "page.html").read_text()


def test_an_unknown_family_is_an_error_everywhere():
    data = observations(np.eye(8), np.arange(8))
    settings, data.family = resolved(data), "gamma"
    for use in (
        lambda: family_named("gamma"),
        lambda: KernelInputs(data, settings),
        lambda: Scenario({}, "gamma").simulate(1),
    ):
        with pytest.raises(InputError, match="no family 'gamma'"):
            use()
