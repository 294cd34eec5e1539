"""Information criteria. Lower is better."""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.evidence.base import Evaluated, Evidence, flat, variance_of_mean
from incdist_cli.inference.samplers.gaussian import copy, propose, safe_cholesky
from incdist_cli.numerics.density import Density, call_density, evaluate_all
from incdist_cli.numerics.jit import routine

_TRIES = 120  # for each squared dimension


@routine
def _maximise(density: Density, x: Floats, factor: Floats, rng: np.random.Generator) -> float:
    """Move `x` toward the maximum of the likelihood by random search, and return the best log likelihood.

    The step size adapts so that a fifth of the steps succeed. The search needs no gradient, so it copes with
    discontinuities and with the boundaries of the prior.
    """
    best, candidate, scale = call_density(density, x)[1], np.empty(x.size), 0.5
    for _ in range(_TRIES * x.size**2):
        propose(x, factor, scale, rng, candidate)
        likelihood = call_density(density, candidate)[1]
        scale *= 1.2 if likelihood > best else 1.2**-0.25
        if likelihood > best:
            best = likelihood
            copy(candidate, x)
    return best


def highest_likelihood(draws: Evaluated, rng: np.random.Generator) -> float:
    """Return the maximum log likelihood over the values that the prior allows, searching from the best draw."""
    points = flat(draws.points)
    start = points[draws.log_likelihood.argmax()].copy()
    return _maximise(draws.density, start, safe_cholesky(np.atleast_2d(np.cov(points.T))), rng)


def likelihood_at(draws: Evaluated, point: Floats) -> float:
    value = float(evaluate_all(draws.density, point[None])[0, 1])
    return value if math.isfinite(value) else math.nan


def aic(log_likelihood: float, parameters: int) -> Evidence:
    return Evidence("aic", 2 * parameters - 2 * log_likelihood, math.nan)


def bic(log_likelihood: float, parameters: int, size: float) -> Evidence:
    return Evidence("bic", parameters * math.log(size) - 2 * log_likelihood, math.nan)


def dic(log_likelihoods: Floats, at_mean: float) -> Evidence:
    """Twice the mean deviance, less the deviance at the posterior mean."""
    return Evidence(
        "dic", 2 * at_mean - 4 * float(log_likelihoods.mean()), 4 * math.sqrt(variance_of_mean(log_likelihoods))
    )
