"""Nadaraya-Watson means with a Gaussian product kernel, for many columns at once."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.lanes import WIDTH, fill, lane, load, store, total, where

_NEVER = -1e300  # the log weight of a donor that does not count
_NEGLIGIBLE = -60.0  # against the heaviest donor's; smaller weights would be slow subnormal products
_ROWS_A_CALL = 20_000  # so that Ctrl-C is heard


class Smoothed(NamedTuple):
    means: Floats
    drawn: Integers  # a donor for each uniform number of each target, with the chance of its weight


@routine
def _smooth(
    points: Floats, log_weights: Floats, values: Floats, targets: Floats, uniforms: Floats, own: int
) -> Smoothed:
    """Return sum_h K_h y_h / sum_h K_h at each target x, with K_h = w_h exp(-|x_h - x|^2 / 2) for donor h.

    With equal weights this is equation 12 of Decoster and De Swerdt (2008). Each uniform number also draws a donor,
    with probability proportional to K_h. `points` and `values` have a column a donor. Unless `own` is negative, the
    targets are the donors from that one on, and each is left out of its own mean.
    """
    means, drawn = np.empty((len(targets), len(values))), np.empty(uniforms.shape, np.int64)
    count = log_weights.size
    weights, sums = np.empty(count), np.empty(count // WIDTH)
    for i in range(len(targets)):
        for h in range(0, count, WIDTH):
            log_weight = load(log_weights[h:])
            for j in range(len(points)):
                gap = load(points[j, h:]) - targets[i, j]
                log_weight -= 0.5 * gap * gap
            store(weights[h:], log_weight)
        if own >= 0:
            weights[own + i] = _NEVER
        tops, top, whole = fill(_NEVER), _NEVER, 0.0
        for h in range(0, count, WIDTH):
            tops = where(load(weights[h:]) > tops, load(weights[h:]), tops)
        for k in range(WIDTH):
            top = max(top, lane(tops, k))
        for h in range(0, count, WIDTH):  # the heaviest donor has weight 1, so there is no 0 / 0
            log_weight = load(weights[h:]) - top
            store(
                weights[h:], where(log_weight > _NEGLIGIBLE, exp(where(log_weight > _NEGLIGIBLE, log_weight, 0.0)), 0.0)
            )
            whole += total(load(weights[h:]))
            sums[h // WIDTH] = whole
        for column in range(len(values)):
            found, row = fill(0.0), values[column]
            for h in range(0, count, WIDTH):
                found += load(weights[h:]) * load(row[h:])
            means[i, column] = total(found) / whole
        for k in range(uniforms.shape[1]):
            rest = (1.0 - uniforms[i, k]) * whole
            block = np.searchsorted(sums, rest)
            rest -= sums[block - 1] if block else 0.0
            for h in range(block * WIDTH, (block + 1) * WIDTH):
                if weights[h] > 0.0 and rest > 0.0:
                    drawn[i, k], rest = h, rest - weights[h]
    return Smoothed(means, drawn)


def smooth(
    points: Floats, weights: Floats, values: Floats, targets: Floats | None, uniforms: Floats | None = None
) -> Smoothed:
    """Arrays have a row a household, and coordinates in bandwidths. With no targets, each donor is left out in turn."""
    padding = -len(points) % WIDTH
    by_donor = [np.ascontiguousarray(np.pad(array.T, ((0, 0), (0, padding))), float) for array in (points, values)]
    with np.errstate(divide="ignore"):
        log_weights = np.maximum(np.log(np.pad(weights, (0, padding))), _NEVER)
    at = np.ascontiguousarray(points if targets is None else targets, float)
    uniforms, parts = np.zeros((len(at), 0)) if uniforms is None else uniforms, []
    for first in range(0, max(len(at), 1), _ROWS_A_CALL):
        rows, own = slice(first, first + _ROWS_A_CALL), first if targets is None else -1
        parts.append(_smooth(by_donor[0], log_weights, by_donor[1], at[rows], uniforms[rows], own))
    return Smoothed(*map(np.concatenate, zip(*parts)))
