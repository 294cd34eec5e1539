"""Hamiltonian Monte Carlo for mixtures. It follows the curved ridge along which a random walk only diffuses.

The gradient is that of the prior and of the sketch, a cheap surrogate for the likelihood. Any gradient keeps the
leapfrog reversible, and the acceptance test uses the true likelihood, so a poor sketch costs time and never
correctness.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families.lognormal_mixture import MU, SIGMA2, WEIGHT
from incdist_cli.models.mixture import state as states
from incdist_cli.models.mixture.moves import MOST_COORDINATES, Problem, accept_or_reject, log_prior
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, any_lane, fill, load, store, total, where
from incdist_cli.numerics.pointers import scratch
from incdist_cli.numerics.special import normal_cdf_and_density

_WIDER, _ROOM = WIDTH + 2, MOST_COORDINATES + WIDTH
_LENGTH = 1.0  # of a trajectory, in prior standard deviations
_MOST_STEPS = 40  # so that a move's cost does not grow with the sample


@inlined
def _neighbours(values: Lanes) -> tuple[Lanes, Lanes]:
    """Each lane's left and right neighbour, with zeros beyond the ends."""
    row = scratch(_WIDER)
    row[0] = row[_WIDER - 1] = 0.0
    store(row[1:], values)
    return load(row), load(row[2:])


@kernel
def _fill_gradient(problem: Problem, state: Record, weight_sum: float, power: float, gradient: Floats) -> None:
    """Fill in the gradient of `log_prior` plus `power` times the sketch's log likelihood, which is

        sum_k (n_k log P_k - h_k (m_k - M_k)^2 / 2) - h (m - M)^2 / 2.

    Cell k has count n_k and mean income m_k with precision h_k, and the mixture gives it probability P_k and mean M_k.
    The last term is the same for the overall mean. The coordinates are each component's log unnormalised weight, mu and
    log sigma2.
    """
    sketch, prior, of_ranks, of_incomes = problem.sketch, problem.prior, problem.work[0], problem.work[1]
    with_means = any_lane(load(sketch.precisions) > 0.0) or sketch.overall_precision > 0.0
    ranks, incomes = fill(0.0), fill(0.0)
    for r in range(state.size):
        weight, mu, sigma = state.parts[r, WEIGHT], state.parts[r, MU], math.sqrt(state.parts[r, SIGMA2])
        z = (load(sketch.cells) - mu) * (1.0 / sigma)
        below, density = normal_cdf_and_density(z)
        ranks += weight * below
        store(of_ranks[3 * r + WEIGHT], weight * below)
        store(of_ranks[3 * r + MU], (-weight / sigma) * density)
        store(of_ranks[3 * r + SIGMA2], (-0.5 * weight) * z * density)
        if with_means:
            below, density = normal_cdf_and_density(z - sigma)
            income = weight * math.exp(min(mu + 0.5 * sigma**2, 300.0))
            incomes += income * below
            store(of_incomes[3 * r + WEIGHT], income * below)
            store(of_incomes[3 * r + MU], income * (below - density * (1.0 / sigma)))
            store(of_incomes[3 * r + SIGMA2], (0.5 * income) * (sigma**2 * below - (z + sigma) * density))

    per_share, cell_incomes = 1.0 / (abs(ranks - _neighbours(ranks)[0]) + 1e-12), incomes - _neighbours(incomes)[0]
    means = cell_incomes * per_share
    by_income = where(load(sketch.precisions) > 0.0, load(sketch.precisions) * (load(sketch.means) - means), 0.0)
    by_share = power * per_share * (load(sketch.counts) - by_income * means)
    by_income = power * (by_income * per_share + sketch.overall_precision * (sketch.overall_mean - total(cell_incomes)))
    by_rank, by_running_income = by_share - _neighbours(by_share)[1], by_income - _neighbours(by_income)[1]
    shared = total(by_rank * ranks + by_running_income * incomes)
    for i in range(3 * state.size):
        through_ranks = by_rank * load(of_ranks[i])
        gradient[i] = total(through_ranks + by_running_income * load(of_incomes[i]) if with_means else through_ranks)
    for r in range(state.size):
        part = state.parts[r]
        gradient[3 * r + WEIGHT] += prior.concentration - part[WEIGHT] * (shared + weight_sum)
        gradient[3 * r + MU] += (state.mu - part[MU]) / state.tau2
        gradient[3 * r + SIGMA2] += state.beta / part[SIGMA2] - prior.nu


@kernel
def hamiltonian_move(
    problem: Problem, state: Record, candidate: Record, power: float, step_size: float, rng: np.random.Generator
) -> bool:
    """Move all components along a leapfrog trajectory, and return whether its end is accepted.

        log ratio = change in (log prior + power * log likelihood - |momentum|^2 / 2)

    Each coordinate is scaled by about its prior standard deviation, which amounts to a diagonal mass matrix. The step
    size and the number of steps are jittered. The sum of the unnormalised weights is an auxiliary variable, drawn
    afresh from its gamma prior.
    """
    count, prior = 3 * state.size, problem.prior
    momentum, gradient, displacement = scratch(MOST_COORDINATES), scratch(MOST_COORDINATES), scratch(_ROOM)
    scales = (1.0 / math.sqrt(prior.concentration), math.sqrt(min(state.tau2, state.beta)), 1.5 / math.sqrt(prior.nu))
    step_size *= math.exp(0.4 * rng.standard_normal())
    steps = 1 + int(min(_LENGTH / step_size, _MOST_STEPS) * (0.5 + 0.5 * rng.random()))
    weight_sum = rng.standard_gamma(state.size * prior.concentration)
    log_ratio = -log_prior(state, weight_sum, prior)
    for i in range(count):
        momentum[i] = rng.standard_normal()
        log_ratio += 0.5 * momentum[i] ** 2
    states.copy_state(state, candidate)
    for taken in range(steps + 1):
        _fill_gradient(problem, candidate, weight_sum, power, gradient)
        momentum_step = 0.5 * step_size if taken in (0, steps) else step_size
        for i in range(count):
            momentum[i] += momentum_step * scales[i % 3] * gradient[i]
            displacement[i] = step_size * scales[i % 3] * momentum[i]
        if taken < steps:
            for r in range(state.size):
                candidate.parts[r, MU] += displacement[3 * r + MU]
            for i in range(0, count, WIDTH):
                store(displacement[i:], exp(load(displacement[i:])))
            for r in range(state.size):
                candidate.parts[r, WEIGHT] *= displacement[3 * r + WEIGHT]
                candidate.parts[r, SIGMA2] *= displacement[3 * r + SIGMA2]
            weight_sum *= states.normalise_weights(candidate)
            if not 0.0 < weight_sum < math.inf:
                return False
    for i in range(count):
        log_ratio -= 0.5 * momentum[i] ** 2
    log_ratio += log_prior(candidate, weight_sum, prior)
    states.put_in_order(candidate)
    return accept_or_reject(problem, state, candidate, power, log_ratio, rng)
