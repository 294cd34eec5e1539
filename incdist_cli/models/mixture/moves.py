"""Moves on a mixture's posterior with the likelihood itself, raised to a power. There are no latent incomes."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.families.lognormal_mixture import MU, SIGMA2, WEIGHT
from incdist_cli.inference.samplers.gaussian import BEST_STEP, accepts
from incdist_cli.likelihoods.terms import sum_terms
from incdist_cli.models.mixture import state as states
from incdist_cli.models.mixture.prior import Hyperprior
from incdist_cli.models.mixture.sketch import Sketch
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, fill, lane, load, sqrt, store, total, where
from incdist_cli.numerics.pointers import scratch
from incdist_cli.numerics.special import normal_cdf_and_density
from incdist_cli.spec.sections import MOST_COMPONENTS

MOST_COORDINATES = 3 * MOST_COMPONENTS
_WIDER = WIDTH + 1
_POSITIONS = np.arange(WIDTH, dtype=float)


class Problem(NamedTuple):
    model: Record  # a mixture with room for the most components; each chain has its own
    terms: Integers
    prior: Hyperprior
    sketch: Sketch
    work: Floats  # two matrices of MOST_COORDINATES by WIDTH


@kernel
def evaluate(problem: Problem, state: Record) -> float:
    """Set the state's log likelihood, and return it."""
    family = problem.model.family
    family.size, problem.model.upper_index = 3 * state.size, math.inf
    for r in range(state.size):
        for column in range(3):
            family.values[3 * r + column] = state.parts[r, column]
    state.log_likelihood = sum_terms(problem.terms, problem.model) if families.prepare(family) else -math.inf
    return float(state.log_likelihood)


@kernel
def accept_or_reject(
    problem: Problem, state: Record, candidate: Record, power: float, log_ratio: float, rng: np.random.Generator
) -> bool:
    """Copy `candidate` to `state` with probability min(1, exp(log_ratio) * likelihood ratio^power), and say if so.

    `log_ratio` holds the rest of the Metropolis-Hastings ratio: the priors, the proposals and any Jacobian.
    """
    if not accepts(log_ratio + power * (evaluate(problem, candidate) - state.log_likelihood), rng):
        return False
    states.copy_state(candidate, state)
    return True


@kernel
def jump(problem: Problem, state: Record, candidate: Record, power: float, rng: np.random.Generator) -> None:
    """Make two reversible jumps: a birth or a death, and then a split or a combination.

    Without allocations no component is empty, so any may die, and a birth from R components has a factor 1 / (R + 1)
    for that choice. The new weight is Beta(1, R (1 + power n)^(0.6 U)), for a sample of size n and a uniform U.
    """
    prior = problem.prior
    if math.isnan(states.birth_probability(state.size, prior)):
        return
    # The data admit a new component only if it is tiny, so its weight is drawn on a random scale.
    shrink = (1.0 + power * problem.sketch.size) ** (0.6 * rng.random())
    states.copy_state(state, candidate)
    if rng.random() < states.birth_probability(state.size, prior):
        weight = states.give_birth(candidate, state.size * shrink, prior, rng)
        log_ratio = states.log_birth_ratio(state.size, weight, state.size * shrink, prior) - math.log(candidate.size)
    else:
        index = int(rng.random() * state.size)
        states.remove(candidate, index)
        log_ratio = math.log(state.size)
        log_ratio -= states.log_birth_ratio(candidate.size, state.parts[index, WEIGHT], candidate.size * shrink, prior)
    accept_or_reject(problem, state, candidate, power, log_ratio, rng)

    states.copy_state(state, candidate)
    if rng.random() < states.birth_probability(state.size, prior):
        index = int(rng.random() * state.size)
        if states.split(candidate, index, rng):
            accept_or_reject(
                problem, state, candidate, power, states.log_split_ratio(state, candidate, index, prior), rng
            )
    else:
        index = int(rng.random() * (state.size - 1))
        states.combine(candidate, index)
        accept_or_reject(problem, state, candidate, power, -states.log_split_ratio(candidate, state, index, prior), rng)


@kernel
def _fill_jacobian(problem: Problem, state: Record, power: float, jacobian: Floats) -> None:
    """Fill in the rows of A', where A'A is the Fisher information of the sketch's cells.

        A_ki = sqrt(power n / P_k) dP_k / dx_i

    P_k is the probability of cell k, and x holds each component's log unnormalised weight, mu and log sigma2.
    """
    count, shifted = 3 * state.size, scratch(_WIDER)
    cdf = fill(0.0)
    for r in range(state.size):
        weight, precision = state.parts[r, WEIGHT], 1.0 / math.sqrt(state.parts[r, SIGMA2])
        z = (load(problem.sketch.cells) - state.parts[r, MU]) * precision
        own, density = normal_cdf_and_density(z)
        own, density = weight * own, weight * density
        cdf += own
        store(jacobian[3 * r + WEIGHT], own)
        store(jacobian[3 * r + MU], -precision * density)
        store(jacobian[3 * r + SIGMA2], -0.5 * z * density)
    shifted[0] = 0.0
    store(shifted[1:], cdf)
    scale = sqrt(power * problem.sketch.size / (abs(cdf - load(shifted)) + 1e-9))
    for i in range(count):
        slope = load(jacobian[i]) - (state.parts[i // 3, WEIGHT] * cdf if i % 3 == WEIGHT else fill(0.0))
        store(shifted[1:], slope)
        store(jacobian[i], (slope - load(shifted)) * scale)


@kernel
def _factor(jacobian: Floats, count: int, variances: tuple[float, float, float], columns: Floats) -> float:
    """Fill `columns` with those of the Cholesky factor L of I + A V A', and return log det L."""
    position, determinant = load(_POSITIONS), 1.0
    for j in range(WIDTH):
        column = where(abs(position - j) < 0.5, 1.0, 0.0)
        for i in range(0, count, 3):
            own = load(jacobian[i]) * (jacobian[i, j] * variances[0]) + load(jacobian[i + 1]) * (
                jacobian[i + 1, j] * variances[1]
            )
            column += own + load(jacobian[i + 2]) * (jacobian[i + 2, j] * variances[2])
        for k in range(j):
            column -= load(columns[k]) * columns[k, j]
        pivot = math.sqrt(lane(column, j))
        store(columns[j], where(position >= j, column * (1.0 / pivot), 0.0))
        determinant *= pivot
    return math.log(determinant)


@kernel
def _solve(columns: Floats, vector: Lanes) -> Lanes:
    """Solve L L' x = vector, given the columns of L."""
    forward, solution = scratch(WIDTH), fill(0.0)
    for j in range(WIDTH):
        forward[j] = lane(vector, j) / columns[j, j]
        vector -= load(columns[j]) * forward[j]
    for j in range(WIDTH - 1, -1, -1):
        own = (forward[j] - total(load(columns[j]) * solution)) / columns[j, j]
        solution = where(abs(load(_POSITIONS) - j) < 0.5, own, solution)
    return solution


@inlined
def _apply(jacobian: Floats, step: Floats, count: int) -> Lanes:
    moved = fill(0.0)
    for i in range(count):
        moved += load(jacobian[i]) * step[i]
    return moved


@kernel
def log_prior(state: Record, weight_sum: float, prior: Hyperprior) -> float:
    """Return the log prior density of each component's log g, mu and log sigma2, up to a constant.

        sum_r (concentration log g_r - g_r - (mu_r - mu)^2 / (2 tau2) - nu log sigma2_r - beta / sigma2_r)

    The unnormalised weights g_r = weight_sum w_r are independent gamma variables, which makes the w_r Dirichlet.
    """
    found = -weight_sum
    for r in range(state.size):
        part = state.parts[r]
        found += (
            prior.concentration * math.log(weight_sum * part[WEIGHT]) - 0.5 * (part[MU] - state.mu) ** 2 / state.tau2
        )
        found -= prior.nu * math.log(part[SIGMA2]) + state.beta / part[SIGMA2]
    return float(found)


@kernel
def preconditioned_walk(
    problem: Problem, state: Record, candidate: Record, power: float, step_size: float, rng: np.random.Generator
) -> bool:
    """Take a random-walk step in all components, preconditioned by the Fisher information. Return if it is accepted.

    A table pins down only a few combinations of the parameters, so the posterior is a thin, curved ridge. The step is a
    multiple of d ~ N(0, (A'A + V^-1)^-1), where V is about the prior's variance, so it is long only in directions that
    the data do not see. It is drawn as in Bhattacharya, Chakraborty and Mallick (2016), which needs only a matrix of
    the cells' size:

        d = e - V A' (I + A V A')^-1 (A e + z),    e ~ N(0, V),    z ~ N(0, I).

    A depends on the point, so the Hastings term is the change in (log det(I + A V A') - |A d|^2) / 2.
    """
    count, jacobian, columns, step = 3 * state.size, problem.work[0], problem.work[1], scratch(MOST_COORDINATES)
    variances, noise = (1.0 / (0.6 * problem.prior.concentration), state.tau2, 1.0 / problem.prior.nu), scratch(WIDTH)
    step_size *= BEST_STEP / math.sqrt(count) * math.exp(0.6 * rng.standard_normal())
    _fill_jacobian(problem, state, power, jacobian)
    log_ratio = -_factor(jacobian, count, variances, columns)
    for i in range(count):
        step[i] = math.sqrt(variances[i % 3]) * rng.standard_normal()
    for j in range(WIDTH):
        noise[j] = rng.standard_normal()
    solved = _solve(columns, _apply(jacobian, step, count) + load(noise))
    for i in range(count):
        step[i] -= variances[i % 3] * total(load(jacobian[i]) * solved)
    projected = _apply(jacobian, step, count)
    log_ratio += 0.5 * total(projected * projected)

    states.copy_state(state, candidate)
    for r in range(state.size):
        part = candidate.parts[r]
        part[WEIGHT] *= math.exp(step_size * step[3 * r + WEIGHT])
        part[MU] += step_size * step[3 * r + MU]
        part[SIGMA2] *= math.exp(step_size * step[3 * r + SIGMA2])
    growth = states.normalise_weights(candidate)
    weight_sum = rng.standard_gamma(state.size * problem.prior.concentration)
    log_ratio += log_prior(candidate, weight_sum * growth, problem.prior) - log_prior(state, weight_sum, problem.prior)
    _fill_jacobian(problem, candidate, power, jacobian)
    projected = _apply(jacobian, step, count)
    log_ratio += _factor(jacobian, count, variances, columns) - 0.5 * total(projected * projected)
    states.put_in_order(candidate)
    return accept_or_reject(problem, state, candidate, power, log_ratio, rng)
