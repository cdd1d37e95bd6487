"""All that a chain hands over. Its size does not depend on how many models the chain visited."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.model.background.components import Effects

# Each layer's items are packed trees. A region is its lead leaf, an interaction of two regions is
# the AND of their leads, and "shares" divides each region's probability among its leaves.
LAYERS = ("trees", "terms", "leaves", "regions", "shares")
# The sampler adds these layers:
#   products     the terms that are no trees
#   rules        trees over regions
#   interacting  the trees that join two regions
#   partners     a leaf, its region, and a region with which it interacts
#   forms        one region or two, each one's place in FORM_WORDS, and the number of any context
SAMPLED_LAYERS = (*LAYERS, "products", "rules", "interacting", "partners", "forms")
FORM_WORDS = "Boolean", "additive", "dominant", "genotype", "exposure", "context"
TERM_LAYERS = "trees", "products"  # of which models consist
EFFECT_LAYERS = (*TERM_LAYERS, "rules")
JUDGED_LAYERS = (*EFFECT_LAYERS, "terms", "leaves", "regions")  # on which chains must agree
MAX_ITEMS = 1000
MIN_PROBABILITY = 1e-5
BEST_MODELS = 100
SAMPLED_MODELS = 100

# The columns of ChainSummary.effects: sums over the listed models that hold a tree.
WEIGHT, SEPARATED_WEIGHT, FIRST_MOMENT, SECOND_MOMENT = range(4)


@dataclass
class Layer:
    """Items and their probabilities."""

    items: NDArray[np.int64]  # [item, lane]
    probability: NDArray[np.float64]


@dataclass
class SampledLayer(Layer):
    """A layer from a Markov chain, with what the diagnostics need."""

    error: NDArray[np.float64]  # the Monte Carlo standard error of each probability
    first_half: NDArray[np.float64]  # the probability in the first half of the draws


@dataclass
class Models:
    """The best models, and a systematic sample that stands for all the others."""

    trees: NDArray[np.int32]  # [model, place]: rows of the trees layer, padded with -1
    log_posterior: NDArray[np.float64]
    probability: NDArray[np.float64]
    weight: NDArray[np.float64]  # in model averages; the weights add up to 1
    products: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 0), np.int32))

    def __post_init__(self) -> None:
        """Make ``products``, which holds rows of that layer, empty if it was left out."""
        if len(self.products) == 0:
            self.products = self.trees[:, :0]

    def members(self) -> dict[str, NDArray[np.int32]]:
        """Give the models' terms, by their layer."""
        return {"trees": self.trees, "products": self.products}


@dataclass
class Sampling:
    """What a chain of the sampler has found beside its terms."""

    sweeps: NDArray[np.int64]  # the chain's sweeps, and the draws that the estimates use
    scales: NDArray[np.float64]  # the probability of each scale of the trait
    shares: NDArray[np.float64]  # the probability of each share of the background
    variance: NDArray[np.float64]  # the shares of main effects, interactions and the background
    score_means: NDArray[np.float64]  # of the log posterior in each half of the draws
    score_variances: NDArray[np.float64]
    # Files up to format 3 lack the rest. The last two are empty without latent values.
    noise: float = math.nan  # the variance of the noise, for a Gaussian trait
    # 1 / size^2 for main effects and for trees, if the sizes are learnt.
    ridges: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    latent: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))  # each row's mean
    heights: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))  # at the knots
    inflation: float = 0.0  # the chance that a row reads the commonest value whatever its genotype


@dataclass
class BackgroundFit:
    """What predictions need of the background."""

    effects: dict[str, Effects]  # by component
    offsets: NDArray[np.float64]  # their sum in the fitted rows
    noise: float  # the variance beside terms and background
    doubt: float  # the variance of the background's error in a new individual


@dataclass
class ChainRecord:
    """The scalars of one chain."""

    seed: int
    index: int
    log_mass: float  # log s_b, relative to the model without trees
    best_log_posterior: float
    models_scored: int
    scores_requested: int
    max_trees: int
    population: int
    at_max_trees: float  # the probability of the models with max_trees trees
    unsettled: float  # the sampler's largest error, or the last round of coverage's largest change
    limits: str  # the limits that stopped the chain, separated by spaces
    seconds: float
    host: str
    rank: int


@dataclass
class ChainSummary:
    """One chain's estimates."""

    record: ChainRecord
    layers: dict[str, Layer]
    effects: dict[str, NDArray[np.float64]]  # by layer, as [item, sum]
    models: Models
    trace: NDArray[np.float64]  # [point, (models scored, best log posterior, log mass)]
    sampling: Sampling | None = None  # a sampler's trace has sweeps and mean log posteriors
    background: BackgroundFit | None = None  # rank 0 adds it, from the chain's models


def largest(values: NDArray[np.float64], number: int) -> NDArray[np.int64]:
    """Give the places of the largest values that are worth reporting, in a fixed order."""
    (places,) = (values >= MIN_PROBABILITY).nonzero()
    if len(places) == 0:
        (places,) = (values >= values.max(initial=math.ulp(0.0))).nonzero()
    return places[(-values[places]).argsort(kind="stable")[:number]]


def representatives(weights: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Choose the best models and a systematic sample of the rest, and give their weights."""
    best = largest(weights, BEST_MODELS)
    rest = weights.copy()
    rest[best] = 0.0
    cumulative = rest.cumsum()
    mass = float(cumulative[-1])
    draws = math.ceil(SAMPLED_MODELS * mass**0.5 - 0.1)
    points = np.arange(0.5, draws) / max(draws, 1) * mass
    times = np.bincount(cumulative.searchsorted(points))
    (sampled,) = times.nonzero()
    shares = np.concatenate([weights[best], times[sampled] * mass / max(draws, 1)])
    return np.concatenate([best, sampled]), shares / shares.sum()
