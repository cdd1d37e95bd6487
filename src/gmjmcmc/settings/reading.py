"""The options that say how a data file is read and coded."""

from dataclasses import dataclass

from gmjmcmc.settings.options import Options, option

CROSSES = ("backcross", "f2", "inbred", "none")
# What belongs to one file, and is not carried over from the fitted data to new data.
FILE_OPTIONS = ("phenotypes", "id_column", "missing", "encoding", "decimal", "sheet")


def _names(text: str) -> tuple[str, ...]:
    return option((), "data", text, tuple)  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class Reading(Options):
    """None means that the value is inferred from the file."""

    phenotypes: str | None = option(None, "data", "table of traits and covariates", str)
    covariates: tuple[str, ...] = _names("columns that are in every model")
    categorical: tuple[str, ...] = _names("covariates whose numbers are only labels")
    exclude: tuple[str, ...] = _names("columns or markers to leave out")
    include: tuple[str, ...] = _names("columns that are markers, whatever their names suggest")
    id_column: str | None = option(None, "data", "column by which the files are joined", str)
    missing: tuple[str, ...] = _names("further spellings of a missing value")
    encoding: str | None = option(None, "data", "text encoding, such as cp1251", str)
    decimal: str | None = option(None, "data", "decimal mark", str, "point", "comma")
    sheet: str | None = option(None, "data", "sheet of a workbook", str)

    cross: str | None = option(None, "genotype", "type of cross", str, *CROSSES)
    min_frequency: float = option(0.0, "genotype", "least minor allele frequency", float, 0, 0.5)
    max_missing: float | None = option(
        None, "genotype", "greatest share of missing calls in a marker", float, 0, 1
    )
    error_rate: float = option(
        0.001, "genotype", "genotyping error rate, for imputation", float, 1e-9, 0.25
    )
    cm_per_mb: float | None = option(
        None, "genotype", "recombination rate, for a map in base pairs", float, 1e-6, 1e6
    )
