"""The default sampler: find the modes by tempering, imitate them with a mixture, and propose from that.

Each chain tempers its own particles from the prior, so the chains start wherever those ended. All share
one mixture, so each can jump to a mode that another found. Draws are kept only while the mixture is frozen.
"""

from collections.abc import Callable

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.chains import Chains, Draws, Target, sampling_stage
from incdist_cli.inference.samplers.loop import Round, sample_until_converged
from incdist_cli.inference.samplers.mixture import Mixture, advance, fit_mixture
from incdist_cli.inference.samplers.sweep import sweep
from incdist_cli.inference.samplers.tempering import temper
from incdist_cli.spec.sections import SamplerSpec

_PARTICLES = 128  # for each chain
_MOST_PARTICLES = 1024
_MOVES = 4
_DEPTH = 8.0  # a point this far below a typical one in log density is no sign of a mode that matters
_PILOT_SHARES = (0.1, 0.3, 0.6)  # of the warm-up; the mixture is fitted again after each
_PILOT_DRAWS = 1000  # for each chain: more would slow the fit of the mixture, and hardly improve it


class _Run:
    def __init__(self, target: Target, chains: Chains) -> None:
        self.target, self.chains = target, chains
        self.steps = 0
        self.states: list[Floats] = []
        self.mixture: Mixture | None = None

    def explore(self, count: int) -> Floats:
        """Put each chain on one of `count` newly tempered particles. Return the likely points seen."""
        density = self.target.density

        def work(chain: int) -> tuple[Floats, Floats, int]:
            rng = self.chains.rngs[chain]
            particles, steps = temper(density, self.target.starts(count, rng), _MOVES, rng)
            state, found = particles[rng.integers(len(particles)), :-2].copy(), [particles]
            for axis, low, high in self.target.rugged_axes(state):
                ridge, spent = sweep(density, particles, axis, low, high, rng)
                found.append(ridge)
                steps += spent
            return state, np.concatenate(found), steps

        states, parts, steps = zip(*self.chains.each("Finding the posterior", work))
        self.states, self.mixture = list(states), None
        self.steps += max(steps)
        found = np.concatenate(parts)
        log_density = found[:, -2:].sum(axis=1)
        enough = np.sort(log_density)[-count // 2]  # one lucky point must not displace all others
        return found[log_density >= min(enough, log_density.max() - _DEPTH - self.target.dimension / 2), :-2]

    def sample(self, stage: str, seen: list[Floats], draws: int, thin: int) -> Draws:
        """Fit the mixture to the points `seen`, then run every chain with it."""
        points = np.concatenate([part.reshape(-1, self.target.dimension) for part in seen])
        mixture = self.mixture = fit_mixture(points, self.chains.shared_rng, self.mixture)
        out = np.empty((self.chains.count, draws, self.target.dimension))

        def work(chain: int) -> float:
            state, rng = self.states[chain], self.chains.rngs[chain]
            return self.chains.fill(
                chain,
                out[chain],
                thin,
                lambda rows: advance(self.target.density, mixture, state, thin, rng, rows),
            )

        acceptance = self.chains.each(stage, work)
        self.steps += draws * thin
        return Draws(out, self.steps, thin, float(np.mean(acceptance)))


def sample(target: Target, settings: SamplerSpec, chains: Chains, good_enough: Callable[[Floats], bool]) -> Draws:
    """Draw `settings.draws` for each chain. Until they are good enough, start over with twice the effort.

    A round that fails is not wasted: the next one's mixture learns from its draws.
    """
    run = _Run(target, chains)
    earlier: list[Floats] = []

    def sample_round(effort: int) -> Round:
        before = run.steps
        particles = run.explore(min(_PARTICLES * effort, _MOST_PARTICLES))
        seen = [particles, *earlier]
        for share in _PILOT_SHARES:
            steps = round(share * settings.warmup * effort)
            thin = 1 + steps // _PILOT_DRAWS
            pilot = run.sample("Warming up", seen, steps // thin, thin)
            seen = [particles, *earlier, pilot.points]
        draws = run.sample(sampling_stage(effort), seen, settings.draws, settings.thin * effort)
        earlier[:] = [draws.points[:, :: 1 + settings.draws // _PILOT_DRAWS]]
        return Round(draws, run.steps - before)

    return sample_until_converged(sample_round, settings.max_steps, good_enough)
