"""An update of all periods at once, together with the dynamics.

Around a fixed guide path the likelihood is nearly normal. Under that stand-in, the path and mu can be integrated out,
so rho and tau2 take many cheap steps. The path then follows at nearly the same standard scores, and the whole move is
accepted by how well the stand-in matches the true likelihood at both ends (Liu 2001, the surrogate transition method).
The path's precision is a band matrix, so the cost is linear in the number of periods.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import accepts, copy
from incdist_cli.models.series.observations import Observations, fill_shares, log_likelihood
from incdist_cli.models.series.periods import MOST_PARAMETERS, ROOM, add_information, fill_slopes
from incdist_cli.models.series.state import AR1, Priors, State
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.pointers import scratch

_MOST_STEPS = 6  # for each of the curve's parameters


class Guide(NamedTuple):
    """A path with its shares and their derivatives, as in a `State`. With no rows, paths are not updated."""

    u: Floats
    fitted: Floats
    slopes: Floats


class Room(NamedTuple):
    """The unknowns are the path's gaps from the guide, period by period, and then any mu."""

    scores: Floats  # by period: J' W e
    information: Floats  # by period: J' W J
    band: Floats  # of the Cholesky factor: entry (i, k) is that at row i and column i - k
    border: Floats  # its rows for mu
    solved: Floats  # the factor's inverse, times the precision times the mean
    unknowns: Floats
    fitted: Floats


@routine
def room_for_paths(priors: Priors, state: State) -> Room:
    count, size = state.u.shape
    extra = size if priors.dynamics == AR1 else 0
    whole = count * size + extra
    return Room(
        np.zeros((count, size)),
        np.zeros((count, size * size)),
        np.zeros((count * size, size + 1)),
        np.zeros((extra, whole)),
        np.zeros(whole),
        np.zeros(whole),
        np.zeros(state.fitted.shape),
    )


@kernel
def _linearise(data: Observations, guide: Guide, state: State, room: Room) -> None:
    for t in range(len(guide.u)):
        for k in range(room.information.shape[1]):
            room.scores[t, k % room.scores.shape[1]] = room.information[t, k] = 0.0
        add_information(data, state, t, guide.fitted[t], guide.slopes[t], room.scores[t], room.information[t])


@routine
def mean_information(data: Observations, priors: Priors, guide: Guide, state: State) -> Floats:
    """Of a period, as a lower triangle row by row."""
    room = room_for_paths(priors, state)
    _linearise(data, guide, state, room)
    out = np.zeros(room.information.shape[1])
    for t in range(len(guide.u)):
        for k in range(out.size):
            out[k] += room.information[t, k] / len(guide.u)
    return out


@kernel
def _add_prior(priors: Priors, guide: Guide, rho: Floats, tau2: Floats, room: Room) -> float:
    """Fill in the precision, and it times the mean. Return the log prior at the guide with mu = 0, rho and tau2's too.

    Each step is a residual u_t - rho u_(t-1) - (1 - rho) mu, and the first is u_1 - mu. The prior is that of log tau2
    and of atanh rho.
    """
    (count, size), band, border, target, found = guide.u.shape, room.band, room.border, room.solved, 0.0
    for j in range(len(border)):
        for i in range(border.shape[1]):
            border[j, i] = 0.0
        border[j, count * size + j] = priors.mu_sd[j] ** -2
        target[count * size + j] = priors.mu_mean[j] * priors.mu_sd[j] ** -2
    for j in range(size):
        first = 1.0 - rho[j] ** 2 if priors.dynamics == AR1 else 1.0 / priors.first_variance
        found += 1.5 * math.log(first) - (0.5 * count + priors.tau2_shape[j]) * math.log(tau2[j])
        found -= priors.tau2_scale[j] / tau2[j]
        for t in range(count):
            i, weight, kept = t * size + j, (1.0 if t else first) / tau2[j], rho[j] if t else 0.0
            for k in range(size + 1):
                band[i, k] = room.information[t, j * size + j - k] if k <= j else 0.0
            step = guide.u[t, j] - kept * guide.u[max(t - 1, 0), j]
            found -= 0.5 * weight * step * step
            band[i, 0] += weight
            target[i] = room.scores[t, j] - weight * step
            if t:
                band[i, size] = -weight * kept
                band[i - size, 0] += weight * kept * kept
                target[i - size] += weight * kept * step
            if len(border):
                pull = weight * (1.0 - kept)
                border[j, i] -= pull
                border[j, max(i - size, 0)] += pull * kept
                border[j, count * size + j] += pull * (1.0 - kept)
                target[count * size + j] += pull * step
    return found


@kernel
def _log_marginal(priors: Priors, guide: Guide, rho: Floats, tau2: Floats, room: Room) -> float:
    """The stand-in's log posterior of rho and tau2. It leaves the factor and `solved` in the room."""
    found, product = _add_prior(priors, guide, rho, tau2, room), 1.0
    band, border, solved, (length, width) = room.band, room.border, room.solved, room.band.shape
    for i in range(length):
        reach = min(i, width - 1)
        for k in range(reach, -1, -1):
            rest = band[i, k]
            for m in range(k + 1, reach + 1):
                rest -= band[i, m] * band[i - k, m - k]
            band[i, k] = rest / band[i - k, 0] if k else math.sqrt(rest)
        for k in range(1, reach + 1):
            solved[i] -= band[i, k] * solved[i - k]
            for j in range(len(border)):
                border[j, i] -= band[i, k] * border[j, i - k]
        solved[i] /= band[i, 0]
        for j in range(len(border)):
            border[j, i] /= band[i, 0]
        found, product = found + 0.5 * solved[i] ** 2, product * band[i, 0]
        if i % 16 == 15:  # logarithms are dear
            found, product = found - math.log(product), 1.0
    for j in range(len(border)):
        for other in range(j + 1):
            rest = border[j, length + other]
            for i in range(length + other):
                rest -= border[j, i] * border[other, i]
            border[j, length + other] = rest / border[other, length + other] if other < j else math.sqrt(rest)
        for i in range(length + j):
            solved[length + j] -= border[j, i] * solved[i]
        solved[length + j] /= border[j, length + j]
        found, product = found + 0.5 * solved[length + j] ** 2, product * border[j, length + j]
    return found - math.log(product)


@kernel
def _to_scores(room: Room) -> None:
    """Replace the unknowns x by L' x - solved, which the stand-in makes standard normal."""
    x, (length, width) = room.unknowns, room.band.shape
    for i in range(x.size):
        found = -room.solved[i]
        for k in range(min(width, length - i)):
            found += room.band[i + k, k] * x[i + k]
        for j in range(max(i - length, 0), len(room.border)):
            found += room.border[j, i] * x[length + j]
        x[i] = found


@kernel
def _from_scores(room: Room) -> None:
    x, (length, width) = room.unknowns, room.band.shape
    for i in range(x.size - 1, -1, -1):
        found = x[i] + room.solved[i]
        for k in range(1, min(width, length - i)):
            found -= room.band[i + k, k] * x[i + k]
        for j in range(max(i + 1 - length, 0), len(room.border)):
            found -= room.border[j, i] * x[length + j]
        x[i] = found / (room.band[i, 0] if i < length else room.border[i - length, i])


@kernel
def _log_mismatch(data: Observations, state: State, room: Room, fitted: Floats) -> float:
    """The true log likelihood of the unknowns, whose shares are `fitted`, less the stand-in's."""
    (count, size), x, found, work = room.scores.shape, room.unknowns, 0.0, scratch(ROOM)
    for t in range(count):
        found += log_likelihood(data, t, fitted[t], state.lasting, state.noise[t], work)
        for j in range(size):
            own = room.scores[t, j] - 0.5 * room.information[t, j * size + j] * x[t * size + j]
            for k in range(j):
                own -= room.information[t, j * size + k] * x[t * size + k]
            found -= own * x[t * size + j]
    return found


@kernel
def _walk_dynamics(
    priors: Priors, guide: Guide, rho: Floats, tau2: Floats, current: float, room: Room, rng: np.random.Generator
) -> None:
    """Each step picks its parameter by chance, so that all of them together are reversible."""
    for _ in range(1 + int(rng.random() * _MOST_STEPS * rho.size)):
        j, step = int(rng.random() * rho.size), rng.standard_normal() * 1.5 * 0.2 ** rng.random()
        old = rho[j], tau2[j]
        if priors.dynamics == AR1 and rng.random() < 0.5:
            rho[j] = math.tanh(math.atanh(rho[j]) + 1.5 * step)
        else:
            tau2[j] *= math.exp(step)
        proposed = _log_marginal(priors, guide, rho, tau2, room)
        if accepts(proposed - current, rng):
            current = proposed
        else:
            rho[j], tau2[j] = old
    _log_marginal(priors, guide, rho, tau2, room)


@kernel
def update_path(
    data: Observations, priors: Priors, guide: Guide, state: State, room: Room, rng: np.random.Generator
) -> bool:
    (count, size), x = guide.u.shape, room.unknowns
    rho, tau2, u = scratch(MOST_PARAMETERS)[:size], scratch(MOST_PARAMETERS)[:size], scratch(MOST_PARAMETERS)[:size]
    copy(state.rho, rho)
    copy(state.tau2, tau2)
    for i in range(x.size):
        t, j = i // size, i % size
        x[i] = state.u[t, j] - guide.u[t, j] if t < count else state.mu[j]
    _linearise(data, guide, state, room)
    before, current = _log_mismatch(data, state, room, state.fitted), _log_marginal(priors, guide, rho, tau2, room)
    _to_scores(room)
    _walk_dynamics(priors, guide, rho, tau2, current, room, rng)
    fresh = min(1.0, 2.0 * 0.05 ** rng.random())  # small steps cope where the stand-in is poor
    for i in range(x.size):
        x[i] = math.sqrt(1.0 - fresh**2) * x[i] + fresh * rng.standard_normal()
    _from_scores(room)
    for t in range(count):
        for j in range(size):
            u[j] = guide.u[t, j] + x[t * size + j]
        if not fill_shares(data.grid, t, u, data.shares.shape[1], room.fitted[t]):
            return False
    if not accepts(_log_mismatch(data, state, room, room.fitted) - before, rng):
        return False
    for t in range(count):
        for j in range(size):
            state.u[t, j] = guide.u[t, j] + x[t * size + j]
        copy(room.fitted[t], state.fitted[t])
    copy(rho, state.rho)
    copy(tau2, state.tau2)
    copy(x[count * size :], state.mu[: len(room.border)])
    return True


@kernel
def refresh_slopes(data: Observations, state: State) -> None:
    """A path's update leaves them as they were, and a period's needs them."""
    for t in range(len(state.u)):
        fill_slopes(data, t, state.u[t], state.fitted[t], state.slopes[t])
