"""The polygenic and group background of new individuals, from their markers, labels or IDs.

It is the sum of effect (leaf - mean) over leaves, plus the effect of each label or ID.
"""

from collections.abc import Mapping

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.groups import plain_label
from gmjmcmc.dataset.recoding import NewRows
from gmjmcmc.errors import InputError
from gmjmcmc.model.background.components import Effects, Given


def _from_markers(effects: Effects, new: NewRows) -> FloatArray:
    total, lacking = np.zeros(new.source.markers.rows), []
    leaves = effects.leaves.tolist()
    for leaf, value, mean in zip(leaves, effects.values, effects.means, strict=True):
        try:
            total += (new.leaf(leaf) - mean) * value if new.has(leaf) else 0.0
        except InputError:  # a genotype that the fitted rows lacked, in one marker of thousands
            lacking.append(new.table.marker[leaf])
    lacking += [new.table.marker[leaf] for leaf in leaves if not new.has(leaf)]
    new.notes.warn(
        "The background is predicted without these markers, which are absent or coded otherwise",
        list(dict.fromkeys(lacking)),
    )
    return total


def _from_labels(name: str, effects: Effects, new: NewRows) -> FloatArray:
    """Give each new row the effect of its group or ID, or the mean of 0 if that is unknown."""
    rows = new.source.markers.rows
    # A kinship without IDs has no labels.
    values = {plain_label(label): effects.values[at] for at, label in enumerate(effects.labels)}
    by_name = {column.name: column for column in new.source.columns}
    column = new.ids if name == Given.name else by_name.get(name)
    labels = list(map(plain_label, column.texts())) if column else [""] * rows
    unknown = sum(not label or label not in values for label in labels)
    if name == Given.name and unknown:
        new.notes.warn(
            f"No background is predicted for {counted(unknown, 'row')} whose ID the kinship "
            "lacked. Fit with a matrix that holds the new individuals too"
        )
    elif not column:
        new.notes.warn(f"There is no column {name}, so predictions are for an average {name}")
    return np.array([values.get(label, 0.0) if label else 0.0 for label in labels])


def new_background(components: Mapping[str, Effects], new: NewRows) -> FloatArray:
    """Predict each new row's background, summed over all components."""
    total = np.zeros(new.source.markers.rows)
    for name, effects in components.items():
        by_marker = len(effects.leaves) > 0
        total += _from_markers(effects, new) if by_marker else _from_labels(name, effects, new)
    return total
