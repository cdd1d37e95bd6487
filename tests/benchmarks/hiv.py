"""Resistance to AZT: how much 184V's interaction with position 215 adds on each of two scales."""

import warnings

import numpy as np
import pandas as pd
from measuring import public_data
from scipy.optimize import minimize
from scipy.stats import norm

import gmjmcmc
from gmjmcmc.model.scales import Scale
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.trait_model import chosen_scale

TRAIT, CAP = "log10_AZT", 2.0


def censored_log_likelihood(design, trait, scale):
    """Its maximum, with the Jacobian that makes the scales comparable."""
    values, is_seen = scale.apply(trait), trait < CAP
    spread, basis = values.std(), np.linalg.qr(design)[0] * len(trait) ** 0.5

    def loss(parameters):
        scores = values / spread * np.exp(parameters[0]) - basis @ parameters[1:]
        seen = norm.logpdf(scores[is_seen]) + parameters[0] - np.log(spread)
        return -seen.sum() - norm.logsf(scores[~is_seen]).sum()

    start = np.append(0, values / spread @ basis / len(trait))
    return scale.log_slopes(trait[is_seen]).sum() - minimize(loss, start).fun


def measure(folder):
    warnings.simplefilter("ignore")
    source = public_data() / "hiv/nrti.csv.gz"
    result = gmjmcmc.fit(source, TRAIT, censor_above=CAP, chains=1, effort=0.1)
    result.save(folder / "hiv.h5")
    names = result.select("regions", model="median").query("kind == 'region'")["expression"]
    table = pd.read_csv(source).dropna(subset=TRAIT).fillna(0)
    trait = table[TRAIT].to_numpy().clip(max=CAP)
    mains = np.column_stack([np.ones(len(table)), table[sorted({*names, "m215Y", "m215F"})]])
    pair = table["m184V"] * np.maximum(table["m215Y"], table["m215F"])
    for scale in Scale(), chosen_scale(Posterior.load(folder / "hiv.h5").record):
        alone, joint = (
            censored_log_likelihood(design, trait, scale)
            for design in (mains, np.column_stack([mains, pair]))
        )
        yield {
            "scale": f"`{scale.name(TRAIT)}`",
            f"log-likelihood of {mains.shape[1] - 1} main effects": f"{alone:.1f}",
            "gain from 184V with 215Y or F": f"{joint - alone:.1f}",
        }
