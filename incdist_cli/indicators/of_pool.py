"""Indicators of several populations taken as one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.indicators.definitions import POVERTY_LINE, Indicators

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
    """The curves are interpolated, to about 1e-5. The mean, Theil's and Atkinson's indices decompose exactly."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._members, ranks = members, special.expit(_ODDS)
        self._shares = np.array([member.share for member in members])
        self._means = np.array([member.distribution.mean / member.price_level for member in members])
        self.mean = float(self._shares @ self._means)
        logs = [np.log(member.distribution.quantile(ranks) / member.price_level) for member in members]
        self._logs = np.interp(
            np.linspace(0, 1, _GRID), np.linspace(0, 1, len(logs) * ranks.size), np.sort(np.ravel(logs))
        )
        self._ranks, self._lorenz = np.zeros(_GRID), np.zeros(_GRID)
        for member, own, mean in zip(members, logs, self._means):
            self._ranks += member.share * special.expit(np.interp(self._logs, own, _ODDS))
            odds = special.logit(member.distribution.lorenz(ranks).clip(1e-300, 1 - 1e-16))
            self._lorenz += member.share * mean * special.expit(np.interp(self._logs, own, odds))
        self._lorenz /= self.mean

    def quantile(self, ranks: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(ranks, self._ranks, self._logs)))

    def lorenz(self, ranks: Floats) -> Floats:
        return np.interp(ranks, self._ranks, self._lorenz)

    def indicators(self) -> Indicators:
        own = Indicators(*np.transpose([member.indicators for member in self._members]))
        shares, relative = self._shares, self._means / self.mean
        mld = float(shares @ (own.mld - np.log(relative)))
        p10, median, p90 = self.quantile(np.array([0.1, 0.5, 0.9]))
        l20, l40, l80, l90, l99, l999 = self.lorenz(np.array([0.2, 0.4, 0.8, 0.9, 0.99, 0.999]))
        poor = float(np.interp(math.log(POVERTY_LINE * median), self._logs, self._ranks))
        return Indicators(
            mean=self.mean,
            median=median,
            gini=float(1 - 2 * np.trapezoid(np.r_[0, self._lorenz, 1], np.r_[0, self._ranks, 1])),
            theil=float(shares @ (relative * (own.theil + np.log(relative)))),
            mld=mld,
            atkinson_05=float(1 - (shares @ np.sqrt(relative * (1 - own.atkinson_05))) ** 2),
            atkinson_1=-math.expm1(-mld),
            atkinson_2=float(1 - 1 / (shares @ (1 / (relative * (1 - own.atkinson_2))))),
            s80_s20=(1 - l80) / l20,
            p90_p10=p90 / p10,
            palma=(1 - l90) / l40,
            top10_share=1 - l90,
            top1_share=1 - l99,
            top01_share=1 - l999,
            poverty_rate=poor,
            poverty_gap=float(1 - self.quantile(np.array(poor / 2)) / (POVERTY_LINE * median)),
        )
