"""Which parts of the sampler's model a data set and the settings call for."""

from dataclasses import dataclass, field

import numpy as np

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.model.background import MAX_ROWS
from gmjmcmc.model.scales import Scale, scales_for
from gmjmcmc.settings.fitting import Settings


@dataclass
class ModelParts:
    """The defaults are the model of trees alone."""

    scales: list[Scale] = field(default_factory=lambda: [Scale()])
    background: str = "none"  # or what is judged against it: "interactions", or "all" terms
    why_no_background: str = ""  # where the settings asked for one
    additive_terms: int = 0  # that a model may choose from
    drawn_leaf_values: int = 0


def _background(data: Dataset, settings: Settings, is_newton: bool) -> tuple[str, str]:
    if settings.kinship == "none":
        return "none", ""
    obstacle = ""
    if is_newton:
        obstacle = f"there is none for {data.family} traits"
    elif data.bits.rows > MAX_ROWS:
        obstacle = f"it is limited to {MAX_ROWS:,} rows"
    if obstacle and settings.kinship == "markers":
        raise InputError(f"--kinship markers asks for a background, but {obstacle}. Leave it out.")
    if obstacle:
        return "none", obstacle
    # In a population, relatives give false regions too. In a cross they only share the true ones.
    is_population = not data.is_mapped_cross and np.isfinite(data.centimorgans).any()
    return "all" if is_population or settings.kinship == "markers" else "interactions", ""


def parts_for(data: Dataset, settings: Settings) -> ModelParts:
    """Or an InputError, for a part that is asked for by name and cannot be had."""
    is_newton = isinstance(family_named(data.family), NewtonFamily)
    if is_newton and settings.transform == "log":
        raise InputError(
            f"--transform log needs a Gaussian trait, not a {data.family} one. Leave it out."
        )
    return ModelParts(
        [Scale()] if is_newton else scales_for(data.response, settings.transform),
        *_background(data, settings, is_newton),
        additive_terms=len(data.additive.leaves) * (settings.additive == "auto"),
        drawn_leaf_values=len(data.uncertain.leaves) * (settings.imputation == "draw"),
    )
