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
    """Give the pilot's model, but for a Gaussian trait with the chain's share, noise and values."""
    if not isinstance(fitter.fitter, GaussianFitter) or not chain.sampling:
        return pilot.fit.model
    share, latent = chain.sampling.shares @ SHARES, chain.sampling.latent
    trait = latent if len(latent) else pilot.fit.model.trait
    ratio, noise = share / (1 - share), chain.sampling.noise
    return dataclasses.replace(pilot.fit.model, trait=trait, ratio=ratio, noise=noise)


def fit_background(fitter: PilotFitter, pilot: Pilot, chain: ChainSummary) -> BackgroundFit:
    """Predict the background beside one chain's models, so that results can be merged."""
    model, drawn = _normal_model(fitter, pilot, chain), _columns(fitter, pilot, chain)
    residuals = np.array([model.fit(model.whitened(got))[1] for got in drawn])
    inflation, noise = model.spectrum.inflation(model.ratio), float(model.noise)
    # The rows' weights in the prediction, and the share of the noise that a fit leaves.
    weights = model.scores(residuals.mean(axis=0)) * model.ratio / inflation
    left = (1 - model.spectrum.shrinkage(model.ratio).sum() / len(model.trait)) / inflation
    mix = list(zip(fitter.choice.components, fitter.weights, strict=True))
    return BackgroundFit(
        effects={got.name: got.effects(weights * share) for got, share in mix},
        offsets=np.sum([got.times(weights[None] * share)[0] for got, share in mix], axis=0),
        noise=noise,
        doubt=noise * (1 / left - 1),
    )
