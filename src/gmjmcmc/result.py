"""The result of a fit, as users hold it."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from gmjmcmc.common.files import StrPath, write_text
from gmjmcmc.errors import DataWarning, InputError
from gmjmcmc.formats.annotation import Annotation
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import combine_records
from gmjmcmc.posterior.tables import Table, records

if TYPE_CHECKING:
    import pandas as pd


def _frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(table)


def genes_of(posterior: Posterior, path: StrPath | None) -> Genes | None:
    """Read a gene annotation, if one is named. Its warnings point at the user's own call."""
    genes = None if path is None else Genes(Annotation.read(path), posterior.record)
    for problem in genes.warnings if genes else ():
        warnings.warn(problem, DataWarning, stacklevel=3)
    return genes


class Result:
    """The result of `fit`, `load` or `merge`. Every table has the most probable row first."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @property
    def trees(self) -> "pd.DataFrame":
        """Give each tree's probability, support and coefficient."""
        return self.select("trees")

    @property
    def terms(self) -> "pd.DataFrame":
        """Give the probability that some tree holds each AND of leaves."""
        return self.select("terms")

    @property
    def leaves(self) -> "pd.DataFrame":
        """Give the probability that some tree holds each leaf."""
        return self.select("leaves")

    @property
    def regions(self) -> "pd.DataFrame":
        """List groups of linked markers and their interactions, with credible sets and sizes."""
        return self.select("regions")

    @property
    def additive(self) -> "pd.DataFrame":
        """Give the probability and the effect of each marker's allele count as a term."""
        return self.select("additive")

    @property
    def products(self) -> "pd.DataFrame":
        """List the terms that are neither trees nor additive: heterozygotes, contrast products."""
        return self.select("products")

    @property
    def rules(self) -> "pd.DataFrame":
        """List the trees over regions, each with its effect and a credible set for each locus."""
        return self.select("rules")

    @property
    def trait_model(self) -> dict[str, Any]:
        """Describe the fitted model: its parts, scale, background and shares of variance."""
        return dataclasses.asdict(self._posterior.trait_model)

    @property
    def models(self) -> "pd.DataFrame":
        """List the most probable models, each of which is a set of terms."""
        return self.select("models")

    @property
    def chains(self) -> "pd.DataFrame":
        """Describe each chain in one row, with its weight in the pooled result."""
        rows = [vars(chain.record) for chain in self._posterior.record.chains]
        table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return _frame(table | {"weight": self._posterior.pooled.weights})

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Say whether the chains converged, with the figures and the advice."""
        return dataclasses.asdict(self._posterior.diagnostics)

    @property
    def settings(self) -> dict[str, Any]:
        """Give the fit's settings, with the values that were chosen for the defaults."""
        return dataclasses.asdict(self._posterior.record.settings)

    @property
    def input(self) -> dict[str, Any]:
        """Describe how the data was read and coded."""
        return dataclasses.asdict(self._posterior.record.description)

    def select(
        self,
        layer: str = "trees",
        *,
        min_probability: float | None = None,
        fdr: float | None = None,
        model: str | None = None,
        genes: StrPath | None = None,
    ) -> "pd.DataFrame":
        """Give the rows of one table that pass all the given filters.

        Args:
            layer: One of rules, regions, additive, products, trees, terms, leaves and models.
            min_probability: Keep the rows with at least this probability.
            fdr: Keep the longest list whose expected share of false rows is at most this.
            model: "median" keeps the rows above 0.5, and "best" the terms of the best model.
            genes: A GFF3, GTF or BED file, from which it names the genes of each credible set.

        Example:
            >>> result.select("regions", min_probability=0.9)["kind"].tolist().count("interaction")
            1
        """
        matched = genes_of(self._posterior, genes)
        return _frame(self._posterior.select(layer, min_probability, fdr, model, matched))

    def predict(self, data: Any, *, covariates: Any = None, **options: Any) -> "pd.DataFrame":
        """Predict the trait of new individuals on its own scale, as a ``mean`` with intervals.

        Args:
            data: A file, data frame or array with the markers and covariates of the fit.
            covariates: Their values, where they are no columns of the data.
            **options: Those that describe a file, such as ``phenotypes`` or ``missing``.

        Example:
            >>> len(result.predict("docs/example/cross.csv")["mean"])
            300
        """
        from gmjmcmc.dataset.inputs import with_covariates

        table, problems = self._posterior.predict(with_covariates(data, covariates)[0], options)
        for problem in problems:
            warnings.warn(problem, DataWarning, stacklevel=2)
        has_index = hasattr(getattr(data, "index", None), "equals")  # a list's index is a method
        return _frame(table).set_axis(data.index) if has_index else _frame(table)

    def replicate(
        self,
        data: Any,
        trait: Any = None,
        *,
        covariates: Any = None,
        min_probability: float | None = None,
        **options: Any,
    ) -> "pd.DataFrame":
        """Test each finding in other individuals, and give its ``p_value`` and effect there.

        Args:
            data: A file, data frame or array with the markers and covariates of the new sample.
            trait: The name of its column, by default as in the fit, or the values themselves.
            covariates: Their values, where they are no columns of the data.
            min_probability: Test the rows with at least this, and not those above one half.
            **options: Those that describe a file, such as ``phenotypes`` or ``samples``.

        Example:
            >>> tested = result.replicate("docs/example/second_cross.csv")
            >>> tested.query("kind == 'rule'")["replicated"].tolist()
            [True]
        """
        from gmjmcmc.dataset.inputs import with_covariates
        from gmjmcmc.posterior.replication import replicate

        data = with_covariates(data, covariates)[0]
        if not (trait is None or isinstance(trait, str)):
            column = {self._posterior.record.description.trait: trait}
            data, trait = with_covariates(data, column, "the trait")[0], None
        table, problems = replicate(self._posterior, data, trait, min_probability, options)
        for problem in problems:
            warnings.warn(problem, DataWarning, stacklevel=2)
        return _frame(table)

    def save(self, path: StrPath) -> None:
        """Write the result, whole or not at all.

        Args:
            path: The HDF5 file, which `load` opens.

        Example:
            >>> result.save("weight.h5")
        """
        self._posterior.save(path)

    def report(self, path: StrPath, *, genes: StrPath | None = None) -> None:
        """Write the findings as one page that needs no network.

        Args:
            path: The HTML file.
            genes: A GFF3, GTF or BED file, from which it names the genes of each finding.

        Example:
            >>> result.report("weight.html")
        """
        from gmjmcmc.report.page import render_page

        write_text(path, render_page(self._posterior, genes_of(self._posterior, genes)))

    def __repr__(self) -> str:
        posterior = self._posterior
        top = records(posterior.select(posterior.first_layer, 0.05))[:20]
        lines = [f"{row['probability']:6.3f}  {row['expression']}" for row in top]
        heading = f"Result for {posterior.record.description.trait}"
        return "\n".join([heading, *lines, *posterior.diagnostics.messages])

    def _repr_html_(self) -> str:
        from gmjmcmc.report.page import render_summary

        return render_summary(self._posterior)


def posterior_of(result: Result) -> Posterior:
    """Give the Posterior behind a result, for use inside this package only."""
    return result._posterior


def load(path: StrPath) -> Result:
    """Open a result file of this or any earlier release.

    Args:
        path: A file that ``gmjmcmc fit`` or `Result.save` wrote.

    Example:
        >>> load("weight.h5").input["trait"]
        'weight'
    """
    return Result(Posterior.load(path))


def merge(results: Iterable[Result | StrPath]) -> Result:
    """Pool chains for the same data and model. That equals one run with all of them.

    Args:
        results: Results or result files, fitted with other values of ``seed`` or ``first_chain``.

    Example:
        >>> more = gmjmcmc.fit("docs/example/cross.csv", "weight", covariates="sex", seed=2)
        >>> len(merge([result, more]).chains)
        8
    """
    parts, names = [], []
    for number, given in enumerate(results, 1):
        parts.append(posterior_of(given if isinstance(given, Result) else load(given)).record)
        names.append(f"result {number}" if isinstance(given, Result) else str(given))
    if not parts:
        raise InputError("There is nothing to merge. Give at least one result.")
    return Result(Posterior(combine_records(parts, names)))
