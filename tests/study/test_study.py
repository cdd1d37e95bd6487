import functools
import hashlib
import http.server
import threading

import numpy as np
import pandas as pd
import pytest
from support import twins
from support.builders import observations, resolved
from support.files import leaf_columns, read

from gmjmcmc.cli.main import build_parser
from gmjmcmc.logic.tree import Leaf
from gmjmcmc.simulate.crosses import Cross
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS
from gmjmcmc.study import metrics
from gmjmcmc.study.analyses import BACKCROSSES, RealAnalysis
from gmjmcmc.study.crosses import crosses_table
from gmjmcmc.study.downloads import provide_files
from gmjmcmc.study.drosophila import as_rqtl
from gmjmcmc.study.experiments import Experiment, all_experiments
from gmjmcmc.study.gibbs import gibbs_inclusion

PAIRS = ["~X1 & X4", "X5 & X9", "X8 & X11"]


def fit_with(truth, trees, terms=()):
    found = {"trees": dict.fromkeys(trees, 0.9) | {"X40": 0.5}, "terms": dict.fromkeys(terms, 0.9)}
    return {"markers": 50, "truth": truth} | found


def test_the_three_ways_of_scoring():
    merged = fit_with(PAIRS, ["(X1 | ~X4) & (~X5 | ~X9)", "X11 & X8"], PAIRS)
    assert metrics.strict(merged) == metrics.Verdict([False, False, True], 1)
    assert (
        metrics.as_published(merged, True)
        == metrics.by_terms(merged)
        == metrics.Verdict([True] * 3, 0)
    )
    split = fit_with(
        ["(X11 & X13) | (X19 & X50)"], ["X11 & X13", "X19 & X50", "X11 & X13 & X19 & X50"]
    )
    assert (metrics.strict(split), metrics.as_published(split, False)) == (
        metrics.Verdict([False], 3),
        metrics.Verdict([True], 0),
    )
    assert metrics.by_leaf_sets(fit_with(PAIRS, ["X1", "X1 & X4", "X1 & X5"])) == metrics.Verdict(
        [True, False, False], 1
    )


def test_the_summary_over_replicates():
    fits = [fit_with(PAIRS, PAIRS), fit_with(PAIRS, ["X5 & X9", "X2 & X3"]), fit_with(PAIRS, [])]
    row = metrics.summarise_fits(fits, metrics.strict)
    assert [row[key] for key in ("power", "fp", "fdr", "wl", "fp_se")] == pytest.approx(
        [4 / 9, 1 / 3, 1 / 6, 2, 1 / 3]
    )


def test_scenarios_follow_the_paper():
    x = pd.DataFrame(PAPER_SCENARIOS["1"].simulate(0).columns()).astype(bool)
    assert x["Y"].equals(~x["X1"] & x["X4"] | x["X5"] & x["X9"] | x["X8"] & x["X11"])
    assert x.drop(columns="Y").to_numpy().mean() == pytest.approx(0.3, abs=0.01)
    x = pd.DataFrame(PAPER_SCENARIOS["5"].simulate(0).columns())
    noise = x.eval("Y - (1 + 1.5*X37 + 3.5*X2*X9 + 9*X7*X12*X20 + 7*X4*X10*X17*X30)")
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.1)


def test_tables_1_and_2_are_sixteen_experiments_and_the_tag_has_its_correlation():
    experiments = all_experiments({}, {})
    tables = [name for name, got in experiments.items() if got.group == "tables"]
    endings = [name.rpartition("-")[2] for name in tables if name.startswith("paper")]
    assert len(endings) == 16 + 2 and endings.count("authors") == 2
    sweep = experiments["paper-correlation-jeffreys"]
    true = type(sweep)(**vars(sweep) | {"values": [1.0] * 10}).simulate(1, 1, 5)
    tagged = sweep.simulate(1, 1, 5)
    assert (true.response == tagged.response).all()
    assert np.corrcoef(true.markers[:, 3], tagged.markers[:, 3])[0, 1] == pytest.approx(
        0.6, abs=0.08
    )


def test_the_gibbs_sampler_matches_enumeration():
    random = np.random.default_rng(0)
    markers = random.random((80, 6)) < 0.5
    markers[:, 1] = markers[:, 0] ^ (random.random(80) < 0.1)
    response = markers @ [0.8, 0, 0.6, 0.5, 0, 0] + random.standard_normal(80)
    score = functools.partial(
        twins.log_posterior,
        markers=markers,
        response=response,
        settings=resolved(observations(markers, response)),
    )
    models, chances = twins.enumerate_models([Leaf(leaf) for leaf in range(6)], 6, score)
    exact = [chances @ [Leaf(leaf) in model for model in models] for leaf in range(6)]
    assert gibbs_inclusion(markers, response, 30_000, 1, slots=6) == pytest.approx(exact, abs=0.02)


def test_names_pass_through_a_command_line_whole():
    trait = '-a, "b" $(c)'
    analysis = RealAnalysis(
        "mine", trait, "custom", "", "a.csv", {"covariates": ["x,y", "z"], "chains": 2}
    )
    parsed = build_parser().parse_args(["fit", "a.csv", "-o", "a.h5", *analysis.arguments()])
    assert (parsed.trait, parsed.covariates, parsed.chains) == ([trait], ["x,y", "z"], 2)
    assert analysis.name.replace("/", "_").isidentifier()


def test_downloads_are_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "good").write_bytes(b"data")
    (tmp_path / "changed").write_bytes(b"other")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        checksums = dict.fromkeys(
            ("good", "changed", "absent"), hashlib.sha256(b"data").hexdigest()
        )
        problems = provide_files(
            tmp_path / "got", f"http://127.0.0.1:{server.server_port}/", checksums
        )
        server.shutdown()
    assert [path.name for path in (tmp_path / "got").iterdir()] == ["good"]
    assert "wrong SHA-256" in problems[0] and f"save it as {tmp_path}/got/absent" in problems[1]


@pytest.mark.parametrize("cross", BACKCROSSES)
def test_the_raw_drosophila_files_give_the_authors_genotypes(public_data, tmp_path, cross):
    folder, linkage_map = public_data / "drosophila", {}
    for row in pd.read_csv(folder / "map.csv").itertuples():
        linkage_map.setdefault(row.chr, {})[row.marker] = row.cM
    (tmp_path / "a.csv").write_text(
        as_rqtl([folder / name for name in BACKCROSSES[cross]], linkage_map)
    )
    ours, theirs = (
        read(tmp_path / "a.csv", "tibia", cross="backcross"),
        read(folder / f"{cross}_authors_imputed.csv", "tibia"),
    )
    assert ours.response == pytest.approx(theirs.response)
    assert (
        pd.DataFrame(leaf_columns(ours)) == pd.DataFrame(leaf_columns(theirs))
    ).to_numpy().mean() > 0.99


def test_findings_in_a_cross_are_true_within_20_centimorgans():
    def found(probability, *loci):
        return {"loci": loci, "probability": probability}

    regions = [
        found(1, ("1", 30)),
        found(0.6, ("2", 80)),
        found(0.7, ("3", 0)),
        found(0.4, ("2", 10)),
    ]
    regions += [found(0.95, ("4", 60), ("3", 0)), found(0.6, ("1", 30), ("3", 0))]
    fit = {"qtl": [[1, 45], [2, 10]], "rule": [[3, 5], [4, 50]], "regions": regions}
    experiment = Experiment("cross", "crosses", "one", {}, {})
    (row,) = crosses_table([(experiment, [fit | {"converged": True, "seconds": 1}])]).to_dict(
        "records"
    )
    assert (row["qtl_found"], row["false_qtl"], row["rule_found"]) == (0.5, 1, 1)
    assert (row["false_interaction_above_0.5"], row["false_interaction_above_0.9"]) == (1, 0)


@pytest.mark.parametrize(("kind", "correlation"), [("f2", np.exp(-0.2)), ("inbred", 0.693)])
def test_a_simulated_cross_has_its_map_and_its_heritability(kind, correlation):
    sample = Cross(kind, rows=20_000, qtl=30).simulate(0)
    assert np.corrcoef(sample.genotypes.T)[[0, 9], [1, 10]] == pytest.approx(
        [correlation, 0], abs=0.02
    )
    design = np.column_stack([np.ones(20_000), sample.genotypes])
    explained = (design @ np.linalg.lstsq(design, sample.response)[0]).var() / sample.response.var()
    assert 0.42 < explained < 0.52
