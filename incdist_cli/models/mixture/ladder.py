"""`auto` for mixtures: parallel tempering, from fresh draws of the prior up to the posterior.

Neighbouring rungs swap in a fixed alternation, and the powers are spaced for equal rejection (Syed and others 2022).
New states keep arriving from the prior, which carries the chain between numbers of components and between modes.
The rungs also bridge the prior to the posterior, which gives the marginal likelihood.
"""

import math
from collections.abc import Sequence

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.inference.evidence.marginal_likelihood import bridge_ratio
from incdist_cli.inference.samplers.gaussian import accepts
from incdist_cli.models.mixture import moves
from incdist_cli.models.mixture import state as states
from incdist_cli.models.mixture.hamiltonian import hamiltonian_move
from incdist_cli.models.mixture.moves import Problem
from incdist_cli.models.mixture.state import STATE
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import any_lane, load
from incdist_cli.numerics.pointers import local_copy

RUNGS = 16
STEPS_A_SCAN = 8  # so that the spec's `warmup`, `thin` and `max_steps` mean about the same effort as elsewhere
_MOVES, _COLD_MOVES = 1, 4  # for a rung, in half a scan
_JUMPS = 4  # for each of those: they are cheap
_WALK_ACCEPTANCE, _HAMILTONIAN_ACCEPTANCE, _GAIN = 0.25, 0.6, 0.05
_POWER, _WALK_SCALE, _STEP_SIZE, _REJECTION = range(4)


@kernel
def _move(
    problem: Problem, state: Record, candidate: Record, rung: Floats, tuning: bool, rng: np.random.Generator
) -> bool:
    """Make each kind of move at the rung's power, and return whether the last was accepted.

    While `tuning`, each step size is multiplied by exp(gain (accepted - target rate)).
    """
    power = rung[_POWER]
    for _ in range(_JUMPS):
        moves.jump(problem, state, candidate, power, rng)
    states.update_hyperparameters(state, problem.prior, rng)
    moved = moves.preconditioned_walk(problem, state, candidate, power, rung[_WALK_SCALE], rng)
    rung[_WALK_SCALE] *= math.exp(tuning * _GAIN * (moved - _WALK_ACCEPTANCE))
    if any_lane(load(problem.sketch.counts) > 0.0):
        moved = hamiltonian_move(problem, state, candidate, power, rung[_STEP_SIZE], rng)
        rung[_STEP_SIZE] *= math.exp(tuning * _GAIN * (moved - _HAMILTONIAN_ACCEPTANCE))
    return moved


@routine
def _scan(
    problem: Problem,
    ladder: Record,
    rungs: Floats,
    tuning: bool,
    scans: int,
    rng: np.random.Generator,
    out: Record,
    log_likelihoods: Floats,
) -> int:
    """After each `scans` scans, record the last rung's state and every rung's log likelihood.

    Half a scan moves every rung, and then offers a swap to the even or to the odd pairs of neighbours. With powers b
    and log likelihoods l, rungs k and k + 1 swap with probability

        min(1, exp((b_(k+1) - b_k) (l_k - l_(k+1)))).

    Return the number of accepted moves of the last rung, which samples the posterior.
    """
    candidate, accepted, last = local_copy(ladder[0]), 0, len(ladder) - 1
    for row in range(len(out)):
        for scan in range(2 * scans):
            for k in range(last + 1):
                state, power = ladder[k], rungs[k, _POWER]
                if power == 0.0:
                    states.draw_from_prior(state, problem.prior, rng)
                    moves.evaluate(problem, state)
                    continue
                for _ in range(_COLD_MOVES if k == last else _MOVES):
                    accepted += _move(problem, state, candidate, rungs[k], tuning, rng) and k == last
            for k in range(scan % 2, last, 2):
                ratio = (rungs[k + 1, _POWER] - rungs[k, _POWER]) * (
                    ladder[k].log_likelihood - ladder[k + 1].log_likelihood
                )
                rungs[k, _REJECTION] += 1.0 - math.exp(min(ratio, 0.0)) if ratio == ratio else 1.0
                if accepts(ratio, rng):
                    states.copy_state(ladder[k], candidate)
                    states.copy_state(ladder[k + 1], ladder[k])
                    states.copy_state(candidate, ladder[k + 1])
        states.copy_state(ladder[last], out[row])
        for k in range(last + 1):
            log_likelihoods[row, k] = ladder[k].log_likelihood
    return accepted


@routine
def _start(problem: Problem, ladder: Record, rng: np.random.Generator) -> None:
    """Each rung takes the likeliest of some draws from the prior."""
    candidate = local_copy(ladder[0])
    for state in ladder:
        for tried in range(100_000):
            states.draw_from_prior(candidate, problem.prior, rng)
            if moves.evaluate(problem, candidate) > state.log_likelihood or not tried:
                states.copy_state(candidate, state)
            if tried >= 200 and state.log_likelihood > -math.inf:
                break


class Ladder:
    """One chain of parallel tempering. Each rung samples prior * likelihood^power, with a power of its own."""

    def __init__(self, problem: Problem, rng: np.random.Generator, powers: Sequence[float] | None = None) -> None:
        self.problem, self._rng = problem, rng
        powers = [0, *np.geomspace(1e-2 / (1 + problem.sketch.size), 1, RUNGS - 1)] if powers is None else powers
        self._rungs = np.column_stack(
            [powers, np.full(len(powers), 0.3), np.full(len(powers), 0.05), np.zeros(len(powers))]
        )
        self.states = np.zeros(len(powers), STATE)
        _start(problem, self.states, rng)

    def advance(self, out: Record, log_likelihoods: Floats, scans: int, tuning: bool = False) -> float:
        """Return the accepted share of the last rung's moves, times the number of scans."""
        return _scan(self.problem, self.states, self._rungs, tuning, scans, self._rng, out, log_likelihoods) / (
            2 * _COLD_MOVES
        )

    def tune(self, scans: int) -> None:
        """Run on, and then space the powers so that each swap is as likely as the others."""
        self._rungs[:, _REJECTION] = 0
        self.advance(np.zeros(1, STATE), np.empty((1, len(self.states))), scans, tuning=True)
        barrier = np.cumsum([0, *self._rungs[:-1, _REJECTION] + 0.01 * scans + 1e-9])
        logs = np.log([self._rungs[1, _POWER] / 100, *self._rungs[1:, _POWER]])
        self._rungs[1:-1, _POWER] = np.exp(np.interp(np.linspace(0, barrier[-1], len(barrier)), barrier, logs))[1:-1]

    def log_evidence(self, log_likelihoods: Floats) -> tuple[float, float]:
        """Return the log marginal likelihood, and the variance that it would have if the rungs were independent.

        It is the sum over neighbouring rungs of log(Z_(k+1) / Z_k), where Z is a rung's normalising constant and each
        ratio comes from bridge sampling. `log_likelihoods` has a row a draw and a column a rung.
        """
        steps = enumerate(np.diff(self._rungs[:, _POWER]))
        parts = [
            bridge_ratio(increment * log_likelihoods[None, :, k + 1], increment * log_likelihoods[None, :, k], False)
            for k, increment in steps
        ]
        value, variance = np.sum(parts, axis=0)
        return float(value), float(variance)
