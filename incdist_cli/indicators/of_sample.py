"""Indicators of weighted incomes, by Eurostat's conventions where it has them."""

import functools
import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.indicators.definitions import NAMES, Indicators, evaluate

_GROUPS = 30


def _quantile(income: Floats, running_weight: Floats, rank: float) -> float:
    """The first income past the rank, or the mean of two where the rank falls exactly between them."""
    wanted = rank * running_weight[-1]
    slack = 1e-11 * wanted  # so that rescaling the weights cannot change the answer
    ends = np.searchsorted(running_weight, [wanted - slack, wanted + slack])
    return float(income[np.minimum(ends, income.size - 1)].mean())


def _sorted_curve(income: Floats, weight: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Sorted incomes, their weights as shares, and the corners of the generalized Lorenz curve from (0, 0)."""
    order = np.argsort(income)
    income, weight = income[order], weight[order] / weight.sum()
    return (
        income,
        weight,
        np.concatenate([[0.0], np.cumsum(weight)]),
        np.concatenate([[0.0], np.cumsum(weight * income)]),
    )


class SamplePopulation:
    """Incomes may be zero or negative; weights must be positive."""

    def __init__(self, income: Floats, weight: Floats) -> None:
        self._income, self._weight, self._ranks, self._totals = _sorted_curve(income, weight)

    @functools.cached_property
    def _relative(self) -> Floats:
        return self._income / (self.mean() if self.mean() > 0 else math.nan)

    @functools.cached_property
    def _logs(self) -> Floats:
        """With 0 for an income of zero, since x log x vanishes there."""
        return np.log(np.where(self._relative > 0, self._relative, 1.0))

    def _mean_of(self, values: Floats) -> float:
        return float(np.sum(self._weight * values))

    def mean(self) -> float:
        return float(self._totals[-1])

    def quantile(self, rank: float) -> float:
        return _quantile(self._income, self._ranks[1:], rank)

    def rank_of(self, income: float) -> float:
        return float(self._ranks[np.searchsorted(self._income, income)])

    def median_below(self, income: float) -> float:
        count = int(np.searchsorted(self._income, income))
        return _quantile(self._income[:count], self._ranks[1 : count + 1], 0.5) if count else math.nan

    def total_below(self, rank: float) -> float:
        return self.mean() if rank == 1 else float(np.interp(rank, self._ranks, self._totals))

    def total_up_to_quantile(self, rank: float) -> float:
        return float(self._totals[np.searchsorted(self._income, self.quantile(rank), side="right")])

    def gini(self) -> float:
        return 1 - self.ratio(self._mean_of(self._totals[1:] + self._totals[:-1]), self.mean())

    def mean_log(self) -> float:
        return self._mean_of(self._logs) if self._relative[0] > 0 else math.nan

    def mean_x_log(self) -> float:
        return self._mean_of(self._relative * self._logs) if self._relative[0] >= 0 else math.nan

    def power_mean(self, order: float) -> float:
        """It exists only if that power of the lowest income does."""
        if order == 0:
            return math.exp(self.mean_log())
        if self._relative[0] > 0 or (self._relative[0] == 0 and order > 0):
            return float(self._mean_of(self._relative**order) ** (1 / order))
        return math.nan

    def ratio(self, top: float, bottom: float) -> float:
        return top / bottom if bottom > 0 else math.nan


def sample_indicators(income: Floats, weight: Floats) -> Indicators:
    return evaluate(SamplePopulation(income, weight))


def sample_standard_errors(income: Floats, weight: Floats) -> dict[str, float]:
    """Rough, by the method of random groups. Equal incomes stay together, since they may be one household's."""
    if income.size < 10 * _GROUPS:
        return dict.fromkeys(NAMES, math.nan)
    distinct, unit = np.unique(income, return_inverse=True)
    unit = unit if distinct.size >= 10 * _GROUPS else np.arange(income.size)  # heaps, not households
    group = np.random.default_rng(0).permutation(unit.max() + 1)[unit] % _GROUPS
    parts = np.array([sample_indicators(income[group == k], weight[group == k]) for k in range(_GROUPS)])
    return dict(zip(NAMES, parts.std(axis=0, ddof=1) / math.sqrt(_GROUPS)))


def generalized_lorenz(income: Floats, weight: Floats, ranks: Floats) -> Floats:
    _, _, own_ranks, lorenz = _sorted_curve(income, weight)
    return np.interp(ranks, own_ranks, lorenz)


def mean_excess(income: Floats, weight: Floats, rank: float) -> float:
    """How far incomes past a rank lie above the one at that rank, on average."""
    income, _, ranks, lorenz = _sorted_curve(income, weight)
    excess = (lorenz[-1] - np.interp(rank, ranks, lorenz)) / (1 - rank) - _quantile(income, ranks[1:], rank)
    return float(excess) if excess > 1e-9 * lorenz[-1] else 0.0
