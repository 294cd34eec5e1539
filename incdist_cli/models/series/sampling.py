"""The sweep of both series samplers, and their chains."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.chains import Chains, Draws, sampling_stage
from incdist_cli.inference.samplers.loop import Round, sample_until_converged
from incdist_cli.models.series import paths, periods, pooled
from incdist_cli.models.series.model import SeriesModel, first_state, is_smooth, with_guide
from incdist_cli.models.series.observations import fill_residuals, variance_of
from incdist_cli.models.series.periods import ROOM
from incdist_cli.models.series.state import INDEPENDENT, State
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.pointers import scratch
from incdist_cli.spec.sections import SamplerSpec

_WALK_SHARE = 0.05
_PERIODS_SHARE = 0.15  # of the sweeps that also move each period alone, where whole paths move
_NOISE_STEPS = 3  # a sweep: they are cheap, and the noise mixes worst


class Kept(NamedTuple):
    """The first two have a row a draw, after a chain's axis once the chains are gathered."""

    periods: Floats  # period, then its u, its noise, and what the discrepancy adds to its curve's Gini
    pooled: Floats  # mu, rho and tau2 of each parameter; the lasting log misfit; what that adds to the last Gini
    predictive: Floats  # sums over draws of each share's predicted mean, of its square, and of its variance


@kernel
def _note_period(
    model: SeriesModel, state: State, t: int, shared: float, predictive: Floats, rng: np.random.Generator
) -> float:
    """Add to the predictive sums, and return what the discrepancy adds to the Gini.

    At the class bounds, the true shares are the curve's plus both discrepancies. What they do within the
    classes is unseen, so `shared` and a draw of the period's own stand for it.
    """
    data, spread, noise = model.data, model.spread, state.noise[t]
    for k in range(data.shares.shape[1]):
        mean = state.fitted[t, k] + state.lasting[k]
        variance = mean * (1.0 - mean) / (data.sizes[t] * math.exp(noise) + 1.0)
        if not data.dirichlet:
            variance = variance_of(data, t, noise) * spread.sampling[t, k] + spread.rounding[t, k]
        predictive[0, t, k] += mean
        predictive[1, t, k] += mean**2
        predictive[2, t, k] += variance
    if data.dirichlet:
        return 0.0
    gaps, misfit, added, within, at_bounds = scratch(ROOM), math.exp(2.0 * noise), 0.0, spread.within[t], 0.0
    fill_residuals(data, t, state.fitted[t], state.lasting, gaps)
    for k in range(data.shares.shape[1]):
        added += spread.by_share[t, k] * state.lasting[k]
    for i in range(data.shares.shape[1] - 1):
        seen = misfit / (variance_of(data, t, noise) + data.rounding[t, i]) if data.seen[t] else 0.0
        added += spread.by_gap[t, i] * seen * gaps[i]
        at_bounds += spread.by_gap[t, i] ** 2 * (1.0 - seen)
    return added + math.sqrt(within) * shared + math.sqrt(misfit * (at_bounds + within)) * rng.standard_normal()


@routine
def sweep(
    model: SeriesModel, state: State, as_published: bool, thin: int, rng: np.random.Generator, kept: Kept
) -> float:
    """Fill a row of `kept` after each `thin` sweeps. Return the sum over sweeps of the share of periods that moved."""
    data, priors, (count, size) = model.data, model.priors, state.u.shape
    work = np.zeros((2, data.shares.shape[1] - 1, data.shares.shape[1] - 1))
    has_lasting, moved = not data.dirichlet and priors.dynamics != INDEPENDENT, 0
    room, by_paths = paths.room_for_paths(priors, state), len(model.guide.u) > 0
    for row in range(len(kept.periods)):
        for _ in range(thin):
            by_periods = not by_paths or rng.random() < _PERIODS_SHARE
            if by_paths:
                moved += count * paths.update_path(data, priors, model.guide, state, room, rng) * (not by_periods)
                if by_periods:
                    paths.refresh_slopes(data, state)
            for t in range(count if by_periods else 0):
                if not as_published:
                    moved += periods.newton_update(data, priors, state, t, rng)
                elif rng.random() < _WALK_SHARE:
                    periods.walk_update(data, priors, state, t, rng)
                else:
                    moved += periods.accept_reject_update(data, priors, state, t, model.anchors[t], rng)
            if priors.dynamics != INDEPENDENT:
                pooled.update_dynamics(priors, state, rng)
            for _ in range(_NOISE_STEPS):
                pooled.update_noise(data, priors, state, rng)
            if has_lasting:
                pooled.update_lasting(data, model.lasting, priors, state, work, rng)
        shared = math.exp(state.lasting_size[0]) * rng.standard_normal() if has_lasting else 0.0
        for t in range(count):
            for j in range(size):
                kept.periods[row, t, j] = state.u[t, j]
            kept.periods[row, t, size] = state.noise[t]
            kept.periods[row, t, size + 1] = _note_period(model, state, t, shared, kept.predictive, rng)
        for j in range(size):
            kept.pooled[row, j], kept.pooled[row, size + j] = state.mu[j], state.rho[j]
            kept.pooled[row, 2 * size + j] = state.tau2[j]
        lasting = math.sqrt(model.spread.within[count - 1]) * shared
        for k in range(data.shares.shape[1]):
            lasting += model.spread.by_share[count - 1, k] * state.lasting[k]
        kept.pooled[row, 3 * size], kept.pooled[row, 3 * size + 1] = state.lasting_size[0], lasting
    return float(moved / count)


def room_for(model: SeriesModel, *rows: int) -> Kept:
    """`rows` is the number of draws, after the number of chains if there are several."""
    (count, size), classes = model.anchors.shape, model.data.shares.shape[1]
    return Kept(
        np.empty((*rows, count, size + 2)), np.empty((*rows, 3 * size + 2)), np.zeros((*rows[:-1], 3, count, classes))
    )


def sample_series(
    model: SeriesModel, settings: SamplerSpec, chains: Chains, good_enough: Callable[[Kept], bool]
) -> tuple[Kept, dict[str, float]]:
    """`auto` samples again, twice as thinly, until the draws are good enough. Also return the steps and the like."""
    states, as_published = [first_state(model, rng) for rng in chains.rngs], settings.method != "auto"

    may_move_paths = not as_published and model.priors.dynamics != INDEPENDENT
    by_paths, last_paths = False, np.empty(0)

    def run(stage: str, draws: int, thin: int, as_published: bool = as_published) -> tuple[Kept, float]:
        nonlocal last_paths
        guided = with_guide(model, last_paths) if by_paths and last_paths.size else model
        kept = room_for(model, chains.count, draws)

        def work(chain: int) -> float:
            def advance(part: slice) -> float:
                own = Kept(kept.periods[chain, part], kept.pooled[chain, part], kept.predictive[chain])
                return sweep(guided, states[chain], as_published, thin, chains.rngs[chain], own)

            return chains.in_stretches(chain, draws, thin, advance, len(model.anchors))

        acceptance = float(np.mean(chains.each(stage, work)))
        last_paths = np.concatenate(kept.periods[:, draws // 2 :: 1 + draws // 100, :, :-2])
        return kept, acceptance

    for method, sweeps in ((False, settings.warmup // 2), (as_published, settings.warmup - settings.warmup // 2)):
        # The first half takes `auto`'s steps: an accept-reject step that starts far out in a tail hardly ever leaves.
        run("Warming up", -(-sweeps // 20), 20, method)
        by_paths = by_paths or (may_move_paths and is_smooth(model, states[0]))

    def sample_round(effort: int) -> Round:
        nonlocal by_paths
        by_paths = by_paths or (may_move_paths and effort > 1)
        kept, acceptance = run(sampling_stage(effort), settings.draws, thin := effort * settings.thin)
        steps = settings.warmup + (2 * effort - 1) * settings.thin * settings.draws  # over all rounds so far
        return Round(Draws(kept, steps, thin, acceptance), thin * settings.draws)

    last = sample_until_converged(sample_round, 0 if as_published else settings.max_steps, good_enough)
    return last.points, {"steps": last.steps, "thin": last.thin, "acceptance": last.acceptance}
