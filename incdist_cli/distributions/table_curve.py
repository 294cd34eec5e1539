"""Smooth populations that reproduce a published table, whatever lies within its classes and in its open top.

With s the log odds of the rank, income rises at the rate exp(eta(s)). For a Pareto tail, eta is a straight line whose
slope is xi, the inverse of the Pareto index. Its prior is a Gaussian process: that slope wanders around a usual value,
and lumps lie on top. The ranks are cut in thin slices, so the gap between any two of the table's figures is a positive
sum of exp(eta). Draws are conditioned on the logarithms of those gaps, by linearising at the mode. Each is then scaled
and tilted within its classes, until it meets the table exactly. Draws are independent, and no chain is needed.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.class_table import LOWER, MEAN, ROWS, SHARE, UPPER, add_up
from incdist_cli.numerics.jit import kernel, routine

MOST_FAR_XI = 0.85  # so that the mean exists

# The slope's usual value, by s: real populations have about 1 among the poorest, 0.4 in the middle and 0.5 in the top.
_USUAL_AT, _USUAL_SLOPES = (-3.5, -1.5, 1.5, 4.0), (0.95, 0.42, 0.38, 0.52)
_XI_SD, _XI_REACH = 0.26, 5.0  # its spread, and how far in s it remembers itself
_LOW_LUMPS = 3.0  # the lowest incomes have lumps this many times larger again
_LUMP_REACH = 0.6
_LUMPS = np.array([0.03, 0.08, 0.16, 0.3, 0.6])  # their possible sizes, in eta. The table says which is likely.
_LUMP_CHANCES = np.array([0.05, 0.15, 0.3, 0.3, 0.2])
_HIDDEN_LUMPS = np.array([0, 0, 0, 0.2, 0.3])  # shares of the draws, since wide classes can hide large lumps
_FAR = 7.0  # in s: beyond it there are no lumps, and xi is limited
_GRID = np.concatenate([np.arange(-8, -4, 0.8), np.arange(-4, 7, 0.3), np.arange(7.1, 12, 0.5), np.arange(12, 21, 1.0)])
_RICHEST = 1.5  # households
_EDGE = 0.002  # a mean lies at least this share of its class's width inside it


class Printed(NamedTuple):
    """A table's classes that have members, from the poorest up. NaN stands for what it does not give."""

    shares: Floats
    lower: Floats  # 0 for the first class of positive incomes, even where no other bound is known
    upper: Floats  # infinite for an open top
    means: Floats  # 0 or less for the classes of those with no positive income, which come first
    overall_mean: float = math.nan  # only if it adds to `means`
    rounding: Floats | float = 0.0  # of the means
    size: float = math.inf  # of the sample
    share_rounding: float = 0.0

    @property
    def bottom(self) -> int:
        return int(np.sum(self.means <= 0))


@kernel
def _tilted(steps: Floats, places: Floats, weights: Floats, tilt: float, width: float) -> tuple[float, float]:
    """A class's mean above its lower bound, with each step times exp(tilt * place); and its derivative by the tilt."""
    whole = whole_slope = mean = slope = 0.0
    for j in range(steps.size):
        step = steps[j] * math.exp(tilt * places[j])
        whole, whole_slope = whole + step, whole_slope + step * places[j]
        mean, slope = mean + step * weights[j], slope + step * weights[j] * places[j]
    if width == math.inf:
        return mean, slope
    return width * mean / whole, width * (slope - mean * whole_slope / whole) / whole


@kernel
def _meet(
    steps: Floats, places: Floats, weights: Floats, starts: Integers, widths: Floats, parts: Floats, wanted: float
) -> float:
    """The tilt at which the classes' means above their lower bounds, times `parts`, add up to `wanted`."""
    tilt, low, high = 0.0, -60.0, 60.0
    for _ in range(60):
        found = slope = 0.0
        for k in range(parts.size):
            if parts[k]:
                own = slice(starts[k], starts[k + 1])
                mean, change = _tilted(steps[own], places[own], weights[own], tilt, widths[k])
                found, slope = found + parts[k] * mean, slope + parts[k] * change
        if abs(found / wanted - 1.0) < 1e-7:
            break
        low, high = (tilt, high) if found < wanted else (low, tilt)
        tilt -= min(max(math.log(found / wanted) * found / slope, -4.0), 4.0)
        tilt = tilt if low < tilt < high else 0.5 * (low + high)
    return tilt


class _Slices(NamedTuple):
    starts: Integers  # of each class's, and then the end
    shares: Floats
    within: Floats  # their shares of their class
    middles: Floats  # how far up its slice's step the mean lies
    weights: Floats  # what a step adds to its class's mean
    places: Floats  # for a tilt, which raises the class's mean as it grows


@routine
def _fill_tables(
    slices: _Slices,
    steps: Floats,
    lower: Floats,
    widths: Floats,
    gaps: Floats,
    pool: Floats,
    pooled: Floats,
    out: Floats,
) -> None:
    """`gaps` are the means above the lower bounds. Classes with none share `pooled`, by their parts in `pool`."""
    starts, places, weights, one = slices.starts, slices.places, slices.weights, np.ones(1)
    first = out.shape[2] - steps.shape[1]
    for d in range(len(steps)):
        own, table, shared = steps[d], out[d], 0.0
        if pooled[d] > 0.0:
            shared = _meet(own, places, weights, starts, widths[d], pool, pooled[d])
        for k in range(pool.size):
            tilt, whole, mean, income = shared, 0.0, 0.0, lower[d, k]
            if gaps[d, k] > 0.0:
                tilt = _meet(own, places, weights, starts[k : k + 2], widths[d, k : k + 1], one, gaps[d, k])
            for j in range(starts[k], starts[k + 1]):
                own[j] *= math.exp(tilt * places[j])
                whole, mean = whole + own[j], mean + own[j] * weights[j]
            scale = widths[d, k] / whole if widths[d, k] < math.inf else gaps[d, k] / mean if gaps[d, k] > 0.0 else 1.0
            # A mean near its class's end is beyond any tilt, and then moves within the slices.
            shift = 0.0
            if gaps[d, k] > 0.0 and abs(gaps[d, k] / scale - mean) > 1e-6 * mean:
                room = 0.0
                for j in range(starts[k], starts[k + 1]):
                    room += own[j] * slices.within[j]
                shift = (gaps[d, k] / scale - mean) / room
            for j in range(starts[k], starts[k + 1]):
                middle = min(max(slices.middles[j] + shift, 0.0), 1.0)
                table[LOWER, first + j], table[MEAN, first + j] = income, income + scale * own[j] * middle
                table[UPPER, first + j] = income = income + scale * own[j]
        add_up(table)


def _odds_of(edges: Floats) -> Floats:
    """The ends of all ranks lie just past the grid's."""
    return np.asarray(special.logit(edges).clip(_GRID[0] - 1.5, _GRID[-1] + 1.5))


class TableCurve:
    def __init__(self, table: Printed) -> None:
        self._table, first = table, table.bottom
        self._shares, self._lower, self._upper, self._means = (own[first:] for own in table[:4])
        self._has_bounds = bool(np.isfinite(self._lower).all())
        self._lay_out(np.cumsum(np.append(table.shares[:first].sum(), self._shares)))
        self._relate()
        self._fit()

    def _lay_out(self, ranks: Floats) -> None:
        """A closed top ends half a household short of the highest rank."""
        self._is_open = not np.isfinite(self._upper[-1])
        ranks = ranks / ranks[-1] * (1 if self._is_open else 1 - min(0.5 / min(self._table.size, 1e4), 0.01))
        ends, fewest, odds = _odds_of(ranks), 4 if ranks.size < 40 else 3, []
        ends = np.maximum.accumulate(ends - 1e-6 * np.arange(ends.size)) + 1e-6 * np.arange(ends.size)
        numbers = np.interp(ends, scale := np.concatenate([[-10], _GRID, [23]]), np.arange(scale.size))
        for low, high in itertools.pairwise(numbers.tolist()):
            odds.append(
                np.interp(np.linspace(low, high, max(fewest, round(high - low)) + 1), np.arange(scale.size), scale)
            )
        starts = np.cumsum([0, *(own.size - 1 for own in odds)])
        low, high = np.concatenate([own[:-1] for own in odds]), np.concatenate([own[1:] for own in odds])
        self._odds, self._lengths = (low + high) / 2, high - low
        self._class = np.repeat(np.arange(len(odds)), np.diff(starts))
        shares = special.expit(-low) - special.expit(-high)
        shares *= (self._shares / np.add.reduceat(shares, starts[:-1]))[self._class]
        within = shares / self._shares[self._class]
        above = 1 - (np.cumsum(within) - self._class)
        above = np.where(self._class == self._class[-1], np.cumsum(within[::-1])[::-1] - within, above.clip(0))
        middles = 0.5 - (np.tanh(self._odds / 2) + np.interp(self._odds, _USUAL_AT, _USUAL_SLOPES)) * self._lengths / 12
        places = 2 * (above + within / 2) - 1
        if self._is_open:  # there a tilt changes the Pareto index
            places[starts[-2] :] = np.minimum(self._odds[starts[-2] :] - low[starts[-2]], 12) / 4
        self._slices = _Slices(starts, shares, within, middles, above + within * middles, places)

    def _relate(self) -> None:
        """Each row of `_sums`, times the steps, gives one of the `_targets`. `_noise` is its logarithm's variance."""
        inside = (self._class == np.arange(self._shares.size)[:, None]).astype(float)
        below = inside * self._slices.weights
        counts, known, closed = self._shares * self._table.size, np.isfinite(self._means), np.isfinite(self._upper)
        self._pool = np.where(known | math.isnan(self._table.overall_mean), 0, self._shares)
        if self._has_bounds:
            gaps, widths = self._gaps(self._means, self._lower, self._upper), self._upper - self._lower
            rows = [below[known], (inside - below)[known & closed], inside[~known & closed]]
            targets = [gaps[known], (widths - gaps)[known & closed], widths[~known & closed]]
            noises = [1 / counts[known], 1 / counts[known & closed], 1 / counts[~known & closed]]
            if self._pool.any():
                rows, targets = [*rows, [self._pool @ below]], [*targets, self._pooled(self._table.means[None])]
                noises.append(np.zeros(1))
        else:
            rows, targets = (
                [below + np.vstack([0 * inside[0], (inside - below)[:-1]])],
                [np.diff(self._means, prepend=0)],
            )
            noises = [1 / counts + (np.max(self._table.rounding) / targets[0].clip(1e-9 * self._means[-1])) ** 2 / 6]
        self._sums, self._targets = (
            np.vstack(rows),
            np.log(np.concatenate(targets).clip(1e-6 * np.max(targets[-1], initial=1e-300))),
        )
        self._noise = np.concatenate(noises).clip(1e-5, 1)

    @staticmethod
    def _gaps(means: Floats, lower: Floats, upper: Floats) -> Floats:
        widths = upper - lower
        return np.asarray(
            np.clip(means - lower, _EDGE * np.where(np.isfinite(widths), widths, 0.01 * lower), (1 - _EDGE) * widths)
        )

    def _pooled(self, means: Floats) -> Floats:
        """By row of all classes' means: what the overall mean leaves for the others, above their lower bounds."""
        rest = self._table.overall_mean - np.nansum(means * self._table.shares, axis=1) - self._pool @ self._lower
        return np.asarray(np.maximum(rest, 1e-6 * self._table.overall_mean))

    def _linearised(self, eta: Floats) -> tuple[Floats, Floats]:
        """The derivatives of the log sums, and the targets that are linear in eta."""
        parts = self._sums * (self._lengths * np.exp(eta))
        slopes = parts / (totals := parts.sum(axis=1))[:, None]
        return slopes, self._targets - np.log(totals) + slopes @ eta

    def _fit(self) -> None:
        odds = self._odds
        own, gaps = np.abs(odds) / _XI_REACH, np.abs(odds[:, None] - odds)
        spread = own + np.expm1(-own)  # of an integrated Ornstein-Uhlenbeck process, from s = 0
        smooth = (_XI_SD * _XI_REACH) ** 2 * (
            spread[:, None] + spread - gaps / _XI_REACH - np.expm1(-gaps / _XI_REACH)
        ) + 25
        fading = special.expit(_FAR - odds) * (1 + _LOW_LUMPS * special.expit(-2 * (odds + 2)))
        lumps = np.outer(fading, fading) * np.exp(-gaps / _LUMP_REACH) + 1e-4 * np.eye(odds.size)
        trend = np.cumsum(np.interp(odds, _USUAL_AT, _USUAL_SLOPES) * np.diff(odds, prepend=odds[0]))
        self._centre = eta = trend + np.median(self._targets - np.log(self._sums @ (self._lengths * np.exp(trend))))
        self._roots = [np.linalg.cholesky(own + 1e-9 * np.eye(odds.size)) for own in (smooth, lumps)]
        self._chances = _LUMP_CHANCES
        for _ in range(2):  # the second time with the lumps that the table shows
            eta = self._mode(eta, smooth + _LUMPS[self._chances.argmax()] ** 2 * lumps)
            self._slopes, self._linear = self._linearised(eta)
            self._weigh_lumps(smooth @ self._slopes.T, lumps @ self._slopes.T)
        self._chances = (1 - _HIDDEN_LUMPS.sum()) * self._chances + _HIDDEN_LUMPS

    def _mode(self, eta: Floats, covariance: Floats) -> Floats:
        """By Gauss-Newton steps."""
        for _ in range(30):
            slopes, linear = self._linearised(eta)
            pull, surprise = covariance @ slopes.T, linear - slopes @ self._centre
            move = self._centre + pull @ np.linalg.solve(slopes @ pull + np.diag(self._noise), surprise) - eta
            eta = eta + move / max(1.0, largest := np.abs(move).max())
            if largest < 0.01:
                break
        return eta

    def _weigh_lumps(self, smooth: Floats, lumps: Floats) -> None:
        """From the two parts' covariances with the linear targets: each size's probability, and its regression."""
        surprise, self._gains, logs = self._linear - self._slopes @ self._centre, [], []
        for size in _LUMPS:
            covariance = self._slopes @ (pull := smooth + size**2 * lumps) + np.diag(self._noise)
            inverse = np.linalg.inv(covariance)
            self._gains.append(pull @ inverse)
            logs.append(-0.5 * (surprise @ inverse @ surprise + np.linalg.slogdet(covariance)[1]))
        self._chances = special.softmax(logs + np.log(_LUMP_CHANCES))

    def _steps(self, count: int, rng: np.random.Generator) -> Floats:
        sizes = rng.choice(_LUMPS.size, count, p=self._chances)
        smooth, lumps = (rng.standard_normal((count, self._odds.size)) @ root.T for root in self._roots)
        eta = self._centre + smooth + _LUMPS[sizes, None] * lumps
        misses = (
            self._linear + np.sqrt(self._noise) * rng.standard_normal((count, self._noise.size)) - eta @ self._slopes.T
        )
        for size in np.unique(sizes).tolist():
            eta[sizes == size] += misses[sizes == size] @ self._gains[size].T
        if self._is_open:
            first = min(max(int(self._odds.searchsorted(_FAR)), int(self._slices.starts[-2])), self._odds.size - 1)
            rises = np.minimum(np.diff(eta[:, first:]), MOST_FAR_XI * np.diff(self._odds[first:]))
            eta[:, first + 1 :] = eta[:, first, None] + np.cumsum(rises, axis=1)
        return np.asarray(self._lengths * np.exp(eta))

    def _bounds(self, steps: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Where the table has none, each divides the gap between two means as the draw's own curve does."""
        if self._has_bounds:
            return np.tile(self._lower, (len(steps), 1)), np.tile(self._upper, (len(steps), 1))
        below, whole = (
            np.add.reduceat(own, self._slices.starts[:-1], axis=1) for own in (steps * self._slices.weights, steps)
        )
        rest = (whole - below)[:, :-1]
        inner = means[:, :-1] + np.diff(means) * rest / (rest + below[:, 1:])
        return np.pad(inner, ((0, 0), (1, 0))), np.pad(inner, ((0, 0), (0, 1)), constant_values=np.inf)

    def _reweighting(self, households: Floats, count: int, rng: np.random.Generator) -> Floats:
        """By draw and slice: a factor with mean 1, and a variance of 1 over the slice's households.

        The richest few households move as one. Their factors are symmetric, or every median would be too low.
        """
        above = np.cumsum(households[::-1])[::-1]
        group = np.minimum(np.arange(above.size), np.sum(above >= _RICHEST) - 1).clip(0)
        sizes = np.bincount(group, households).clip(0.2)
        factors = rng.standard_gamma(sizes, (count, sizes.size)) / sizes
        shape = max(float(sizes[-1] - 1) / 2, 0.5)
        factors[:, -1] = 2 * rng.beta(shape, shape, count)
        return np.asarray(factors[:, group])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Tables of classes. Each has its own rounding error, and for a sample its own Bayesian bootstrap weights."""
        table, first, steps = self._table, self._table.bottom, self._steps(count, rng)
        every = table.means + table.rounding * (table.means > 0) * rng.uniform(-0.5, 0.5, (count, table.means.size))
        means = (
            every[:, first:]
            if self._has_bounds
            else np.sort(every[:, first:]) * (1 + 1e-6 * np.arange(self._means.size))
        )
        lower, upper = self._bounds(steps, means)
        out = np.zeros((count, ROWS, first + self._odds.size))
        out[:, SHARE] = shares = np.append(table.shares[:first], self._slices.shares)
        if math.isfinite(table.size):
            out[:, SHARE] *= self._reweighting(shares * table.size, count, rng)
        if table.share_rounding:
            errors = np.minimum(table.share_rounding / table.shares, 1) * rng.uniform(-0.5, 0.5, every.shape)
            out[:, SHARE] *= 1 + errors[:, np.append(np.arange(first), first + self._class)]
        out[:, SHARE] /= out[:, SHARE].sum(axis=1, keepdims=True)
        out[:, MEAN, :first] = table.means[:first]
        out[:, LOWER, :first], out[:, UPPER, :first] = table.lower[:first], table.upper[:first]
        pooled = self._pooled(every) if self._pool.any() else np.zeros(count)
        _fill_tables(
            self._slices, steps, lower, upper - lower, self._gaps(means, lower, upper), self._pool, pooled, out
        )
        return out
