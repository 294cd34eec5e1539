"""A sample's design, as all that a standard error needs of it.

An estimate is linearised: near the sample's weights it moves as a weighted total of one value for each row. A design
adds those values up by its own units, PSUs or replicates, and scales the totals so that their squares add up to the
variance.
"""

import abc
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from incdist_cli.arrays import Floats, Integers

_ROUGH_REPLICATES = 30
_GATHERING_COST = 25  # of picking out one row's replicate weights, over that of multiplying them in place
_RANKED_ROWS = 400  # enough to tell few degrees of freedom from many
_ROWS_IN_A_CLUSTER = 1.5  # at least, on average
_MOST_PSUS = 20_000  # for a whole curve, whose every point takes a pass over them


class Totals(Protocol):
    def __call__(self, start: int, values: Floats) -> Floats:
        """By unit, the weighted totals of the values of some rows in a run, from `start` on."""


class BandTotals(Protocol):
    def __call__(self, start: int, end: int) -> tuple[Floats, Floats]:
        """By unit, the weighted totals of 1 and of income over the rows from `start` to before `end`."""


class Design(abc.ABC):
    @abc.abstractmethod
    def totals(self, rows: Integers, weights: Floats) -> Totals:
        """For these rows, in this order. Totals are in shares of the `weights`' sum."""

    def band_totals(self, rows: Integers, weights: Floats, income: Floats) -> BandTotals:
        """The two `totals` that each point of a curve needs, for these rows and their incomes, in this order."""
        add_up = self.totals(rows, weights)
        return lambda start, end: (add_up(start, np.ones(end - start)), add_up(start, income[start:end]))

    @abc.abstractmethod
    def deviations(self, totals: Floats) -> Floats:
        """Their squares add up to the variance."""

    @abc.abstractmethod
    def freedom(self, rows: Integers) -> float:
        """The degrees of freedom of a variance that rests on these rows."""

    @abc.abstractmethod
    def resample(self, weights: Floats, rng: np.random.Generator) -> Floats:
        """Positive weights for all rows that differ from the given ones as another sample's would."""

    def coarse(self) -> "Design":
        """One with fewer units and nearly the same variances."""
        return self


@dataclass(frozen=True)
class Clusters(Design):
    """PSUs drawn with replacement within strata: the variance is the sum of n / (n - 1) (z - mean z)^2 in each."""

    psu: Integers  # of each row
    stratum: Integers  # of each PSU
    names: Callable[[], Any] | None = None  # gives Arrow texts, if PSUs have ids that another wave could share
    only_numbered: bool = False  # whether those are households' ids that may be no more than the rows' numbers

    @functools.cached_property
    def sizes(self) -> Integers:
        """PSUs in each stratum."""
        return np.bincount(self.stratum)

    @property
    def is_clustered(self) -> bool:
        """Whether its PSUs hold several rows, as a rule."""
        return self.psu.size >= _ROWS_IN_A_CLUSTER * self.stratum.size

    @functools.cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """A lone PSU is compared with the whole sample, whose mean total is 0."""
        sizes = self.sizes
        return np.where(sizes > 1, 1 / sizes, 0), np.sqrt(sizes / np.maximum(sizes - 1, 1))[self.stratum]

    def totals(self, rows: Integers, weights: Floats) -> Totals:
        psu, shares = self.psu[rows], weights / weights.sum()

        def add_up(start: int, values: Floats) -> Floats:
            part = slice(start, start + values.size)
            return np.asarray(np.bincount(psu[part], shares[part] * values, self.stratum.size), float)

        return add_up

    def deviations(self, totals: Floats) -> Floats:
        to_mean, scale = self._factors
        if to_mean.size == 1:
            return np.asarray((totals - totals.sum() * to_mean[0]) * scale)
        return np.asarray((totals - (np.bincount(self.stratum, totals) * to_mean)[self.stratum]) * scale)

    def freedom(self, rows: Integers) -> float:
        """PSUs less strata, where a stratum of one PSU counts as one."""
        present = np.bincount(self.stratum, np.bincount(self.psu[rows], minlength=self.stratum.size) > 0)
        return float(np.maximum(present - 1, present > 0).sum()) if present.sum() > 1 else 0.0

    def resample(self, weights: Floats, rng: np.random.Generator) -> Floats:
        """Dirichlet multipliers within each stratum, with the variance of Rao and Wu's bootstrap."""
        sizes = self.sizes[self.stratum]
        draws = rng.standard_gamma(np.where(sizes > 1, np.maximum(1 - 2 / sizes, 0.05), 1)) + 1e-100
        means = np.where(sizes > 1, np.bincount(self.stratum, draws)[self.stratum] / sizes, 1)
        return np.asarray(weights * (draws / means)[self.psu])

    def coarse(self) -> Design:
        """PSUs are joined at random within their strata, which keeps a variance unbiased."""
        if (count := self.stratum.size) <= _MOST_PSUS:
            return self
        groups = np.minimum(self.sizes, np.maximum(2, self.sizes * (_MOST_PSUS // 4) // count))
        shuffled = np.random.default_rng(0).permutation(count)
        shuffled, joined = shuffled[np.argsort(self.stratum[shuffled], kind="stable")], np.empty(count, np.int64)
        stratum = self.stratum[shuffled]
        joined[shuffled] = (np.cumsum(groups) - groups)[stratum] + np.arange(count) % groups[stratum]
        return _Joined(joined[self.psu], np.repeat(np.arange(groups.size), groups), members=np.bincount(joined))


@dataclass(frozen=True, kw_only=True)
class _Joined(Clusters):
    members: Integers  # PSUs in each unit, whose expected total grows with them

    @property
    def is_clustered(self) -> bool:
        return bool(self.psu.size >= _ROWS_IN_A_CLUSTER * self.members.sum())

    @functools.cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """Each unit's share of its stratum, and its scale."""
        shares = self.members / np.bincount(self.stratum, self.members)[self.stratum]
        kept = 1 - np.bincount(self.stratum, shares**2)[self.stratum]
        return np.where(kept > 0, shares, 0), 1 / np.sqrt(np.where(kept > 0, kept, 1))

    def deviations(self, totals: Floats) -> Floats:
        shares, scale = self._factors
        return np.asarray((totals - shares * np.bincount(self.stratum, totals)[self.stratum]) * scale)


@dataclass(frozen=True)
class Replicates(Design):
    """The variance is the sum over replicates of scale (estimate there - centre)^2."""

    weights: Floats  # a row a replicate
    scales: Floats
    about_mean: bool  # or the centre is the full sample's estimate
    is_jackknife: bool

    def totals(self, rows: Integers, weights: Floats) -> Totals:
        whole = weights.sum()

        def add_up(start: int, values: Floats) -> Floats:
            run = rows[start : start + values.size]
            if run.size * _GATHERING_COST <= self.weights.shape[1]:
                return np.asarray(self.weights[:, run] @ values / whole)
            spread = np.zeros(self.weights.shape[1])
            spread[run] = values
            return np.asarray(self.weights @ spread / whole)

        return add_up

    def band_totals(self, rows: Integers, weights: Floats, income: Floats) -> BandTotals:
        """A narrow band's weights are picked out once for both totals, and in the order in which they are stored."""
        whole, in_place = weights.sum(), super().band_totals(rows, weights, income)

        def add_up(start: int, end: int) -> tuple[Floats, Floats]:
            if (end - start) * _GATHERING_COST > self.weights.shape[1]:
                return in_place(start, end)
            places = start + np.argsort(rows[start:end])
            band = self.weights.take(rows[places], axis=1)
            return band.sum(axis=1) / whole, band @ income[places] / whole

        return add_up

    def deviations(self, totals: Floats) -> Floats:
        """`totals` may also be each replicate's estimate less the full sample's. One that has none is left out."""
        if (known := np.isfinite(totals)).sum() < 0.9 * totals.size:
            return np.full(totals.size, np.nan)
        centred = np.where(known, totals - (totals[known].mean() if self.about_mean else 0), 0)
        return np.asarray(centred * np.sqrt(self.scales / known.mean()))

    def few(self) -> "Replicates":
        """Enough of them for a rough error. A jackknife's are not alike, so it needs all."""
        if self.is_jackknife or (step := len(self.weights) // _ROUGH_REPLICATES) < 3:
            return self
        weights, scales = self.weights[::step].copy(), self.scales[::step]
        return Replicates(weights, scales * self.scales.sum() / scales.sum(), self.about_mean, False)

    def freedom(self, rows: Integers) -> float:
        """The number of independent ways in which the replicates move these rows against each other."""
        weights = self.weights[:, rows[:: -(-rows.size // _RANKED_ROWS)]]
        factors = weights / np.maximum(weights.mean(axis=0), 1e-300)
        moves = (factors - factors.mean(axis=1, keepdims=True)) * np.sqrt(self.scales)[:, None]
        products = moves.T @ moves if len(moves) > moves.shape[1] else moves @ moves.T  # the smaller: both will do
        # A row that is a PSU of its own has a move of size 1. Far smaller ones come from calibration.
        count = int(np.sum(np.linalg.eigvalsh(products) > 0.1))
        return float(min(count if count < _RANKED_ROWS // 4 else math.inf, len(self.weights) - 1))

    def resample(self, weights: Floats, rng: np.random.Generator) -> Floats:
        """A random sum of the replicates' departures has the design's covariance. Its exponential stays positive.

        The exponential keeps the variance if the sum is normal. A jackknife moves each row in only a few of its
        replicates, so there the factors must be normal themselves, and elsewhere signs will do.
        """
        count = len(self.weights)
        signs = (rng.standard_normal(count) if self.is_jackknife else rng.choice([-1.0, 1.0], count)) * np.sqrt(
            self.scales
        )
        departures = (signs @ self.weights - signs.sum() * weights) / np.where(weights > 0, weights, 1)
        return np.asarray(weights * np.exp(math.sqrt(math.log(2)) * departures.clip(-6, 6)))


class OneByOne(Clusters):
    """For the variance of a single row's value, as if rows were drawn one by one in proportion to their weights."""

    def totals(self, rows: Integers, weights: Floats) -> Totals:
        roots = np.sqrt(weights / weights.sum())
        add_up = super().totals(rows, roots)
        return lambda start, values: add_up(start, values) * roots.sum()

    def deviations(self, totals: Floats) -> Floats:
        return totals
