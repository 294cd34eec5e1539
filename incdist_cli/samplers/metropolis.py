"""Random-walk Metropolis-Hastings (Silva 2023, Algorithm 1), with a fixed or an adaptive proposal.

Each chain starts at a draw from the prior. The paper leaves the first proposal covariance to the user; here
the first half of the warm-up finds one. `mh` goes on tuning through the second half and then freezes the
proposal. `adaptive-mh` takes that half-way point as J0, and from there follows Haario, Saksman and Tamminen
(2001) for good: the covariance is s_d times that of all draws since, plus s_d chi I.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import routine
from incdist_cli.samplers.chains import Chains, Draws, Target
from incdist_cli.samplers.gaussian import BEST_STEP, absorb, accepts, cholesky, copy, propose, safe_cholesky
from incdist_cli.spec.sections import SamplerSpec

_FROZEN, _TUNING, _HAARIO = range(3)
_CHI = 1e-12
_FIRST_SD = 0.1
_ACCEPTANCE = 0.25
_TUNING_GAIN = 0.05
_WINDOW = 200  # steps in the first window of tuning; each is a quarter longer than the last
_BORROWED = 20.0  # a window's covariance starts from the last one's, counted as this many draws


class Walker(NamedTuple):
    x: Floats
    mean: Floats
    covariance: Floats
    factor: Floats
    seen: Floats  # one number: the draws behind `mean` and `covariance`
    scale: Floats  # one number: the step, in units of `factor`


@routine
def _walk(density: Density, walker: Walker, mode: int, thin: int, rng: np.random.Generator, out: Floats) -> int:
    x, size = walker.x, walker.x.size
    candidate, padded = np.empty(size), np.empty((size, size))
    prior, likelihood = call_density(density.address, density.data, x)
    current, accepted = prior + likelihood, 0
    for row in range(out.shape[0]):
        for _ in range(thin):
            propose(x, walker.factor, walker.scale[0], rng, candidate)
            prior, likelihood = call_density(density.address, density.data, candidate)
            moved = accepts(prior + likelihood - current, rng)
            if moved:
                copy(candidate, x)
                current, accepted = prior + likelihood, accepted + 1
            if mode != _FROZEN:
                walker.seen[0] += 1.0
                absorb(x, walker.seen[0], walker.mean, walker.covariance)
            if mode == _TUNING:
                walker.scale[0] *= math.exp(_TUNING_GAIN * (moved - _ACCEPTANCE))
            elif mode == _HAARIO:
                for i in range(size):
                    copy(walker.covariance[i], padded[i])
                    padded[i, i] += _CHI
                cholesky(padded, walker.factor)
        copy(x, out[row])
    return accepted


def _tune(density: Density, walker: Walker, steps: int, rng: np.random.Generator) -> None:
    """Windows that forget the way in from the prior. Each ends by taking the shape of its own draws."""
    size, window = walker.x.size, _WINDOW
    best = BEST_STEP / math.sqrt(size)
    while steps > 0:
        length = steps if steps < 2 * window else window
        walker.mean[:], walker.seen[0] = walker.x, _BORROWED
        _walk(density, walker, _TUNING, length, rng, np.empty((1, size)))
        if steps > length:
            walker.factor[:], walker.scale[0] = safe_cholesky(walker.covariance), best
        steps, window = steps - length, window + window // 4


def _sample(target: Target, settings: SamplerSpec, chains: Chains, mode: int) -> Draws:
    size = target.dimension
    best = BEST_STEP / math.sqrt(size)

    def warm_up(chain: int) -> Walker:
        rng = chains.rngs[chain]
        x, factor = target.starts(1, rng)[0], _FIRST_SD * np.eye(size)
        walker = Walker(x, x.copy(), factor**2, factor, np.array([_BORROWED]), np.array([best]))
        tuning = settings.warmup // 2 if mode == _HAARIO else settings.warmup
        _tune(target.density, walker, tuning, rng)
        if mode == _HAARIO:
            walker.scale[0] = best
            _walk(target.density, walker, mode, settings.warmup - tuning, rng, np.empty((1, size)))
        return walker

    walkers = chains.each("Warming up", warm_up)
    out = np.empty((chains.count, settings.draws, size))

    def draw(chain: int) -> float:
        walker, rng, thin = walkers[chain], chains.rngs[chain], settings.thin
        return chains.fill(chain, out[chain], thin, lambda rows: _walk(target.density, walker, mode, thin, rng, rows))

    acceptance = float(np.mean(chains.each("Sampling", draw)))
    return Draws(out, settings.warmup + settings.draws * settings.thin, settings.thin, acceptance)


def sample_fixed(target: Target, settings: SamplerSpec, chains: Chains, _: Callable[[Floats], bool]) -> Draws:
    return _sample(target, settings, chains, _FROZEN)


def sample_adaptive(target: Target, settings: SamplerSpec, chains: Chains, _: Callable[[Floats], bool]) -> Draws:
    return _sample(target, settings, chains, _HAARIO)
