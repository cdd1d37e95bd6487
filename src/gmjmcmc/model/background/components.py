"""The covariances of which a background is a mixture. Each has a mean diagonal of 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import GivenKinship, Grouping


@dataclass
class Effects:
    """A component's fitted effects: a sum over leaves, or one value for each label."""

    values: FloatArray
    leaves: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    means: FloatArray = field(default_factory=lambda: np.zeros(0))  # from which leaves count
    labels: list[str] = field(default_factory=list)


class Covariance(ABC):
    """A covariance between the rows. Vectors are [vector, row]."""

    name: str
    rank: int  # at most
    diagonal: FloatArray

    @abstractmethod
    def times(self, vectors: FloatArray) -> FloatArray:
        """Multiply vectors, as [vector, row], by the covariance without forming its matrix."""

    @abstractmethod
    def dense(self) -> FloatArray:
        """Form the covariance matrix, as [row, row]."""


class Component(Covariance):
    """A covariance whose effects can be predicted for new rows."""

    @abstractmethod
    def effects(self, vector: FloatArray) -> Effects:
        """Give the effects that make ``times(vector)`` in fitted rows, and apply to new ones."""


class Groups(Component):
    """A random effect of groups: the covariance is 1 between rows with one label, and else 0."""

    def __init__(self, grouping: Grouping) -> None:
        self.name, self.levels, self.codes = grouping.name, grouping.levels, grouping.codes
        self.rank, self.diagonal = len(self.levels), np.ones(len(self.codes))

    def times(self, vectors: FloatArray) -> FloatArray:
        return np.array([self.effects(vector).values[self.codes] for vector in vectors])

    def dense(self) -> FloatArray:
        return np.equal.outer(self.codes, self.codes).astype(float)

    def effects(self, vector: FloatArray) -> Effects:
        return Effects(np.bincount(self.codes, vector, self.rank).astype(float), labels=self.levels)


class Given(Component):
    """A user's kinship, centred on the fitted rows and scaled."""

    name = "(kinship)"

    def __init__(self, kinship: GivenKinship) -> None:
        self.ids, self.rows, self.rank = kinship.ids, kinship.rows, len(set(kinship.rows.tolist()))
        self.values = kinship.values[:, self.rows]
        self.values -= self.values.mean(axis=1, keepdims=True)
        self.values -= self.values[self.rows].mean(axis=0)
        diagonal = self.values[self.rows, np.arange(len(self.rows))].astype(float)
        self.values /= diagonal.mean()
        self.diagonal = diagonal / diagonal.mean()

    def times(self, vectors: FloatArray) -> FloatArray:
        return np.asarray((vectors.astype(np.float32) @ self.values.T)[:, self.rows], float)

    def dense(self) -> FloatArray:
        return self.values[self.rows].astype(float)

    def effects(self, vector: FloatArray) -> Effects:
        return Effects((self.values @ vector.astype(np.float32)).astype(float), labels=self.ids)
