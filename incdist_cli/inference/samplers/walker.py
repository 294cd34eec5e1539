"""A random walk's position and proposal, and how the proposal learns."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import BEST_STEP, cholesky, safe_cholesky, update_moments
from incdist_cli.numerics.jit import kernel

# The proposal stays as it is; or its size is tuned; or it follows Haario, Saksman and Tamminen (2001): s_d times
# the covariance of all draws so far, plus s_d chi I. The draws are counted in every mode.
FROZEN, TUNING, HAARIO = range(3)

_CHI = 1e-12
_FIRST_SD = 0.1
_TUNING_GAIN = 0.05


class Walker(NamedTuple):
    x: Floats
    mean: Floats
    covariance: Floats
    factor: Floats
    seen: Floats  # one number: the draws behind `mean` and `covariance`
    scale: Floats  # one number: the step, in units of `factor`


def new_walker(x: Floats) -> Walker:
    factor = _FIRST_SD * np.eye(x.size)
    return Walker(x, x.copy(), factor**2, factor, np.ones(1), np.array([BEST_STEP / math.sqrt(x.size)]))


def restart(walker: Walker, borrowed: float) -> None:
    """Restart the running moments at the current point. The covariance so far counts as `borrowed` draws."""
    walker.mean[:], walker.seen[0] = walker.x, borrowed


def reshape(walker: Walker) -> None:
    """Propose with the shape of the draws that were counted."""
    walker.factor[:], walker.scale[0] = safe_cholesky(walker.covariance), BEST_STEP / math.sqrt(walker.x.size)


@kernel
def adapt(walker: Walker, mode: int, excess_acceptance: float) -> None:
    """Add the current point to the running covariance C, and adapt the proposal.

        TUNING    scale <- scale exp(gain * excess_acceptance)
        HAARIO    the proposal's covariance is 2.4^2 / d (C + chi I)

    `excess_acceptance` is 1 if the last step was accepted and 0 if not, less the target acceptance rate.
    """
    walker.seen[0] += 1.0
    update_moments(walker.x, walker.seen[0], walker.mean, walker.covariance)
    if mode == TUNING:
        walker.scale[0] *= math.exp(_TUNING_GAIN * excess_acceptance)
    elif mode == HAARIO:
        cholesky(walker.covariance, _CHI, walker.factor)
        walker.scale[0] = BEST_STEP / math.sqrt(walker.x.size)
