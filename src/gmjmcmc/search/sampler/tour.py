"""A chain's tour of the peaks that its scouts have seen, during its burn-in.

Where several loci interact, they can be joined into rules in ways that fit equally well but share
no tree. No single edit leads from one to another. So the chain is put on each peak in turn for a
few sweeps, and learns its list and its exchanges from all those draws. It is then put back where
each visit ended. With the new exchanges it leaves the poor peaks at once, so the later rounds
learn about those that matter. No draw of a tour counts towards a probability. The empty model is
the one peak that a chain cannot be put on, and it then stays where it is.
"""

from collections.abc import Callable, Sequence

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.model.terms.prior import mean_count
from gmjmcmc.search.sampler.adaptation import Hints, groups_of, renew_proposals
from gmjmcmc.search.sampler.history import Models
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.scouting import Scout
from gmjmcmc.search.sampler.sweep import Sampler, advance

_REGIONS = 12  # of a close look
_OFTEN = 0.1  # the share of the draws that a region needs for a place there
_IN_RULES = 10  # a marker's use in an interaction counts so many times, as its place matters most
_MOST_PEAKS = 24
_VISITS = 16, 24, 36  # sweeps on each peak, by round


def _often(regions: IntArray, shares: FloatArray) -> IntArray:
    """List the regions whose shares of the draws add up to enough, with the largest first."""
    totals = np.bincount(regions, shares)
    return np.argsort(-totals, kind="stable")[: (totals > _OFTEN).sum()]


def _chosen_leaves(plan: SamplerPlan, drawn: Models) -> IntArray:
    """Choose a few regions, and give the leaves of the marker that the draws use most in each.

    The interacting regions come first, then the pilot's, and then the others that the draws often
    hold. Without an interacting region, none is chosen.
    """
    (leaves, regions), signals = plan.labeller.places_of(drawn.terms), plan.groundwork.signals
    rows, lanes = np.nonzero(leaves >= 0)
    shares, joins = drawn.shares[rows], drawn.terms[rows, 1] != 0
    interacting, held = (_often(regions[rows, lanes], got) for got in (shares * joins, shares))
    if not len(interacting):
        return interacting
    leads = list(dict.fromkeys([*interacting, *plan.regions[signals], *held]))[:_REGIONS]
    uses = np.bincount(
        leaves[rows, lanes], shares * np.where(joins, _IN_RULES, 1), len(plan.regions)
    )
    uses = uses + (plan.regions == np.arange(len(uses))) * 1e-9  # or else the region's lead
    best = np.array([np.argmax(uses * (plan.regions == lead)) for lead in leads])
    return plan.labeller.data.additive.with_partners(best)


def _trait_of(plan: SamplerPlan, leaves: IntArray) -> FloatArray:
    """Give the pilot's residuals, with its effects in the regions of some leaves put back."""
    groundwork, labeller = plan.groundwork, plan.labeller
    rows, trait = Rows.of(labeller.data, groundwork.pilot.ancestry), groundwork.residuals.copy()
    for at in np.flatnonzero(np.isin(plan.regions[groundwork.signals], plan.regions[leaves])):
        trait += groundwork.coefficients[at] * labeller.contrasts.column(groundwork.start[at], rows)
    return trait


def close_scout(plan: SamplerPlan, drawn: Models) -> Scout | None:
    """Make a scout for the loci that interact in some draws, if any do.

    Its prior comes near the sampler's: each of its leaves stands for a whole tag, and a main
    effect is the cheaper the more of them the trait has.
    """
    leaves, groundwork = _chosen_leaves(plan, drawn), plan.groundwork
    if len(leaves) < 2:
        return None
    tags = groundwork.leaf_tags[:, 0]
    by_tags = np.log(np.bincount(tags)[tags[leaves]]).mean()
    log_priors = plan.inputs.log_priors + by_tags * np.arange(len(plan.inputs.log_priors))
    log_priors[1] += np.log1p(len(groundwork.signals) * (rate := mean_count(1)) / (1 + rate))
    trait = _trait_of(plan, leaves)
    return Scout.among(plan.labeller.data, leaves, trait, plan.scouting, log_priors)


def completed(labeller: Labeller, peak: IntArray, leaves: IntArray, model: IntArray) -> IntArray:
    """Add to a scout's peak those terms of a model that reach beyond the regions of its leaves."""
    regions = labeller.places_of(model)[1]
    is_beyond = (model != 0) & ~np.isin(regions, labeller.regions[leaves])
    return np.vstack([peak, model[is_beyond.any(axis=1)]])


def _distinct(labeller: Labeller, visits: Sequence[Sequence[IntArray]]) -> list[IntArray]:
    """Give each visit's last model, unless an earlier visit held the same interactions throughout.

    So a peak drops out once a visit to it ends among the interactions of another.
    """
    drawn = Models.of([model for visit in visits for model in visit])
    groups = groups_of(labeller, drawn.terms)[0][drawn.numbers]
    owners = np.repeat(np.arange(len(visits)), list(map(len, visits)))[drawn.owners]
    ends: dict[bytes, IntArray] = {}
    for at, visit in enumerate(visits):
        counts = np.bincount(groups[(owners == at) & (drawn.terms[drawn.numbers, 1] != 0)])
        ends.setdefault(np.flatnonzero(counts >= len(visit)).tobytes(), visit[-1])
    return list(ends.values())


def _visit(sampler: Sampler, model: IntArray, sweeps: int) -> list[IntArray]:
    """Sweep from a model, and give the draws of the second half. The chain forgets them."""
    counts, history = [walker.history.count for walker in sampler.walkers], sampler.leader.history
    advance(sampler, model, sweeps, 1)
    draws = [history.model(draw) for draw in range(counts[0] + sweeps // 2, history.count)]
    for walker, count in zip(sampler.walkers, counts, strict=True):
        walker.history.count, walker.history.averaged = count, 0
    return draws


def tour(
    sampler: Sampler,
    plan: SamplerPlan,
    hints: Hints,
    peaks: Sequence[IntArray],
    effort: float,
    is_over: Callable[[], bool],
) -> None:
    """Visit some peaks and the chain's own model, and add the draws to the hints."""
    history = sampler.leader.history
    models = [history.model(history.count - 1), *peaks]
    models = _distinct(plan.labeller, [[model] for model in models])
    models = models[: 1 + round(_MOST_PEAKS * min(effort, 1))]
    for sweeps in _VISITS:
        if len(models) == 1:
            return
        # In reverse, so that the chain goes on from the visit to its own model.
        visits = [_visit(sampler, model, sweeps) for model in models[::-1] if not is_over()][::-1]
        if is_over():
            return
        hints.keep([model for visit in visits for model in visit])
        renew_proposals(sampler.leader, plan, hints, own_draws=32)
        models = _distinct(plan.labeller, visits)
