"""Convergence diagnostics, which say in numbers and in words how far a result can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.wording import counted, listed
from gmjmcmc.posterior.monte_carlo import precision_of, score_r_hat
from gmjmcmc.posterior.pooling import PooledChains, weights_of
from gmjmcmc.search.summary import JUDGED_LAYERS, ChainRecord, ChainSummary
from gmjmcmc.settings.fitting import Settings

_MAX_DISAGREEMENT = 0.1
_MIN_EFFECTIVE_CHAINS = 1.5
_MAX_UNSETTLED = 0.02
_BINDING_SHARE, _NAMED_ROWS = 0.1, 4
_MAX_R_HAT, _MAX_ERROR = 1.05, 0.03
_DISAGREEMENT_ADVICE = {
    "sampler": (
        "The chains disagree on some rows, and may be stuck in different models, so only the rows "
        "that are settled are findings. Raise --effort or --chains."
    ),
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
_FULL_MODEL_ADVICE = (
    "The trait has more effects than a model can hold. Use --kinship markers, so that the "
    "background takes the small ones."
)


@dataclass(frozen=True)
class Diagnostics:
    """A fit's convergence figures, with advice. docs/results.md explains each field."""

    converged: bool
    chains: int
    effective_chains: float
    chains_at_best: int
    disagreement: float
    models_scored: int
    binding_limits: list[str]
    messages: list[str]
    # These three are the sampler's, each for the worst of its probabilities.
    r_hat: float | None = None
    effective_draws: float | None = None
    monte_carlo_error: float | None = None


def _disagreement(chains: Sequence[ChainSummary], pooled: PooledChains) -> float:
    """Find the largest gap between even and odd chains in a tree's or a leaf's probability."""
    if len(chains) < 2:
        return float("nan")
    signed = np.empty(len(chains))
    for half, sign in (slice(0, None, 2), 1), (slice(1, None, 2), -1):
        signed[half] = sign * weights_of(chains[half])
    parts = [pooled.contributions[name] for name in ("trees", "leaves")]
    differences = [np.bincount(part.item, signed[part.chain] * part.probability) for part in parts]
    return float(np.abs(np.concatenate(differences)).max(initial=0.0))


@dataclass
class _Verdict:
    """A judgement of whether the chains agree, by the measures that suit their search."""

    agree: bool
    evidence: str
    shares: dict[str, Any]  # of the chains for which further limits bind
    figures: dict[str, Any]


def _judge_masses(
    records: Sequence[ChainRecord],
    pooled: PooledChains,
    at_best: int,
    effective: float,
    disagreement: float,
) -> _Verdict:
    largest, weights = int((pooled.models.trees[0] >= 0).sum()), pooled.weights
    shares = {
        "effort": weights
        @ ["effort" in got.limits.split() and got.unsettled > _MAX_UNSETTLED for got in records],
        "population": weights @ [largest >= got.population - 1 for got in records],
    }
    evidence = (
        f"{at_best} of {counted(len(records), 'chain')} found the best model, their weights amount "
        f"to {effective:.1f} chains, and two halves of them differ by up to {disagreement:.2f} "
        "in a probability."
    )
    agree = disagreement <= _MAX_DISAGREEMENT and effective >= _MIN_EFFECTIVE_CHAINS
    return _Verdict(agree, evidence, shares, {})


def _judge_visits(chains: Sequence[ChainSummary], pooled: PooledChains, length: float) -> _Verdict:
    """Judge the sampler's chains by R-hat and Monte Carlo error, even if their budget ran out."""
    parts = [precision_of(chains, pooled, name, length) for name in JUDGED_LAYERS]
    errors = np.concatenate([part.error for part in parts])
    chances = np.concatenate([pooled.layers[name].probability for name in JUDGED_LAYERS])
    r_hats = np.concatenate([part.r_hat for part in parts])[chances >= 0.05]
    is_open = (np.abs(chances - 0.5) < 0.45) & (errors > 0)
    draws = sum(int(chain.sampling.sweeps[1]) for chain in chains if chain.sampling)
    figures = {
        "r_hat": float(r_hats.max(initial=score_r_hat(chains, length))),
        "effective_draws": float(
            ((chances - chances**2)[is_open] / errors[is_open] ** 2).min(initial=draws)
        ),
        "monte_carlo_error": float(errors.max(initial=0.0)),
    }
    r_hat, effective, error = figures.values()
    evidence = (
        f"over {counted(len(chains), 'chain')}, the largest Monte Carlo error of a probability is "
        f"{error:.3f}, the largest R-hat {r_hat:.3f}, and the least effective sample size "
        f"{effective:,.0f}."
    )
    return _Verdict(r_hat <= _MAX_R_HAT and error <= _MAX_ERROR, evidence, {}, figures)


def settled(chains: Sequence[ChainSummary], pooled: PooledChains, name: str) -> NDArray[np.bool_]:
    """Say of each item of a layer whether the chains agree on its probability.

    For the sampler, that is by the limit on the Monte Carlo error that holds for the whole fit.
    """
    if not chains[0].sampling:
        return np.asarray((pooled.agreement(name) == 1) & (len(chains) > 1))
    return np.asarray((precision_of(chains, pooled, name).error <= _MAX_ERROR) & (len(chains) > 1))


def _binding_limits(
    records: Sequence[ChainRecord], weights: NDArray[np.float64], further: dict[str, float]
) -> list[str]:
    shares = further | {
        name: weights @ [name in got.limits.split() for got in records]
        for name in ("generations", "max_models")
    }
    shares["time_limit"] = sum("time_limit" in got.limits.split() for got in records)
    shares["max_trees"] = float(weights @ [got.at_max_trees for got in records])
    return [name for name in _LIMIT_ADVICE if shares.get(name, 0) > _BINDING_SHARE]


def diagnose(
    chains: Sequence[ChainSummary],
    pooled: PooledChains,
    settings: Settings,
    pairs_scanned: float | None = None,
    open_rows: Sequence[str] = (),
) -> Diagnostics:
    """Diagnose a fit, which has converged if several chains agree and no limit was binding.

    ``open_rows`` names the regions and interactions that are not settled.
    """
    records, effective = [chain.record for chain in chains], float(1 / (pooled.weights**2).sum())
    best = np.array([got.best_log_posterior for got in records])
    at_best = int((best > best.max() - 1e-3).sum())
    disagreement = _disagreement(chains, pooled)
    advice, if_open = dict(_LIMIT_ADVICE), [_DISAGREEMENT_ADVICE[settings.search]]
    if settings.samples:
        verdict = _judge_visits(chains, pooled, settings.chain_length)
        names = listed(list(open_rows), _NAMED_ROWS) if open_rows else "only the choice of terms"
        if_open.append(f"Still open: {names}.")
        advice |= {} if settings.max_trees else {"max_trees": _FULL_MODEL_ADVICE}
    else:
        verdict = _judge_masses(records, pooled, at_best, effective, disagreement)
    limits = _binding_limits(records, pooled.weights, verdict.shares)
    converged = verdict.agree and not limits and len(chains) > 1
    if len(chains) == 1:
        messages = ["One chain cannot show convergence. Raise --chains."]
    else:
        messages = [f"{'Converged' if converged else 'Not converged'}: {verdict.evidence}"]
        messages += [] if verdict.agree else if_open
    messages += [advice[name] for name in limits]
    if any("pairs" in got.limits.split() for got in records):
        messages.append(
            "There were too many pairs of leaves to scan them all, so a pair without any marginal "
            "effect may have been missed. --effort raises the budget."
        )
    if pairs_scanned is not None and pairs_scanned < 1:
        messages.append(
            f"The scan covered {100 * pairs_scanned:.2g}% of all pairs of leaves, so a pair "
            "without any marginal effect may have been missed. --pairs all scans every one."
        )
    scored = sum(got.models_scored for got in records)
    counts = len(chains), effective, at_best, disagreement, scored
    return Diagnostics(converged, *counts, limits, messages, **verdict.figures)
