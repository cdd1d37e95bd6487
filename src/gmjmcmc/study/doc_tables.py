"""The tables of the docs, from those of the workflow."""

from collections.abc import Callable
from typing import Any

import pandas as pd

Read = Callable[..., pd.DataFrame]  # from the names of one or more of the workflow's tables
Formats = dict[str, tuple[str, Callable[[Any], str]]]  # each column's title, and its cells' text
_SEARCHES = ("paper", "guided", "sampler")


def _percent(share: float) -> str:
    return "" if pd.isna(share) else f"{share:.0%}"


_FALSE_INTERACTIONS: Formats = {
    "false_interaction_above_0.5": ("A false interaction above 0.5", _percent),
    "false_interaction_above_0.9": ("Above 0.9", _percent),
}


def _counts_of(table: pd.DataFrame, part: str, whole: str) -> list[str]:
    """Write two columns of counts as in "3 of 4", or nothing where they are absent."""
    counts = table.reindex(columns=[part, whole]).to_numpy()
    return ["" if pd.isna(of) else f"{got:.0f} of {of:.0f}" for got, of in counts]


def _yes_or_no(is_so: bool) -> str:
    return "yes" if is_so else "no"


def _formatted(table: pd.DataFrame, columns: Formats) -> pd.DataFrame:
    return pd.DataFrame({title: table[name].map(form) for name, (title, form) in columns.items()})


def _simulated(table: pd.DataFrame, kind: str = "Trait", prefix: str = "") -> pd.DataFrame:
    """False and true findings in each kind of simulated data. Only crosses list all their QTL."""
    columns: Formats = {
        "cross": (kind, lambda name: f"`{name.removeprefix(prefix)}`"),
        "sets": ("Sets", str),
        **_FALSE_INTERACTIONS,
        "rule_found": ("Rule found", _percent),
        "qtl_found": ("QTL found", _percent),
        "false_qtl": ("False QTL a set", "{:.2f}".format),
        "converged": ("Converged", _percent),
        "largest_qtl_found": ("Largest QTL found", _percent),
    }
    hidden = ["largest_qtl_found"] if kind == "Cross" else ["qtl_found", "false_qtl"]
    shown = table.columns.difference(hidden)
    return _formatted(table, {name: got for name, got in columns.items() if name in shown})


def panels(read: Read) -> pd.DataFrame:
    """Tabulate the QTL found in each size of panel, and how many intervals cover the truth."""
    table = read("panels")
    total = table.sum().to_dict() | {"people": "All", "snps": ""}
    table = pd.DataFrame([*table.to_dict("records"), total])
    for kind in "", "weak_":
        table[f"{kind}coverage"] = _counts_of(table, f"{kind}covered", f"{kind}intervals")
    whole = "{:.0f}".format
    columns: Formats = {
        "people": ("People", str),
        "snps": ("SNPs", str),
        "sets": ("Sets", whole),
        "found": ("QTL found", whole),
        "false": ("False regions", whole),
        "found_by_scan": ("Found by the scan", whole),
        "found_without_kinship": ("With `--kinship none`", whole),
        "coverage": ("Intervals that cover", str),
        "weak_coverage": ("Of weak effects", str),
    }
    return _formatted(table, columns)


def forms(read: Read) -> pd.DataFrame:
    """Tabulate how often each form of interaction is found, beside two plain tests."""
    columns: Formats = {
        "cross": ("Truth", "`{}`".format),
        "sets": ("Sets", str),
        "rule_found": ("Found", _percent),
        "product_test": ("By the product's test", _percent),
        "general_test": ("By the general test", _percent),
        **_FALSE_INTERACTIONS,
        "converged": ("Converged", _percent),
    }
    return _formatted(read("forms"), columns)


def _between_seeds(table: pd.DataFrame) -> list[str]:
    return _counts_of(table, "differing", "settled_in_both")


def known_rules(read: Read) -> pd.DataFrame:
    """Tabulate the real traits whose answers are known."""
    table = read("known-rules")
    columns: Formats = {
        "trait": ("Trait", "`{}`".format),
        "answers": ("Known answer, with its probability", str),
        "converged": ("Converged", _yes_or_no),
        "cpu_seconds": ("CPU seconds", "{:.0f}".format),
        "noise": ("Share of noise", _percent),
        "r2": ("Held-out R2", lambda got: "" if pd.isna(got) else f"{got:.3f}"),
        "boosting_r2": ("Of boosting", lambda got: "" if pd.isna(got) else f"{got:.3f}"),
        "seeds": ("Rows that differ between seeds", str),
    }
    return _formatted(table.assign(seeds=_between_seeds(table)), columns)


def real_epistasis(read: Read) -> pd.DataFrame:
    """Tabulate each trait of the large cross of yeast, and their sum."""
    table = read("real-epistasis").sort_values("trait")
    total = table.sum(numeric_only=True).to_dict() | {"trait": "All"}
    total["converged"] = f"{table['converged'].sum()} of {len(table)}"
    table = table.assign(trait=table["trait"].map("`{}`".format))
    table = pd.DataFrame(
        [*table.assign(converged=table["converged"].map(_yes_or_no)).to_dict("records"), total]
    )
    for name, part, whole in (
        ("strong", "found_10", "pairs_10"),
        ("clear", "found_7", "pairs_7"),
        ("settled", "settled_rules", "rules"),
    ):
        table[name] = _counts_of(table, part, whole)
    columns: Formats = {
        "trait": ("Trait", str),
        "converged": ("Converged", str),
        "interactions": ("Interactions above 0.5", "{:.0f}".format),
        "strong": ("Published pairs found: LOD above 10", str),
        "clear": ("Above 7", str),
        "settled": ("Rules above 0.5 that are settled", str),
        "seeds": ("Rows that differ between seeds", str),
    }
    return _formatted(table.assign(seeds=_between_seeds(table)), columns)


def _beside_rqtl(table: pd.DataFrame, truth: str) -> pd.DataFrame:
    """Tabulate all of R/qtl's levels, and three of our thresholds."""
    columns: Formats = {
        "method": ("Method", str),
        "level": ("Probability above, or significance level", "{:g}".format),
        "qtl_power": ("QTL found", "{:.1%}".format),
        "false_qtl": ("False QTL a set", "{:.2f}".format),
        "interaction_power": (f"{truth} found", _percent),
        "false_interactions": ("False interactions a set", "{:.2f}".format),
    }
    return _formatted(
        table[(table["method"] != "gmjmcmc") | table["level"].isin([0.5, 0.7, 0.9])], columns
    )


def _count(cells: "pd.Series[Any]") -> int:
    return sum(len(str(cell).split()) for cell in cells.dropna())


def _large_qtl(fits: pd.DataFrame) -> str:
    if "large_qtl" not in fits or fits["large_qtl"].isna().all():
        return ""
    return f"{fits['large_qtl_found'].sum():.0f} of {fits['large_qtl'].sum():.0f}"


def real_crosses(read: Read) -> pd.DataFrame:
    """One row for each cross, with yeast's traits in two groups."""
    table = read("real-crosses")
    groups = table["cross"].copy()
    if "published_pairs" in table:
        groups += table["published_pairs"].map(
            lambda pairs: "" if pd.isna(pairs) else f", {'with' if pairs else 'no'} published pairs"
        )
    rows = [
        {
            "Cross": name,
            "Traits": len(fits),
            "Converged": fits["converged"].sum(),
            "Regions above 0.5": _count(fits["regions"]),
            "Interactions above 0.5": _count(fits["interactions_above_0.5"]),
            "Above 0.9": _count(fits["interactions_above_0.9"]),
            "Large published QTL found": _large_qtl(fits),
            "Minutes in chains": f"{fits['seconds'].sum() / 60:.1f}",
        }
        for name, fits in table.groupby(groups)
    ]
    return pd.DataFrame(rows)


def real_examples(read: Read) -> pd.DataFrame:
    """The traits whose answers are best known."""
    table = read("real-crosses").fillna("")
    columns: Formats = {
        "trait": ("Trait", "`{}`".format),
        "regions": ("Chromosomes of the regions", str),
        "interactions_above_0.5": ("Interactions above 0.5", str),
        "interactions_above_0.9": ("Above 0.9", str),
        "converged": ("Converged", _yes_or_no),
    }
    return _formatted(
        table[table["trait"].isin(["liver", "spleen", "Maltose", "Blue", "Red"])], columns
    )


def _power_and_false(power: float, false: float) -> str:
    return "" if pd.isna(power) else f"{power:.2f}, {false:.2f}"


def scenarios(read: Read) -> pd.DataFrame:
    """Power and false trees of each search, under its default prior."""
    table = read(*(f"power-{search}" for search in _SEARCHES))
    table = table[
        table["prior"].isin(["jeffreys", "learnt"]) & ~table["scenario"].str.contains("noisy")
    ]
    rows = []
    for (scenario, leaves, scoring), found in table.groupby(["scenario", "max_leaves", "scoring"]):
        by_search = {row["method"]: row for row in found.to_dict("records")}
        paper = by_search["paper"]
        published = _power_and_false(paper["published_power"], paper["published_fp"])
        if published or "authors" in str(scenario) or (leaves == 5 and scoring != "as published"):
            cells = {
                f"`{name}`": _power_and_false(got["power"], got["fp"])
                for name in _SEARCHES
                if (got := by_search.get(name))
            }
            rows.append(
                {
                    "Scenario": scenario,
                    "Most leaves": leaves,
                    "Scoring": scoring,
                    "Published": published,
                }
                | cells
            )
    return pd.DataFrame(rows)


def _events(table: pd.DataFrame) -> pd.DataFrame:
    columns: Formats = {
        "experiment": ("Experiment", "`{}`".format),
        "event": ("Event", str),
        "replicates": ("Sets", str),
        "share": ("Share", _percent),
    }
    return _formatted(table, columns)


def calibration(read: Read) -> pd.DataFrame:
    """For each layer, the bin in which the stated probability is furthest from the truth."""
    rows = []
    for layer, bins in read("calibration-sampler").groupby("layer"):
        worst = bins.iloc[int((bins["true"] - bins["stated"]).abs().argmax())]
        error = (worst["stated"] * (1 - worst["stated"]) / worst["items"]) ** 0.5
        rows.append(
            {
                "Layer": layer,
                "Items": bins["items"].sum(),
                "Worst bin: stated": f"{worst['stated']:.3f}",
            }
            | {"True": f"{worst['true']:.3f} ± {error:.3f}", "Items in it": worst["items"]}
        )
    return pd.DataFrame(rows)


def published_models(read: Read) -> pd.DataFrame:
    """The log posterior of the paper's real-data models, and of the best that its search finds."""
    columns: Formats = {
        "cross": ("Cross", str),
        "trait": ("Trait", "`{}`".format),
        "published_score": ("Published model", "{:.1f}".format),
        "best_score": ("Best of `--search paper`", "{:.1f}".format),
        "converged": ("Converged", _yes_or_no),
    }
    return _formatted(read("scores-paper"), columns)


def _beside_stepwise(table: pd.DataFrame, power: str, false: str) -> list[str]:
    ours = table[(table["method"] == "gmjmcmc") & (table["level"] == 0.5)]
    peer = table[table["method"] != "gmjmcmc"].set_index("level").sort_index()
    own, usual, loosest = (
        f"{got[power]:.0%}, {got[false]:.2f}"
        for got in (ours.iloc[0], peer.loc[0.05], peer.iloc[-1])
    )
    return [own, f"R/qtl: {usual} at its usual level of 0.05; {loosest} at its loosest"]


def _beside_paper(table: pd.DataFrame, scenario: str) -> list[str]:
    rows = table[(table["Scenario"] == scenario) & (table["Most leaves"] == 5)].set_index("Scoring")
    published = str(rows["Published"]["as published"])
    return [str(rows["`sampler`"]["strict"]), f"The paper, by its lenient scoring: {published}"]


def _false_sets(table: pd.DataFrame) -> list[str]:
    shares = table.loc[table["rule_found"].isna(), "false_interaction_above_0.5"]
    span = " to ".join(dict.fromkeys(map(_percent, (shares.min(), shares.max()))))
    return [f"{span} in each of {len(shares)} kinds", ""]


def headline(read: Read) -> pd.DataFrame:
    """The README's: each figure beside the peer's best."""
    real, compared, power = read("real-crosses"), read("stepwise"), scenarios(read)
    yeast = read("real-epistasis")
    traits, pairs = len(yeast), yeast[["found_10", "pairs_10"]].sum()
    product = read("forms").set_index("cross").loc["additive-by-additive"].to_dict()
    rows = {
        f"Real yeast, {traits} traits of 4,390 rows: published pairs above a LOD of 10 found": [
            f"{pairs['found_10']} of {pairs['pairs_10']}",
            "",
        ],
        "Real yeast, 46 traits: large published QTL found": [_large_qtl(real), ""],
        "Real crosses of four species: fits that converge": [
            f"{real['converged'].sum()} of {len(real)}",
            "",
        ],
        "Additive traits simulated on real mice and rice: sets with a false interaction": (
            _false_sets(read("populations"))
        ),
        "Simulated crosses without epistasis, likewise": _false_sets(read("crosses")),
        "Counts, scores, piles, sparse maps and two populations, likewise": _false_sets(
            read("shapes")
        ),
        "Simulated F2 with one rule: rules found, false interactions a set": _beside_stepwise(
            compared, "interaction_power", "false_interactions"
        ),
        "The same F2: QTL found, false QTL a set": _beside_stepwise(
            compared, "qtl_power", "false_qtl"
        ),
        "Simulated F2 with an additive-by-additive pair: pairs found, false interactions a set": (
            _beside_stepwise(read("stepwise-product"), "interaction_power", "false_interactions")
        ),
        "Other sets of that kind: pairs found": [
            _percent(product["rule_found"]),
            f"The product's own test, at Bonferroni's level: {_percent(product['product_test'])}",
        ],
        "The paper's Scenario 6: exact trees found, false trees a set": _beside_paper(power, "6"),
    }
    columns = ["Data", "gmjmcmc", "Peer"]
    return pd.DataFrame([[name, *cells] for name, cells in rows.items()], columns=columns)


TABLES: dict[str, Callable[[Read], pd.DataFrame]] = {
    "headline": headline,
    "crosses": lambda read: _simulated(read("crosses"), "Cross"),
    "populations": lambda read: _simulated(read("populations"), prefix="population-"),
    "designs": lambda read: _simulated(read("designs"), prefix="design-"),
    "shapes": lambda read: _simulated(read("shapes")),
    "panels": panels,
    "known-rules": known_rules,
    "forms": forms,
    "real-epistasis": real_epistasis,
    "stepwise": lambda read: _beside_rqtl(read("stepwise"), "Rule"),
    "stepwise-product": lambda read: _beside_rqtl(read("stepwise-product"), "Pair"),
    "real-crosses": real_crosses,
    "real-examples": real_examples,
    "scenarios": scenarios,
    "sampler-checks": lambda read: _events(read("validation-sampler")),
    "guided-checks": lambda read: _events(read("validation")),
    "calibration": calibration,
    "published-models": published_models,
}
