"""From the calls as they were read to a complete set of genotypes."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.formats.calls import GENOTYPES, UNKNOWN, GenotypeFile, Markers, pack_calls
from gmjmcmc.genotypes.cross import infer_cross, minor_frequencies, remove_impossible_calls
from gmjmcmc.genotypes.dosages import complete_dosages, dosage_frequencies
from gmjmcmc.genotypes.draws import MAX_DRAWN_CALLS, CallDraws, calls_to_draw
from gmjmcmc.genotypes.impute import (
    Breeding,
    can_use_map,
    estimate_cm_per_mb,
    impute_commonest,
    impute_from_map,
)
from gmjmcmc.genotypes.sex import Sexes, find_sexes
from gmjmcmc.settings.reading import Reading

_MAX_MISSING_WITHOUT_MAP = 0.5
_SAMPLED_MARKERS = 500
_PATCHY_SHARE = 0.05
_MOST_SINGLE_DRAWS = 30_000  # without a map each call moves alone, and more would never mix
_MOST_BYTES_FOR_DRAWS = 3e8  # each chain that draws calls has its own copy of the leaves


def _uncertain_calls(markers: Markers) -> int:
    return markers.rows * len(markers.names) - int(markers.counts().sum())


def _sole_genotypes(markers: Markers, sexes: Sexes) -> dict[str, int]:
    """Map each marker that tells only one genotype from the rest to that genotype, 0, 1 or 2.

    A dominant marker has one clear genotype beside "not that". On a Y, it is the rarer allele.
    """
    counts, sole = markers.counts(), {}
    is_partial = counts.sum(axis=1) + markers.unknown() < markers.rows
    for marker in np.flatnonzero(is_partial & (np.count_nonzero(counts, axis=1) == 1)).tolist():
        genotype = int(counts[marker].argmax())
        if (markers.calls_of(marker) & 1 << genotype == 0).any():
            sole[markers.names[marker]] = genotype
    has_both_alleles = sexes.markers_on(markers, "Y", "W") & counts[:, ::2].all(axis=1)
    for marker in np.flatnonzero(has_both_alleles).tolist():
        sole[markers.names[marker]] = min(
            (0, 2), key=lambda got: (counts[marker, got], markers.labels[marker][got])
        )
    return sole


def _filter_markers(
    markers: Markers, reading: Reading, uses_map: bool, sexes: Sexes, notes: Notes
) -> dict[str, int]:
    """Drop constant, rare and mostly missing markers, and return what `_sole_genotypes` finds."""
    counts, sole = markers.counts(), _sole_genotypes(markers, sexes)
    most = reading.max_missing
    if most is None:
        most = 1.0 if uses_map else _MAX_MISSING_WITHOUT_MAP
    is_sole = np.array([name in sole for name in markers.names], bool)
    constant = (np.count_nonzero(counts, axis=1) < 2) & ~is_sole
    lacking = np.where(is_sole, markers.unknown(), markers.rows - counts.sum(axis=1))
    rows = np.full(len(counts), markers.rows)
    for role in "YW":  # the other sex lacks the chromosome, and not the calls
        others = sexes.markers_on(markers, role) * int(sexes.lacking(role).sum())
        lacking, rows = lacking - others, rows - others
    patchy = ~constant & (lacking > most * rows)
    frequencies, has_dosages = minor_frequencies(counts), markers.has_dosages()
    if reading.min_frequency and has_dosages.any():
        frequencies = dosage_frequencies(markers)
    rare = ~constant & ~patchy & ~is_sole & (frequencies < reading.min_frequency - 1e-12)
    unsexed = ~constant & sexes.markers_on(markers, "Y", "W") & np.isnan(sexes.maleness).all()
    notes.tell("Dropped as constant or without calls", markers.named(constant & ~has_dosages))
    notes.tell(
        "Dropped, as all their dosages are nearest to one genotype",
        markers.named(constant & has_dosages),
    )
    notes.warn("Dropped, as a Y or W needs a column sex", markers.named(unsexed))
    notes.warn(
        f"Dropped, with over {most:.0%} missing (see --max-missing)",
        markers.named(patchy & ~unsexed),
    )
    notes.tell(f"Dropped, with a minor allele below {reading.min_frequency:g}", markers.named(rare))
    markers.keep(~(constant | patchy | rare | unsexed))
    return sole


def _fill_absent_chromosomes(markers: Markers, sexes: Sexes, sole: dict[str, int]) -> None:
    """Give rows without a Y or W each marker's commoner allele. The covariate sex marks them."""
    for role in "YW":
        for marker in np.flatnonzero(sexes.markers_on(markers, role)).tolist():
            calls = markers.calls(np.array([marker]))
            calls[:, sexes.lacking(role)] = GENOTYPES[2 - sole[markers.names[marker]]]
            markers.planes[marker] = pack_calls(calls)[0]


def _warn_of_patchy_rows(markers: Markers, notes: Notes) -> None:
    """Warn if many rows lack most of their calls, as judged on a sample of the markers."""
    sample = markers.calls(slice(None, None, len(markers.names) // _SAMPLED_MARKERS + 1))
    lacking = (sample == UNKNOWN).sum(axis=0)
    patchy = int(((lacking > len(sample) / 2) & (lacking < len(sample))).sum())
    if patchy > _PATCHY_SHARE * markers.rows:
        notes.warn(
            f"{counted(patchy, 'row')} lack most of their calls. Imputed calls count as known, "
            "which can give false trees, above all if rows were chosen for typing by their trait"
        )


def fill_from_map(
    markers: Markers,
    breeding: Breeding,
    sexes: Sexes,
    reading: Reading,
    notes: Notes,
    draws: CallDraws | None = None,
) -> float | None:
    """Impute from the flanking markers, and return the cM per Mb if the map is in base pairs."""
    rate = None
    if markers.position_unit == "bp":
        rate = reading.cm_per_mb or estimate_cm_per_mb(markers, breeding, sexes)
    if before := _uncertain_calls(markers):
        impute_from_map(
            markers, breeding, sexes, rate / 1e6 if rate else 1.0, reading.error_rate, draws
        )
        filled = counted(before - _uncertain_calls(markers), "missing or partial call")
        scale = f", at {rate:g} cM per Mb" if rate else ""
        notes.tell(f"Imputed {filled} from the flanking markers{scale}")
    return rate


@dataclass
class Completion:
    """What completing the genotypes has found out."""

    breeding: Breeding
    sexes: Sexes
    sole_genotypes: dict[str, int]
    is_mapped_cross: bool  # two parents, and a map
    cm_per_mb: float | None
    draws: CallDraws | None


def _room_for_draws(markers: Markers, uses_map: bool, notes: Notes) -> CallDraws | None:
    calls = calls_to_draw(markers, uses_map)
    if calls and markers.planes.nbytes > _MOST_BYTES_FOR_DRAWS:
        notes.warn("The data is too large to draw missing calls, so imputed calls count as known")
        return None
    most = MAX_DRAWN_CALLS if uses_map else _MOST_SINGLE_DRAWS
    if calls <= most:
        return CallDraws()
    notes.warn(
        f"Over {most:,} calls are missing, which is too many to draw, so imputed calls "
        "count as known. Impute them beforehand, or thin the markers"
    )
    return None


def complete_genotypes(
    source: GenotypeFile, reading: Reading, notes: Notes, with_draws: bool = False
) -> Completion:
    """Filter and impute the markers in place."""
    markers, rate, sexes = source.markers, None, find_sexes(source, reading, notes)
    cross = reading.cross or source.cross or infer_cross(markers, sexes)
    origin = "given" if reading.cross else "from the file" if source.cross else "inferred"
    notes.tell(f"Cross: {cross} ({origin})")
    generations = reading.ail_generations or source.ail_generations
    if (cross == "ail") != bool(generations):
        notes.warn(
            "The intercross is taken as an F2, for want of --ail-generations"
            if cross == "ail"
            else "--ail-generations is not used, as the cross is no ail"
        )
    breeding = Breeding(cross, generations or 2)
    remove_impossible_calls(markers, sexes, breeding.kind, notes)
    has_map = can_use_map(markers, breeding.kind, sexes)
    sole = _filter_markers(markers, reading, has_map, sexes, notes)
    _fill_absent_chromosomes(markers, sexes, sole)
    uses_map = can_use_map(markers, breeding.kind, sexes)  # now of the markers that are left
    draws = _room_for_draws(markers, uses_map, notes) if with_draws else None
    if draws is None:
        _warn_of_patchy_rows(markers, notes)
    if uses_map:
        rate = fill_from_map(markers, breeding, sexes, reading, notes, draws)
    if left := _uncertain_calls(markers):
        if draws is not None:
            draws.add_by_frequency(markers, ~sexes.markers_on(markers, "Y", "W"))
        impute_commonest(markers)
        share = left / (markers.rows * len(markers.names))
        (notes.warn if share > 0.05 else notes.tell)(
            f"Imputed {counted(left, 'missing or partial call')} ({share:.1%}) as the marker's "
            "commonest genotype, for want of a cross with a map"
        )
    complete_dosages(markers)
    return Completion(breeding, sexes, sole, uses_map, rate, draws)
