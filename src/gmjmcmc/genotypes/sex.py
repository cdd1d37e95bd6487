"""Which chromosomes are no autosomes, and which rows have one copy of them or none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.bits import Words, count_bits, pack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Markers, chromosome_name
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.cells.names import SEX_NAMES
from gmjmcmc.settings.reading import AUTOSOMES, Reading

# In birds the female has the two different ones, Z and W. PAR is the part that X and Y share.
_ROLES = {"X": "X", "Y": "Y", "Z": "Z", "W": "W", "XY": "PAR", "PAR": "PAR", "MT": "MT", "M": "MT"}
_ROLES |= {"PAR1": "PAR", "PAR2": "PAR"}
_MALE, _FEMALE = {"m", "male", "1"}, {"f", "female", "0", "2"}
_LEAST_EXPECTED = 15  # heterozygous calls, before their absence is evidence


@dataclass
class Sexes:
    """The sex chromosomes and each row's sex. ``maleness`` is 1, 0, or NaN where it is unknown."""

    roles: dict[str, str]  # by chromosome
    maleness: FloatArray
    is_reversed: NDArray[np.bool_]  # of the cross, where a column says so

    def markers_on(self, markers: Markers, *roles: str) -> NDArray[np.bool_]:
        """Tell which markers lie on a chromosome with one of these roles."""
        return np.array([self.roles.get(name) in roles for name in markers.chromosomes], bool)

    def unlike(self, role: str) -> NDArray[np.bool_]:
        """Tell which rows are heterogametic: the males for X and Y, the females for Z and W."""
        return np.asarray(self.maleness == (role in "XY"))

    def lacking(self, role: str) -> NDArray[np.bool_]:
        """Tell which rows do not have a chromosome: the females for Y, the males for W."""
        return np.asarray(self.maleness == (role == "W"))


def _maleness(source: GenotypeFile) -> FloatArray:
    """Read each row's sex as 1 for male, 0 for female or NaN.

    Numbers follow R/qtl, where 0 is female, or PLINK, where 2 is female and 0 is unknown.
    """
    named = (got for got in source.columns if SEX_NAMES.fullmatch(name_key(got.name)))
    column = source.sex or next(named, None)
    if column is None:
        return np.full(source.markers.rows, np.nan)
    female = _FEMALE - {"0"} if "2" in column.levels else _FEMALE
    meanings = dict.fromkeys(_MALE, 1.0) | dict.fromkeys(female, 0.0)
    return column.per_row(meanings.get(text.lower(), np.nan) for text in column.levels)


def _is_reversed(source: GenotypeFile) -> NDArray[np.bool_]:
    named = (got for got in source.columns if name_key(got.name) == "pgm")
    column: TextColumn | None = source.direction or next(named, None)
    return np.array(column.texts()) == "1" if column else np.zeros(source.markers.rows, bool)


def _declared(reading: Reading) -> dict[str, str] | None:
    if reading.sex_chromosomes == ("none",):
        return {}
    roles = {}
    if reading.species:
        numbered = enumerate(("X", "Y", "PAR", "MT"), AUTOSOMES[reading.species] + 1)
        roles = {str(number): role for number, role in numbered}
    for entry in reading.sex_chromosomes:
        role, _, name = entry.partition("=")
        if role.upper() not in _ROLES or not name:
            raise InputError(
                f"--sex-chromosomes {entry!r} must be like X=23, with X, Y, PAR, MT, Z or W; or "
                "none."
            )
        roles[chromosome_name(name)] = _ROLES[role.upper()]
    return roles or None


def _by_name(names: set[str]) -> dict[str, str]:
    """Find the sex chromosomes by name, unless X is a Roman numeral or the groups are lettered."""
    if {"A", "B", "C"} <= names:
        return {}
    return {
        name: _ROLES[name.upper()]
        for name in names
        if name.upper() in _ROLES and not (name == "X" and "IX" in names)
    }


def _by_calls(markers: Markers, maleness: FloatArray) -> dict[str, str]:
    """Find the sex chromosomes from the calls of each sex.

    One sex is hardly ever heterozygous on its single X or Z, and the other lacks the Y or W.
    """
    sexes = pack_rows(np.stack([maleness == 1, maleness == 0]))
    sizes, roles = count_bits(sexes), {}
    if sizes.min() < 5:
        return {}

    def per_individual(rows: Words) -> FloatArray:
        return np.asarray(np.array([count_bits(rows & sex).sum() for sex in sexes]) / sizes)

    for name, places in markers.by_chromosome().items():
        first, both, second = markers.planes[places].swapaxes(0, 1)
        mixed = per_individual(both & ~first & ~second)
        absent = per_individual(first & both & second)
        for sex, (single, lone) in enumerate([("X", "Y"), ("Z", "W")] if name else ()):
            if mixed[1 - sex] * sizes[sex] >= _LEAST_EXPECTED and mixed[sex] < 0.1 * mixed[1 - sex]:
                roles[name] = single
            elif absent[1 - sex] > 0.9 * len(places) and absent[sex] < 0.5 * len(places):
                roles[name] = lone
    return roles


def find_sexes(source: GenotypeFile, reading: Reading, notes: Notes) -> Sexes:
    """Find the rows' sexes and the sex chromosomes: as stated, by name, or from the calls."""
    names, maleness = set(source.markers.chromosomes), _maleness(source)
    declared = _declared(reading)
    roles = {} if declared == {} else _by_name(names)
    if declared is None:
        found = _by_calls(source.markers, maleness)
        declared = {name: role for name, role in found.items() if name not in roles}
        notes.tell(
            "Sex chromosomes, as the calls of each sex show",
            [f"{name} is the {role}" for name, role in declared.items()],
        )
    roles |= declared
    if reading.sex_chromosomes and not reading.species:
        notes.warn(
            "--sex-chromosomes names chromosomes that the data lacks",
            sorted(declared.keys() - names),
        )
    present = {name: role for name, role in roles.items() if name in names}
    return Sexes(present, maleness, _is_reversed(source))
