"""One simulated data set and the truth behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.families import family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import evaluate
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading


def marker_names(count: int) -> list[str]:
    """Name simulated markers X1, X2 and so on."""
    return [f"X{place + 1}" for place in range(count)]


def tree_columns(expressions: Sequence[str], markers: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Evaluate expressions on markers, as [row, marker], and give their values as [row, tree]."""
    names = marker_names(markers.shape[1])
    columns = [evaluate(parse_tree(text, names), markers.T.__getitem__) for text in expressions]
    return np.array(columns, float).reshape(-1, len(markers)).T


@dataclass
class Sample:
    """A simulated trait, its true trees, and the binary markers that a fit sees: [row, marker]."""

    markers: NDArray[np.bool_]
    response: NDArray[np.float64]
    family: str
    truth: list[str]

    def dataset(self, settings: Settings, stem: Path) -> Dataset:
        """Build the data set to fit. ``stem`` is unused here: only a CrossSample writes a file."""
        return dataset_from(self.markers, self.response, None, Reading(), settings)

    def columns(self) -> dict[str, NDArray[Any]]:
        """Give the sample as named columns, with the trait Y first."""
        is_whole = isinstance(family_named(self.family), NewtonFamily)
        response = self.response.astype(int) if is_whole else self.response
        names = marker_names(self.markers.shape[1])
        return {"Y": response} | dict(zip(names, self.markers.T.astype(np.int8), strict=True))
