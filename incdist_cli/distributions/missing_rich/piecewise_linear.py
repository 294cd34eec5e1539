"""A piecewise-linear quantile ratio (Flachaire, Lustig and Vigorito 2022; Silva 2023, section 3).

True over reported income is r(p) at population rank p. It is 1 up to p_bar_1, and from each p_bar_k on it rises
with slope delta_k. The paper's intercepts follow from continuity.
"""

import itertools
import math

import numpy as np

from incdist_cli.arrays import Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich.base import Block
from incdist_cli.distributions.missing_rich.lpu import THRESHOLD_PRIOR
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.jit import inlined
from incdist_cli.numerics.lanes import Lanes, any_lane, fill, where
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.blocks import PiecewiseLinearSpec
from incdist_cli.spec.priors import GammaPrior, Prior, UniformPrior

# A segment has two slots of `values`, and four of `derived`: at its start, the ratio, its logarithm, and how fast
# the ranks still to go fall with log reported income; and the logarithm of the highest ratio that it could reach.
_RANK, _SLOPE = range(2)
_RATIO, _LOG_RATIO, _RATE, _LOG_MOST = range(4)

_PRIOR_RISE = 0.15  # of the ratio over all segments: about what Silva's prior on lpu gives at the top
_PRECISION = 2e-11  # in log income


@inlined
def _ratio(block: Record, rank: Lanes) -> Lanes:
    ratio = fill(1.0)
    for k in range(0, block.size, 2):
        past = rank - block.values[k + _RANK]
        ratio = where(past > 0.0, block.derived[2 * k + _RATIO] + block.values[k + _SLOPE] * past, ratio)
    return ratio


def prepare(model: Record) -> bool:
    """Reported income rises with true income where delta f / r < 1, with f the density of log income."""
    block, family, ratio = model.reporting, model.family, 1.0
    for k in range(0, block.size, 2):
        rank, slope, cut = block.values[k + _RANK], block.values[k + _SLOPE], block.cuts[k]
        last = k + 2 == block.size
        density, own = math.exp(families.log_density_at(family, cut)), block.derived[2 * k :]
        if not slope * density < ratio:
            return False
        own[_RATIO], own[_LOG_RATIO], own[_LOG_MOST] = ratio, math.log(ratio), math.log(ratio + slope * (1.0 - rank))
        own[_RATE] = density / (1.0 - rank) / (1.0 - slope * density / ratio)
        past_mode = min(family.centre + 0.5 * family.spread, math.inf if last else block.cuts[k + 2])
        if cut < past_mode and slope > 0.5 * family.spread:  # else f only falls, or is nowhere high enough
            s = chebyshev.nodes(cut, past_mode)
            there = ratio + slope * (families.cdf(family, s) - rank)
            if any_lane(slope * exp(families.log_density(family, s)) >= there):
                return False
        ratio += slope * ((1.0 if last else block.values[k + 2]) - rank)
    return True


def report(model: Record, s: Lanes) -> Lanes:
    """u = s - log r(F(s))."""
    if not any_lane(s > model.reporting.cuts[0]):
        return s
    return s - log(_ratio(model.reporting, families.cdf(model.family, s)))


def correct(model: Record, u: Lanes) -> Lanes:
    """Solve s - log r(F(s)) = u within each lane's segment, by Newton's method inside a bracket."""
    block, family = model.reporting, model.family
    if not any_lane(u > block.cuts[0]):
        return u
    # Within a segment the ratio is most - slope (1 - F).
    most, slope, low, high, to_go = fill(1.0), fill(0.0), u, u, fill(0.0)
    for k in range(0, block.size, 2):
        own, rise = block.derived[2 * k :], block.values[k + _SLOPE] * (1.0 - block.values[k + _RANK])
        past = u - (block.cuts[k] - own[_LOG_RATIO])
        inside = past > 0.0
        if not any_lane(inside):
            break
        most, slope = where(inside, own[_RATIO] + rise, most), where(inside, block.values[k + _SLOPE], slope)
        low, high = where(inside, u + own[_LOG_RATIO], low), where(inside, u + own[_LOG_MOST], high)
        to_go = where(inside, own[_RATE] * past, to_go)
    s = high - (high - low) * exp(-to_go)
    for _ in range(100):
        ratio = most - slope * (1.0 - families.cdf(family, s))
        elasticity = slope * exp(families.log_density(family, s)) / ratio
        gap = s - u - log(ratio)
        step = gap / (1.0 - elasticity)
        # With e the elasticity, Newton leaves an error of step^2 e' / (2 (1 - e)); e varies over about half a spread.
        if not any_lane(step * step * (elasticity + 1e-4) > _PRECISION * family.spread * abs(1.0 - elasticity)):
            s -= step
            break
        low, high = where(gap < 0.0, s, low), where(gap > 0.0, s, high)
        s = where((s - step >= low - _PRECISION) & (s - step <= high + _PRECISION), s - step, 0.5 * (low + high))
    return s


def log_slope(model: Record, u: Lanes, s: Lanes, log_density: Lanes) -> Lanes:
    """ds/du = 1 / (1 - delta_k f(s) / r), with f the density of log income and r = exp(s - u)."""
    block, slope = model.reporting, fill(0.0)
    if not any_lane(u > block.cuts[0]):
        return slope
    for k in range(0, block.size, 2):
        slope = where(u > block.cuts[k] - block.derived[2 * k + _LOG_RATIO], block.values[k + _SLOPE], slope)
    return -log(1.0 - slope * exp(log_density + u - s))


def piecewise_linear(spec: PiecewiseLinearSpec) -> Block:
    """By default each start has a range of ranks to itself, ever narrower from the median to the 99th percentile."""
    edges = np.round(1 - np.geomspace(0.5, 0.01, spec.segments + 1), 4)
    starts: list[Prior] = [UniformPrior(lower=low, upper=high) for low, high in itertools.pairwise(edges)]
    starts = starts if spec.segments > 1 else [THRESHOLD_PRIOR]
    lengths = np.diff([*(edges[:-1] + edges[1:]) / 2, 1])
    parameters = []
    for number, (start, length) in enumerate(zip(starts, lengths), 1):
        slope = GammaPrior(shape=1, scale=round(_PRIOR_RISE / spec.segments / length, 3))
        parameters += [
            Parameter(f"p_bar_{number}", Kind.RANK, f"rank where segment {number} starts", constant(start)),
            Parameter(f"delta_{number}", Kind.SLOPE, "slope of the ratio from there", constant(slope)),
        ]
    return Block(
        tuple(parameters),
        (prepare, report, correct, log_slope),
        requirement="the reporting function must be increasing, but a slope is so steep that a richer household "
        "would report less. Lower the slopes",
    )
