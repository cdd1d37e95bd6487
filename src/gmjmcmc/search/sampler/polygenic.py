"""The background's effects beside the chains' models: their best linear unbiased predictions.

With K for the kinship, g for the background's variance over the noise's, and e for the trait less a
model's fit, the prediction is g K (g K + I)^(-1) e. It is averaged over some of a chain's models.
"""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.pilot.fitting import Pilot, PilotFitter
from gmjmcmc.model.pilot.normal import GaussianFitter, NormalModel
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.search.summary import BackgroundFit, ChainSummary

_MODELS = 16  # the most models of a chain over which the prediction is averaged
_MOST_VALUES = 2e7  # in those models' columns, which bounds the memory


def _columns(fitter: PilotFitter, pilot: Pilot, chain: ChainSummary) -> list[FloatArray]:
    """Draw some of a chain's models, and give each as [term, row]."""
    rows, members = Rows.of(fitter.data, pilot.ancestry), chain.models.members()
    width = sum(got.shape[1] for got in members.values()) + 1
    count = int(np.clip(_MOST_VALUES // (width * fitter.data.bits.rows), 2, _MODELS))
    contrasts, models = pilot.contrasts(fitter.data), []
    for model in chain.models.weight.cumsum().searchsorted((np.arange(count) + 0.5) / count):
        terms = [
            chain.layers[name].items[got[model][got[model] >= 0]] for name, got in members.items()
        ]
        columns = [contrasts.column(term, rows) for term in np.vstack(terms)]
        models.append(np.reshape(columns, (-1, fitter.data.bits.rows)))
    return models


def _normal_model(fitter: PilotFitter, pilot: Pilot, chain: ChainSummary) -> NormalModel:
    """Give the pilot's model, but for a Gaussian trait with the chain's share and latent values."""
    if not isinstance(fitter.fitter, GaussianFitter) or not chain.sampling:
        return pilot.fit.model
    share, latent = chain.sampling.shares @ SHARES, chain.sampling.latent
    trait = latent if len(latent) else pilot.fit.model.trait
    return dataclasses.replace(pilot.fit.model, trait=trait, ratio=share / (1 - share))


def _fit_chain(
    fitter: PilotFitter, model: NormalModel, chain: ChainSummary, drawn: list[FloatArray]
) -> tuple[FloatArray, float, float]:
    """Give the rows' weights in the prediction, the noise, and the share of it a fit leaves."""
    residuals = np.array([model.fit(model.whitened(got))[1] for got in drawn])
    inflation, rows = model.spectrum.inflation(model.ratio), len(model.trait)
    is_gaussian = isinstance(fitter.fitter, GaussianFitter)
    noise = chain.sampling.noise if is_gaussian and chain.sampling else model.noise
    left = (1 - model.spectrum.shrinkage(model.ratio).sum() / rows) / inflation
    return model.scores(residuals.mean(axis=0)) * model.ratio / inflation, float(noise), left


def fit_background(fitter: PilotFitter, pilot: Pilot, chain: ChainSummary) -> BackgroundFit:
    """Predict the background beside one chain's models, so that results can be merged."""
    model, drawn = _normal_model(fitter, pilot, chain), _columns(fitter, pilot, chain)
    weights, noise, left = _fit_chain(fitter, model, chain, drawn)
    mix = list(zip(fitter.choice.components, fitter.weights, strict=True))
    return BackgroundFit(
        effects={got.name: got.effects(weights * share) for got, share in mix},
        offsets=np.sum([got.times(weights[None] * share)[0] for got, share in mix], axis=0),
        noise=noise,
        doubt=noise * (1 / left - 1),
    )
