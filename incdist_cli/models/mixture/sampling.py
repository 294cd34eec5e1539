"""Run either mixture sampler's chains."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families.lognormal_mixture import lognormal_mixture
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.inference.samplers.chains import Chains, Draws, sampling_stage
from incdist_cli.inference.samplers.loop import Round, sample_until_converged
from incdist_cli.likelihoods.terms import Term, addresses
from incdist_cli.models.mixture import augmented, moves
from incdist_cli.models.mixture.ladder import RUNGS, STEPS_A_SCAN, Ladder
from incdist_cli.models.mixture.moves import MOST_COORDINATES, Problem
from incdist_cli.models.mixture.prior import Hyperprior
from incdist_cli.models.mixture.sketch import Sketch
from incdist_cli.models.mixture.state import STATE
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.lanes import WIDTH
from incdist_cli.spec.sections import MOST_COMPONENTS, SamplerSpec

_TUNING_SHARES = (0.05, 0.05, 0.1, 0.15, 0.25, 0.4)  # of the warm-up; the ladder is spaced anew after each
_SCAN_COST = 100  # in steps of a plain sampler


class MixtureDraws(NamedTuple):
    states: Record  # chain, draw
    steps: int
    thin: int
    acceptance: float
    evidence: tuple[float, float] | None = None  # the log marginal likelihood, and its standard error


def make_problem(terms: Sequence[Term], prior: Hyperprior, sketch: Sketch) -> Problem:
    """The caller keeps `terms` alive."""
    model = IncomeModel(lognormal_mixture(MOST_COMPONENTS)).record
    return Problem(model, addresses(terms), prior, sketch, np.zeros((2, MOST_COORDINATES, WIDTH)))


def _pooled(estimates: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Rungs are not independent, so the chains' own spread is taken if it is the larger."""
    values, variances = np.transpose(estimates)
    variance = max(variances.mean(), values.var(ddof=1) if values.size > 1 else 0)
    return float(values.mean()), math.sqrt(variance / values.size)


def sample_ladders(
    new_problem: Callable[[], Problem], settings: SamplerSpec, chains: Chains, good_enough: Callable[[Record], bool]
) -> MixtureDraws:
    """Until the draws are good enough, tune again and sample twice as long."""
    ladders = [Ladder(new_problem(), rng) for rng in chains.rngs]
    log_likelihoods, steps = np.empty((chains.count, settings.draws, RUNGS)), 0

    def sample_round(effort: int) -> Round:
        nonlocal steps
        tuning = [math.ceil(share * effort * settings.warmup / STEPS_A_SCAN) for share in _TUNING_SHARES]
        thin, out = effort * math.ceil(settings.thin / STEPS_A_SCAN), np.zeros((chains.count, settings.draws), STATE)

        def warm_up(chain: int) -> None:
            for number, scans in enumerate(tuning, 1):
                ladders[chain].tune(scans)
                chains.report(chain, sum(_TUNING_SHARES[:number]))

        def draw(chain: int) -> float:
            def advance(part: slice) -> float:
                return ladders[chain].advance(out[chain, part], log_likelihoods[chain, part], thin)

            return chains.in_stretches(chain, settings.draws, thin, advance, _SCAN_COST)

        chains.each("Warming up", warm_up)
        acceptance = float(np.mean(chains.each(sampling_stage(effort), draw)))
        steps += (spent := STEPS_A_SCAN * (sum(tuning) + thin * settings.draws))
        return Round(Draws(out, steps, STEPS_A_SCAN * thin, acceptance), spent)

    last = sample_until_converged(sample_round, settings.max_steps, good_enough)
    evidence = _pooled([ladder.log_evidence(own) for ladder, own in zip(ladders, log_likelihoods)])
    return MixtureDraws(last.points, last.steps, last.thin, last.acceptance, evidence)


@routine
def evaluate_states(problem: Problem, states: Record) -> None:
    for state in states:
        moves.evaluate(problem, state)


def sample_augmented(
    problem: Problem, low: Floats, high: Floats, settings: SamplerSpec, chains: Chains
) -> MixtureDraws:
    """`low` and `high` bound each household's log income. `problem` gives the draws their log likelihood."""
    starts = [augmented.start(low, high, problem.prior, rng) for rng in chains.rngs]
    out, spare = np.zeros((chains.count, settings.draws), STATE), np.zeros(1, STATE)

    def run(chain: int, rows: Record, thin: int) -> float:
        def advance(part: Record) -> int:
            return augmented.sweep(*starts[chain], problem.prior, thin, chains.rngs[chain], part)

        return chains.fill(chain, rows, thin, advance, 1 + low.size // 50)

    def warm_up(chain: int) -> None:
        for done in range(0, settings.warmup, 100):
            augmented.sweep(
                *starts[chain], problem.prior, min(100, settings.warmup - done), chains.rngs[chain], spare.copy()
            )
            chains.report(chain, done / settings.warmup)

    chains.each("Warming up", warm_up)
    jumps = chains.each("Sampling", lambda chain: run(chain, out[chain], settings.thin))
    evaluate_states(problem, out.ravel())
    return MixtureDraws(out, settings.warmup + settings.draws * settings.thin, settings.thin, float(np.mean(jumps)) / 2)
