"""Censoring and weights, and the family that they imply."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.traits import folded, measurements
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.outcome import ABOVE, BELOW, OBSERVED
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.settings.reading import Reading

_LEAST_OBSERVED = 3


def implied_family(family: str | None, reading: Reading) -> str | None:
    """Choose the family that the options imply, and refuse options that do not suit it.

    Unless a family is named, an event column means Cox's model, and a limit a censored Gaussian.
    """
    if reading.levels and family not in (None, "ordinal"):
        raise InputError(f"--levels needs --family ordinal, not {family}. Leave out one of them.")
    family = "ordinal" if reading.levels else family
    has_limit = reading.censor_above is not None or reading.censor_below is not None
    if reading.event or has_limit:
        family = family or ("cox" if reading.event else "gaussian")
        family = "censored-gaussian" if family == "gaussian" else family
        if not family_named(family).is_censored:
            raise InputError(
                f"--event and the --censor options need --family cox or gaussian, not {family}. "
                "Leave out one of them."
            )
        if family_named(family).is_time and reading.censor_below is not None:
            raise InputError("Cox's model has no --censor-below. Use --family gaussian with it.")
    elif family and family_named(family).is_censored:
        raise InputError(
            f"--family {family} must know which values were observed. Name a column of 1 for "
            "observed and 0 for censored with --event, or give a limit with --censor-above."
        )
    if reading.weights and family not in (None, "gaussian"):
        raise InputError(
            f"--weights needs a plain Gaussian trait, not a {family} one. Leave it out."
        )
    return family


def read_weights(column: TextColumn, reading: Reading) -> FloatArray:
    """Read each row's weight, with NaN where it is missing or 0. Refuse a negative one."""
    weights = measurements(folded(column), reading, Notes())
    for row in np.flatnonzero(weights < 0).tolist():
        raise InputError(
            f"{column.locate(row)}: the weight {weights[row]:g} is negative. Give each row's "
            "precision, such as the number of plots behind its mean, or 0 to leave it out."
        )
    return np.where(weights > 0, weights, np.nan)


def censored(
    values: FloatArray, events: FloatArray, column: TextColumn, reading: Reading, notes: Notes
) -> tuple[FloatArray, IntArray]:
    """Clip the values at the limits, and mark each as observed, or censored above or below."""
    low = -np.inf if reading.censor_below is None else reading.censor_below
    high = np.inf if reading.censor_above is None else reading.censor_above
    censoring = np.select(
        [(events == 0) | (values >= high), values <= low], [ABOVE, BELOW], OBSERVED
    )
    observed = int((censoring == OBSERVED).sum())
    if observed < _LEAST_OBSERVED:
        raise InputError(
            f"{column.locate(0)} and on: {column.name} has {counted(observed, 'event')}, or values "
            f"that are not censored, and needs {_LEAST_OBSERVED}. Check the limits, and that "
            "--event is 1 for an observed event and 0 for a censored time."
        )
    notes.tell(
        f"Observed in {counted(observed, 'row')}, and censored in {len(values) - observed:,}"
    )
    return values.clip(low, high), censoring
