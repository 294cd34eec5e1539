"""The default sampler: find the modes by tempering, imitate them with a mixture, and propose from that.

Each chain tempers its own cloud from the prior, so the chains start wherever their clouds ended. All share
one mixture, so each can jump to a mode that another found. Draws are kept only while the mixture is frozen.
"""

from collections.abc import Callable

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.chains import Chains, Draws, Target, sampling_stage
from incdist_cli.inference.samplers.mixture import Mixture, advance, fit_mixture
from incdist_cli.inference.samplers.sweep import sweep
from incdist_cli.inference.samplers.tempering import temper
from incdist_cli.spec.sections import SamplerSpec

_CLOUD = 128  # points for each chain
_LARGEST_CLOUD = 1024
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

    def explore(self, cloud_size: int) -> Floats:
        """Put each chain on a point of a newly tempered cloud. Return the likely points seen."""
        density = self.target.density

        def work(chain: int) -> tuple[Floats, Floats, int]:
            rng = self.chains.rngs[chain]
            cloud, steps = temper(density, self.target.starts(cloud_size, rng), _MOVES, rng)
            state, found = cloud[rng.integers(len(cloud)), :-2].copy(), [cloud]
            for axis, low, high in self.target.rugged_axes(state):
                ridge, spent = sweep(density, cloud, axis, low, high, rng)
                found.append(ridge)
                steps += spent
            return state, np.concatenate(found), steps

        states, parts, steps = zip(*self.chains.each("Finding the posterior", work))
        self.states, self.mixture = list(states), None
        self.steps += max(steps)
        found = np.concatenate(parts)
        height = found[:, -2:].sum(axis=1)
        enough = np.sort(height)[-cloud_size // 2]  # one lucky point must not displace all others
        return found[height >= min(enough, height.max() - _DEPTH - self.target.dimension / 2), :-2]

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
    effort = 1
    while True:
        before = run.steps
        cloud = run.explore(min(_CLOUD * effort, _LARGEST_CLOUD))
        seen = [cloud, *earlier]
        for share in _PILOT_SHARES:
            steps = round(share * settings.warmup * effort)
            thin = 1 + steps // _PILOT_DRAWS
            pilot = run.sample("Warming up", seen, steps // thin, thin)
            seen = [cloud, *earlier, pilot.points]
        draws = run.sample(sampling_stage(effort), seen, settings.draws, settings.thin * effort)
        if good_enough(draws.points) or run.steps + 2 * (run.steps - before) > settings.max_steps:
            return draws
        earlier, effort = [draws.points[:, :: 1 + settings.draws // _PILOT_DRAWS]], 2 * effort
