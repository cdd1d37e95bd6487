"""The tutorial's commands run, and the docs keep up with the code."""

import os
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import yaml
from support.commands import ROOT, run

import gmjmcmc
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.options import flag_of
from gmjmcmc.settings.reading import Reading

DOCS = ROOT / "docs"


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))


def test_the_tutorial(tmp_path):
    shutil.copytree(DOCS / "example", tmp_path / "docs/example")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = run(
        "bash", "-ec", blocks("tutorial.md", "sh"), cwd=tmp_path, env=os.environ | {"PATH": path}
    )
    assert shell.returncode == 0, shell.stderr
    python = run(
        sys.executable,
        "-c",
        blocks("tutorial.md", "python") + blocks("results.md", "python"),
        cwd=tmp_path,
    )
    assert python.returncode == 0, python.stderr
    shown, best = (
        blocks("tutorial.md", "text").splitlines()[1].split(),
        gmjmcmc.load(tmp_path / "weight.h5").trees.iloc[0],
    )
    assert (
        " ".join(shown[:3]) == best["expression"]
        and abs(float(shown[3]) - best["probability"]) < 0.03
    )
    assert len(pd.read_csv(tmp_path / "predicted.csv")) == 300
    assert (tmp_path / "weight.html").exists() and (tmp_path / "genome.png").exists()


def test_every_option_public_name_and_config_key_is_documented():
    reference, workflow = ((DOCS / page).read_text() for page in ("reference.md", "workflow.md"))
    flags = [f"`{flag_of(name)}`" for name in Settings.described() | Reading.described()]
    assert [name for name in flags + gmjmcmc.__all__ if name not in reference] == []
    keys = yaml.safe_load((ROOT / "workflow/config/config.yaml").read_text())
    assert [key for key in keys if f"`{key}`" not in workflow] == []


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", got.lower().replace(" ", "-")) for got in headings
                ], anchor
