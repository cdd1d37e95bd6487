"""Scenarios with fixed true trees, among them the paper's six."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.families import family_named
from gmjmcmc.simulate.sample import Sample, marker_names, tree_columns


@dataclass(frozen=True)
class Scenario:
    """A recipe for independent markers and the predictor ``intercept + scale * tree effects``."""

    trees: Mapping[str, float]
    family: str = "gaussian"
    intercept: float = 0.0
    rows: int = 1000
    markers: int = 50
    frequency: float = 0.5
    noise: str = "random"  # or "none", for the mode of the response
    scale: float = 1.0
    # The fit sees this marker only through one with the given correlation to it.
    tagged: str = ""
    correlation: float = 1.0

    def _respond(
        self, predictor: NDArray[np.float64], random: np.random.Generator
    ) -> NDArray[np.float64]:
        family = family_named(self.family)
        return family.draw(predictor, random) if self.noise == "random" else family.mode(predictor)

    def simulate(self, seed: int | Sequence[int]) -> Sample:
        """Draw one data set, which is the same for the same seed."""
        random = np.random.default_rng(seed)
        markers = random.random((self.rows, self.markers)) < self.frequency
        effects = tree_columns(list(self.trees), markers) @ np.array(list(self.trees.values()))
        response = self._respond(self.intercept + self.scale * effects, random)
        if self.tagged:
            column = markers[:, marker_names(self.markers).index(self.tagged)]
            redrawn = random.random(self.rows) >= self.correlation
            column[redrawn] = random.random(redrawn.sum()) < self.frequency
        return Sample(markers, response, self.family, list(self.trees))


def _binary(intercept: float, trees: Mapping[str, float], frequency: float) -> Scenario:
    return Scenario(trees, "binomial", intercept, frequency=frequency, noise="none")


_PAIRS = ("~X1 & X4", "X5 & X9", "X8 & X11")
_TRIPLE, _QUADRUPLE = "X7 & X12 & X20", "X4 & X10 & X17 & X30"

# Hubin, Storvik and Frommlet (2020), Section 3.1.
PAPER_SCENARIOS = {
    "1": _binary(-0.7, dict.fromkeys(_PAIRS, 1.0), 0.3),
    "2": _binary(-0.45, dict.fromkeys(_PAIRS, 0.6), 0.3),
    "3": _binary(0.4, {"X2 & X9": -5, _TRIPLE: 9, _QUADRUPLE: -9}, 0.5),
    "4": Scenario({"X5 & X9": 1.43, "X8 & X11": 0.89, "X1 & X4": 0.7}, intercept=1),
    "5": Scenario({"X37": 1.5, "X2 & X9": 3.5, _TRIPLE: 9, _QUADRUPLE: 7}, intercept=1),
    "6": Scenario(
        {
            "X7": 1.5,
            "X8": 1.5,
            "X2 & X9": 6.6,
            "X18 & X21": 3.5,
            "X1 & X3 & X27": 9,
            "X12 & X20 & X37": 7,
            _QUADRUPLE: 7,
            "(X11 & X13) | (X19 & X50)": 7,
        },
        intercept=1,
    ),
}
