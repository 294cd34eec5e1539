"""A Hamiltonian move for mixtures, which follows the curved sheet that a random walk only diffuses along.

The force is that of the prior and of the sketch's likelihood. Any force keeps the leapfrog reversible, and the
acceptance test uses the true likelihood, so a poor sketch costs time and never correctness.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families.lognormal_mixture import MU, SIGMA2, WEIGHT
from incdist_cli.models.mixture import state as states
from incdist_cli.models.mixture.moves import MOST_COORDINATES, Problem, log_prior, settle
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, any_lane, fill, load, store, total, where
from incdist_cli.numerics.pointers import scratch
from incdist_cli.numerics.special import normal_cdf_and_density

_WIDER, _ROOM = WIDTH + 2, MOST_COORDINATES + WIDTH
_LENGTH = 1.0  # of a trajectory, in prior standard deviations
_MOST_LEAPS = 40  # so that a move's cost does not grow with the sample


@inlined
def _neighbours(values: Lanes) -> tuple[Lanes, Lanes]:
    """Each lane's left and right neighbour, with zeros beyond the ends."""
    row = scratch(_WIDER)
    row[0] = row[_WIDER - 1] = 0.0
    store(row[1:], values)
    return load(row), load(row[2:])


@kernel
def _fill_force(problem: Problem, state: Record, mass: float, power: float, force: Floats) -> None:
    """The gradient in each component's log unnormalised weight, mu and log sigma2."""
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
        pull = by_rank * load(of_ranks[i])
        force[i] = total(pull + by_running_income * load(of_incomes[i]) if with_means else pull)
    for r in range(state.size):
        part = state.parts[r]
        force[3 * r + WEIGHT] += prior.concentration - part[WEIGHT] * (shared + mass)
        force[3 * r + MU] += (state.mu - part[MU]) / state.tau2
        force[3 * r + SIGMA2] += state.beta / part[SIGMA2] - prior.nu


@kernel
def fly(
    problem: Problem, state: Record, candidate: Record, power: float, leap: float, rng: np.random.Generator
) -> bool:
    count, prior = 3 * state.size, problem.prior
    speed, force, growth = scratch(MOST_COORDINATES), scratch(MOST_COORDINATES), scratch(_ROOM)
    units = (1.0 / math.sqrt(prior.concentration), math.sqrt(min(state.tau2, state.beta)), 1.5 / math.sqrt(prior.nu))
    leap *= math.exp(0.4 * rng.standard_normal())
    leaps = 1 + int(min(_LENGTH / leap, _MOST_LEAPS) * (0.5 + 0.5 * rng.random()))
    mass = rng.standard_gamma(state.size * prior.concentration)
    ratio = -log_prior(state, mass, prior)
    for i in range(count):
        speed[i] = rng.standard_normal()
        ratio += 0.5 * speed[i] ** 2
    states.copy_state(state, candidate)
    for taken in range(leaps + 1):
        _fill_force(problem, candidate, mass, power, force)
        kick = 0.5 * leap if taken in (0, leaps) else leap
        for i in range(count):
            speed[i] += kick * units[i % 3] * force[i]
            growth[i] = leap * units[i % 3] * speed[i]
        if taken < leaps:
            for r in range(state.size):
                candidate.parts[r, MU] += growth[3 * r + MU]
            for i in range(0, count, WIDTH):
                store(growth[i:], exp(load(growth[i:])))
            for r in range(state.size):
                candidate.parts[r, WEIGHT] *= growth[3 * r + WEIGHT]
                candidate.parts[r, SIGMA2] *= growth[3 * r + SIGMA2]
            mass *= states.normalise_weights(candidate)
            if not 0.0 < mass < math.inf:
                return False
    for i in range(count):
        ratio -= 0.5 * speed[i] ** 2
    ratio += log_prior(candidate, mass, prior)
    states.put_in_order(candidate)
    return settle(problem, state, candidate, power, ratio, rng)
