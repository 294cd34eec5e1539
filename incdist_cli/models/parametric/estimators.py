"""All the estimators that a spec asks for, on one posterior."""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.evidence import criteria, marginal_likelihood
from incdist_cli.inference.evidence.base import Evaluated, Evidence, flat, row_names
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.spec.comparison import CRITERIA, CompareSpec

_SHAPING, _PROPOSED = 1000, 3000  # draws, for a quick estimate


def _criteria(
    posterior: Posterior, draws: Evaluated, size: float, settings: CompareSpec, rng: np.random.Generator
) -> list[Evidence]:
    points = flat(draws.points)
    if settings.criteria_at == "posterior-mean":
        best = at_mean = criteria.likelihood_at(
            draws, posterior.coordinates(posterior.values(points).mean(axis=0)[None])[0]
        )
    else:
        at_mean = criteria.likelihood_at(draws, points.mean(axis=0))
        best = criteria.highest_likelihood(draws, rng) if posterior.dimension else at_mean
    count = posterior.dimension
    return [criteria.aic(best, count), criteria.bic(best, count, size), criteria.dic(draws.log_likelihood, at_mean)]


def _marginal_likelihoods(
    posterior: Posterior, draws: Evaluated, name: str, rng: np.random.Generator
) -> list[Evidence]:
    if not posterior.dimension:
        return [Evidence(row, float(draws.log_likelihood[0, 0]), 0.0) for row in row_names([name])]
    if name == "harmonic-mean":  # it never meets the prior's constant
        return [marginal_likelihood.harmonic_mean(draws.log_likelihood)]
    if name == "geweke":
        found = marginal_likelihood.geweke(draws, posterior.prior.is_constrained, rng)
    else:
        found = [(marginal_likelihood.bridge if name == "bridge" else marginal_likelihood.chib_jeliazkov)(draws, rng)]
    log_mass, error = posterior.prior.log_allowed_mass
    return [Evidence(row, value - log_mass, math.hypot(se, error)) for row, value, se in found]


def estimate(
    posterior: Posterior, points: Floats, size: float, settings: CompareSpec, seed: int | list[int]
) -> list[Evidence]:
    """`points` has a row a chain, and `size` is the sample's. No estimate depends on which others are asked for."""
    draws, found = Evaluated.of(posterior.density, points), []
    with np.errstate(all="ignore"):  # chains that never moved give NaN, which marks the estimate as unusable
        for name in settings.estimators:
            if name not in CRITERIA:
                found += _marginal_likelihoods(posterior, draws, name, np.random.default_rng(seed))
        if set(settings.estimators) & set(CRITERIA):
            found += _criteria(posterior, draws, size, settings, np.random.default_rng(seed))
    by_name = {evidence.estimator: evidence for evidence in found}
    return [by_name[name] for name in row_names(list(settings.estimators))]


@np.errstate(all="ignore")
def quick_evidence(posterior: Posterior, points: Floats, seed: int) -> Evidence:
    """The log marginal likelihood, to about a tenth."""
    if not posterior.dimension:
        return Evidence("importance", float(Evaluated.of(posterior.density, points[:1, :1]).log_likelihood[0, 0]), 0.0)
    shaping = np.ascontiguousarray((every := flat(points))[:: -(-len(every) // _SHAPING)])
    name, value, se = marginal_likelihood.importance(posterior.density, shaping, _PROPOSED, np.random.default_rng(seed))
    log_mass, error = posterior.prior.rough_log_allowed_mass
    return Evidence(name, value - log_mass, math.hypot(se, error))
