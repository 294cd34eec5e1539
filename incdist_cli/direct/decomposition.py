"""Theil's index and the mean log deviation, split into a part within groups and a part between them."""

import functools
import math
from typing import Any

import numpy as np

from incdist_cli.arrays import Integers
from incdist_cli.direct.estimator import Figure
from incdist_cli.indicators.definitions import INDICATORS, Value


def _between(name: str, groups: Integers, p: Any) -> Value:
    """The index if everyone had their group's mean. With population shares w and income shares s, Theil's is
    sum(s log(s / w)), and the mean log deviation sum(w log(w / s))."""
    if math.isnan(INDICATORS[name].of(p)):
        return math.nan
    own, total = groups[p.rows], 0.0
    for group in np.unique(own):
        people, income = p.expectation(1.0 * (own == group)), p.expectation(p.income * (own == group)) / p.mean()
        if people > 0 and income > 0:
            total = total + (income * np.log(income / people) if name == "theil" else people * np.log(people / income))
    return total


def _within(name: str, groups: Integers, p: Any) -> Value:
    return INDICATORS[name].of(p) - _between(name, groups, p)


def parts_by(groups: Integers) -> dict[str, Figure]:
    """`groups` has each row's number."""
    return {
        f"{name}_{part}": functools.partial(function, name, groups)
        for name in ("theil", "mld")
        for part, function in (("within", _within), ("between", _between))
    }
