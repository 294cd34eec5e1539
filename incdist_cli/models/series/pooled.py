"""Updates of what the periods share: the dynamics, the noise, and the lasting discrepancy."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import accepts, cholesky
from incdist_cli.models.series.observations import Observations, fill_residuals, log_likelihood, variance_of
from incdist_cli.models.series.periods import ROOM
from incdist_cli.models.series.state import AR1, INDEPENDENT, Priors, State
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import scratch


class Lasting(NamedTuple):
    """The lasting discrepancy is basis z, with z normal and its misfit as standard deviation."""

    basis: Floats  # K by K - 1: a root of the mean V, without the directions in which the curve itself can move
    whitened: Floats  # for each period, its whitener times the basis


@kernel
def update_dynamics(priors: Priors, state: State, rng: np.random.Generator) -> None:
    """Update each parameter's mu, rho and tau2: steps 2 to 4 of Kobayashi and others (2022), with misprints mended.

    With d_t = u_t - mu over T periods, and the prior mu ~ N(m, s^2), the full conditionals are

        mu      normal, with precision P = (1 - rho^2 + (T - 1) (1 - rho)^2) / tau2 + 1 / s^2 and mean
                (((1 - rho^2) u_1 + (1 - rho) sum_(t>1) (u_t - rho u_(t-1))) / tau2 + m / s^2) / P
        rho     sqrt(1 - rho^2) N(rho; sum_(t>1) d_t d_(t-1) / S, tau2 / S) on (-1, 1), with S = sum_(1<t<T) d_t^2
        tau2    inverse-gamma(shape + T / 2, scale + ((1 - rho^2) d_1^2 + sum_(t>1) (d_t - rho d_(t-1))^2) / 2)

    As in the paper, rho is proposed from that normal. Three random-walk steps in atanh(rho) follow. Under random-walk
    dynamics only tau2 is drawn, with 1 / first_variance in place of 1 - rho^2.
    """
    u, count = state.u, len(state.u)
    for j in range(state.mu.size):
        rho, tau2 = state.rho[j], state.tau2[j]
        if priors.dynamics == AR1:
            score = (1.0 - rho**2) * u[0, j]
            for t in range(1, count):
                score += (1.0 - rho) * (u[t, j] - rho * u[t - 1, j])
            precision = (1.0 - rho**2 + (count - 1) * (1.0 - rho) ** 2) / tau2 + priors.mu_sd[j] ** -2
            mean = (score / tau2 + priors.mu_mean[j] / priors.mu_sd[j] ** 2) / precision
            state.mu[j] = mean + rng.standard_normal() / math.sqrt(precision)
            products = squares = 0.0
            for t in range(1, count):
                products += (u[t, j] - state.mu[j]) * (u[t - 1, j] - state.mu[j])
                squares += (u[t, j] - state.mu[j]) ** 2 if t < count - 1 else 0.0
            new = products / squares + math.sqrt(tau2 / squares) * rng.standard_normal()
            if abs(new) < 1.0 and accepts(0.5 * math.log((1.0 - new**2) / (1.0 - rho**2)), rng):
                rho = new
            for _ in range(3):  # on a trending path that proposal hardly ever falls below 1
                new = math.tanh(math.atanh(rho) + 0.6 * rng.standard_normal())
                ratio = (new - rho) * (products - 0.5 * (new + rho) * squares) / tau2
                rho = new if accepts(ratio + 1.5 * math.log((1.0 - new**2) / (1.0 - rho**2)), rng) else rho
            state.rho[j] = rho
        squares = (u[0, j] - state.mu[j]) ** 2 * (
            1.0 - rho**2 if priors.dynamics == AR1 else 1.0 / priors.first_variance
        )
        for t in range(1, count):
            squares += (u[t, j] - state.mu[j] - rho * (u[t - 1, j] - state.mu[j])) ** 2
        state.tau2[j] = (priors.tau2_scale[j] + 0.5 * squares) / rng.standard_gamma(priors.tau2_shape[j] + 0.5 * count)


@kernel
def _noise_step(old: float, figures: int, priors: Priors, rng: np.random.Generator) -> tuple[float, float]:
    """Propose a random-walk step, and return the new value and the log ratio of its prior to the old one's.

    The step size is random, from 3 / sqrt(figures), which is about what so many figures resolve, up to 3.
    """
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
def _log_marginal(information: Floats, score: Floats, log_size: float, factor: Floats, solved: Floats) -> float:
    """Return the log likelihood of the lasting misfit s = exp(log_size), with z ~ N(0, s^2 I) integrated out.

        b' P^-1 b / 2 - log det(P) / 2 - dim(z) log s,    P = information + I / s^2,    b = score

    It leaves the Cholesky factor L of P in `factor` and L^-1 b in `solved`, from which z can be drawn.
    """
    cholesky(information, math.exp(-2.0 * log_size), factor)
    found = 0.0
    for i in range(len(factor)):
        solved[i] = score[i]
        for j in range(i):
            solved[i] -= factor[i, j] * solved[j]
        solved[i] /= factor[i, i]
        found += 0.5 * solved[i] ** 2 - math.log(factor[i, i]) - log_size
    return found


@kernel
def update_lasting(
    data: Observations, lasting: Lasting, priors: Priors, state: State, work: Floats, rng: np.random.Generator
) -> None:
    """Update the lasting misfit with z integrated out, and then draw z ~ N(P^-1 b, P^-1), as in `_log_marginal`.

    The information is sum_t B_t' W_t B_t and the score b is sum_t B_t' W_t e_t, with B_t the whitened basis, e_t the
    whitened residuals and W_t their precisions. `work` holds two square matrices of size K - 1.
    """
    size, information, factor = work.shape[1], work[0], work[1]
    score, gaps, z = scratch(ROOM), scratch(ROOM), scratch(ROOM)
    for k in range(size + 1):
        state.lasting[k] = score[k] = 0.0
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
                    score[i] += weighted * gaps[k]
                    for j in range(i + 1):
                        information[i, j] += weighted * lasting.whitened[t, k, j]
    for _ in range(3):
        new, ratio = _noise_step(state.lasting_size[0], size, priors, rng)
        ratio -= _log_marginal(information, score, state.lasting_size[0], factor, z)
        if accepts(ratio + _log_marginal(information, score, new, factor, z), rng):
            state.lasting_size[0] = new
    _log_marginal(information, score, state.lasting_size[0], factor, z)
    for i in range(size - 1, -1, -1):
        z[i] += rng.standard_normal()
        for j in range(i + 1, size):
            z[i] -= factor[j, i] * z[j]
        z[i] /= factor[i, i]
        for k in range(size + 1):
            state.lasting[k] += lasting.basis[k, i] * z[i]
