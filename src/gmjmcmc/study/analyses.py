"""The fits of real data that the workflow can run."""

import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmjmcmc.errors import InputError
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.options import flag_of, refuse_unknown
from gmjmcmc.settings.reading import Reading, file_reading
from gmjmcmc.study import drosophila
from gmjmcmc.study.experiments import settings_of

# For each trait of known_rules.py: its genotypes, and any phenotypes, in the data folder.
KNOWN_TRAIT_FILES = {
    "black": ["mice/hs_mice.bed", "mice/hs_mice.pheno.tsv"],
    "Maltose": ["yeast/yeast.bed", "yeast/phenotypes.tsv"],
    "onm": ["rqtl/ovar.csv"],
    "log10_3TC": ["hiv/nrti.csv.gz"],
    "brightness": ["landscapes/poelwijk.csv.gz"],
    "H3": ["landscapes/cr9114.csv.gz"],
}
ARABIDOPSIS_FILE = "journal.pone.0004318.s002.csv"
ARABIDOPSIS_TRAITS = ("Blue", "Red", "Far_Red", "White")
# As the authors did: 5 cM per Mb, and without three repeated markers and one duplicate.
ARABIDOPSIS_READING: dict[str, Any] = {
    "exclude": ["44607217.2", "21606928.2", "21606963.2", "44606883"],
    "cm_per_mb": 5,
}
_SEARCHES = ("paper", "guided", "sampler")
BACKCROSSES = {"simulans": ("bs4zb.out", "bs6zb.out"), "mauritiana": ("bm4zb.out", "bm6zb.out")}


def file_stem(trait: str) -> str:
    """Turn a trait's name into a safe file name, with a checksum if characters were replaced."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", trait)
    return plain if plain == trait else f"{plain}_{zlib.crc32(trait.encode()):08x}"


@dataclass(frozen=True)
class RealAnalysis:
    """One fit of a real trait. ``source`` names the download it needs, ``variant`` its kind."""

    dataset: str
    trait: str
    variant: str
    source: str
    file: str | list[str]
    options: dict[str, Any]

    @property
    def name(self) -> str:
        """Name the analysis by a relative path, as in "arabidopsis/sampler/Blue"."""
        return f"{self.dataset}/{self.variant}/{file_stem(self.trait)}"

    @property
    def files(self) -> list[str]:
        """List the genotype files that the analysis reads."""
        return [self.file] if isinstance(self.file, str) else self.file

    def arguments(self) -> list[str]:
        """Give the trait and the options as command-line arguments of ``gmjmcmc fit``."""
        words = []
        for name, value in ({"trait": [self.trait]} | self.options).items():
            described = (Reading.described() | Settings.described()).get(name)
            if described is None or described.kind is tuple:
                names = described.checked(name, value) if described else value
                value = ",".join('"{}"'.format(got.replace('"', '""')) for got in names)
            repeats = value if isinstance(value, list | tuple) else [value]
            words += [f"{flag_of(name)}={each}" for each in repeats]
        return words


def _paper_analyses(folders: Mapping[str, Path], converted: Path) -> Iterator[RealAnalysis]:
    raw = str(folders["arabidopsis"] / ARABIDOPSIS_FILE)
    for trait in ARABIDOPSIS_TRAITS:
        variants = {search: settings_of(search, "arabidopsis") for search in _SEARCHES}
        for variant, options in (
            variants | {"single": {"search": "guided", "max_leaves": 1}}
        ).items():
            yield RealAnalysis(
                "arabidopsis", trait, variant, "arabidopsis", raw, ARABIDOPSIS_READING | options
            )
    for cross in BACKCROSSES:
        authors = folders["drosophila"] / f"{cross}_authors_imputed.csv"
        for trait in drosophila.TRAITS:
            for search in _SEARCHES:
                options = {"cross": "backcross"} | settings_of(search, "drosophila")
                yield RealAnalysis(
                    cross, trait, search, "drosophila", str(converted / f"{cross}.csv"), options
                )
            if authors.exists():
                options = {"exclude": ["sample"], "search": "guided", "tree_prior": "paper"}
                yield RealAnalysis(cross, trait, "authors", "drosophila", str(authors), options)


def _further_analyses(folder: Path) -> Iterator[RealAnalysis]:
    """Yield the fits of iron and yeast, if the data folder has them: they are not downloaded."""
    iron, yeast = folder / "qtl2" / "iron.zip", folder / "yeast" / "yeast.bed"
    for trait in ("liver", "spleen") if iron.exists() else ():
        yield RealAnalysis("iron", trait, "sampler", "", str(iron), {})
    large = folder / "yeast_large" / "yeast.bed"
    variants = {
        "sampler": (yeast, {}),
        "epistasis": (large, {}),
        "second-seed": (large, {"seed": 2}),
    }
    for variant, (file, options) in variants.items():
        phenotypes = file.with_name("phenotypes.tsv")
        for trait in phenotypes.read_text().partition("\n")[0].split()[2:] if file.exists() else ():
            joined = options | {"phenotypes": str(phenotypes)}
            yield RealAnalysis(file.parent.name, trait, variant, "", str(file), joined)


def _custom_analyses(name: str, entry: Mapping[str, Any]) -> Iterator[RealAnalysis]:
    options = dict(entry.get("options", {}))
    try:
        refuse_unknown(options, Settings, Reading)
        Settings.picked_from(options)
        Reading.picked_from(options)
        file_reading(dict(entry.get("replication", {}).get("options", {})), "a replication")
    except InputError as error:
        raise InputError(f"In the config's data set {name!r}: {error}") from error
    for trait in entry["traits"]:
        yield RealAnalysis(name, trait, "custom", "", entry["file"], options)


def all_analyses(
    folders: Mapping[str, Path],
    converted: Path,
    custom: Mapping[str, Mapping[str, Any]],
    overrides: Mapping[str, Any],
    data_folder: str = "",
) -> dict[str, RealAnalysis]:
    """Give every analysis by name. The overrides replace settings in all but the custom ones."""
    analyses = list(_paper_analyses(folders, converted))
    analyses += _further_analyses(Path(data_folder)) if data_folder else ()
    for analysis in analyses:
        analysis.options.update(overrides)
    analyses += [got for name, entry in custom.items() for got in _custom_analyses(name, entry)]
    return {analysis.name: analysis for analysis in analyses}
