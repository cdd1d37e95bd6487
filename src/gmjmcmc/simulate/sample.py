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
    """X1, X2, ..."""
    return [f"X{place + 1}" for place in range(count)]


def tree_columns(expressions: Sequence[str], markers: NDArray[np.bool_]) -> NDArray[np.float64]:
    """[row, tree] from [row, marker]."""
    names = marker_names(markers.shape[1])
    columns = [evaluate(parse_tree(text, names), markers.T.__getitem__) for text in expressions]
    return np.array(columns, float).reshape(-1, len(markers)).T


@dataclass
class Sample:
    """The markers are those that a fit sees."""

    markers: NDArray[np.bool_]
    response: NDArray[np.float64]
    family: str
    truth: list[str]

    def dataset(self, settings: Settings, stem: Path) -> Dataset:
        """``stem`` names a file that a sample may write."""
        return dataset_from(self.markers, self.response, None, Reading(), settings)

    def columns(self) -> dict[str, NDArray[Any]]:
        """As a table, with the trait Y first."""
        is_whole = isinstance(family_named(self.family), NewtonFamily)
        response = self.response.astype(int) if is_whole else self.response
        names = marker_names(self.markers.shape[1])
        return {"Y": response} | dict(zip(names, self.markers.T.astype(np.int8), strict=True))
