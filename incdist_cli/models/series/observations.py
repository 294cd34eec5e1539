"""How a period's published shares relate to its curve.

dirichlet   Dirichlet with the curve's shares as its mean and precision n exp(psi) (the paper's equations 4 and 7).
auto        Normal around the curve's shares plus a lasting discrepancy, with covariance (1 / n + misfit^2) V + R.
            V is the large-sample covariance of income shares (Beach and Davidson 1983), and R that of rounding.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Flags, Floats
from incdist_cli.distributions.lorenz_curves import call_curve
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import WIDTH, load, store


class Grid(NamedTuple):
    """A curve, and the ranks at which each period's classes meet, padded to whole `Lanes`."""

    curve: int
    ranks: Floats
    scores: Floats


class Observations(NamedTuple):
    """Arrays have a row a period."""

    grid: Grid
    dirichlet: bool
    seen: Flags
    shares: Floats
    sizes: Floats  # 1 under `dirichlet` and infinity under `auto`, if unknown
    whiteners: Floats  # K - 1 by K: they make V the identity, and R diagonal
    rounding: Floats  # that diagonal


def make_grid(curve: int, inner_ranks: Floats) -> Grid:
    ranks = np.pad(inner_ranks, ((0, 0), (0, WIDTH - inner_ranks.shape[1] % WIDTH)), mode="edge")
    return Grid(curve, np.ascontiguousarray(ranks), np.ascontiguousarray(special.ndtri(ranks)))


@kernel
def fill_shares(grid: Grid, t: int, u: Floats, classes: int, out: Floats) -> bool:
    """Fill `out`, as long as the grid's rows, with the shares L(p_k) - L(p_(k-1)). Return whether all are positive."""
    for k in range(0, classes - 1, WIDTH):
        store(out[k:], call_curve(grid.curve, (u, load(grid.ranks[t, k:]), load(grid.scores[t, k:]))))
    out[classes - 1], positive = 1.0, out[0] > 0.0
    for k in range(classes - 1, 0, -1):
        out[k] -= out[k - 1]
        positive = positive and out[k] > 0.0
    return bool(positive)


@routine
def shares_of(grid: Grid, u: Floats, classes: int) -> tuple[Floats, Flags]:
    """For each row of `u`, on the grid's rows in turn."""
    out, positive = np.empty((len(u), grid.ranks.shape[1])), np.empty(len(u), np.bool_)
    for t in range(len(u)):
        positive[t] = fill_shares(grid, t % len(grid.ranks), u[t], classes, out[t])
    return out[:, :classes], positive


@kernel
def fill_residuals(data: Observations, t: int, fitted: Floats, lasting: Floats, out: Floats) -> None:
    """Under `auto`, the whitened gaps between the data and `fitted` plus `lasting`."""
    whitener = data.whiteners[t]
    for i in range(whitener.shape[0]):
        found = 0.0
        for k in range(whitener.shape[1]):
            found += whitener[i, k] * (data.shares[t, k] - fitted[k] - lasting[k])
        out[i] = found


@kernel
def variance_of(data: Observations, t: int, noise: float) -> float:
    """Under `auto`, return 1 / n + misfit^2, which multiplies V. `noise` is the log misfit."""
    return float(1.0 / data.sizes[t] + math.exp(2.0 * noise))


@kernel
def log_likelihood(data: Observations, t: int, fitted: Floats, lasting: Floats, noise: float, work: Floats) -> float:
    """Return the log likelihood of period t's shares q, given the curve's shares f, up to a constant.

        dirichlet    log Gamma(lambda) + sum_k (lambda f_k log q_k - log Gamma(lambda f_k)),    lambda = n exp(noise)
        auto         -sum_i (log(v + R_i) + e_i^2 / (v + R_i)) / 2

    The first is equations 4 and 7 of Kobayashi and others (2022), where `noise` is psi. In the second, e comes from
    `fill_residuals`, v from `variance_of`, and R_i is the variance of rounding.
    """
    if not data.seen[t]:
        return 0.0
    classes = data.shares.shape[1]
    if data.dirichlet:
        precision = data.sizes[t] * math.exp(noise)
        found = math.lgamma(precision) if precision < 1e13 else -math.inf  # past that, lgamma has no digits left
        for k in range(classes):
            found += precision * fitted[k] * math.log(data.shares[t, k]) - math.lgamma(precision * fitted[k])
        return found
    fill_residuals(data, t, fitted, lasting, work)
    found, variance = 0.0, variance_of(data, t, noise)
    for i in range(classes - 1):
        found -= 0.5 * (math.log(variance + data.rounding[t, i]) + work[i] ** 2 / (variance + data.rounding[t, i]))
    return found
