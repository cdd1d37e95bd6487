"""The package as users get it: built from the repository, and not the editable copy."""

import os
import shutil
import sys

from support.commands import ROOT, run

import gmjmcmc


def test_a_wheel_holds_all_that_a_fit_and_its_report_need(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.egg-info", "__pycache__")
    )
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, source)
    options = "--quiet", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site"
    built = run(sys.executable, "-m", "pip", "install", *options, source)
    assert built.returncode == 0, built.stderr
    program = (
        "import gmjmcmc, gmjmcmc.study.published as p; p.published('simulations');"
        f"cross = {str(ROOT / 'docs/example/cross.csv')!r};"
        "gmjmcmc.fit(cross, 'weight', effort=0.1).report('a.html');"
        "print(gmjmcmc.__file__, gmjmcmc.__version__)"
    )
    done = run(
        sys.executable,
        "-c",
        program,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    assert done.stdout.split() == [
        str(tmp_path / "site/gmjmcmc/__init__.py"),
        gmjmcmc.__version__,
    ], done.stderr
