"""Carry a cloud of points from the prior to the posterior, by raising the likelihood's power from 0 to 1.

This is sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), used only to warm up. A cloud keeps
separate modes alive, in about the right proportions, where one chain would settle in the first it met.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import BEST_STEP, absorb, accepts, cholesky, copy, propose
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import kernel, routine

_KEPT_SHARE = 0.5  # of the cloud's effective size, at each rise of the power
_MOST_STAGES = 300  # then the power jumps to 1: the prior and the data are worlds apart
_ACCEPTANCE = 0.25


@kernel
def _weigh(log_likelihood: Floats, rise: float, weights: Floats) -> float:
    """Fill in normalised weights, and return their effective size as a share of their number."""
    highest, total, squares = -math.inf, 0.0, 0.0
    for value in log_likelihood:
        highest = max(highest, value)
    for i in range(weights.size):
        weights[i] = math.exp(rise * (log_likelihood[i] - highest))
        total += weights[i]
    for i in range(weights.size):
        weights[i] /= total
        squares += weights[i] ** 2
    return 1.0 / (squares * weights.size)


@kernel
def _choose_rise(log_likelihood: Floats, most: float, weights: Floats) -> float:
    if _weigh(log_likelihood, most, weights) >= _KEPT_SHARE:
        return most
    low, high = 1e-30 * most, most
    for _ in range(12):
        rise = math.sqrt(low * high)
        low, high = (rise, high) if _weigh(log_likelihood, rise, weights) >= _KEPT_SHARE else (low, rise)
    return rise


@routine
def temper(density: Density, starts: Floats, moves: int, rng: np.random.Generator) -> tuple[Floats, int]:
    """The cloud at power 1, and the evaluations spent. Each point makes `moves` moves at each stage.

    A row of the cloud holds a point, then its log prior and its log likelihood.
    """
    count, size = starts.shape
    cloud, parents = np.empty((count, size + 2)), np.empty((count, size + 2))
    weights, log_likelihood, candidate = np.empty(count), np.empty(count), np.empty(size)
    mean, covariance, factor = np.zeros(size), np.zeros((size, size)), np.empty((size, size))
    for i in range(count):
        copy(starts[i], cloud[i])
        cloud[i, size], cloud[i, size + 1] = call_density(density, starts[i])
    power, scale, stages = 0.0, BEST_STEP / math.sqrt(size), 0
    while power < 1.0:
        stages += 1
        for i in range(count):
            log_likelihood[i] = cloud[i, size + 1]
        rise = _choose_rise(log_likelihood, 1.0 - power, weights)
        power = 1.0 if rise == 1.0 - power or stages == _MOST_STAGES else power + rise

        cloud, parents = parents, cloud  # systematic resampling
        parent, reached, offset = 0, weights[0], rng.random()
        for i in range(count):
            while reached < (i + offset) / count and parent < count - 1:
                parent += 1
                reached += weights[parent]
            copy(parents[parent], cloud[i])
            absorb(cloud[i, :size], i + 1.0, mean, covariance)
        cholesky(covariance, 0.0, factor)

        for _ in range(moves):
            accepted = 0
            for i in range(count):
                point = cloud[i]
                propose(point, factor, scale, rng, candidate)
                prior, likelihood = call_density(density, candidate)
                if accepts(prior - point[size] + power * (likelihood - point[size + 1]), rng):
                    copy(candidate, point)
                    point[size], point[size + 1] = prior, likelihood
                    accepted += 1
            scale *= math.exp(2.0 * (accepted / count - _ACCEPTANCE))
    return cloud, count * (1 + stages * moves)
