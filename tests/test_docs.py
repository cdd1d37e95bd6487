"""The tutorial's commands run, and the docs keep up with the code."""

import doctest
import importlib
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
from gmjmcmc.study.doc_tables import TABLES
from gmjmcmc.study.docs import fill_page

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
    _, expression, *sentences = blocks("tutorial.md", "text").splitlines()
    best = gmjmcmc.load(tmp_path / "weight.h5").rules.iloc[0]
    size, share = map(float, re.search(r"by +(\S+) .* (\d+)% of", " ".join(sentences)).groups())
    assert expression == best["expression"] and best["probability"] > 0.97
    assert abs(size - best["effect"]) < 0.1 and abs(share / 100 - best["variance_explained"]) < 0.02
    assert "1 of 1 rule replicated" in shell.stdout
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


def test_the_examples_in_the_docstrings(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "example", tmp_path / "docs/example")
    monkeypatch.chdir(tmp_path)
    result = gmjmcmc.fit("docs/example/cross.csv", "weight", covariates="sex")
    result.save("weight.h5")
    for name in "api", "result", "plots", "estimators":
        module = importlib.import_module(f"gmjmcmc.{name}")
        outcome = doctest.testmod(module, extraglobs={"gmjmcmc": gmjmcmc, "result": result})
        assert outcome.attempted and not outcome.failed, name


def test_the_workflow_writes_a_table_and_leaves_one_without_results(tmp_path):
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks/rates.csv").write_text("tree,rate\nA | B,1.50\n")
    blocks = (
        "<!-- table benchmark-rates -->\n{}<!-- end -->\n<!-- table crosses -->\nold\n<!-- end -->"
    )
    (page := tmp_path / "page.md").write_text(blocks.format("old\n"))
    assert fill_page(page, tmp_path) == ["crosses"]
    assert page.read_text() == blocks.format("| tree | rate |\n| --- | --- |\n| A \\| B | 1.50 |\n")


def test_every_table_of_figures_has_a_writer_and_is_filled():
    pages = "".join(page.read_text() for page in [ROOT / "README.md", *DOCS.glob("*.md")])
    names = re.findall(r"<!-- table ([\w-]+) -->\n\|", pages)
    assert len(names) == pages.count("<!-- end -->") - pages.count("`<!-- end -->`")
    assert {name for name in names if not name.startswith("benchmark-")} == TABLES.keys()
