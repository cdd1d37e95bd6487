"""A user's kinship, checked and matched to the genotypes."""

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.dataset import GivenKinship
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile
from gmjmcmc.formats.joining import matching_rows, row_ids, with_families
from gmjmcmc.formats.kinship import KinshipFile, read_kinship
from gmjmcmc.settings.reading import Reading

_CHECKED_ROWS = 2000
_NEGATIVE = 0.25  # of the mean diagonal: missing calls leave slightly negative eigenvalues


def _check_covariance(file: KinshipFile) -> None:
    step = -(-len(file.values) // _CHECKED_ROWS)
    part, scale = file.values[::step, ::step].astype(float), float(np.abs(file.values).max())
    skew = np.abs(file.values - file.values.T)
    centred = part - part.mean(axis=0) - part.mean(axis=1, keepdims=True) + part.mean()
    values, problem = np.linalg.eigvalsh(centred), ""
    if skew.max() > 1e-3 * scale:
        row, column = divmod(int(skew.argmax()), len(skew))
        problem = f"it is not symmetric, as in row {row + 1} and column {column + 1} of its numbers"
    elif file.values.diagonal().min() <= 0:
        row = int(file.values.diagonal().argmin())
        problem = f"its diagonal is {file.values[row, row]:g} in row {row + 1}"
    elif values.mean() <= 1e-6 * scale or values[0] < -_NEGATIVE * values.mean():
        problem = f"it has the eigenvalue {values[0]:.3g}, beside a mean of {values.mean():.3g}"
    if problem:
        raise InputError(
            f"{file.name}: is not a covariance, since {problem}. Give a relationship matrix, "
            "and not distances, or use --kinship markers."
        )


def matched_kinship(
    given: str, source: GenotypeFile, reading: Reading, notes: Notes
) -> GivenKinship:
    """Read and check a kinship, and find each row of the source in it, with -1 if it is absent."""
    file = read_kinship(given, reading, notes)
    _check_covariance(file)
    notes.tell(f"Kinship: {file.name}, {counted(len(file.values), 'individual')}")
    if not file.ids:
        rows, columns = source.origins or (np.arange(source.markers.rows), source.columns)
        size = len(columns[0].codes) if columns else len(rows)
        ids = row_ids(columns, reading.id_column)
        if size != len(file.values):
            raise InputError(
                f"{file.name}: has no IDs and {len(file.values):,} rows, but {source.name} has "
                f"{size:,}. Compute it from that file, or label its rows and columns with IDs."
            )
        notes.tell("It has no IDs, so its order is taken to be that of the genotypes")
        return GivenKinship(ids.texts() if ids else [], file.values, rows)
    ids = row_ids(source.columns, reading.id_column)
    if ids is None:
        raise InputError(
            f"{source.name}: has no column of IDs to match with {file.name}. Name it with "
            "--id-column."
        )
    ours, theirs = with_families(ids, source.columns, file.ids[-1], file.ids)
    matching_rows(theirs, theirs, file.name, Notes())  # refuses an ID that comes twice
    rows = matching_rows(theirs, ours, file.name, notes, may_repeat=True)
    return GivenKinship(file.ids[-1].texts(), file.values, rows)


def kinship_of_rows(
    kinship: GivenKinship, kept: np.ndarray, ids: list[str], name: str
) -> GivenKinship:
    """Restrict a kinship to the fitted rows, and refuse it if it lacks one of them."""
    if lacking := np.flatnonzero(kept & (kinship.rows < 0)).tolist():
        raise InputError(
            f"{name}: lacks {counted(len(lacking), 'ID')} of the genotypes "
            f"({listed([ids[row] for row in lacking], 3)}). Add them, or list the others in "
            "--samples."
        )
    return GivenKinship(kinship.ids, kinship.values, kinship.rows[kept])
