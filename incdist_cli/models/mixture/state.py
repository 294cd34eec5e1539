"""A mixture's state, and the parts of its moves that do not involve the data.

Components are kept in order of mu. The jumps are those of Richardson and Green (1997), as Kakamu (2023) has them in
equations 9 to 15, with the corrections that docs/mixtures.md lists.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families.lognormal_mixture import MU, SIGMA2, WEIGHT
from incdist_cli.models.mixture.prior import Hyperprior
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.special import LOG_ROOT_TAU, log_beta
from incdist_cli.spec.sections import MOST_COMPONENTS

# For the sampler with latent incomes, a component also has the count, the sum and the sum of squares of its rows.
COUNT, SUM, SQUARES = range(3, 6)

STATE = np.dtype(
    [
        ("size", np.int64),
        ("mu", np.float64),
        ("tau2", np.float64),
        ("beta", np.float64),
        ("log_likelihood", np.float64),
        ("parts", np.float64, (MOST_COMPONENTS, 6)),
    ]
)


@kernel
def copy_state(source: Record, target: Record) -> None:
    target.size, target.mu, target.tau2, target.beta = source.size, source.mu, source.tau2, source.beta
    target.log_likelihood = source.log_likelihood
    for r in range(source.size):
        for column in range(6):
            target.parts[r, column] = source.parts[r, column]


@kernel
def _swap(parts: Floats, first: int, second: int) -> None:
    for column in range(6):
        parts[first, column], parts[second, column] = parts[second, column], parts[first, column]


@kernel
def put_in_order(state: Record) -> None:
    for r in range(1, state.size):
        while r and state.parts[r - 1, MU] > state.parts[r, MU]:
            _swap(state.parts, r - 1, r)
            r -= 1


@kernel
def normalise_weights(state: Record) -> float:
    """Divide the weights by their sum, and return that sum."""
    total = 0.0
    for r in range(state.size):
        total += state.parts[r, WEIGHT]
    for r in range(state.size):
        state.parts[r, WEIGHT] /= total
    return total


@kernel
def _add(state: Record, weight: float, mu: float, sigma2: float) -> None:
    part = state.parts[state.size]
    part[WEIGHT], part[MU], part[SIGMA2], part[COUNT], part[SUM], part[SQUARES] = weight, mu, sigma2, 0.0, 0.0, 0.0
    state.size += 1


@kernel
def _add_from_prior(state: Record, weight: float, prior: Hyperprior, rng: np.random.Generator) -> None:
    mu = state.mu + math.sqrt(state.tau2) * rng.standard_normal()
    _add(state, weight, mu, state.beta / rng.standard_gamma(prior.nu))


@kernel
def remove(state: Record, index: int) -> None:
    state.size -= 1
    for r in range(index, state.size):
        _swap(state.parts, r, r + 1)
    normalise_weights(state)


@kernel
def update_hyperparameters(state: Record, prior: Hyperprior, rng: np.random.Generator) -> None:
    """Draw the free hyperparameters from their full conditionals (Kakamu 2023, equation 20).

        mu ~ N(v (sum mu_r / tau2 + mu_mean / mu_sd^2), v),    1 / v = R / tau2 + 1 / mu_sd^2
        1 / tau2 ~ Gamma(tau2_shape + R / 2, rate tau2_scale + sum (mu_r - mu)^2 / 2)
        beta ~ Gamma(beta_shape + R nu, rate beta_rate + sum 1 / sigma2_r)

    With R = 0 components, these are draws from the prior.
    """
    total = squares = precisions = 0.0
    for r in range(state.size):
        total, precisions = total + state.parts[r, MU], precisions + 1.0 / state.parts[r, SIGMA2]
    state.mu = prior.mu_mean
    if prior.mu_sd:
        variance = 1.0 / (state.size / state.tau2 + prior.mu_sd**-2)
        mean = variance * (total / state.tau2 + prior.mu_mean / prior.mu_sd**2)
        state.mu = mean + math.sqrt(variance) * rng.standard_normal()
    for r in range(state.size):
        squares += (state.parts[r, MU] - state.mu) ** 2
    state.tau2, state.beta = prior.tau2_scale, prior.beta_rate
    if prior.tau2_shape:
        state.tau2 = (prior.tau2_scale + 0.5 * squares) / rng.standard_gamma(prior.tau2_shape + 0.5 * state.size)
    if prior.beta_shape:
        state.beta = rng.standard_gamma(prior.beta_shape + prior.nu * state.size) / (prior.beta_rate + precisions)


@kernel
def draw_from_prior(state: Record, prior: Hyperprior, rng: np.random.Generator) -> None:
    state.size, state.tau2, rest = 0, 1.0, rng.random()
    update_hyperparameters(state, prior, rng)
    while state.size < MOST_COMPONENTS and rest >= 0.0:
        _add_from_prior(state, rng.standard_gamma(prior.concentration), prior, rng)
        rest -= math.exp(prior.log_size_prior[state.size])
    normalise_weights(state)
    put_in_order(state)


@kernel
def birth_probability(size: int, prior: Hyperprior) -> float:
    """Return the paper's b_R, the probability of proposing a birth or a split from R = `size` components.

    It is a half, except at the ends of the prior's range, where it is 1 or 0. It is NaN if the size is fixed.
    """
    up, down = prior.log_size_prior[size + 1] > -math.inf, prior.log_size_prior[size - 1] > -math.inf
    return float(up / (1.0 * up + down))


@kernel
def _log_jump_ratio(size: int, prior: Hyperprior) -> float:
    """Return the log of the factor that a birth and a split from R = `size` components have in common.

        p(R + 1) / p(R) * (R + 1) (1 - b_(R+1)) / b_R / B(R alpha, alpha)

    Here p is the prior of the size and alpha the concentration.
    """
    chances = (1.0 - birth_probability(size + 1, prior)) / birth_probability(size, prior)
    sizes = prior.log_size_prior[size + 1] - prior.log_size_prior[size]
    return float(sizes + math.log((size + 1) * chances) - log_beta(size * prior.concentration, prior.concentration))


@kernel
def log_birth_ratio(size: int, weight: float, proposal_shape: float, prior: Hyperprior) -> float:
    """Return the log acceptance ratio of a birth, without the likelihood or the choice of the component that dies.

    For a weight w from Beta(1, c), where c is `proposal_shape`, the common factor of `_log_jump_ratio` is multiplied by

        w^(alpha - 1) (1 - w)^(R alpha - c) / c.

    Kakamu (2023), equation 10, is the case c = R.
    """
    power = size * prior.concentration - proposal_shape  # of 1 - weight: prior and Jacobian over proposal
    shares = (prior.concentration - 1.0) * math.log(weight) + power * math.log1p(-weight) - math.log(proposal_shape)
    return _log_jump_ratio(size, prior) + shares


@kernel
def give_birth(state: Record, proposal_shape: float, prior: Hyperprior, rng: np.random.Generator) -> float:
    """Add a component with a weight from Beta(1, proposal_shape) and the rest from the prior. Return the weight."""
    weight = -math.expm1(-rng.standard_exponential() / proposal_shape)
    _add_from_prior(state, weight / (1.0 - weight), prior, rng)
    normalise_weights(state)
    put_in_order(state)
    return weight


@kernel
def split(state: Record, index: int, rng: np.random.Generator) -> bool:
    """Split a component in two, keeping its weight w, mean mu and variance sigma^2.

    With u1 and u2 from Beta(2, 2) and u3 uniform (Kakamu 2023, equation 14), the halves are

        w u1          mu - u2 sigma sqrt((1 - u1) / u1)    u3 (1 - u2^2) sigma^2 / u1
        w (1 - u1)    mu + u2 sigma sqrt(u1 / (1 - u1))    (1 - u3) (1 - u2^2) sigma^2 / (1 - u1)

    They go to `index` and the next place. If they would not be neighbours in mu, change nothing and return False.
    """
    weight, mu, sigma2 = state.parts[index, WEIGHT], state.parts[index, MU], state.parts[index, SIGMA2]
    u1, u2, u3 = rng.beta(2.0, 2.0), rng.beta(2.0, 2.0), rng.random()
    odds, within, gap = math.sqrt(u1 / (1.0 - u1)), (1.0 - u2**2) * sigma2, u2 * math.sqrt(sigma2)
    low, high = mu - gap / odds, mu + gap * odds
    if (index and state.parts[index - 1, MU] >= low) or (index + 1 < state.size and state.parts[index + 1, MU] <= high):
        return False
    first = state.parts[index]
    first[WEIGHT], first[MU], first[SIGMA2] = weight * u1, low, u3 * within / u1
    _add(state, weight * (1.0 - u1), high, (1.0 - u3) * within / (1.0 - u1))
    put_in_order(state)
    return True


@kernel
def combine(state: Record, index: int) -> None:
    """Merge the component at `index` with the next, keeping the sums of w, w mu and w (mu^2 + sigma2).

    These are equations 11 to 13 of Kakamu (2023), and the inverse of `split`.
    """
    first, second = state.parts[index], state.parts[index + 1]
    u1, gap = first[WEIGHT] / (first[WEIGHT] + second[WEIGHT]), second[MU] - first[MU]
    first[SIGMA2] = u1 * first[SIGMA2] + (1.0 - u1) * (second[SIGMA2] + u1 * gap**2)
    first[MU] += (1.0 - u1) * gap
    for column in (WEIGHT, COUNT, SUM, SQUARES):
        first[column] += second[column]
    remove(state, index + 1)


@kernel
def _log_component_prior(part: Floats, state: Record, prior: Hyperprior) -> float:
    """Return log(w^(alpha - 1) N(mu_r; mu, tau2) inverse-gamma(sigma2_r; nu, beta)) for one component."""
    location = -0.5 * (math.log(state.tau2) + (part[MU] - state.mu) ** 2 / state.tau2) - LOG_ROOT_TAU
    rate = state.beta / part[SIGMA2]
    spread = prior.nu * math.log(rate) - rate - math.log(part[SIGMA2]) - math.lgamma(prior.nu)
    return float(location + spread + (prior.concentration - 1.0) * math.log(part[WEIGHT]))


@kernel
def log_split_ratio(fewer: Record, more: Record, index: int, prior: Hyperprior) -> float:
    """Return the log acceptance ratio of a split, without the likelihood and the allocation.

    In Kakamu (2023), equation 15, the common factor of `_log_jump_ratio` is multiplied by the priors of the halves over
    that of the whole, divided by the Beta(2, 2) densities of u1 and u2, and multiplied by the Jacobian

        w (1 - u2^2) (sigma2 / (u1 (1 - u1)))^(3/2).
    """
    whole, first, second = fewer.parts[index], more.parts[index], more.parts[index + 1]
    u1, gap = first[WEIGHT] / whole[WEIGHT], second[MU] - first[MU]
    u2 = gap * math.sqrt(u1 * (1.0 - u1) / whole[SIGMA2])
    # The Jacobian, with u3 (1 - u3) and u2 written out, over the two Beta(2, 2) densities.
    jacobian = whole[WEIGHT] * (1.0 - u2**2) * (whole[SIGMA2] / (u1 * (1.0 - u1))) ** 1.5
    proposal = 36.0 * u1 * (1.0 - u1) * u2 * (1.0 - u2)
    priors = _log_component_prior(first, more, prior) + _log_component_prior(second, more, prior)
    priors -= _log_component_prior(whole, fewer, prior)
    return _log_jump_ratio(fewer.size, prior) + priors + math.log(jacobian / proposal)
