import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from support.builders import planted
from support.commands import cli
from support.files import write_vcf

import gmjmcmc

SHORT = {"chains": 2, "effort": 0.1}
AWKWARD = {
    "Y": "<i>$\\height$</i>",
    "X1": "<script>document.title='run'</script>",
    "X2": '"><b>$x_{',
    "X3": "{{7*7}}",
}
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


def opened(browser, result, folder):
    """The page, once it is known to have loaded cleanly from its one file."""
    result.save(folder / "a.h5")
    cli("report", folder / "a.h5", "-o", folder / "a.html")
    page, problems, requests = browser.new_page(viewport={"width": 700, "height": 900}), [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "a.html").as_uri())
    assert not problems and all(url == page.url or url.startswith("data:") for url in requests)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page


@pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
def test_the_page_opens_with_its_findings_and_names_stay_text(browser, tmp_path):
    result = gmjmcmc.fit(pd.DataFrame(planted()).rename(columns=AWKWARD), AWKWARD["Y"])
    page = opened(browser, result, tmp_path)
    assert page.title() == f"Logic regression of {AWKWARD['Y']}"
    assert page.locator("script, i").count() == 0
    findings = page.inner_text("#findings")
    assert (
        f"Where {AWKWARD['X1']} is 1 and {AWKWARD['X2']} is 0" in findings
        and "{{7*7}} is 1" in findings
    )
    assert [
        page.locator(f"#{part} img").count() for part in ("genome", "rules", "convergence")
    ] == [1, 4, 1]
    assert "300 rows" in page.inner_text("#input") and "--chains 4" in page.inner_text("#settings")


def test_noise_reads_as_no_finding(browser, tmp_path):
    result = gmjmcmc.fit(planted(effect=0), "Y")
    assert opened(browser, result, tmp_path).inner_text(".lead").startswith("No marker")


def test_separation_is_said_in_words(browser, tmp_path):
    data = planted()
    result = gmjmcmc.fit(data | {"Y": data["X1"] & data["X2"]}, "Y", prior="jeffreys")
    assert "no finite estimate" in opened(browser, result, tmp_path).inner_text("#findings")


def test_the_mice_have_their_four_loci(browser, tmp_path, public_data):
    mice = public_data / "mice"
    result = gmjmcmc.fit(
        mice / "hs_mice.bed", "black", phenotypes=mice / "hs_mice.pheno.tsv", **SHORT
    )
    findings = opened(browser, result, tmp_path).inner_text("#findings")
    assert all(name in findings for name in ("rs13477796", "rs6300182", "rs6180537", "rs13480288"))


def test_the_plots_are_figures_of_the_result():
    data = planted()
    result = gmjmcmc.fit(data, "Y", **SHORT)
    assert all(
        isinstance(plot(result), Figure) for plot in (gmjmcmc.plot_genome, gmjmcmc.plot_convergence)
    )
    assert {text.get_text() for text in gmjmcmc.plot_tree(result, "X1 & ~X2").axes[0].texts} == {
        "AND",
        "X1",
        "not X2",
    }
    means = [
        bar.lines[0].get_ydata()[0] for bar in gmjmcmc.plot_groups(result, "X3").axes[0].containers
    ]
    assert means == pytest.approx([np.mean(data["Y"][data["X3"] == value]) for value in (0, 1)])


@pytest.mark.parametrize(("cross", "others"), [("inbred", "CC"), ("none", "CC/CT")])
def test_inbred_lines_are_not_said_to_be_heterozygous(browser, tmp_path, cross, others):
    random = np.random.default_rng(0)
    is_t = random.random((400, 4)) < 0.5
    calls = np.where(is_t, "1/1", "0/0").T
    records = [(str(at + 1), 100, f"m{at}", "C", "T", got) for at, got in enumerate(calls)]
    path = write_vcf(tmp_path / "a.vcf", ids := [f"line{row}" for row in range(400)], records)
    trait = 3.0 * (is_t[:, 0] & ~is_t[:, 1]) + random.normal(size=400)
    pd.DataFrame({"id": ids, "y": trait}).to_csv(tmp_path / "y.csv", index=False)
    result = gmjmcmc.fit(path, "y", phenotypes=tmp_path / "y.csv", cross=cross)
    findings = opened(browser, result, tmp_path).inner_text("#findings")
    assert f"Where m0 is TT and m1 is {others} (" in findings
