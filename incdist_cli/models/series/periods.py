"""Updates of one period's curve, given everything else. Both lean on a Gauss-Newton approximation."""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import accepts, copy
from incdist_cli.models.series.observations import (
    Observations,
    fill_residuals,
    fill_shares,
    log_likelihood,
    variance_of,
)
from incdist_cli.models.series.state import AR1, INDEPENDENT, Priors, State
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import scratch
from incdist_cli.spec.data import MOST_SHARES

MOST_PARAMETERS = 3
ROOM = MOST_SHARES + 16
_SLOPES_ROOM, _SQUARE = MOST_PARAMETERS * ROOM, MOST_PARAMETERS**2
_DIFFERENCE_STEP = 1e-5
_MODE_STEPS = 30
_ENVELOPE = 0.5  # the log of how far the accept-reject step's normal stands above the density at the mode


@kernel
def fill_slopes(data: Observations, t: int, u: Floats, fitted: Floats, slopes: Floats) -> None:
    """Fill in the derivatives of the shares by forward differences, a row as long as `fitted` for each parameter.

    They are 0 for a period without data, and at the boundary of what the curve allows.
    """
    classes, shifted = data.shares.shape[1], scratch(MOST_PARAMETERS)
    for j in range(u.size):
        copy(u, shifted)
        shifted[j] += _DIFFERENCE_STEP
        row = slopes[j * fitted.size :]
        possible = data.seen[t] and fill_shares(data.grid, t, shifted[: u.size], classes, row)
        for k in range(classes):
            row[k] = (row[k] - fitted[k]) / _DIFFERENCE_STEP if possible else 0.0


@kernel
def fill_neighbours_prior(priors: Priors, state: State, t: int, means: Floats, precisions: Floats) -> None:
    """Fill in the normal prior of u_t given the periods beside it (Kobayashi and others 2022, equations 5 and 6).

        mean = mu + rho (u_(t-1) - mu + u_(t+1) - mu) / c,    precision = c / tau2,    c = 1 + rho^2

    The last period has no u_(t+1) and no rho^2 in c. The first has no u_(t-1), and the 1 in c becomes 1 - rho^2, or 1 /
    first_variance for a random walk, whose rho is 1.
    """
    for j in range(state.mu.size):
        mu, rho = state.mu[j], state.rho[j]
        if priors.dynamics == INDEPENDENT:
            means[j], precisions[j] = priors.mu_mean[j], priors.mu_sd[j] ** -2
            continue
        weight, deviations = 1.0 - rho**2 if priors.dynamics == AR1 else 1.0 / priors.first_variance, 0.0
        if t:
            weight, deviations = 1.0, state.u[t - 1, j] - mu
        if t + 1 < len(state.u):
            weight, deviations = weight + rho**2, deviations + state.u[t + 1, j] - mu
        means[j], precisions[j] = mu + rho * deviations / weight, weight / state.tau2[j]


@kernel
def add_information(
    data: Observations, state: State, t: int, fitted: Floats, slopes: Floats, step: Floats, factor: Floats
) -> None:
    """Add J' W e to `step`, and J' W J to the lower triangle that `factor` holds row by row. See `_gauss_newton`."""
    size, classes, width = step.size, data.shares.shape[1], fitted.size
    gaps, row = scratch(ROOM), scratch(MOST_PARAMETERS)
    if data.seen[t]:
        scale = data.sizes[t] * math.exp(state.noise[t]) if data.dirichlet else variance_of(data, t, state.noise[t])
        if not data.dirichlet:
            fill_residuals(data, t, fitted, state.lasting, gaps)
        for k in range(classes if data.dirichlet else classes - 1):
            weight = scale / fitted[k] if data.dirichlet else 1.0 / (scale + data.rounding[t, k])
            gap = data.shares[t, k] - fitted[k] if data.dirichlet else gaps[k]
            for i in range(size):
                row[i] = slopes[i * width + k] if data.dirichlet else 0.0
                for other in range(0 if data.dirichlet else classes):
                    row[i] += data.whiteners[t, k, other] * slopes[i * width + other]
                step[i] += weight * row[i] * gap
                for j in range(i + 1):
                    factor[i * size + j] += weight * row[i] * row[j]


@kernel
def _gauss_newton(
    data: Observations, state: State, t: int, prior: Floats, u: Floats, fitted: Floats, slopes: Floats, normal: Floats
) -> float:
    """Fill `normal` with the Gauss-Newton step from `u` and then the Cholesky factor L of the precision P.

        P = D + J' W J,    step = P^-1 (D (m - u) + J' W e)

    `prior` holds the means m and then the diagonal precisions D. J holds the shares' derivatives, e their residuals,
    and the diagonal W their precisions: lambda / fitted under `dirichlet`, and those of the whitened shares under
    `auto`. Return log det L.
    """
    size, step, factor = u.size, normal[:MOST_PARAMETERS], normal[MOST_PARAMETERS:]
    for i in range(size):
        step[i] = prior[MOST_PARAMETERS + i] * (prior[i] - u[i])
        for j in range(i + 1):
            factor[i * size + j] = prior[MOST_PARAMETERS + i] if i == j else 0.0
    add_information(data, state, t, fitted, slopes, step[:size], factor)
    determinant = 1.0
    for i in range(size):
        for j in range(i + 1):
            rest = factor[i * size + j]
            for k in range(j):
                rest -= factor[i * size + k] * factor[j * size + k]
            factor[i * size + j] = rest / factor[j * size + j] if j < i else math.sqrt(max(rest, 1e-12))
            step[i] -= factor[i * size + j] * step[j] if j < i else 0.0
        step[i] /= factor[i * size + i]
        determinant *= factor[i * size + i]
    _unwhiten(factor, step[:size])
    return math.log(determinant)


@kernel
def _unwhiten(factor: Floats, x: Floats) -> None:
    """Replace x by the solution y of L' y = x, where `factor` holds L row by row."""
    for i in range(x.size - 1, -1, -1):
        for k in range(i + 1, x.size):
            x[i] -= factor[k * x.size + i] * x[k]
        x[i] /= factor[i * x.size + i]


@kernel
def _draw(origin: Floats, normal: Floats, damping: float, rng: np.random.Generator, out: Floats) -> None:
    """Draw from N(origin + h step, h (2 - h) P^-1), where h is `damping`.

    For any h in (0, 1], this proposal would leave the Gauss-Newton normal invariant.
    """
    for i in range(out.size):
        out[i] = math.sqrt(damping * (2.0 - damping)) * rng.standard_normal()
    _unwhiten(normal[MOST_PARAMETERS:], out)
    for i in range(out.size):
        out[i] += origin[i] + damping * normal[i]


@kernel
def _log_proposal(origin: Floats, normal: Floats, damping: float, x: Floats) -> float:
    """Return the exponent of the density of `_draw` at x."""
    found = 0.0
    for j in range(x.size):
        whitened = 0.0
        for i in range(j, x.size):
            whitened += normal[MOST_PARAMETERS + i * x.size + j] * (x[i] - origin[i] - damping * normal[i])
        found -= 0.5 * whitened**2
    return found / (damping * (2.0 - damping))


@kernel
def _log_conditional(data: Observations, state: State, t: int, prior: Floats, u: Floats, fitted: Floats) -> float:
    """Return the log full conditional density of u_t, up to a constant, given its shares `fitted`."""
    found = log_likelihood(data, t, fitted, state.lasting, state.noise[t], scratch(ROOM))
    for j in range(u.size):
        found -= 0.5 * prior[MOST_PARAMETERS + j] * (u[j] - prior[j]) ** 2
    return float(found)


@kernel
def _refit_log_conditional(data: Observations, state: State, t: int, prior: Floats, u: Floats, fitted: Floats) -> float:
    """Fill `fitted` with the shares at `u`, and return `_log_conditional`, or minus infinity if they are impossible."""
    possible = fill_shares(data.grid, t, u, data.shares.shape[1], fitted)
    return _log_conditional(data, state, t, prior, u, fitted) if possible else -math.inf


_PRIOR_ROOM, NORMAL_ROOM = 2 * MOST_PARAMETERS, MOST_PARAMETERS + _SQUARE


@kernel
def newton_update(data: Observations, priors: Priors, state: State, t: int, rng: np.random.Generator) -> bool:
    """`auto`: a Metropolis-Hastings step that proposes from the Gauss-Newton normal at the current point.

    The Hastings ratio needs that normal at the proposed point too. The derivatives there are kept if it is accepted.
    """
    u, prior, here, there = state.u[t], scratch(_PRIOR_ROOM), scratch(NORMAL_ROOM), scratch(NORMAL_ROOM)
    new, fitted = scratch(MOST_PARAMETERS)[: u.size], scratch(ROOM)[: state.fitted.shape[1]]
    slopes = scratch(_SLOPES_ROOM)[: state.slopes.shape[1]]
    fill_neighbours_prior(priors, state, t, prior, prior[MOST_PARAMETERS:])
    damping = 1.0 if rng.random() < 0.7 else 0.02 ** rng.random()  # short steps cope where it is far from normal
    ratio = -_gauss_newton(data, state, t, prior, u, state.fitted[t], state.slopes[t], here)
    _draw(u, here, damping, rng, new)
    ratio += _refit_log_conditional(data, state, t, prior, new, fitted) - _log_conditional(
        data, state, t, prior, u, state.fitted[t]
    )
    if not ratio > -math.inf:
        return False
    fill_slopes(data, t, new, fitted, slopes)
    ratio += _gauss_newton(data, state, t, prior, new, fitted, slopes, there)
    if not accepts(ratio + _log_proposal(new, there, damping, u) - _log_proposal(u, here, damping, new), rng):
        return False
    copy(new, u)
    copy(fitted, state.fitted[t])
    copy(slopes, state.slopes[t])
    return True


@kernel
def find_mode(data: Observations, state: State, t: int, prior: Floats, u: Floats, normal: Floats) -> float:
    """Move a possible `u` to the mode of its full conditional, by Gauss-Newton steps that are halved until they gain.

    Leave the normal approximation there in `normal`, and return the log density.
    """
    fitted, slopes, tried = (
        scratch(ROOM)[: state.fitted.shape[1]],
        scratch(_SLOPES_ROOM),
        scratch(MOST_PARAMETERS)[: u.size],
    )
    log_density = _refit_log_conditional(data, state, t, prior, u, fitted)
    for _ in range(_MODE_STEPS):
        fill_slopes(data, t, u, fitted, slopes)
        _gauss_newton(data, state, t, prior, u, fitted, slopes, normal)
        damping, new = 1.0, -math.inf
        while _log_proposal(u, normal, 1.0, u) < -0.01 and damping > 1e-3 and not new > log_density:
            for j in range(u.size):
                tried[j] = u[j] + damping * normal[j]
            damping, new = 0.5 * damping, _refit_log_conditional(data, state, t, prior, tried, fitted)
        if not new > log_density:
            break
        copy(tried, u)
        log_density = new
    for j in range(u.size):
        normal[j] = 0.0
    return log_density


@kernel
def accept_reject_update(
    data: Observations, priors: Priors, state: State, t: int, anchor: Floats, rng: np.random.Generator
) -> bool:
    """`armh-gibbs`: the paper's step 1, an accept-reject Metropolis-Hastings step (Tierney 1994).

    Let r be the full conditional over its envelope, a multiple of the normal approximation at the mode. Draws y from
    that normal are tried until one passes with probability min(1, r(y)). It then replaces the current x with
    probability

        min(1, max(1, r(y)) / max(1, r(x))).

    The envelope must not depend on x, so the search for the mode starts at `anchor`.
    """
    u, prior, normal = state.u[t], scratch(_PRIOR_ROOM), scratch(NORMAL_ROOM)
    mode, new = scratch(MOST_PARAMETERS)[: u.size], scratch(MOST_PARAMETERS)[: u.size]
    fitted = scratch(ROOM)[: state.fitted.shape[1]]
    fill_neighbours_prior(priors, state, t, prior, prior[MOST_PARAMETERS:])
    copy(anchor, mode)
    log_envelope = find_mode(data, state, t, prior, mode, normal) + _ENVELOPE
    for _ in range(200):  # giving up does not depend on the current point either
        _draw(mode, normal, 1.0, rng, new)
        excess = (
            _refit_log_conditional(data, state, t, prior, new, fitted)
            - log_envelope
            - _log_proposal(mode, normal, 1.0, new)
        )
        if accepts(excess, rng):
            current = (
                _log_conditional(data, state, t, prior, u, state.fitted[t])
                - log_envelope
                - _log_proposal(mode, normal, 1.0, u)
            )
            if not accepts(max(excess, 0.0) - max(current, 0.0), rng):
                return False
            copy(new, u)
            copy(fitted, state.fitted[t])
            return True
    return False


@kernel
def walk_update(data: Observations, priors: Priors, state: State, t: int, rng: np.random.Generator) -> None:
    """The paper's occasional random-walk step, which frees a chain from the tails."""
    u, prior, fitted = state.u[t], scratch(_PRIOR_ROOM), scratch(ROOM)[: state.fitted.shape[1]]
    new, step_size = scratch(MOST_PARAMETERS)[: u.size], 1e-3 ** rng.random()
    fill_neighbours_prior(priors, state, t, prior, prior[MOST_PARAMETERS:])
    for j in range(u.size):
        new[j] = u[j] + step_size * rng.standard_normal()
    if accepts(
        _refit_log_conditional(data, state, t, prior, new, fitted)
        - _log_conditional(data, state, t, prior, u, state.fitted[t]),
        rng,
    ):
        copy(new, u)
        copy(fitted, state.fitted[t])
