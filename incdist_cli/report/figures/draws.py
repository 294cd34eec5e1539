"""The draws themselves: against their priors, and in the order that they were made."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from incdist_cli.report.document import Figure
from incdist_cli.report.figures import style
from incdist_cli.store.fits import StoredFit

_MOST_PANELS, _MOST_CHAINS, _TRACE_POINTS = 12, 4, 200
_MONEY = ("b", "sigma")


def _title(name: str, currency: str) -> str:
    return style.label(f"{name} ({currency})" if name in _MONEY else name)


def prior_figure(fit: StoredFit, currency: str) -> Iterator[Figure]:
    priors = [(name, own) for name, own in fit.free_priors().items() if name != "components"][:_MOST_PANELS]

    def draw(canvas: Any) -> None:
        for axes, (name, log_density) in zip(style.panels(canvas, len(priors)), priors):
            low, high = np.quantile(values := fit.column(name), [0.005, 0.995])
            reach = (high - low) / 2 or abs(low) / 100 or 1
            x = np.linspace(low - reach, high + reach, 200)
            x = x[(log_density(x) > -np.inf) | ((x >= low) & (x <= high))]
            heights, edges = np.histogram(values, 45, (x[0], x[-1]))
            heights = heights / values.size / np.diff(edges)
            axes.stairs(heights, edges, fill=True, color=style.BLUE, alpha=0.55, label="Posterior")
            axes.plot(x, prior := np.exp(log_density(x)), label="Prior", **style.OBSERVED)
            axes.set(
                xlabel=_title(name, currency),
                yticks=[],
                ylim=np.array([-0.04, 1.1]) * max(heights.max(), np.median(prior)),
            )
            style.money_ticks(axes.xaxis, 3)
        canvas.supylabel("Density")
        style.legend(canvas, axes)

    if priors:
        caption = "Priors against posteriors. Where the two are alike, the data have said little."
        yield Figure("priors", caption, draw, style.panels_height(len(priors), 1.2))


def traces(fit: StoredFit, sampled: Sequence[str], currency: str) -> Iterator[Figure]:
    settings = fit.spec.sampler
    names, step = sampled[-_MOST_PANELS:], -(-settings.draws // _TRACE_POINTS)

    def draw(canvas: Any) -> None:
        for axes, name in zip(style.panels(canvas, len(names)), names):
            chains = fit.column(name).reshape(settings.chains, -1)[:_MOST_CHAINS, ::step]
            for k, (chain, colour) in enumerate(zip(chains, (style.BLUE, style.ORANGE, style.GREEN, style.BLACK))):
                axes.plot(step * np.arange(chain.size), chain, color=colour, linewidth=0.5, label=f"Chain {k + 1}")
            axes.set_title(_title(name, currency))
            style.money_ticks(axes.yaxis, 3)
        canvas.supxlabel("Draw")
        style.legend(canvas, axes)

    caption = "Traces. Chains that have converged overlap, with no drift and no long flat stretch."
    yield Figure("traces", caption, draw, style.panels_height(len(names), 1.2))
