"""The posterior of a fit, with the tables, diagnostics and predictions that follow from it."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gmjmcmc.common.files import StrPath
from gmjmcmc.errors import InputError
from gmjmcmc.logic.text import split_model
from gmjmcmc.logic.tree import simplest
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.posterior import selection, storage, tables
from gmjmcmc.posterior.diagnostics import Diagnostics, diagnose, settled
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.monte_carlo import precision_of
from gmjmcmc.posterior.pooling import PooledChains, pool
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import Loci, region_table
from gmjmcmc.posterior.rules import PlacedRule, placed_rules, rule_table
from gmjmcmc.posterior.sizes import sizes_of
from gmjmcmc.posterior.subjects import Subject, comparison, region_subjects, rule_subject
from gmjmcmc.posterior.tables import Table, texts
from gmjmcmc.posterior.trait_model import TraitModel, trait_model_of
from gmjmcmc.settings.options import Option
from gmjmcmc.settings.reading import file_reading

if TYPE_CHECKING:
    from gmjmcmc.posterior.prediction import Predictor

TABLES: dict[str, Callable[["Posterior"], Table]] = {
    "trees": lambda fit: tables.tree_table(fit.record, fit.pooled),
    "terms": lambda fit: tables.term_table(fit.record, fit.pooled),
    "leaves": lambda fit: tables.leaf_table(fit.record, fit.pooled),
    "regions": lambda fit: region_table(fit.record, fit.pooled, fit.loci),
    "models": lambda fit: tables.model_table(fit.record, fit.pooled),
    "additive": lambda fit: tables.additive_table(fit.record, fit.pooled),
    "products": lambda fit: tables.product_table(fit.record, fit.pooled),
    "rules": lambda fit: rule_table(fit.record, fit.pooled, fit.rules),
}
FINDING_LAYERS = "rules", "regions"  # whose rows have a verdict, a size and credible sets


class Posterior:
    """A fit's posterior, whose tables, diagnostics and predictor are computed on first use."""

    def __init__(self, record: FitRecord) -> None:
        self.record: FitRecord = record

    @functools.cached_property
    def pooled(self) -> PooledChains:
        """Pool the estimates of all chains."""
        return pool(self.record.chains)

    @functools.cached_property
    def loci(self) -> Loci:
        """Find the credible sets of the regions and their interactions."""
        return Loci(self.record, self.pooled)

    @functools.cached_property
    def rules(self) -> list[PlacedRule]:
        """Write each listed rule at its regions' most probable markers."""
        return placed_rules(self.record, self.pooled, self.loci)

    @property
    def has_rules(self) -> bool:
        """Say whether the chains pooled their trees into rules, as only the sampler does."""
        return all("rules" in chain.layers for chain in self.record.chains)

    def subjects(self, layer: str, table: Table) -> list[Subject]:
        """Give the subject of each row of a table, which must be a layer's first rows."""
        if layer == "regions":
            return region_subjects(self.record, self.pooled, self.loci, table)
        rules = self.rules[: len(table["probability"])]
        return [rule_subject(self.record, simplest(tree), sets) for tree, sets in rules]

    def _complete(self, tables: dict[str, Table]) -> dict[str, Table]:
        """Add the verdicts and sizes that the tables of rules and regions lack."""
        if all("variance_explained" in tables[name] for name in FINDING_LAYERS):
            return tables
        record, pooled = self.record, self.pooled
        subjects = {name: self.subjects(name, tables[name]) for name in FINDING_LAYERS}
        sizes, start = sizes_of(record, pooled, [*subjects["rules"], *subjects["regions"]]), 0
        for name, rows in subjects.items():
            tables[name].setdefault("settled", settled(record.chains, pooled, name)[: len(rows)])
            tables[name] |= {key: got[start : start + len(rows)] for key, got in sizes.items()}
            start += len(rows)
        compared = ([comparison(record, at) for at in got.contrasts] for got in subjects["regions"])
        tables["regions"]["effect_of"] = texts([" & ".join(got) for got in compared])
        return tables

    def _table(self, name: str) -> Table:
        """Build a layer's table, with the Monte Carlo errors if the sampler made the fit."""
        record, pooled = self.record, self.pooled
        table = TABLES[name](self)
        layer, rows = name, np.arange(len(table["probability"]))
        if name in ("additive", "products"):
            layer, rows = "products", tables.product_rows(record, pooled, name == "additive")
        if record.settings.samples and name != "models":
            table["mc_error"] = precision_of(record.chains, pooled, layer).error[rows]
        return table

    @functools.cached_property
    def tables(self) -> dict[str, Table]:
        """Build the table of each layer, keyed by the layer's name."""
        return self._complete({name: self._table(name) for name in TABLES})

    @functools.cached_property
    def trait_model(self) -> TraitModel:
        """Describe the trait's scale, its background and the shares of its variance."""
        return trait_model_of(self.record)

    @functools.cached_property
    def diagnostics(self) -> Diagnostics:
        """Judge whether the chains have converged."""
        record = self.record
        regions, scanned = self.tables["regions"], record.parts.pairs_scanned
        open_rows = regions["expression"][~regions["settled"]].tolist()
        return diagnose(record.chains, self.pooled, record.settings, scanned, open_rows)

    @functools.cached_property
    def predictor(self) -> "Predictor":
        """Refit the models that predictions average over."""
        from gmjmcmc.posterior.prediction import Predictor

        return Predictor(self.record, self.pooled)

    @property
    def first_layer(self) -> str:
        """Name the layer to show by default: regions if there are additive terms, else trees."""
        return "regions" if self.record.parts.additive_terms else "trees"

    @classmethod
    def load(cls, path: StrPath) -> "Posterior":
        """Read a result file, keeping its stored tables and diagnostics and adding any it lacks."""
        record, stored, diagnostics = storage.read_result(path)
        posterior = cls(record)
        for name in TABLES.keys() - stored.keys():  # which earlier formats lack
            stored[name] = posterior._table(name)
        posterior.tables, posterior.diagnostics = posterior._complete(stored), diagnostics
        return posterior

    def save(self, path: StrPath) -> None:
        """Write the fit, its tables and its diagnostics to an HDF5 file."""
        storage.write_result(path, self.record, self.tables, self.diagnostics, self.trait_model)

    def _of_best_model(self, layer: str, table: Table) -> Table:
        """Keep the rows of a layer that are the best model's terms, or give that model's row."""
        models = self.tables["models"]
        row = selection.best_row(self.record, models["probability"], models["log_posterior"])
        best = tables.take_rows(models, [row])
        if layer == "models":
            return tables.take_rows(table, np.arange(len(table["probability"])) == row)
        if layer == "trees":
            terms = split_model(best["expression"][0])
        elif layer in ("additive", "products"):
            terms = split_model(best.get(layer, [""])[0])
        else:
            raise InputError(
                "The best model selects only in the layers trees, additive, products and models."
            )
        return tables.take_rows(table, np.isin(table["expression"], terms))

    def select(
        self,
        layer: str = "trees",
        min_probability: float | None = None,
        fdr: float | None = None,
        model: str | None = None,
        genes: Genes | None = None,
    ) -> Table:
        """Keep the rows of a layer that pass all the given filters, and name any genes in them."""
        table = self.tables[Option("", "", str, tuple(TABLES)).checked("layer", layer)]
        if genes and layer not in FINDING_LAYERS:
            raise InputError(
                f"The layer {layer} has no credible sets to name genes in. Choose the layer "
                "regions or rules."
            )
        if fdr is not None:
            table = selection.within_fdr(table, fdr)
        if model is not None:
            Option("", "", str, selection.MODELS).checked("model", model)
        if model == "median":
            table = selection.median_model(table)
        elif model == "best":
            table = self._of_best_model(layer, table)
        if min_probability is not None:
            table = selection.above(table, min_probability)
        if genes is None:
            return table
        return table | genes.columns([got.spans for got in self.subjects(layer, table)])

    def predict(self, data: Any, options: dict[str, Any]) -> tuple[Table, list[str]]:
        """Predict the trait in new rows, and give the warnings from reading them."""
        from gmjmcmc.dataset.recoding import NewRows
        from gmjmcmc.posterior.new_background import new_background

        reading = file_reading(options, "a prediction")
        record, needed = self.record, self.predictor.leaves
        effects = self.predictor.background.effects if self.predictor.background else {}
        wished = [leaf for got in effects.values() for leaf in got.leaves.tolist()]
        markers, genotypes = record.additive.marker, record.additive.genotypes
        counted = [markers[count] for count in self.predictor.dosage_terms]
        new = NewRows(data, reading, record.description, record.leaves, needed, wished, counted)
        copies = {
            count: new.copies(markers[count], genotypes[count], record.mean_copies(count))
            for count in self.predictor.dosage_terms
        }
        values = {leaf: new.leaf(leaf) for leaf in needed}
        rows = Rows(values.__getitem__, copies.get, new.covariates())
        table = self.predictor.predict(rows, new_background(effects, new))
        ids = {} if new.ids is None else {"id": texts(new.ids.texts())}
        return ids | table, new.warnings()
