"""What dosages say about frequencies, and what they mean on a single chromosome."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.formats.calls import CALL_OF_COPIES, HETEROZYGOTE, SECOND, Markers, chunks, pack_calls
from gmjmcmc.formats.dosages import NO_DOSAGE, STEPS_PER_COPY, is_fraction, nearest_copies

_CLEAR = 0.05  # copies: a dosage that is so near to a genotype is as good as a hard call


def _known_mean(markers: Markers, value_of_steps: FloatArray) -> FloatArray:
    """Average a function of the dosage, given as a table, over each marker's known rows."""
    means = np.zeros(len(markers.names))
    for part in chunks(len(means), markers.rows):
        for marker, steps in enumerate(markers.steps(part), part.start):
            counts = np.bincount(steps, minlength=NO_DOSAGE)[:NO_DOSAGE]
            means[marker] = counts @ value_of_steps / max(counts.sum(), 1)
    return means


def dosage_frequencies(markers: Markers) -> FloatArray:
    """Give the frequency of each marker's rarer allele, from its mean dosage."""
    second = _known_mean(markers, np.arange(NO_DOSAGE) / (2 * STEPS_PER_COPY))
    return np.asarray(np.minimum(second, 1 - second))


def are_clear(markers: Markers) -> NDArray[np.bool_]:
    """Tell which markers' dosages are, on average, within 0.05 of a whole number of copies."""
    if not markers.dosages.size:
        return np.ones(len(markers.names), bool)
    copies = np.arange(NO_DOSAGE) / STEPS_PER_COPY
    return _known_mean(markers, np.abs(copies - np.rint(copies))) < _CLEAR


def _longest_run(flags: NDArray[np.bool_]) -> slice:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return slice(*edges[np.diff(edges).argmax()]) if len(edges) else slice(0)


def double_single_copies(
    markers: Markers, places: NDArray[np.intp], rows: NDArray[np.bool_]
) -> bool:
    """Double these rows' dosages if the file counts their one chromosome once, and tell if so.

    That is assumed if they never exceed one copy along most of the chromosome. The ends may be
    pseudoautosomal, and are then left as they are.
    """
    places = places[np.argsort(markers.positions[places], kind="stable")]
    is_low, is_mixed = np.zeros((2, len(places)), bool)
    for part in chunks(len(places), markers.rows):
        steps = markers.steps(places[part])[:, rows]
        is_low[part] = ((steps <= STEPS_PER_COPY) | (steps == NO_DOSAGE)).all(axis=1)
        is_mixed[part] = (markers.calls(places[part])[:, rows] == HETEROZYGOTE).any(axis=1)
    run = _longest_run(is_low)
    if 2 * len(places[run]) <= len(places) or not is_mixed[run].any():
        return False
    for part in chunks(len(places[run]), markers.rows):
        chosen = places[run][part]
        calls = markers.calls(chosen)
        calls[(calls == HETEROZYGOTE) & rows] = SECOND
        markers.planes[chosen] = pack_calls(calls)
        if markers.dosages.size:
            steps = markers.dosages[chosen]
            steps[(steps != NO_DOSAGE) & rows] *= 2
            markers.dosages[chosen] = steps
    return True


def call_homozygotes(
    markers: Markers, places: NDArray[np.intp], rows: NDArray[np.bool_], most_mixed: float = 1.0
) -> None:
    """Give the nearer homozygote to rows that cannot be heterozygous, where they have a dosage.

    A marker is left as it is if more than ``most_mixed`` of these rows are clear heterozygotes.
    """
    if not (markers.dosages.size and rows.any()):
        return
    for part in chunks(len(places), markers.rows):
        steps, calls = markers.dosages[places[part]], markers.calls(places[part])
        from_one_copy = np.abs(steps[:, rows].astype(np.int16) - STEPS_PER_COPY)
        is_mixed = from_one_copy < _CLEAR * STEPS_PER_COPY
        changed = is_fraction(steps) & rows & (is_mixed.mean(axis=1) <= most_mixed)[:, None]
        calls[changed] = CALL_OF_COPIES[nearest_copies(steps[changed], True)]
        markers.planes[places[part]] = pack_calls(calls)


def complete_dosages(markers: Markers) -> None:
    """Give each call without a dosage the copies of its genotype, once all are imputed."""
    for part in chunks(len(markers.dosages), markers.rows):
        markers.dosages[part] = markers.steps(part)
