"""A posterior in a few numbers."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats

INTERVAL = 0.95


class Estimate(NamedTuple):
    """NaN stands for a figure that does not exist."""

    name: str
    mean: float
    sd: float
    median: float
    hpd_low: float
    hpd_high: float
    undefined: float  # the share of draws for which the quantity does not exist
    mode: float


def half_sample_mode(ordered: Floats) -> float:
    """Keep the densest half until two values are left (Robertson and Cryer 1974)."""
    while ordered.size > 2:
        half = (ordered.size + 1) // 2
        first = int(np.argmin(ordered[half - 1 :] - ordered[: ordered.size - half + 1]))
        ordered = ordered[first : first + half]
    return float(ordered.mean())


def summarise(name: str, draws: Floats) -> Estimate:
    """A draw without a value is never dropped.

    An indicator ceases to exist at the top of its range, as the mean becomes infinite. So such draws count
    as the highest, and whatever depends on their value does not exist either.
    """
    ordered = np.sort(np.where(np.isfinite(draws), draws, np.inf), axis=None)
    size, finite = ordered.size, ordered[np.isfinite(ordered)]
    if finite.size == size and ordered[0] == ordered[-1]:
        value = float(ordered[0])
        return Estimate(name, value, 0.0, value, value, value, 0.0, value)
    mean, sd = (float(ordered.mean()), float(ordered.std(ddof=1))) if finite.size == size else (math.nan, math.nan)
    span = math.ceil(INTERVAL * size) - 1
    if finite.size > span:
        first = int(np.argmin(finite[span:] - finite[: finite.size - span]))
        ends = finite[first], finite[first + span]
    else:
        ends = ordered[size - 1 - span], math.inf
    mode = half_sample_mode(finite) if finite.size > size / 2 else math.nan
    median, low, high = (float(x) if math.isfinite(x) else math.nan for x in (np.median(ordered), *ends))
    return Estimate(name, mean, sd, median, low, high, 1 - finite.size / size, mode)
