"""Samples of deciles, their likelihood, and importance sampling for many of them at once."""

from typing import NamedTuple

import numpy as np
from scipy import special

CLASSES = 10
FREEDOM = 5  # of the proposal's t distribution, whose tails must be heavier than the posterior's
WIDENING = 1.1  # of the proposal, over the posterior's spread
WIDTH, NEWTON_STEPS, LENGTHS = 1e-3, 50, np.array([0, 0.03, 0.1, 0.3, 1])  # of differences, and of a step's tries
IMPOSSIBLE = -1e300  # a log density that, unlike minus infinity, can be multiplied by a weight of 0


class Weighted(NamedTuple):
    """Each array has a row a sample."""

    points: np.ndarray
    weights: np.ndarray  # each row sums to 1
    log_evidence: np.ndarray

    def mean(self, values):
        return np.einsum("sk,sk...->s...", self.weights, values)

    def root(self):
        """A Cholesky factor of each posterior's covariance."""
        centred = self.points - self.mean(self.points)[:, None]
        covariance = (centred * self.weights[..., None]).transpose(0, 2, 1) @ centred
        return np.linalg.cholesky(covariance + 1e-8 * np.eye(centred.shape[2]))


def log_deciles(incomes):
    """Of each row of incomes."""
    step = incomes.shape[-1] // CLASSES
    return np.log(np.sort(incomes)[..., step - 1 : -1 : step])


def gb2_incomes(a, b, p, q, shape, rng):
    return b * (rng.gamma(p, size=shape) / rng.gamma(q, size=shape)) ** (1 / a)


def log_likelihood(cdf, log_density, size):
    """Equation 1 of Kakamu (2023, 2025) without its constant. The first axis runs over the nine deciles."""
    each = size // CLASSES
    between = np.log(cdf[0]) + np.log(cdf[1:] - cdf[:-1]).sum(axis=0)
    total = (each - 1) * between + each * np.log1p(-cdf[-1]) + log_density.sum(axis=0)
    return np.where(np.isfinite(total), total, IMPOSSIBLE)


def laplace(log_posterior, logs, guess):
    """Each sample's mode by Newton's method with a line search, and a root of the inverse curvature there."""
    count, dimension = len(logs), len(guess)
    axes, mode = WIDTH * np.eye(dimension), np.tile(guess, (count, 1))
    corners = np.array([i * axes[:, None] + j * axes[None] for i in (1, -1) for j in (1, -1)]).reshape(-1, dimension)
    for _ in range(NEWTON_STEPS):
        heights = log_posterior(mode[:, None] + corners, logs).reshape(count, 4, dimension, dimension)
        slope = np.diagonal(heights[:, 0] - heights[:, 3], axis1=1, axis2=2) / (4 * WIDTH)
        sizes, turn = np.linalg.eigh((heights[:, 0] - heights[:, 1] - heights[:, 2] + heights[:, 3]) / (4 * WIDTH**2))
        root = turn / np.sqrt(np.maximum(abs(sizes), 1))[:, None]
        tried = mode[:, None] + LENGTHS[:, None] * np.einsum("sij,skj,sk->si", root, root, slope)[:, None]
        mode, last = tried[np.arange(count), log_posterior(tried, logs).argmax(axis=1)], mode
        if abs(mode - last).max() < WIDTH:
            break
    return mode, root


def importance_sample(log_posterior, logs, guess, counts, rng):
    """Student's t around each sample's mode, refitted after each of the rounds that `counts` lists.

    `log_posterior(points, logs)` takes an array of sample, point and coordinate.
    """
    (centre, root), dimension = laplace(log_posterior, logs, guess), len(guess)
    constant = special.gammaln((FREEDOM + dimension) / 2) - special.gammaln(FREEDOM / 2)
    constant -= dimension / 2 * np.log(FREEDOM * np.pi)
    for count in counts:
        steps = rng.normal(size=(len(logs), count, dimension))
        steps /= np.sqrt(rng.chisquare(FREEDOM, (len(logs), count, 1)) / FREEDOM)
        points = centre[:, None] + steps @ root.transpose(0, 2, 1)
        proposal = constant - (FREEDOM + dimension) / 2 * np.log1p(np.einsum("skd,skd->sk", steps, steps) / FREEDOM)
        ratios = log_posterior(points, logs) - proposal + np.linalg.slogdet(root)[1][:, None]
        found = Weighted(points, special.softmax(ratios, axis=1), special.logsumexp(ratios, axis=1) - np.log(count))
        centre, root = found.mean(points), WIDENING * found.root()
    return found
