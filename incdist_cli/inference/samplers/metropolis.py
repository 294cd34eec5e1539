"""Random-walk Metropolis-Hastings (Silva 2023, Algorithm 1), with a fixed or an adaptive proposal.

Each chain starts at a draw from the prior. The paper leaves the first proposal covariance to the user; here
the first half of the warm-up finds one. `mh` goes on tuning through the second half and then freezes the
proposal. `adaptive-mh` takes that half-way point as J0, and from there follows Haario's rule for good.
"""

from collections.abc import Callable

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.chains import Chains, Draws, Target
from incdist_cli.inference.samplers.gaussian import accepts, copy, propose
from incdist_cli.inference.samplers.walker import FROZEN, HAARIO, TUNING, Walker, adapt, new_walker, reshape, restart
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import routine
from incdist_cli.spec.sections import SamplerSpec

_TARGET_ACCEPTANCE = 0.25
_WINDOW = 60  # steps in the first window of tuning; each is a quarter longer than the last
_CARRIED_DRAWS = 20.0  # a window's covariance starts from the last one's, counted as this many draws


@routine
def _walk(density: Density, walker: Walker, mode: int, thin: int, rng: np.random.Generator, out: Floats) -> int:
    """Take `thin` random-walk steps for each row of `out`, and count those accepted.

    The proposal is symmetric, so a move from x to y is accepted with probability min(1, posterior(y) / posterior(x)).
    """
    x, candidate = walker.x, np.empty(walker.x.size)
    prior, likelihood = call_density(density, x)
    current, accepted = prior + likelihood, 0
    for row in range(out.shape[0]):
        for _ in range(thin):
            propose(x, walker.factor, walker.scale[0], rng, candidate)
            prior, likelihood = call_density(density, candidate)
            moved = accepts(prior + likelihood - current, rng)
            if moved:
                copy(candidate, x)
                current, accepted = prior + likelihood, accepted + 1
            adapt(walker, mode, moved - _TARGET_ACCEPTANCE)
        copy(x, out[row])
    return accepted


def _tune(density: Density, walker: Walker, steps: int, rng: np.random.Generator) -> None:
    """Tune the proposal in windows of growing length, so that the early draws, far from the posterior, are forgotten.

    Each window starts with the covariance that the one before it found.
    """
    window = _WINDOW
    while steps > 0:
        length = steps if steps < 2 * window else window
        restart(walker, _CARRIED_DRAWS)
        _walk(density, walker, TUNING, length, rng, np.empty((1, walker.x.size)))
        if steps > length:
            reshape(walker)
        steps, window = steps - length, window + window // 4


def _sample(target: Target, settings: SamplerSpec, chains: Chains, mode: int) -> Draws:
    size = target.dimension

    def warm_up(chain: int) -> Walker:
        rng = chains.rngs[chain]
        walker = new_walker(target.starts(1, rng)[0])
        tuning = settings.warmup // 2 if mode == HAARIO else settings.warmup
        _tune(target.density, walker, tuning, rng)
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
    return _sample(target, settings, chains, FROZEN)


def sample_adaptive(target: Target, settings: SamplerSpec, chains: Chains, _: Callable[[Floats], bool]) -> Draws:
    return _sample(target, settings, chains, HAARIO)
