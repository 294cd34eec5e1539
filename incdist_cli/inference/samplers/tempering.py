"""Carry particles from the prior to the posterior, through prior * likelihood^power with the power rising to 1.

This is sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), used only to warm up. Particles keep separate modes
alive, in about the right proportions, where one chain would stay in the first it met.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import BEST_STEP, accepts, cholesky, copy, propose, update_moments
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import kernel, routine

_TARGET_ESS = 0.5  # the effective sample size that a stage keeps, as a share of the particles
_MOST_STAGES = 300  # then the power jumps to 1: the prior and the data conflict too much
_TARGET_ACCEPTANCE = 0.25


@kernel
def _reweight(log_likelihood: Floats, increment: float, weights: Floats) -> float:
    """Fill in normalised weights w_i, in proportion to likelihood_i^increment.

    Return the effective sample size as a share of the N particles, 1 / (N sum_i w_i^2).
    """
    highest, total, squares = -math.inf, 0.0, 0.0
    for value in log_likelihood:
        highest = max(highest, value)
    for i in range(weights.size):
        weights[i] = math.exp(increment * (log_likelihood[i] - highest))
        total += weights[i]
    for i in range(weights.size):
        weights[i] /= total
        squares += weights[i] ** 2
    return 1.0 / (squares * weights.size)


@kernel
def _choose_increment(log_likelihood: Floats, most: float, weights: Floats) -> float:
    """Return the increment of the power, up to `most`, at which the effective sample size falls to its target.

    The search bisects its logarithm, and leaves the weights of the result in `weights`.
    """
    if _reweight(log_likelihood, most, weights) >= _TARGET_ESS:
        return most
    low, high = 1e-30 * most, most
    for _ in range(12):
        increment = math.sqrt(low * high)
        low, high = (
            (increment, high) if _reweight(log_likelihood, increment, weights) >= _TARGET_ESS else (low, increment)
        )
    return increment


@routine
def temper(density: Density, starts: Floats, moves: int, rng: np.random.Generator) -> tuple[Floats, int]:
    """Return the particles at power 1, and the number of evaluations spent.

    Each stage reweights the particles, resamples them, and gives each `moves` random-walk Metropolis steps, shaped by
    the particles' covariance. A row of the result holds a point, its log prior and its log likelihood.
    """
    count, size = starts.shape
    particles, parents = np.empty((count, size + 2)), np.empty((count, size + 2))
    weights, log_likelihood, candidate = np.empty(count), np.empty(count), np.empty(size)
    mean, covariance, factor = np.zeros(size), np.zeros((size, size)), np.empty((size, size))
    for i in range(count):
        copy(starts[i], particles[i])
        particles[i, size], particles[i, size + 1] = call_density(density, starts[i])
    power, scale, stages = 0.0, BEST_STEP / math.sqrt(size), 0
    while power < 1.0:
        stages += 1
        for i in range(count):
            log_likelihood[i] = particles[i, size + 1]
        increment = _choose_increment(log_likelihood, 1.0 - power, weights)
        power = 1.0 if increment == 1.0 - power or stages == _MOST_STAGES else power + increment

        particles, parents = parents, particles  # systematic resampling
        parent, cumulative, offset = 0, weights[0], rng.random()
        for i in range(count):
            while cumulative < (i + offset) / count and parent < count - 1:
                parent += 1
                cumulative += weights[parent]
            copy(parents[parent], particles[i])
            update_moments(particles[i, :size], i + 1.0, mean, covariance)
        cholesky(covariance, 0.0, factor)

        for _ in range(moves):
            accepted = 0
            for i in range(count):
                point = particles[i]
                propose(point, factor, scale, rng, candidate)
                prior, likelihood = call_density(density, candidate)
                if accepts(prior - point[size] + power * (likelihood - point[size + 1]), rng):
                    copy(candidate, point)
                    point[size], point[size + 1] = prior, likelihood
                    accepted += 1
            scale *= math.exp(2.0 * (accepted / count - _TARGET_ACCEPTANCE))
    return particles, count * (1 + stages * moves)
