"""Sentences that describe the model of one fit."""

import numpy as np

from gmjmcmc.common.wording import counted
from gmjmcmc.model.background.components import Given
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.shape import LearntScale
from gmjmcmc.posterior.trait_model import TraitModel, chosen_scale
from gmjmcmc.report import cells

_STRAIGHT = 1.15  # slopes within this factor of each other count as alike
_SOURCES = {MarkerKinship.name: "the markers' kinship", Given.name: "the given kinship"}


def _shape_sentence(posterior: Posterior) -> str:
    model, scale = posterior.trait_model, chosen_scale(posterior.record)
    if not isinstance(scale, LearntScale):
        name = posterior.record.family.effect_scale.format(model.scale)
        best = f", the most probable ({model.scale_probability:.2f}) of {model.scales_tried} scales"
        return f"Effects are on the scale {name}{best * (model.scales_tried > 1)}."
    points = np.array([scale.knots[0], np.median(scale.knots), scale.knots[-1]])
    below, above = np.diff(scale.apply(points)) / np.diff(points)
    if 1 / _STRAIGHT < above / below < _STRAIGHT:
        counts = f"about as much above {points[1]:.3g} as below"
    else:
        more, less = ("above", "below") if above > below else ("below", "above")
        ratio = cells.number(float(f"{max(above / below, below / above):.2g}"))
        counts = f"{ratio} times as much {more} {points[1]:.3g} as {less}"
    return (
        f"Effects add on a learnt scale, on which a unit of {model.scale} counts {counts}. They "
        f"are stated as average changes of {model.scale}."
    )


def _prior_sentence(posterior: Posterior) -> str:
    model, family = posterior.trait_model, posterior.record.family
    if not model.effect_sizes:
        return f"The prior of the effects was: {model.effect_prior}."
    main, tree = model.effect_sizes.values()
    unit = "in standard deviations of the noise" if family.has_scales else "on that scale"
    return (
        f"The prior of an effect has a learnt size: {main:.2g} for main effects and {tree:.2g} "
        f"for trees, {unit}."
    )


def _background_sentence(model: TraitModel) -> str:
    if model.background == "none":
        reason = f": {model.why_no_background}" * bool(model.why_no_background)
        return f"No polygenic background was used{reason}."
    weights = model.background_components or {MarkerKinship.name: 1.0}
    parts = [
        _SOURCES.get(name, f"a random effect of {name}") + f" ({weight:.0%})" * (len(weights) > 1)
        for name, weight in weights.items()
    ]
    is_whole = model.background == "all" and model.structure_axes is None
    sentence = (
        f"{'Regions and interactions' if is_whole else 'Interactions'} were judged against a "
        f"background of {', and '.join(parts)}, with a share of about {model.background_share:.2f} "
        "of what the terms leave."
    )
    if model.background == "all" and not is_whole:
        axes = counted(model.structure_axes or 0, "axis", "axes")
        sentence += f" For regions, the kinship was reduced to its structure: {axes}."
    if model.inflation_by_structure > 1:
        sentence += (
            " The markers show relatives or subpopulations: distant ones are correlated "
            f"{model.inflation_by_structure:.3g} times as strongly as by chance."
        )
    return sentence


def main_sentences(posterior: Posterior) -> list[str]:
    """Describe the trait's scale, the prior of the effects, the background and any working set."""
    background = _background_sentence(posterior.trait_model)
    sentences = [_shape_sentence(posterior), _prior_sentence(posterior), background]
    if left_out := posterior.trait_model.markers_left_out:
        sentences.append(
            f"Out of the chains' reach: {counted(left_out, 'marker')}. The best of them had "
            f"odds of {posterior.trait_model.odds_left_out:.2g} of a main effect."
        )
    return sentences


def model_sentences(posterior: Posterior) -> list[str]:
    """Describe the whole model: ``main_sentences``, then its terms, calls and tree prior."""
    model = posterior.trait_model
    said = [
        *main_sentences(posterior),
        f"{counted(model.additive_terms, 'marker')} could have an additive term."
        if model.additive_terms
        else "There were no additive terms, so a main effect is a single leaf.",
        "Missing calls were drawn along with the model."
        if model.drawn_leaf_values
        else "No call was drawn: any missing one has its best guess.",
        f"The prior of the trees was: {model.tree_prior}.",
    ]
    if model.pairs_scanned:
        said.append(f"The scan covered {100 * model.pairs_scanned:.3g}% of all pairs of leaves.")
    return said
