"""Kakamu (2025) at n = 1,000: how often each criterion selects each model.

Importance sampling gives the marginal likelihood, which Geweke's and Chib and Jeliazkov's methods both estimate. The
other criteria depend on the chain's length, so they come from a plain random walk with the paper's 2,000 draws: the
harmonic mean is then far from its limit, and the error of a posterior mean can reverse a close choice by AIC. "Exact
AIC" is what no chain gives, for comparison.

The paper's omissions are kept: the lognormal lacks a Jacobian, and AIC and BIC their penalties.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from benchmarks.pins.deciles import IMPOSSIBLE, gb2_incomes, importance_sample, log_deciles, log_likelihood

SIZE, SAMPLES, STEPS = 1000, 4000, 2000
ROUNDS = (600, 2000)  # points in each round of importance sampling
CHUNK = 20  # samples whose points fit in the processor's cache together
BEST_STEP = 2.38  # over the root of the dimension (Roberts, Gelman and Gilks 1997)


class Lognormal(NamedTuple):
    """In the coordinates mu and log sigma2."""

    variance: float  # of mu's prior
    shape: float
    rate: float

    def guess(self, log_median):
        return np.array([log_median, -0.7])

    def natural(self, points):
        return np.stack([points[..., 0], np.exp(points[..., 1])], axis=-1)

    def log_prior(self, points):
        mu, log_sigma2 = np.moveaxis(points, -1, 0)
        normal = -(mu**2 / self.variance + math.log(2 * math.pi * self.variance)) / 2
        return normal + log_gamma_density(-log_sigma2, self.shape, self.rate)

    def log_likelihood(self, values, logs):
        mu, sigma2 = np.moveaxis(values, -1, 0)
        z = (logs.T[..., None] - mu) / np.sqrt(sigma2)
        return log_likelihood(special.ndtr(z), -(z * z + np.log(2 * np.pi * sigma2)) / 2, SIZE)


class Burr(NamedTuple):
    """Singh-Maddala if `sign` is 1, and Dagum, its mirror image in log income, if it is -1.

    With k for the third parameter, the coordinates are log a, log b - sign log(k) / a and log ak. The posterior is
    nearly round in them, and their Jacobian to the parameters' logarithms is 1.
    """

    sign: int
    shape: float
    rate: float

    def guess(self, log_median):
        return np.array([0.8, log_median, 0.8])

    def _logs(self, points):
        log_a, centre, log_index = np.moveaxis(points, -1, 0)
        return log_a, centre + self.sign * (log_index - log_a) * np.exp(-log_a), log_index - log_a

    def natural(self, points):
        return np.exp(np.stack(self._logs(points), axis=-1))

    def log_prior(self, points):
        return sum(log_gamma_density(one, self.shape, self.rate) for one in self._logs(points))

    def log_likelihood(self, values, logs):
        a, b, k = np.moveaxis(values, -1, 0)
        z = self.sign * a * (logs.T[..., None] - np.log(b))
        soft = np.log1p(np.exp(z))
        tail = np.exp(-k * soft)
        return log_likelihood(1 - tail if self.sign > 0 else tail, np.log(a * k) + z - (k + 1) * soft, SIZE)


def log_gamma_density(log_value, shape, rate):
    """The log density of the logarithm of a gamma variable."""
    return shape * (log_value + math.log(rate)) - rate * np.exp(log_value) - math.lgamma(shape)


def log_posterior(model, points, logs):
    return np.fmax(model.log_likelihood(model.natural(points), logs) + model.log_prior(points), IMPOSSIBLE)


def walk(model, logs, points, roots, rng):
    """The log likelihoods of a random walk for each sample, and its means of the parameters.

    It starts in the posterior and has its shape, so it needs no warm-up.
    """
    fit = model.log_likelihood(model.natural(points), logs)
    height, fits, total = fit + model.log_prior(points), [], 0
    steps = BEST_STEP / math.sqrt(points.shape[2]) * roots
    for _ in range(STEPS):
        new = points + np.einsum("sij,skj->ski", steps, rng.normal(size=points.shape))
        new_fit = model.log_likelihood(model.natural(new), logs)
        new_height = new_fit + model.log_prior(new)
        moves = np.log(rng.random(height.shape)) < new_height - height
        points = np.where(moves[..., None], new, points)
        fit, height = np.where(moves, new_fit, fit), np.where(moves, new_height, height)
        fits.append(fit[:, 0])
        total += model.natural(points)
    return np.array(fits), total / STEPS


def scores(model, logs, rng):
    """By the papers' names for the criteria. The highest score selects a model."""
    parts, target = [], functools.partial(log_posterior, model)
    for chunk in np.split(logs, range(CHUNK, len(logs), CHUNK)):
        found = importance_sample(target, chunk, model.guess(chunk[:, 4].mean()), ROUNDS, rng)
        values = np.where(found.weights[..., None] > 0, model.natural(found.points), 1)
        means = found.mean(values)
        exact = model.log_likelihood(means[:, None], chunk)[:, 0]
        marginal = found.log_evidence + (2 * np.log(means[:, 1]) if isinstance(model, Lognormal) else 0)
        starts = np.array([rng.choice(points, 1, p=weights) for points, weights in zip(found.points, found.weights)])
        parts.append((marginal, exact, starts, found.root()))
    marginal, exact, starts, roots = map(np.concatenate, zip(*parts))
    estimators = dict.fromkeys(("geweke-0.5", "geweke-0.75", "geweke-0.9", "chib-jeliazkov"), marginal)
    fits, means = walk(model, logs, starts, roots, rng)
    at_mean = model.log_likelihood(means, logs)[:, 0]
    criteria = {"aic": at_mean, "bic": at_mean, "dic": 2 * fits.mean(axis=0) - at_mean, "exact aic": exact}
    return {"harmonic-mean": -special.logsumexp(-fits, axis=0)} | estimators | criteria


def draw_samples(truth, count, rng):
    """`truth` is "lognormal", or "gb2" and its four parameters."""
    if truth == "lognormal":
        return log_deciles(rng.lognormal(1, 0.5**0.5, (count, SIZE)))
    return log_deciles(gb2_incomes(*map(float, truth.split()[1:]), (count, SIZE), rng))


def shares(truth, priors, rng, count=SAMPLES):
    """Yield the priors' name, the criterion, the model, and the share of `count` samples in which it is selected."""
    logs = draw_samples(truth, count, rng)
    scores_of = functools.cache(lambda kind, *numbers: scores(kind(*numbers), logs, rng))
    for name, (variance, shape, rate) in priors.items():
        models = {
            "lognormal": scores_of(Lognormal, variance, shape, rate),
            "dagum": scores_of(Burr, -1, shape, rate),
            "singh-maddala": scores_of(Burr, 1, shape, rate),
        }
        for criterion in models["lognormal"]:
            chosen = np.argmax([found[criterion] for found in models.values()], axis=0)
            for index, model in enumerate(models):
                yield name, criterion, model, float(np.mean(chosen == index))
