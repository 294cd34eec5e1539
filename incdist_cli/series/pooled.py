"""Updates of what the periods share: the dynamics, the noise, and the lasting discrepancy."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import scratch
from incdist_cli.samplers.gaussian import accepts, cholesky, copy
from incdist_cli.series.observations import Observations, fill_residuals, fill_shares, log_likelihood, variance_of
from incdist_cli.series.periods import MOST_PARAMETERS, ROOM, fill_slopes
from incdist_cli.series.state import AR1, INDEPENDENT, Priors, State


class Lasting(NamedTuple):
    """The lasting discrepancy is basis z, with z normal and its misfit as standard deviation."""

    basis: Floats  # K by K - 1: a root of the mean V
    inverse: Floats  # K - 1 by K
    whitened: Floats  # for each period, its whitener times the basis
    along: Floats  # parameter, class: the mean slope of the shares
    reach: Floats  # a root of the covariance of the shifts in u that a discrepancy of misfit 1 could stand in for
    standing_in: Floats  # parameter, class: the shift that best stands in for a discrepancy
    local: Floats  # for each period, a matrix: from a shift of the mean curve to the like shift of its own


@kernel
def update_dynamics(priors: Priors, state: State, rng: np.random.Generator) -> None:
    """The paper's steps 2 to 4, with its misprints mended."""
    u, count = state.u, len(state.u)
    for j in range(state.mu.size):
        rho, tau2 = state.rho[j], state.tau2[j]
        if priors.dynamics == AR1:
            pull = (1.0 - rho**2) * u[0, j]
            for t in range(1, count):
                pull += (1.0 - rho) * (u[t, j] - rho * u[t - 1, j])
            precision = (1.0 - rho**2 + (count - 1) * (1.0 - rho) ** 2) / tau2 + priors.mu_sd[j] ** -2
            mean = (pull / tau2 + priors.mu_mean[j] / priors.mu_sd[j] ** 2) / precision
            state.mu[j] = mean + rng.standard_normal() / math.sqrt(precision)
            products = squares = 0.0
            for t in range(1, count):
                products += (u[t, j] - state.mu[j]) * (u[t - 1, j] - state.mu[j])
                squares += (u[t, j] - state.mu[j]) ** 2 if t < count - 1 else 0.0
            new = products / squares + math.sqrt(tau2 / squares) * rng.standard_normal()
            if abs(new) < 1.0 and accepts(0.5 * math.log((1.0 - new**2) / (1.0 - rho**2)), rng):
                rho = state.rho[j] = new
        squares = (u[0, j] - state.mu[j]) ** 2 * (
            1.0 - rho**2 if priors.dynamics == AR1 else 1.0 / priors.first_variance
        )
        for t in range(1, count):
            squares += (u[t, j] - state.mu[j] - rho * (u[t - 1, j] - state.mu[j])) ** 2
        state.tau2[j] = (priors.tau2_scale[j] + 0.5 * squares) / rng.standard_gamma(priors.tau2_shape[j] + 0.5 * count)


@kernel
def _noise_step(old: float, figures: int, priors: Priors, rng: np.random.Generator) -> tuple[float, float]:
    """A new value, on any scale from what so many figures resolve up to 3; and the log ratio of its prior."""
    new = old + 3.0 * figures ** (-0.5 * rng.random() ** 0.5) * rng.standard_normal()
    return new, 0.5 * ((old - priors.noise_mean) ** 2 - (new - priors.noise_mean) ** 2) / priors.noise_sd**2


@kernel
def update_noise(data: Observations, priors: Priors, state: State, rng: np.random.Generator) -> None:
    """The paper's step 5: a random walk, for all periods at once or for each alone."""
    work, span = scratch(ROOM), 1 if priors.dynamics == INDEPENDENT else len(state.u)
    for first in range(0, len(state.u), span):
        old = state.noise[first]
        new, ratio = _noise_step(old, span * data.shares.shape[1], priors, rng)
        for t in range(first, first + span):
            ratio += log_likelihood(data, t, state.fitted[t], state.lasting, new, work)
            ratio -= log_likelihood(data, t, state.fitted[t], state.lasting, old, work)
        if accepts(ratio, rng):
            for t in range(first, first + span):
                state.noise[t] = new


@kernel
def _marginal(information: Floats, pull: Floats, log_size: float, factor: Floats, solved: Floats) -> float:
    """The log likelihood of the lasting misfit with z integrated out. It leaves what drawing z needs."""
    cholesky(information, math.exp(-2.0 * log_size), factor)
    found = 0.0
    for i in range(len(factor)):
        solved[i] = pull[i]
        for j in range(i):
            solved[i] -= factor[i, j] * solved[j]
        solved[i] /= factor[i, i]
        found += 0.5 * solved[i] ** 2 - math.log(factor[i, i]) - log_size
    return found


@kernel
def update_lasting(
    data: Observations, lasting: Lasting, priors: Priors, state: State, work: Floats, rng: np.random.Generator
) -> None:
    """Its size with the discrepancy integrated out, then the discrepancy. `work` is two squares of K - 1."""
    size, information, factor = work.shape[1], work[0], work[1]
    pull, gaps, z = scratch(ROOM), scratch(ROOM), scratch(ROOM)
    for k in range(size + 1):
        state.lasting[k] = pull[k] = 0.0
    for i in range(size):
        for j in range(size):
            information[i, j] = 0.0
    for t in range(len(state.u)):
        if data.seen[t]:
            fill_residuals(data, t, state.fitted[t], state.lasting, gaps)
            variance = variance_of(data, t, state.noise[t])
            for k in range(size):
                for i in range(size):
                    weighted = lasting.whitened[t, k, i] / (variance + data.rounding[t, k])
                    pull[i] += weighted * gaps[k]
                    for j in range(i + 1):
                        information[i, j] += weighted * lasting.whitened[t, k, j]
    for _ in range(3):
        new, ratio = _noise_step(state.lasting_size[0], size, priors, rng)
        ratio -= _marginal(information, pull, state.lasting_size[0], factor, z)
        if accepts(ratio + _marginal(information, pull, new, factor, z), rng):
            state.lasting_size[0] = new
    _marginal(information, pull, state.lasting_size[0], factor, z)
    for i in range(size - 1, -1, -1):
        z[i] += rng.standard_normal()
        for j in range(i + 1, size):
            z[i] -= factor[j, i] * z[j]
        z[i] /= factor[i, i]
        for k in range(size + 1):
            state.lasting[k] += lasting.basis[k, i] * z[i]


@kernel
def _log_lasting_prior(lasting: Lasting, discrepancy: Floats, log_size: float) -> float:
    found = 0.0
    for i in range(len(lasting.inverse)):
        z = 0.0
        for k in range(lasting.inverse.shape[1]):
            z += lasting.inverse[i, k] * discrepancy[k]
        found -= 0.5 * z**2
    return found * math.exp(-2.0 * log_size)


@kernel
def _log_path_prior(priors: Priors, state: State, lasting: Lasting, shift: Floats) -> float:
    """Of mu and all periods' parameters, once shifted."""
    found = 0.0
    for j in range(state.mu.size):
        mu, rho, before = state.mu[j], state.rho[j], 0.0
        weight = 1.0 / priors.first_variance
        if priors.dynamics == AR1:
            mu, weight = mu + shift[j], 1.0 - rho**2
            found -= 0.5 * ((mu - priors.mu_mean[j]) / priors.mu_sd[j]) ** 2
        for t in range(len(state.u)):
            gap = _shifted(state, lasting, shift, t, j) - mu
            found -= 0.5 * weight * (gap - rho * before) ** 2 / state.tau2[j]
            before, weight = gap, 1.0
    return found


@kernel
def _shifted(state: State, lasting: Lasting, shift: Floats, t: int, j: int) -> float:
    found = state.u[t, j]
    for i in range(state.mu.size):
        found += lasting.local[t, j, i] * shift[i]
    return float(found)


@kernel
def shift_all(
    data: Observations,
    lasting: Lasting,
    priors: Priors,
    state: State,
    spare: Floats,
    rescale: bool,
    rng: np.random.Generator,
) -> None:
    """Move every curve one way and the discrepancy the other, which the data can hardly tell from staying put.

    With `rescale`, the part of the discrepancy that curves can stand in for grows or shrinks with the lasting misfit.
    """
    size, classes, old_size = state.mu.size, data.shares.shape[1], state.lasting_size[0]
    shift, u, discrepancy, work = (
        scratch(MOST_PARAMETERS),
        scratch(MOST_PARAMETERS)[:size],
        scratch(ROOM),
        scratch(ROOM),
    )
    stride = 2.0 * 0.1 ** (rng.random() ** 2)
    growth = 0.6 * stride * rng.standard_normal() if rescale else 0.0
    ratio = 0.5 * ((old_size - priors.noise_mean) ** 2 - (old_size + growth - priors.noise_mean) ** 2)
    ratio = ratio / priors.noise_sd**2 + (size - classes + 1) * growth  # with the Jacobian and z's normalising constant
    copy(state.lasting, discrepancy)
    for j in range(size):
        shift[j] = 0.0
    ratio -= _log_path_prior(priors, state, lasting, shift) + _log_lasting_prior(lasting, state.lasting, old_size)
    for j in range(size):
        u[j] = 0.0 if rescale else stride * math.exp(old_size) * rng.standard_normal()
        for i in range(j + 1):
            shift[j] += lasting.reach[j, i] * u[i]
        for k in range(classes):
            shift[j] -= math.expm1(growth) * lasting.standing_in[j, k] * state.lasting[k]
        for k in range(classes):
            discrepancy[k] -= lasting.along[j, k] * shift[j]
    ratio += _log_path_prior(priors, state, lasting, shift) + _log_lasting_prior(
        lasting, discrepancy, old_size + growth
    )
    for t in range(len(state.u)):
        for j in range(size):
            u[j] = _shifted(state, lasting, shift, t, j)
        if not fill_shares(data.grid, t, u, classes, spare[t]):
            return
        ratio += log_likelihood(data, t, spare[t], discrepancy, state.noise[t], work)
        ratio -= log_likelihood(data, t, state.fitted[t], state.lasting, state.noise[t], work)
    if accepts(ratio, rng):
        copy(discrepancy[:classes], state.lasting)
        state.lasting_size[0] += growth
        for j in range(size):
            state.mu[j] += shift[j] if priors.dynamics == AR1 else 0.0
        for t in range(len(state.u)):
            for j in range(size):
                state.u[t, j] = _shifted(state, lasting, shift, t, j)
            copy(spare[t], state.fitted[t])
            fill_slopes(data, t, state.u[t], state.fitted[t], state.slopes[t])
