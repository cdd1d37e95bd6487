import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from support.builders import planted
from support.commands import cli
from support.files import write_vcf
from support.mapped import fitted_lines, write_genes

import gmjmcmc
from gmjmcmc.posterior.findings import findings_of
from gmjmcmc.report.interaction import genotype_figure
from gmjmcmc.report.sentences import effect_sentence
from gmjmcmc.result import posterior_of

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


def opened(browser, result, folder, *words):
    """The page, once it is known to have loaded cleanly from its one file."""
    result.save(folder / "a.h5")
    cli("report", folder / "a.h5", "-o", folder / "a.html", *words)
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
    assert page.title() == f"Loci and interactions of {AWKWARD['Y']}"
    assert page.locator("script, i").count() == 0
    findings = page.inner_text("#findings")
    assert f"Where {AWKWARD['X1']} is 1 and {AWKWARD['X2']} is 0" in findings
    assert "{{7*7}}" in findings and "1 vs 0 at {{7*7}}" in page.text_content("#regions")
    assert [
        page.locator(f"#{part} img").count() for part in ("genome", "rules", "convergence")
    ] == [1, 2, 1]
    assert "300 rows" in page.text_content("#input")
    assert "--chains 4" in page.text_content("#settings")


def test_the_first_screen_says_what_how_large_and_how_sure_and_all_can_be_saved(browser, tmp_path):
    result = fitted_lines()
    page = opened(browser, result, tmp_path, "--genes", write_genes(tmp_path / "a.gff"))
    row, share = page.locator(".findings tbody tr").first, result.rules["variance_explained"][0]
    for width, height in (1280, 720), (390, 844):
        page.set_viewport_size({"width": width, "height": height})
        assert row.evaluate("row => row.getBoundingClientRect().bottom") < height
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        wanted = "rule 1", "chr 1: 0.06 Mb", ">0.99", f"{share:.0%}", "ONE; TWO"
        assert [text for text in wanted if text not in row.inner_text()] == []
    page.click(".findings a[href='#region-3']")
    assert page.locator("#region-3 img").first.is_visible()
    for name, start in (
        ("genome.pdf", b"%PDF"),
        ("genome.svg", b"<?xml"),
        ("findings.csv", b"kind,"),
    ):
        with page.expect_download() as download:
            page.click(f"a[download='{name}']")
        assert download.value.path().read_bytes().startswith(start)
    assert pd.read_csv(download.value.path())["variance_explained"][0] == pytest.approx(share)
    methods = page.inner_text("#methods")
    wanted = gmjmcmc.__version__, "400 individuals", "2 chains", "seed 1", "10.1214/18-BA1141"
    assert [text for text in wanted if text not in methods] == []


def test_an_or_that_holds_for_most_is_said_as_the_and_of_the_few():
    data = planted()
    is_few = data["X1"] + data["X2"] == 0
    trait = 5.0 * is_few + np.random.default_rng(0).standard_normal(300)
    posterior = posterior_of(gmjmcmc.fit(data | {"Y": trait}, "Y", transform="none", **SHORT))
    rule = findings_of(posterior)[0]
    assert rule.row["expression"] == "X1 | X2"
    said = effect_sentence(rule.for_the_few(posterior.record), posterior.record)
    assert said.startswith(f"Where X1 is 0 and X2 is 0 ({is_few.sum()} of 300 individuals)")
    size, lower, upper = map(
        float, re.search(r"higher by (\S+) .* (\S+) to (\S+)\)", said).groups()
    )
    assert lower < size == pytest.approx(trait[is_few].mean() - trait[~is_few].mean(), abs=0.05)
    assert size < upper


def test_dosages_that_never_reach_two_copies_are_drawn_as_two_genotypes():
    random = np.random.default_rng(0)
    dosages = random.uniform(0, 1.3, (200, 3)).round(2)
    frame = pd.DataFrame(dosages).add_prefix("rs").assign(y=dosages[:, 0] + random.normal(size=200))
    record = posterior_of(gmjmcmc.fit(frame, "y", **SHORT)).record
    assert len(set(record.additive.leaves[0])) == 1
    ticks = [got.get_text() for got in genotype_figure(record, 0).axes[0].get_xticklabels()]
    carriers = (dosages[:, 0] > 0.5).sum()
    assert [tick.split("\n")[0] for tick in ticks] == ["0", "1/2"]
    assert int(ticks[1].split()[1]) == pytest.approx(carriers, abs=2)


def test_the_close_view_has_the_markers_and_genes_of_its_region(tmp_path):
    figure = gmjmcmc.plot_region(fitted_lines(), "m17", genes=write_genes(tmp_path / "a.gff"))
    places, probabilities = figure.axes[0].lines[0].get_data()
    assert places[probabilities.argmax()] == 0.06
    assert [text.get_text() for text in figure.axes[1].texts] == ["TWO"]
    with pytest.raises(gmjmcmc.InputError, match="no marker 'm99'"):
        gmjmcmc.plot_region(fitted_lines(), "m99")


def test_noise_reads_as_no_finding(browser, tmp_path):
    result = gmjmcmc.fit(planted(effect=0), "Y")
    assert opened(browser, result, tmp_path).inner_text(".lead").startswith("No marker")


def test_separation_is_said_in_words(browser, tmp_path):
    data = planted()
    result = gmjmcmc.fit(data | {"Y": data["X1"] & data["X2"]}, "Y", prior="jeffreys")
    assert "no finite estimate" in opened(browser, result, tmp_path).inner_text("#rules")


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
