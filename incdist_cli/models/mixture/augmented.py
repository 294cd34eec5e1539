"""`rjmcmc-augmented`: the sampler of Kakamu (2023), section 3.2, with a latent income for every household.

A sweep draws allocations and incomes, tries a split or a combination and a birth or a death, and draws the rest from
their full conditionals. Its cost grows with the sample.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.families.lognormal_mixture import MU, SIGMA2, WEIGHT
from incdist_cli.inference.samplers.gaussian import accepts
from incdist_cli.models.mixture import state as states
from incdist_cli.models.mixture.prior import Hyperprior
from incdist_cli.models.mixture.state import COUNT, SQUARES, STATE, SUM
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import WIDTH, fill, lane, load, store, where
from incdist_cli.numerics.pointers import local_copy, scratch
from incdist_cli.spec.sections import MOST_COMPONENTS

_ROOM = MOST_COMPONENTS * WIDTH


class Latent(NamedTuple):
    """Log incomes, each known to lie between two bounds, which are equal if it was observed."""

    low: Floats
    high: Floats
    x: Floats  # with WIDTH spare places
    allocation: Integers


@kernel
def _truncated_normal(low: float, high: float, rng: np.random.Generator) -> float:
    """By rejection from a normal, a uniform or an exponential, whichever fits the interval (Robert 1995)."""
    sign = -1.0 if high <= 0.0 else 1.0
    if high <= 0.0:
        low, high = -high, -low
    rate, nearest = 0.5 * (low + math.sqrt(low**2 + 4.0)), max(low, 0.0)
    while True:
        if low < 0.0 and high - low > 2.5:
            z, excess = rng.standard_normal(), 0.0
        elif low < 0.0 or (high - low) * rate < 1.5:
            z = low + (high - low) * rng.random()
            excess = z**2 - nearest**2
        else:
            z = low + rng.standard_exponential() / rate
            excess = (z - rate) ** 2
        if low <= z <= high and not 2.0 * rng.standard_exponential() < excess:
            return sign * z


@kernel
def _add_to_statistics(part: Floats, x: float) -> None:
    part[COUNT], part[SUM], part[SQUARES] = part[COUNT] + 1.0, part[SUM] + x, part[SQUARES] + x * x


@kernel
def _update_rows(state: Record, latent: Latent, rng: np.random.Generator) -> None:
    """Draw each household's component and then its log income x (Kakamu 2023, equations 18 and 19).

        P(component r) is proportional to w_r / sigma_r exp(-(x - mu_r)^2 / (2 sigma2_r))
        x ~ N(mu_r, sigma2_r), truncated to the household's class

    Each component's count, sum and sum of squares are renewed along the way.
    """
    running, log_norms, sigmas = scratch(_ROOM), scratch(MOST_COMPONENTS), scratch(MOST_COMPONENTS)
    for r in range(state.size):
        part = state.parts[r]
        part[COUNT], part[SUM], part[SQUARES], sigmas[r] = 0.0, 0.0, 0.0, math.sqrt(part[SIGMA2])
        log_norms[r] = math.log(part[WEIGHT] / sigmas[r])
    for first in range(0, latent.low.size, WIDTH):
        highest, cumulative = fill(-math.inf), fill(0.0)
        for r in range(state.size):
            z = (load(latent.x[first:]) - state.parts[r, MU]) * (1.0 / sigmas[r])
            term = log_norms[r] - 0.5 * z * z
            store(running[r * WIDTH :], term)
            highest = where(term > highest, term, highest)
        for r in range(state.size):
            cumulative += exp(load(running[r * WIDTH :]) - highest)
            store(running[r * WIDTH :], cumulative)
        for i in range(first, min(first + WIDTH, latent.low.size)):
            r, level = 0, rng.random() * lane(cumulative, i - first)
            while r < state.size - 1 and running[r * WIDTH + i - first] <= level:
                r += 1
            if latent.low[i] < latent.high[i]:
                mu, sigma = state.parts[r, MU], sigmas[r]
                latent.x[i] = mu + sigma * _truncated_normal(
                    (latent.low[i] - mu) / sigma, (latent.high[i] - mu) / sigma, rng
                )
            latent.allocation[i] = r
            _add_to_statistics(state.parts[r], latent.x[i])


@kernel
def _log_joint(part: Floats, x: float) -> float:
    """Return log(w N(x; mu, sigma2)) for one component, up to a constant."""
    return float(math.log(part[WEIGHT] / math.sqrt(part[SIGMA2])) - 0.5 * (x - part[MU]) ** 2 / part[SIGMA2])


@kernel
def _split_or_combine(
    state: Record, candidate: Record, latent: Latent, prior: Hyperprior, rng: np.random.Generator
) -> bool:
    """Propose a split or a combination in `candidate`, and return whether it is accepted (Kakamu 2023, equation 15).

    The likelihood ratio over the allocation's probability is the same for every allocation. It is the product, over the
    households of the whole component, of (w_1 f_1(x) + w_2 f_2(x)) / (w f(x)).
    """
    states.copy_state(state, candidate)
    splitting = rng.random() < states.birth_probability(state.size, prior)
    index = int(rng.random() * (state.size if splitting else state.size - 1))
    if not splitting:
        states.combine(candidate, index)
    elif not states.split(candidate, index, rng):
        return False
    fewer, more = (state, candidate) if splitting else (candidate, state)
    ratio = states.log_split_ratio(fewer, more, index, prior)
    if splitting:
        candidate.parts[index, COUNT] = candidate.parts[index, SUM] = candidate.parts[index, SQUARES] = 0.0
    for i in range(latent.low.size):
        if latent.allocation[i] == index or (not splitting and latent.allocation[i] == index + 1):
            first, second = _log_joint(more.parts[index], latent.x[i]), _log_joint(more.parts[index + 1], latent.x[i])
            lesser = math.exp(-abs(first - second))
            ratio += max(first, second) + math.log(1.0 + lesser) - _log_joint(fewer.parts[index], latent.x[i])
            if splitting:
                to_likelier = rng.random() * (1.0 + lesser) < 1.0
                _add_to_statistics(candidate.parts[index + (to_likelier == (second > first))], latent.x[i])
    return accepts(ratio if splitting else -ratio, rng)


@kernel
def _birth_or_death(state: Record, candidate: Record, rows: int, prior: Hyperprior, rng: np.random.Generator) -> bool:
    """Propose the birth or the death of an empty component in `candidate`, and return whether it is accepted.

    A birth of weight w multiplies `log_birth_ratio`'s ratio by (1 - w)^n / (R_0 + 1), for n households and R_0 empty
    components (Kakamu 2023, equation 10). A death has the inverse ratio.
    """
    states.copy_state(state, candidate)
    empty, index = 0, 0
    for r in range(state.size):
        if state.parts[r, COUNT] == 0.0:
            empty += 1
            index = r if rng.random() * empty < 1.0 else index
    if rng.random() < states.birth_probability(state.size, prior):
        weight = states.give_birth(candidate, 1.0 * state.size, prior, rng)
        ratio = states.log_birth_ratio(state.size, weight, 1.0 * state.size, prior) + rows * math.log1p(-weight)
        return accepts(ratio - math.log(empty + 1), rng)
    if not empty:
        return False
    weight = state.parts[index, WEIGHT]
    states.remove(candidate, index)
    ratio = states.log_birth_ratio(candidate.size, weight, 1.0 * candidate.size, prior) + rows * math.log1p(-weight)
    return accepts(math.log(empty) - ratio, rng)


@kernel
def _update_components(state: Record, prior: Hyperprior, rng: np.random.Generator) -> None:
    """Draw the components from their full conditionals (Kakamu 2023, equations 16 and 17).

        weights ~ Dirichlet(concentration + n_r)
        mu_r ~ N(v (sum x / sigma2_r + mu / tau2), v),    1 / v = n_r / sigma2_r + 1 / tau2
        1 / sigma2_r ~ Gamma(nu + n_r / 2, rate beta + sum (x - mu_r)^2 / 2)

    The sums run over the n_r log incomes that are allocated to component r.
    """
    for r in range(state.size):
        part = state.parts[r]
        part[WEIGHT] = rng.standard_gamma(prior.concentration + part[COUNT])
        variance = 1.0 / (part[COUNT] / part[SIGMA2] + 1.0 / state.tau2)
        part[MU] = variance * (part[SUM] / part[SIGMA2] + state.mu / state.tau2)
        part[MU] += math.sqrt(variance) * rng.standard_normal()
        squares = max(0.0, part[SQUARES] - 2.0 * part[MU] * part[SUM] + part[COUNT] * part[MU] ** 2)
        part[SIGMA2] = (state.beta + 0.5 * squares) / rng.standard_gamma(prior.nu + 0.5 * part[COUNT])
    states.normalise_weights(state)
    states.put_in_order(state)


@routine
def sweep(state: Record, latent: Latent, prior: Hyperprior, thin: int, rng: np.random.Generator, out: Record) -> int:
    """Fill a row of `out` with the state after each `thin` sweeps, and count the jumps accepted."""
    candidate, accepted = local_copy(state), 0
    for row in range(len(out)):
        for _ in range(thin):
            _update_rows(state, latent, rng)
            if not math.isnan(states.birth_probability(state.size, prior)):
                if _split_or_combine(state, candidate, latent, prior, rng):
                    states.copy_state(candidate, state)
                    accepted += 1
                if _birth_or_death(state, candidate, latent.low.size, prior, rng):
                    states.copy_state(candidate, state)
                    accepted += 1
            _update_components(state, prior, rng)
            states.update_hyperparameters(state, prior, rng)
        states.copy_state(state, out[row])
    return accepted


def start(low: Floats, high: Floats, prior: Hyperprior, rng: np.random.Generator) -> tuple[Record, Latent]:
    """Incomes on a bound of their class, and a number of components from the prior, scattered over them."""
    x = np.where(np.isfinite(high), high, low)
    mean, variance = (x.mean(), x.var() + 0.01) if x.size else (prior.mu_mean, 1.0)
    size = rng.choice(prior.log_size_prior.size, p=np.exp(prior.log_size_prior))
    state = np.zeros(1, STATE)[0]
    state["size"], state["mu"], state["tau2"], state["beta"] = size, mean, variance, variance
    state["parts"][:size, [WEIGHT, SIGMA2]] = 1 / size, variance
    state["parts"][:size, MU] = np.sort(rng.normal(mean, math.sqrt(variance), size))
    return state, Latent(low, high, np.append(x, np.zeros(WIDTH)), np.zeros(x.size, np.int64))
