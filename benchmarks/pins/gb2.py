"""GB2's Gini on the deciles of Kakamu (2023): importance sampling, and quadrature over the whole tail."""

import numpy as np
from scipy import special

from benchmarks.pins.deciles import IMPOSSIBLE, importance_sample, log_likelihood

SIZE = 10_000
ROUNDS = (4000, 4000, 20_000)  # points in each round of importance sampling
DRAWS = 2000
GRID = np.linspace(-10, 10, 401)  # log incomes about the centre; the integrand vanishes at both ends


def natural(points):
    """From log a, log b + log(p / q) / a, log ap and log aq. The Jacobian to the parameters' logarithms is 1."""
    log_a, centre, lower, upper = np.moveaxis(points, -1, 0)
    return np.exp([log_a, centre - (lower - upper) * np.exp(-log_a), lower - log_a, upper - log_a])


def cdf(p, q, z):
    """At z = a log(x / b). Above b it comes from the upper tail, since expit(z) soon rounds to 1."""
    nearer = special.betainc(np.where(z < 0, p, q), np.where(z < 0, q, p), special.expit(-abs(z)))
    return np.where(z < 0, nearer, 1 - nearer)


def log_posterior(points, logs):
    """The priors are Gamma(1, 1), cut to where the mean is finite."""
    a, b, p, q = values = natural(points)
    z = a * (logs.T[..., None] - np.log(b))
    log_density = np.log(a) + p * z - (p + q) * np.logaddexp(0, z) - special.betaln(p, q)
    fit = log_likelihood(cdf(p, q, z), log_density, SIZE)
    return np.where(a * q > 1, np.fmax(fit + (np.log(values) - values).sum(axis=0), IMPOSSIBLE), IMPOSSIBLE)


def gini(a, p, q):
    """One less the integral of the squared survival function over the mean (Dorfman 1979), with b = 1."""
    logs = GRID[:, None] + np.log(p / q) / a
    survival = cdf(q, p, -a * logs)
    mean = np.exp(special.betaln(p + 1 / a, q - 1 / a) - special.betaln(p, q))
    return 1 - np.trapezoid(survival**2 * np.exp(logs), logs, axis=0) / mean


def half_sample_mode(values):
    values = np.sort(values)
    while len(values) > 2:
        windows = np.lib.stride_tricks.sliding_window_view(values, (len(values) + 1) // 2)
        values = windows[np.argmin(windows[:, -1] - windows[:, 0])]
    return values.mean()


def gini_estimates(logs, rng):
    """The posterior mean and mode, for one sample."""
    found = importance_sample(log_posterior, logs[None], np.array([0.8, logs[4], 0.8, 0.8]), ROUNDS, rng)
    a, _, p, q = natural(rng.choice(found.points[0], DRAWS, p=found.weights[0]))
    draws = gini(a, p, q)
    return draws.mean(), half_sample_mode(draws)
