"""The evidence for one model: from its finished run, or from a quick fit that keeps nothing else."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.inference.evidence.base import Evidence, flat
from incdist_cli.inference.evidence.marginal_likelihood import harmonic_mean
from incdist_cli.inference.samplers import SAMPLERS
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.models.mixture import kind as mixtures
from incdist_cli.models.parametric.assembly import build_posterior, data_term
from incdist_cli.models.parametric.estimators import estimate, row_names
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.series.planning import SeriesPlan
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.store.folder import Run
from incdist_cli.workflows.planning import Plan

# A study's fits are short, and judged by the classic split R-hat alone, which costs next to nothing.
MOST_QUICK_RHAT = 1.1
_GINI_DRAWS = 100


class QuickFit(NamedTuple):
    means: dict[str, float]  # posterior means of the parameters and the Gini
    converged: bool
    evidence: list[Evidence]


def _settled(points: Floats) -> bool:
    """For an array of chain, draw and quantity."""
    length = points.shape[1] // 2
    halves = np.concatenate([points[:, :length], points[:, -length:]])
    with np.errstate(all="ignore"):
        ratio = halves.mean(axis=1).var(axis=0, ddof=1) / halves.var(axis=1, ddof=1).mean(axis=0)
    return bool(np.all(np.sqrt(1 - 1 / length + ratio) < MOST_QUICK_RHAT))


def _of_mixture(bridge: tuple[float, float] | None, log_likelihood: Floats, settings: CompareSpec) -> list[Evidence]:
    """The other estimators need a fixed number of parameters that each mean one thing."""
    known = {
        "bridge": Evidence("bridge", *bridge or (math.nan, math.nan)),
        "harmonic-mean": harmonic_mean(log_likelihood),
    }
    return [known.get(name, Evidence(name, math.nan, math.nan)) for name in row_names(list(settings.estimators))]


def _mixture_settled(states: Record) -> bool:
    return _settled(np.stack([states["log_likelihood"], np.log(states["beta"]) + states["size"]], axis=2))


def evidence_of(plan: Plan | SeriesPlan, run: Run, settings: CompareSpec, jobs: int = 1) -> list[Evidence]:
    if isinstance(plan, SeriesPlan):
        return [Evidence(name, loss, math.nan) for name, loss in run.facts["predictive_loss"].items()]
    sampler = plan.spec.sampler

    def column(name: str) -> Floats:
        return np.asarray(run.draws[name].to_numpy()).reshape(sampler.chains, sampler.draws)

    if not isinstance(plan.prior, JointPrior):
        stored = run.facts["sampler"]
        bridge = (stored["log_evidence"], stored["log_evidence_se"]) if "log_evidence" in stored else None
        if sampler.method != "auto" and "bridge" in settings.estimators:  # only the ladder reaches down to the prior
            own = SamplerSpec.model_validate({"seed": sampler.seed})
            bridge = mixtures.draw_states(plan, own, Chains(own.chains, own.seed, jobs), _mixture_settled).evidence
        return _of_mixture(bridge, column("log_likelihood"), settings)
    posterior = build_posterior(plan, data_term(plan.data))
    points = posterior.coordinates(flat(np.stack([column(name) for name in posterior.model.names], axis=2)))
    # Where t rounds to 1 its coordinate is lost. The data then say nothing of it, and it is logistic.
    lost = ~np.isfinite(points)
    points[lost] = np.random.default_rng(sampler.seed).logistic(size=lost.sum())
    points = points.reshape(sampler.chains, sampler.draws, posterior.dimension)
    return estimate(posterior, points, plan.data.size, settings, sampler.seed)


def quick_fit(plan: Plan, settings: CompareSpec, seed: list[int]) -> QuickFit:
    sampler = plan.spec.sampler
    chains = Chains(sampler.chains, seed)
    if not isinstance(plan.prior, JointPrior):
        found = mixtures.draw_states(plan, sampler, chains, _mixture_settled)
        columns = mixtures.columns_of(found.states[:, :: -(-found.states.size // (4 * _GINI_DRAWS))], chains)
        means = {name: float(columns[name].mean()) for name in ("components", "gini")}
        evidence = _of_mixture(found.evidence, found.states["log_likelihood"], settings)
        return QuickFit(means, _mixture_settled(found.states), evidence)
    posterior = build_posterior(plan, data_term(plan.data))
    points = np.empty((sampler.chains, sampler.draws, 0))
    if posterior.dimension:
        points = SAMPLERS[sampler.method](posterior, sampler, chains, _settled).points
    rows = posterior.values(flat(points))
    gini = model_indicators(posterior.model, rows[:: -(-len(rows) // _GINI_DRAWS)])["gini"]
    means = dict(zip(posterior.model.names, rows.mean(axis=0).tolist())) | {"gini": float(gini.mean())}
    return QuickFit(means, _settled(points), estimate(posterior, points, plan.data.size, settings, [*seed, 1]))
