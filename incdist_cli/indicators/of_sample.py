"""Indicators of weighted incomes, by Eurostat's conventions where it has them."""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.indicators.definitions import NAMES, POVERTY_LINE, Indicators

_GROUPS = 30


def _quantile(income: Floats, running_weight: Floats, rank: float) -> float:
    """The first income past the rank, or the mean of two where the rank falls exactly between them."""
    wanted = rank * running_weight[-1]
    slack = 1e-11 * wanted  # so that rescaling the weights cannot change the answer
    ends = np.searchsorted(running_weight, [wanted - slack, wanted + slack])
    return float(income[np.minimum(ends, income.size - 1)].mean())


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom > 0 else math.nan


def _entropy_indices(relative: Floats, weight: Floats) -> dict[str, float]:
    """For incomes over their mean. Each index exists only if its power of the lowest income does."""
    indices = dict.fromkeys(("theil", "mld", "atkinson_05", "atkinson_1", "atkinson_2"), math.nan)
    if relative[0] >= 0:
        logs = np.log(np.where(relative > 0, relative, 1.0))
        indices["theil"] = float(np.sum(weight * relative * logs))
        indices["atkinson_05"] = float(1 - np.sum(weight * np.sqrt(relative)) ** 2)
        if relative[0] > 0:
            indices["mld"] = -float(np.sum(weight * logs))
            indices["atkinson_1"] = -math.expm1(-indices["mld"])
            indices["atkinson_2"] = float(1 - 1 / np.sum(weight / relative))
    return indices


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


def sample_indicators(income: Floats, weight: Floats) -> Indicators:
    """Incomes may be zero or negative; weights must be positive."""
    income, weight, ranks, lorenz = _sorted_curve(income, weight)
    mean = float(lorenz[-1])
    p10, p20, median, p80, p90 = (_quantile(income, ranks[1:], rank) for rank in (0.1, 0.2, 0.5, 0.8, 0.9))
    below_40, below_90, below_99, below_999 = np.interp([0.4, 0.9, 0.99, 0.999], ranks, lorenz)
    up_to_p20, up_to_p80 = lorenz[np.searchsorted(income, [p20, p80], side="right")]
    line = POVERTY_LINE * median
    poor = int(np.searchsorted(income, line))
    return Indicators(
        mean=mean,
        median=median,
        gini=1 - _ratio(np.sum(weight * (lorenz[1:] + lorenz[:-1])), mean),
        **_entropy_indices(income / (mean if mean > 0 else math.nan), weight),
        s80_s20=_ratio(mean - up_to_p80, up_to_p20),
        p90_p10=_ratio(p90, p10),
        palma=_ratio(mean - below_90, below_40),
        top10_share=1 - _ratio(below_90, mean),
        top1_share=1 - _ratio(below_99, mean),
        top01_share=1 - _ratio(below_999, mean),
        poverty_rate=float(ranks[poor]),
        poverty_gap=1 - _ratio(_quantile(income[:poor], ranks[1 : poor + 1], 0.5), line) if poor else math.nan,
    )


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
