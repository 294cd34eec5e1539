"""The indicators, in the order of every table. docs/indicators.md defines them."""

from typing import NamedTuple

POVERTY_LINE = 0.6  # of the median, as Eurostat has it


class Indicators(NamedTuple):
    """Shares and rates are fractions. NaN means that the indicator does not exist."""

    mean: float
    median: float
    gini: float
    theil: float
    mld: float
    atkinson_05: float
    atkinson_1: float
    atkinson_2: float
    s80_s20: float
    p90_p10: float
    palma: float
    top10_share: float
    top1_share: float
    top01_share: float
    poverty_rate: float
    poverty_gap: float


NAMES = Indicators._fields
