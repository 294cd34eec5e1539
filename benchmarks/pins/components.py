"""The posterior of the number of components in Kakamu (2023), by a plain sampler that has only births and deaths.

The weights are unit exponentials over their sum, which makes them Dirichlet(1). A birth draws a component from its
prior and a death removes any one, so the acceptance ratio is that of the likelihoods times that of the Poisson
prior. Each step is cheap and moves little, so there are millions, and numba compiles them.
"""

import math

import numba
import numpy as np

EACH = 1000  # incomes in a class
STEPS = 10_000_000
POISSON_MEAN, MOST = 10.0, 50
MU_VARIANCE, TAU2_SHAPE, TAU2_SCALE, NU, BETA_SHAPE, BETA_RATE = 100.0, 2.0, 0.01, 2.0, 0.2, 0.01
GIBBS_EVERY = 20  # steps between draws of the hyperparameters
MASS, MU, PRECISION = range(3)  # a component's columns


@numba.njit
def _add(sums, component, sign, logs):
    """`sums` holds the mixture's distribution function and its density at `logs`, times the total mass."""
    root, mass = math.sqrt(component[PRECISION]), sign * component[MASS]
    for k in range(logs.size):
        z = (logs[k] - component[MU]) * root
        sums[0, k] += mass * math.erfc(-z / math.sqrt(2)) / 2
        sums[1, k] += mass * root * math.exp(-z * z / 2)
    sums[0, -1] += mass  # the distribution function at infinity


@numba.njit
def _log_likelihood(sums):
    total, below, classes, densities = sums[0, -1], 0.0, 1.0, 1.0
    for k in range(sums.shape[1] - 1):
        if sums[0, k] <= below or sums[1, k] <= 0:
            return -math.inf
        classes, densities, below = classes * (sums[0, k] - below) / total, densities * sums[1, k] / total, sums[0, k]
    if below >= total:
        return -math.inf
    return (EACH - 1) * math.log(classes) + EACH * math.log(1 - below / total) + math.log(densities)


@numba.njit
def _log_prior(component, centre, tau2, beta):
    """Of the log mass, mu and the log precision."""
    mass, mu, precision = component[MASS], component[MU], component[PRECISION]
    return math.log(mass) - mass - (mu - centre) ** 2 / (2 * tau2) + NU * math.log(precision) - beta * precision


@numba.njit
def _hyperparameters(components, tau2, rng):
    """From their full conditionals (equation 20)."""
    size, mus = len(components), components[:, MU]
    variance = 1 / (size / tau2 + 1 / MU_VARIANCE)
    centre = rng.normal(variance * mus.sum() / tau2, math.sqrt(variance))
    tau2 = (TAU2_SCALE + ((mus - centre) ** 2).sum() / 2) / rng.gamma(TAU2_SHAPE + size / 2)
    return centre, tau2, rng.gamma(BETA_SHAPE + size * NU) / (BETA_RATE + components[:, PRECISION].sum())


@numba.njit
def size_probabilities(logs, steps, rng, power=1.0):
    """By number of components, from 0. With `power` 0 the likelihood drops out, which must give the prior.

    The chain starts with the paper's three components, at the second, fifth and eighth deciles. The first fifth of
    its steps are discarded.
    """
    components, size, tau2, centre, beta = np.ones((MOST, 3)), 3, 1.0, 0.0, 1.0
    components[:size, MU], components[:size, PRECISION] = logs[1::3], 5.0
    sums, trial, new = np.zeros((2, logs.size + 1)), np.zeros((2, logs.size + 1)), np.empty(3)
    visits, fit = np.zeros(MOST + 1), 0.0
    for step in range(steps):
        if step % GIBBS_EVERY == 0:  # the sums are formed anew too, so that rounding cannot build up
            centre, tau2, beta = _hyperparameters(components[:size], tau2, rng)
            sums[:] = 0
            for component in components[:size]:
                _add(sums, component, 1, logs)
            fit = power * _log_likelihood(sums) if power else 0.0
        move, index = rng.random(), int(rng.random() * size)
        change = 1 if move < 0.2 else -1 if move < 0.4 else 0
        if 1 <= size + change <= MOST:
            old, ratio = components[index], math.log(size / POISSON_MEAN)
            if change == 1:
                new[MASS], new[MU] = rng.exponential(), rng.normal(centre, math.sqrt(tau2))
                new[PRECISION], ratio = rng.gamma(NU) / beta, math.log(POISSON_MEAN / (size + 1))
            elif change == 0:
                width = 10 ** (-2 * rng.random())  # large components need short steps, and small ones long steps
                new[MASS] = old[MASS] * math.exp(width * rng.normal())
                new[MU] = old[MU] + width * rng.normal() / 2
                new[PRECISION] = old[PRECISION] * math.exp(width * rng.normal())
                ratio = _log_prior(new, centre, tau2, beta) - _log_prior(old, centre, tau2, beta)
            for k in range(logs.size + 1):
                trial[0, k], trial[1, k] = sums[0, k], sums[1, k]
            if change >= 0:
                _add(trial, new, 1, logs)
            if change <= 0:
                _add(trial, old, -1, logs)
            new_fit = power * _log_likelihood(trial) if power else 0.0
            if math.log(rng.random()) < new_fit - fit + ratio:
                components[size if change == 1 else index] = components[size - 1] if change == -1 else new
                sums, trial, fit, size = trial, sums, new_fit, size + change
        visits[size] += step >= steps // 5
    return visits / visits.sum()
