"""How far a result can be trusted, in numbers and in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.wording import counted
from gmjmcmc.posterior.pooling import PooledChains, chain_weights
from gmjmcmc.search.summary import ChainRecord
from gmjmcmc.settings.fitting import Settings

_MAX_DISAGREEMENT = 0.1
_MIN_EFFECTIVE_CHAINS = 1.5
_MAX_UNSETTLED = 0.02
_BINDING_SHARE = 0.1
_DISAGREEMENT_ADVICE = {
    "paper": "The chains disagree. Raise --chains or --generations, or use --search guided.",
    "guided": (
        "The chains disagree, so trust only rows with a high agreement. Raise --chains or "
        "--effort. For a trait with many small effects, lower --max-leaves."
    ),
}
_LIMIT_ADVICE = {
    "time_limit": "The time limit stopped the search. Raise --time-limit.",
    "generations": "Chains were still finding mass in their last generation. Raise --generations.",
    "effort": "The probabilities were still moving when the budget ran out. Raise --effort.",
    "max_trees": "Much of the mass is on models of the largest size allowed. Raise --max-trees.",
    "max_models": "The table of models was full, and mass was lost. Raise --max-models.",
    "population": "The population is hardly larger than the best model. Raise --population.",
}


@dataclass(frozen=True)
class Diagnostics:
    """docs/results.md explains each field."""

    converged: bool
    chains: int
    effective_chains: float
    chains_at_best: int
    disagreement: float
    models_scored: int
    binding_limits: list[str]
    messages: list[str]


def _disagreement(pooled: PooledChains, log_masses: NDArray[np.float64]) -> float:
    """The largest difference in a probability between the even and the odd chains."""
    if len(log_masses) < 2:
        return float("nan")
    signed = np.empty(len(log_masses))
    for half, sign in (slice(0, None, 2), 1), (slice(1, None, 2), -1):
        signed[half] = sign * chain_weights(log_masses[half])
    parts = [pooled.contributions[name] for name in ("trees", "leaves")]
    differences = [np.bincount(part.item, signed[part.chain] * part.probability) for part in parts]
    return float(np.abs(np.concatenate(differences)).max(initial=0.0))


def _binding_limits(records: Sequence[ChainRecord], pooled: PooledChains) -> list[str]:
    largest = int((pooled.models.trees[0] >= 0).sum())
    shares = dict.fromkeys(_LIMIT_ADVICE, 0.0)
    for record, weight in zip(records, pooled.weights, strict=True):
        limits = record.limits.split()
        shares["time_limit"] += "time_limit" in limits
        shares["generations"] += weight * ("generations" in limits)
        shares["effort"] += weight * ("effort" in limits and record.unsettled > _MAX_UNSETTLED)
        shares["max_models"] += weight * ("max_models" in limits)
        shares["max_trees"] += weight * record.at_max_trees
        shares["population"] += weight * (largest >= record.population - 1)
    return [name for name, share in shares.items() if share > _BINDING_SHARE]


def diagnose(
    records: Sequence[ChainRecord], pooled: PooledChains, settings: Settings
) -> Diagnostics:
    """A run has converged if independent halves of it agree and no limit was binding."""
    effective = float(1 / (pooled.weights**2).sum())
    best = np.array([record.best_log_posterior for record in records])
    at_best = int((best > best.max() - 1e-3).sum())
    disagreement = _disagreement(pooled, np.array([record.log_mass for record in records]))
    limits = _binding_limits(records, pooled)
    agree = disagreement <= _MAX_DISAGREEMENT and effective >= _MIN_EFFECTIVE_CHAINS
    if len(records) == 1:
        messages = ["One chain cannot show convergence. Raise --chains."]
    else:
        messages = [
            f"{'Converged' if agree and not limits else 'Not converged'}: {at_best} of "
            f"{counted(len(records), 'chain')} found the best model, their weights amount to "
            f"{effective:.1f} chains, and two halves of them differ by up to {disagreement:.2f} "
            "in a probability."
        ]
        if not agree:
            messages.append(_DISAGREEMENT_ADVICE[settings.search])
    messages += [_LIMIT_ADVICE[name] for name in limits]
    if any("pairs" in record.limits.split() for record in records):
        messages.append(
            "There were too many pairs of leaves to scan them all, so a pair without any marginal "
            "effect may have been missed. --effort raises the budget."
        )
    scored = sum(record.models_scored for record in records)
    converged = agree and not limits
    return Diagnostics(
        converged, len(records), effective, at_best, disagreement, scored, limits, messages
    )
