"""Indicators of several populations taken as one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.indicators.definitions import Indicators, Value, evaluate

# A population is read at these log odds of its ranks. Against log income they, and those of its Lorenz curve, are
# nearly straight lines, so the points between can be interpolated.
_ODDS = np.linspace(-13, 13, 521)
_GRID = 3000


class Member(NamedTuple):
    distribution: Distribution
    indicators: Indicators
    share: float  # of the pooled population
    price_level: float  # its incomes are divided by this


class Pooled:
    """The curves are interpolated, to about 1e-5. The mean and the other moments decompose exactly."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members, ranks = members, special.expit(_ODDS)
        self.shares = np.array([member.share for member in members])
        self.means = np.array([member.distribution.mean / member.price_level for member in members])
        self.mean = float(self.shares @ self.means)
        logs = [np.log(member.distribution.quantile(ranks) / member.price_level) for member in members]
        self.logs = np.interp(
            np.linspace(0, 1, _GRID), np.linspace(0, 1, len(logs) * ranks.size), np.sort(np.ravel(logs))
        )
        self.ranks, self.totals = np.zeros(_GRID), np.zeros(_GRID)
        for member, own, mean in zip(members, logs, self.means):
            self.ranks += member.share * special.expit(np.interp(self.logs, own, _ODDS))
            odds = special.logit(member.distribution.lorenz(ranks).clip(1e-300, 1 - 1e-16))
            self.totals += member.share * mean * special.expit(np.interp(self.logs, own, odds))
        self.totals /= self.mean

    def quantile(self, ranks: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(ranks, self.ranks, self.logs)))

    def lorenz(self, ranks: Floats) -> Floats:
        return np.interp(ranks, self.ranks, self.totals)

    def indicators(self) -> Indicators:
        return evaluate(PooledPopulation(self))


class PooledPopulation:
    def __init__(self, pool: Pooled) -> None:
        self._pool, self._members, self._shares = pool, pool.members, pool.shares
        self._relative = pool.means / pool.mean

    def mean(self) -> Value:
        return self._pool.mean

    def quantile(self, rank: Value) -> Value:
        return self._pool.quantile(rank)

    def national_median(self) -> Value:
        return self.quantile(0.5)

    def national_mean(self) -> Value:
        return self.mean() if math.isfinite(self.mean()) else math.nan

    def shortfall(self, line: Value, alpha: float) -> Value:
        own = [one.distribution.population.shortfall(line * one.price_level, alpha)[0] for one in self._members]
        return self._shares @ own

    def log_shortfall(self, line: Value) -> Value:
        return self._shares @ [
            one.distribution.population.log_shortfall(line * one.price_level)[0] for one in self._members
        ]

    def rank_of(self, income: Value) -> Value:
        return np.interp(math.log(income), self._pool.logs, self._pool.ranks)

    def median_below(self, income: Value) -> Value:
        return self.quantile(self.rank_of(income) / 2)

    def total_below(self, rank: float) -> Value:
        return self._pool.lorenz(np.array(rank)) if 0 < rank < 1 else rank

    total_up_to_quantile = total_below

    def gini(self) -> Value:
        return 1 - 2 * np.trapezoid(np.r_[0, self._pool.totals, 1], np.r_[0, self._pool.ranks, 1])

    def mean_log(self) -> Value:
        return self._shares @ (np.log(self._relative) - [member.indicators.mld for member in self._members])

    def mean_x_log(self) -> Value:
        within = np.array([member.indicators.theil for member in self._members])
        return self._shares @ (self._relative * (within + np.log(self._relative)))

    def power_mean(self, order: float) -> Value:
        if order == 0:
            return np.exp(self.mean_log())
        own = np.array([member.distribution.population.power_mean(order)[0] for member in self._members])
        return (self._shares @ (self._relative * own) ** order) ** (1 / order)

    def ratio(self, top: Value, bottom: Value) -> Value:
        return top / bottom
