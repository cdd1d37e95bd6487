"""What the model was for one fit. model/pilot/fitting.py decides it, and the result stores it."""

from dataclasses import dataclass, field

import numpy as np

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.model.scales import Scale
from gmjmcmc.model.terms.contrasts import Context
from gmjmcmc.settings.fitting import Settings

MODEL_VERSION = 2  # of the sampler's posterior: chains of two versions must not be pooled


@dataclass
class ModelParts:
    """The parts of one fit's model. The defaults describe a model of trees alone."""

    scales: list[Scale] = field(default_factory=lambda: [Scale()])  # version 1 had several
    background: str = "none"  # or what is judged against one: "interactions", or "all" terms
    why_no_background: str = ""  # where the settings asked for one
    additive_terms: int = 0  # that a model may choose from
    drawn_leaf_values: int = 0
    version: int = 1
    knots: list[float] = field(default_factory=list)  # of the trait's shape, if that is learnt
    contexts: list[Context] = field(default_factory=list)  # with which an effect may differ
    markers_left_out: int = 0  # of the working set
    # Chains that differ in these can still be merged.
    components: dict[str, float] = field(default_factory=dict, compare=False)  # their weights
    inflation_by_structure: float = field(default=1.0, compare=False)
    # The eigenvectors of the markers' kinship that main effects meet, unless they meet it whole.
    structure_axes: int | None = field(default=None, compare=False)
    odds_left_out: float = field(default=0.0, compare=False)  # of the best main effect of those
    pairs_scanned: float | None = field(default=None, compare=False)  # as a share of all


def fixed_scale(data: Dataset, settings: Settings) -> Scale:
    """Give the scale that ``--transform`` names, or raise an InputError if it does not suit."""
    if data.family == "ordinal" and settings.transform != "auto":
        raise InputError("--family ordinal always learns the trait's shape. Leave out --transform.")
    if settings.transform != "log":
        return Scale()
    if not family_named(data.family).has_scales:
        raise InputError(
            f"--transform log needs a Gaussian trait, not a {data.family} one. Leave it out."
        )
    if (lowest := data.response.min()) <= 0:
        raise InputError(
            f"--transform log needs a positive trait, but it goes down to {lowest:g}. "
            "Use --transform auto, which learns the scale."
        )
    return Scale(0.0, 0.0, float(np.exp(np.log(data.response).mean())))
