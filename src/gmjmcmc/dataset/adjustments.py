"""Covariates that sex chromosomes call for, as in R/qtl (Broman et al. 2006).

Without them, any difference between the sexes would be a QTL on the X.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.dataset import Covariate
from gmjmcmc.formats.calls import Markers
from gmjmcmc.genotypes.sex import Sexes

SEX, DIRECTION = "(sex)", "(direction of the cross)"


def adjustment(name: str, sexes: Sexes) -> FloatArray:
    """Give the covariate of sex, 0.5 where unknown, or that of a female's cross direction."""
    if name == SEX:
        return np.nan_to_num(sexes.maleness, nan=0.5)
    return np.asarray((sexes.maleness == 0) & sexes.is_reversed, float)


def adjustments_for(
    markers: Markers, sexes: Sexes, kind: str, notes: Notes
) -> dict[str, FloatArray]:
    """Give the covariates that the sex chromosomes may need. The X of inbred lines needs none."""
    is_searched = sexes.markers_on(markers, "Y", "W").any()
    if not is_searched and (kind == "inbred" or not sexes.markers_on(markers, "X", "Z").any()):
        return {}
    if np.isnan(sexes.maleness).all():
        notes.warn(
            "There is no column sex, so the X is taken as it is coded. If the rows are of both "
            "sexes, any difference between them can look like a QTL there"
        )
    return {name: adjustment(name, sexes) for name in (SEX, DIRECTION)[: 1 + (kind == "f2")]}


def adds_to(design: FloatArray, column: FloatArray, response: FloatArray) -> bool:
    """Tell whether a column varies, adds to the design's rank, and leaves the trait a residual."""
    whole = np.column_stack([design, column, response])
    whole = whole - whole.mean(axis=0)
    whole /= np.maximum(np.linalg.norm(whole, axis=0), 1e-300)
    return bool(np.ptp(column) > 0 and np.linalg.matrix_rank(whole, tol=1e-7) == whole.shape[1])


def adjusted(
    design: FloatArray,
    response: FloatArray,
    candidates: dict[str, FloatArray],
    is_allowed: bool,
    notes: Notes,
) -> tuple[list[Covariate], FloatArray]:
    """Add the useful candidates to the design, and return those covariates and the design.

    If adding is not allowed, a warning names them instead.
    """
    added, wider = [], design
    for name, column in candidates.items():
        if adds_to(wider, column, response):
            added.append(Covariate(name, []))
            wider = np.column_stack([wider, column])
    names = [got.name.strip("()") for got in added]
    if is_allowed:
        notes.tell("As sex chromosomes are searched, the trait is adjusted for", names)
        return added, wider
    notes.warn(
        "Sex chromosomes are searched, and will show false QTL unless --covariates has", names
    )
    return [], design
