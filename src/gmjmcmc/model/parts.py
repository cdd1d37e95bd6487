"""Which parts of the sampler's model were used."""

from dataclasses import dataclass, field

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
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
    # Chains that differ in these can still be merged.
    components: dict[str, float] = field(default_factory=dict, compare=False)  # their weights
    inflation_by_structure: float = field(default=1.0, compare=False)
    pairs_scanned: float | None = field(default=None, compare=False)  # as a share of all


def parts_for(data: Dataset, settings: Settings) -> ModelParts:
    """Those that need no fit. Or an InputError, for a part that cannot be had."""
    family = family_named(data.family)
    if settings.transform == "log" and not family.has_scales:
        raise InputError(
            f"--transform log needs a Gaussian trait, not a {data.family} one. Leave it out."
        )
    transform = settings.transform if family.has_scales else "none"
    return ModelParts(
        scales_for(data.response, transform),
        additive_terms=len(data.additive.leaves) * (settings.additive == "auto"),
        drawn_leaf_values=len(data.uncertain.leaves) * (settings.imputation == "draw"),
    )
