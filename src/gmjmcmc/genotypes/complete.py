"""From the calls as they were read to a complete set of genotypes."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.formats.calls import UNKNOWN, GenotypeFile, Markers
from gmjmcmc.genotypes.cross import infer_cross, minor_frequencies, remove_impossible_calls
from gmjmcmc.genotypes.draws import MAX_DRAWN_CALLS, CallDraws, calls_to_draw
from gmjmcmc.genotypes.impute import (
    can_use_map,
    estimate_cm_per_mb,
    impute_commonest,
    impute_from_map,
)
from gmjmcmc.settings.reading import Reading

_MAX_MISSING_WITHOUT_MAP = 0.5
_SAMPLED_MARKERS = 500
_PATCHY_SHARE = 0.05


def _uncertain_calls(markers: Markers) -> int:
    return markers.rows * len(markers.names) - int(markers.counts().sum())


def _filter_markers(markers: Markers, reading: Reading, uses_map: bool, notes: Notes) -> None:
    counts = markers.counts()
    most = reading.max_missing
    if most is None:
        most = 1.0 if uses_map else _MAX_MISSING_WITHOUT_MAP
    constant = np.count_nonzero(counts, axis=1) < 2
    patchy = ~constant & (markers.rows - counts.sum(axis=1) > most * markers.rows)
    rare = ~constant & ~patchy & (minor_frequencies(counts) < reading.min_frequency - 1e-12)
    notes.tell("Dropped as constant or without calls", markers.named(constant))
    notes.warn(f"Dropped, with over {most:.0%} missing (see --max-missing)", markers.named(patchy))
    notes.tell(f"Dropped, with a minor allele below {reading.min_frequency:g}", markers.named(rare))
    markers.keep(~(constant | patchy | rare))


def _warn_of_patchy_rows(markers: Markers, notes: Notes) -> None:
    """Judged on a sample of the markers, which is enough for a share."""
    sample = markers.calls(slice(None, None, len(markers.names) // _SAMPLED_MARKERS + 1))
    lacking = (sample == UNKNOWN).sum(axis=0)
    patchy = int(((lacking > len(sample) / 2) & (lacking < len(sample))).sum())
    if patchy > _PATCHY_SHARE * markers.rows:
        notes.warn(
            f"{counted(patchy, 'row')} lack most of their calls. Imputed calls count as known, "
            "which can give false trees, above all if rows were chosen for typing by their trait"
        )


def fill_from_map(
    source: GenotypeFile, cross: str, reading: Reading, notes: Notes, draws: CallDraws | None = None
) -> float | None:
    """Impute from the flanking markers. Returns the cM per Mb, where the map needed them."""
    markers, rate = source.markers, None
    if markers.position_unit == "bp":
        rate = reading.cm_per_mb or estimate_cm_per_mb(markers, cross)
    if before := _uncertain_calls(markers):
        impute_from_map(source, cross, rate / 1e6 if rate else 1.0, reading.error_rate, draws)
        filled = counted(before - _uncertain_calls(markers), "missing or partial call")
        scale = f", at {rate:g} cM per Mb" if rate else ""
        notes.tell(f"Imputed {filled} from the flanking markers{scale}")
    return rate


@dataclass
class Completion:
    """What completing the genotypes has found out."""

    cross: str
    is_mapped_cross: bool  # two parents, and a map
    cm_per_mb: float | None
    draws: CallDraws | None


def _room_for_draws(markers: Markers, uses_map: bool, notes: Notes) -> CallDraws | None:
    if calls_to_draw(markers, uses_map) <= MAX_DRAWN_CALLS:
        return CallDraws()
    notes.warn(
        f"Over {MAX_DRAWN_CALLS:,} calls are missing, which is too many to draw, so imputed calls "
        "count as known. Impute them beforehand, or thin the markers"
    )
    return None


def complete_genotypes(
    source: GenotypeFile, reading: Reading, notes: Notes, with_draws: bool = False
) -> Completion:
    """Filter and impute the markers in place."""
    markers, rate = source.markers, None
    cross = reading.cross or source.cross or infer_cross(source)
    origin = "given" if reading.cross else "from the file" if source.cross else "inferred"
    notes.tell(f"Cross: {cross} ({origin})")
    remove_impossible_calls(source, cross, notes)
    _filter_markers(markers, reading, can_use_map(markers, cross), notes)
    uses_map = can_use_map(markers, cross)
    draws = _room_for_draws(markers, uses_map, notes) if with_draws else None
    if draws is None:
        _warn_of_patchy_rows(markers, notes)
    if uses_map:
        rate = fill_from_map(source, cross, reading, notes, draws)
    if left := _uncertain_calls(markers):
        if draws is not None:
            draws.add_by_frequency(markers)
        impute_commonest(markers)
        share = left / (markers.rows * len(markers.names))
        (notes.warn if share > 0.05 else notes.tell)(
            f"Imputed {counted(left, 'missing or partial call')} ({share:.1%}) as the marker's "
            "commonest genotype, for want of a cross with a map"
        )
    return Completion(cross, uses_map, rate, draws)
