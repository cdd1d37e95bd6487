"""The options that say how a data file is read and coded."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from gmjmcmc.errors import InputError
from gmjmcmc.settings.options import Options, option, refuse_unknown

# Each cross, and which genotypes it has. They differ further in how often they recombine.
CROSSES = {
    "backcross": "backcross",
    "f2": "f2",
    "inbred": "inbred",
    "none": "none",
    "risib": "inbred",
    "dh": "inbred",
    "ail": "f2",
}
# PLINK numbers the X, the Y, their shared part and the mitochondria after this many autosomes.
AUTOSOMES = {
    "human": 22,
    "mouse": 19,
    "rat": 20,
    "cattle": 29,
    "sheep": 26,
    "pig": 18,
    "horse": 31,
    "dog": 38,
}
# What belongs to one file, and is not carried over from the fitted data to new data.
FILE_OPTIONS = (
    "phenotypes", "id_column", "missing", "encoding", "decimal", "sheet",
    "genotypes", "markers_in", "map", "samples",
)  # fmt: skip


# What only the sampler can model.
SAMPLER_OPTIONS = ("groups", "exposures", "weights", "event", "censor_above", "censor_below")


def _names(text: str) -> tuple[str, ...]:
    return option((), "data", text, tuple)  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class Reading(Options):
    """The options for reading and coding a data file. A value of None is inferred from the file."""

    phenotypes: str | tuple[str, ...] | None = option(
        None, "data", "table of traits and covariates; may be repeated", PurePath
    )
    covariates: tuple[str, ...] = _names("columns that are in every model")
    categorical: tuple[str, ...] = _names("covariates whose numbers are only labels")
    levels: tuple[str, ...] = _names(
        "the labels of an ordinal trait, from the lowest to the highest"
    )
    groups: tuple[str, ...] = _names("labels with random effects, such as line, cage or family")
    exposures: tuple[str, ...] = _names("non-genetic columns that may be leaves")
    weights: str | None = option(None, "data", "column of each row's precision", str)
    event: str | None = option(
        None, "data", "column that says whether the trait, a time, was observed", str
    )
    censor_above: float | None = option(
        None, "data", "limit from which values only say 'at least this'", float, -1e100, 1e100
    )
    censor_below: float | None = option(
        None, "data", "limit up to which values only say 'at most this'", float, -1e100, 1e100
    )
    exclude: tuple[str, ...] = _names("columns or markers to leave out")
    include: tuple[str, ...] = _names("columns that are markers, whatever their names suggest")
    id_column: str | None = option(None, "data", "column by which the files are joined", str)
    missing: tuple[str, ...] = _names("further spellings of a missing value")
    encoding: str | None = option(None, "data", "text encoding, such as cp1251", str)
    decimal: str | None = option(None, "data", "decimal mark", str, "point", "comma")
    sheet: str | None = option(None, "data", "sheet of a workbook", str)

    genotypes: tuple[str, ...] = _names(
        "a table's two or three codes, the heterozygote's in the middle"
    )
    markers_in: str | None = option(
        None, "data", "where a table has its markers", str, "columns", "rows"
    )
    map: str | None = option(None, "data", "table of each marker's chromosome and position", str)
    samples: str | None = option(None, "data", "file that lists the IDs to use", str)
    markers: str | None = option(None, "data", "file that lists the markers to use", str)
    region: tuple[str, ...] = _names("parts of the genome to use, such as 7 or 7:1000-2000")
    species: str | None = option(
        None, "genotype", "says which numbers are sex chromosomes", str, *AUTOSOMES
    )
    sex_chromosomes: tuple[str, ...] = _names("their names, as X=23,Y=24,PAR=25,MT=26, or none")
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
    ail_generations: int | None = option(
        None, "genotype", "of an advanced intercross, where an F2 has 2", int, 2, 1000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.genotypes and not 2 <= len(set(self.genotypes)) == len(self.genotypes) <= 3:
            raise InputError("--genotypes needs two or three different codes, such as A,H,B.")

    @property
    def named_columns(self) -> list[str]:
        """List the columns named as covariates, groups, exposures, weights or the event."""
        singles = filter(None, (self.weights, self.event))
        return [*self.covariates, *self.groups, *self.exposures, *singles]

    @property
    def phenotype_files(self) -> tuple[str, ...]:
        """Give the paths of the phenotype tables as a tuple, which may be empty."""
        return (self.phenotypes,) if isinstance(self.phenotypes, str) else self.phenotypes or ()

    @property
    def files(self) -> list[str]:
        """List the files that the options name: phenotypes, map, samples and markers."""
        return [*self.phenotype_files, *filter(None, (self.map, self.samples, self.markers))]

    def for_new_file(self, given: "Reading") -> "Reading":
        """Keep a fit's roles and coding for all markers of a new file, which has these options."""
        own = {name: getattr(given, name) for name in FILE_OPTIONS}
        own |= {name: own[name] or getattr(self, name) for name in ("missing", "genotypes")}
        return replace(self, **own, exclude=(), markers=None, region=())


def file_reading(options: dict[str, Any], purpose: str) -> Reading:
    """Check the options of a new file, which may only describe that file."""
    refuse_unknown(options, Reading)
    for name in options.keys() - FILE_OPTIONS:
        raise InputError(f"{name} cannot be set for {purpose}: it is taken from the fit.")
    return Reading.picked_from(options)
