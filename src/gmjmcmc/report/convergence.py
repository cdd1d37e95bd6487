"""Plots of how the chains progressed, and of how far they agree or how much each counts."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.report.style import BLUE, GREY, new_figure, tidy

_MOST_TRACES = 64
_SHOWN_GAP = 15.0  # in log mass; a chain further behind has no weight


def _visits_figure(posterior: Posterior) -> Figure:
    """Draw each chain's log posterior, and its regions' probabilities against the pooled ones."""
    figure, pooled = new_figure(10, 3), posterior.pooled
    traces, points = map(tidy, figure.subplots(1, 2, width_ratios=(2, 1)))
    for chain in posterior.record.chains[:_MOST_TRACES]:
        traces.plot(chain.trace[:, 0], chain.trace[:, 2], alpha=0.7, linewidth=1)
    traces.set(xlabel="Sweeps of each chain", ylabel="Mean log posterior")
    parts = pooled.contributions["regions"]
    shown = (parts.probability > 0.02) & (parts.chain < _MOST_TRACES)
    points.plot([0, 1], [0, 1], color=GREY, linestyle=":")
    overall = pooled.layers["regions"].probability[parts.item[shown]]
    points.plot(overall, parts.probability[shown], ".", color=BLUE, alpha=0.5)
    points.set(xlabel="Probability of a region, pooled", ylabel="In one chain")
    return figure


def _masses_figure(posterior: Posterior) -> Figure:
    """Draw each chain's log posterior mass against the models scored, and the chains' weights."""
    chains, weights = posterior.record.chains, posterior.pooled.weights
    figure = new_figure(10, 3)
    traces, bars = map(tidy, figure.subplots(1, 2, width_ratios=(2, 1)))
    top = max(chain.record.log_mass for chain in chains)
    for chain in chains[:_MOST_TRACES]:
        scored, log_mass = chain.trace[:, 0], chain.trace[:, 2]
        traces.plot(scored + 1, log_mass - top, color=BLUE, alpha=0.6, linewidth=1)
    lowest = max(traces.get_ylim()[0], -_SHOWN_GAP)
    traces.set(xscale="log", xlabel="Models scored", ylabel="Log mass, relative to the best chain")
    traces.set_ylim(min(lowest, -0.1), max(-0.05 * lowest, 0.01))
    bars.stairs(weights, [index - 0.5 for index in range(len(weights) + 1)], fill=True, color=BLUE)
    bars.axhline(1 / len(weights), color=GREY, linestyle=":")
    bars.set(xlabel="Chain", ylabel="Weight", ylim=(0, 1.3 * weights.max()))
    bars.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def convergence_figure(posterior: Posterior) -> Figure:
    """Draw the chains' progress: by visits for the sampler, and by mass for the other searches."""
    return (_visits_figure if posterior.record.settings.samples else _masses_figure)(posterior)
