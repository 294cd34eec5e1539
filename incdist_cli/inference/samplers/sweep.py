"""Look for modes along one rugged coordinate, by walking through its whole range a cell at a time.

The likelihood jumps whenever a threshold passes a row, and heaps of similar incomes make narrow peaks.
Those stand out only at full power, when the tempered particles may already have left the region.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import BEST_STEP, accepts, copy, propose, safe_cholesky
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import routine

_CELLS = 48
_VISITS, _STEPS = 4, 12  # points recorded in each cell, and steps before each
_TARGET_ACCEPTANCE, _GAIN = 0.25, 0.1


@routine
def _walk_cells(
    density: Density,
    x: Floats,
    factor: Floats,
    axis: int,
    centres: Floats,
    width: float,
    rng: np.random.Generator,
) -> Floats:
    """Run a short Metropolis chain in each cell in turn. Return rows of a point, its log prior and its log likelihood.

    Every fourth step draws the coordinate `axis` uniformly within the cell. The others are random-walk steps in the
    remaining coordinates, since `factor` has no variance along `axis`.
    """
    size = x.size
    out, candidate = np.empty((centres.size * _VISITS, size + 2)), np.empty(size)
    scale = BEST_STEP / math.sqrt(size)
    for cell in range(centres.size):
        x[axis] = centres[cell]
        prior, likelihood = call_density(density, x)
        for step in range(_VISITS * _STEPS):
            along = step % 4 == 0
            propose(x, factor, 0.0 if along else scale, rng, candidate)
            if along:
                candidate[axis] = centres[cell] + width * (rng.random() - 0.5)
            new_prior, new_likelihood = call_density(density, candidate)
            moved = accepts(new_prior + new_likelihood - prior - likelihood, rng)
            if moved:
                copy(candidate, x)
                prior, likelihood = new_prior, new_likelihood
            if not along and prior > -math.inf:
                scale *= math.exp(_GAIN * (moved - _TARGET_ACCEPTANCE))
            recorded = out[cell * _VISITS + step // _STEPS]
            copy(x, recorded)
            recorded[size], recorded[size + 1] = prior, likelihood
    return out


def sweep(
    density: Density, particles: Floats, axis: int, low: float, high: float, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Return points on the posterior's ridge from `low` to `high`, and the number of evaluations spent.

    The rows are laid out as those of `particles`: a point, its log prior and its log likelihood.
    """
    points = particles[:, :-2]
    start = points[rng.integers(len(points))]
    factor = safe_cholesky(np.atleast_2d(np.cov(points.T)))
    factor[axis] = 0.0
    width = (high - low) / _CELLS
    centres = low + width * (np.arange(_CELLS) + rng.random())
    directions = centres[centres >= start[axis]], centres[centres < start[axis]][::-1].copy()
    found = [_walk_cells(density, start.copy(), factor, axis, direction, width, rng) for direction in directions]
    return np.concatenate(found), _CELLS * (1 + _VISITS * _STEPS)
