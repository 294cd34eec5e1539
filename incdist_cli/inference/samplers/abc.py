"""Approximate Bayesian computation with adaptive Metropolis (Silva 2023, Algorithm 2).

The likelihood is replaced by a Gaussian kernel, exp(-distance^2 / (2 tau^2)), of one simulation. Each step draws M
candidates. As published, the nearest goes to an ordinary acceptance test, which for M > 1 does not leave the ABC
posterior invariant. The multiple-try rule of Liu, Liang and Wong (2000) does.

The paper finds tau and the first proposal covariance by trial runs. Here a pilot does that: from a draw of the
prior, it keeps tau where the simulation's noise moves the log kernel by about one, so tau falls as the fit improves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.chains import Chains, Draws, Target
from incdist_cli.inference.samplers.gaussian import copy, propose
from incdist_cli.inference.samplers.walker import FROZEN, HAARIO, TUNING, Walker, adapt, new_walker, reshape, restart
from incdist_cli.numerics.density import Simulator, call_simulator, simulate_all
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.spec.sections import SamplerSpec

_PILOT_STAGES, _PILOT_STEPS, _PILOT_ACCEPTANCE = 30, 600, 0.1
_FINAL_STAGES = 10  # the last stages, from which tau is taken
_NOISE_SIMULATIONS = 60
_NOISE = 1.3  # the log kernel's standard deviation; Doucet and others (2015) find 1 to 1.7 the most efficient


class SimulatedTarget(Target, Protocol):
    simulator: Simulator


class _Rule(NamedTuple):
    tau: float
    candidates: int
    multiple_try: bool
    mode: int


@kernel
def _draw_candidates(
    simulator: Simulator, centre: Floats, walker: Walker, tau: float, rng: np.random.Generator, tries: Floats
) -> None:
    """Fill each row of `tries` with a draw from the proposal around `centre`, its distance d, and its log weight.

    log w = log prior - d^2 / (2 tau^2)
    """
    size = walker.x.size
    for m in range(len(tries)):
        propose(centre, walker.factor, walker.scale[0], rng, tries[m, :size])
        prior, distance = call_simulator(simulator, tries[m, :size], rng)
        tries[m, size], tries[m, size + 1] = distance, prior - 0.5 * (distance / tau) ** 2


@kernel
def _log_sum_of_weights(tries: Floats, log_weight: float) -> float:
    """Return log(exp(log_weight) + sum_m w_m), where the last column of `tries` holds log w_m."""
    for m in range(len(tries)):
        high, low = max(log_weight, tries[m, -1]), min(log_weight, tries[m, -1])
        log_weight = high + math.log1p(math.exp(low - high)) if low > -math.inf else high
    return log_weight


@routine
def _advance(
    simulator: Simulator, walker: Walker, state: Floats, rule: _Rule, thin: int, rng: np.random.Generator, out: Floats
) -> int:
    """Take `thin` steps for each row of `out`, which receives a point and its distance. Count the steps accepted.

    A step draws candidates y_1 ... y_M around the current point x. As published, it takes the nearest, y, and accepts
    it with probability min(1, w(y) / w(x)). The multiple-try rule draws y in proportion to w, draws reference points
    x_1 ... x_(M-1) around y, and accepts with probability

        min(1, sum_m w(y_m) / (w(x) + sum_m w(x_m))).

    `state` holds the current point's distance and log prior, so that point is never simulated again.
    """
    size, accepted = walker.x.size, 0
    tries, others = np.empty((rule.candidates, size + 2)), np.empty((rule.candidates - 1, size + 2))
    for row in range(len(out)):
        for _ in range(thin):
            _draw_candidates(simulator, walker.x, walker, rule.tau, rng, tries)
            chosen, lowest = 0, math.inf
            for m in range(len(tries)):  # less a Gumbel variate, the lowest is drawn in proportion to its weight
                score = math.log(rng.standard_exponential()) - tries[m, -1] if rule.multiple_try else tries[m, size]
                if score < lowest:
                    chosen, lowest = m, score
            new, old = tries[chosen, -1], state[1] - 0.5 * (state[0] / rule.tau) ** 2
            threshold = math.log(rng.random())
            if rule.multiple_try:
                new = _log_sum_of_weights(tries, -math.inf)
                if new - old > threshold:  # else the other reference points could only make it worse
                    _draw_candidates(simulator, tries[chosen], walker, rule.tau, rng, others)
                    old = _log_sum_of_weights(others, old)
            moved = new - old > threshold
            if moved:
                copy(tries[chosen, :size], walker.x)
                state[0] = tries[chosen, size]
                state[1] = tries[chosen, -1] + 0.5 * (state[0] / rule.tau) ** 2
                accepted += 1
            adapt(walker, rule.mode, moved - _PILOT_ACCEPTANCE)
        copy(walker.x, out[row])
        out[row, size] = state[0]
    return accepted


@routine
def _first_state(simulator: Simulator, x: Floats, rng: np.random.Generator) -> Floats:
    prior, distance = call_simulator(simulator, x, rng)
    return np.array([distance, prior])


def _pilot(target: SimulatedTarget, chains: Chains, chain: int) -> tuple[Walker, float]:
    """Return a walker with the posterior's location and covariance, and the tau that the simulation's noise calls for.

    The log kernel has standard deviation sd(d^2) / (2 tau^2), and each stage sets tau so that this equals `_NOISE`.
    """
    rng, simulator = chains.rngs[chain], target.simulator
    starts = target.starts(_PILOT_STEPS, rng)
    walker, taus = new_walker(starts[np.argmin(simulate_all(simulator, starts, rng))].copy()), []
    out = np.empty((1, target.dimension + 1))
    for stage in range(_PILOT_STAGES):
        squares = simulate_all(simulator, np.tile(walker.x, (_NOISE_SIMULATIONS, 1)), rng) ** 2
        lower, median = np.quantile(squares, [0.16, 0.5])  # the upper side has the top incomes' heavy tail
        taus.append(math.sqrt((median - lower) / (2 * _NOISE)))
        if stage <= _PILOT_STAGES - _FINAL_STAGES:
            restart(walker, _PILOT_STEPS // 2)
        rule = _Rule(taus[-1], 1, True, TUNING)
        _advance(simulator, walker, _first_state(simulator, walker.x, rng), rule, _PILOT_STEPS, rng, out)
        reshape(walker)
        chains.report(chain, (stage + 1) / _PILOT_STAGES)
    return walker, float(np.median(taus[-_FINAL_STAGES:]))


def sample(target: SimulatedTarget, settings: SamplerSpec, chains: Chains, _: Callable[[Floats], bool]) -> Draws:
    walkers, taus = zip(*chains.each("Pilot", lambda chain: _pilot(target, chains, chain)))
    piloted, size = float(np.median(taus)), target.dimension
    rule = _Rule(settings.tau or piloted, settings.candidates or 1, settings.selection == "multiple-try", FROZEN)
    start = settings.adapt_after or 0
    # Each phase is a number of rows and of steps a row; only the last is kept.
    first, rest = divmod(settings.warmup, 100)
    phases = (("Warming up", 1, rest), ("Warming up", first, 100), ("Sampling", settings.draws, settings.thin))
    states = [_first_state(target.simulator, walker.x, rng) for walker, rng in zip(walkers, chains.rngs)]
    done = [0] * chains.count

    for stage, rows, thin in phases:
        out = np.empty((chains.count, rows, size + 1))

        def work(chain: int, out: Floats = out, thin: int = thin) -> float:
            walker, rng = walkers[chain], chains.rngs[chain]

            def advance(part: Floats) -> int:
                early = min(len(part), max(0, -((done[chain] - start) // max(thin, 1))))
                done[chain] += len(part) * thin
                stretches = ((part[:early], FROZEN), (part[early:], HAARIO))
                return sum(
                    _advance(target.simulator, walker, states[chain], rule._replace(mode=mode), thin, rng, stretch)
                    for stretch, mode in stretches
                )

            return chains.fill(chain, out[chain], max(thin, 1), advance, cost=5 * rule.candidates)

        acceptance = chains.each(stage, work)
    details = {"tau": rule.tau, "pilot_tau": piloted, "lowest_acceptance": min(acceptance)}
    points, distances = np.ascontiguousarray(out[..., :size]), out[..., size]
    return Draws(points, done[0], settings.thin, float(np.mean(acceptance)), distances, details)
