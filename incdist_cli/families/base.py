"""What a family of income distributions provides, and what follows from that for all of them.

Kernels work on log income, s. A family's module defines four plain functions of a `FAMILY` record:

    prepare(family)               fill in what follows from `values`; return whether that worked
    log_density(family, s)        the log density of log income, for `Lanes`
    log_tails(family, s)          log P(S <= s) and log P(S > s)
    shift(family, slot)           what to add to a parameter's logarithm (itself, if real) to make its
                                  sampling coordinate; it may use only the slots before `slot`
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba import types

from incdist_cli.arrays import Record
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import LANES, Lanes, fill, lane
from incdist_cli.numerics.pointers import ADDRESS, PAIR, address_of, caller, record_type
from incdist_cli.parameters import Parameter

FAMILY = np.dtype(
    [
        ("prepare", ADDRESS),
        ("log_density", ADDRESS),
        ("log_tails", ADDRESS),
        ("shift", ADDRESS),
        ("values", np.float64, 4),
        ("derived", np.float64, 4),  # the family's own constants
        ("centre", np.float64),  # of log income: near the mode
        ("spread", np.float64),  # of log income: near the standard deviation
        ("lower_index", np.float64),  # the moment of order r exists for -lower_index < r < upper_index
        ("upper_index", np.float64),
    ]
)
_SELF = record_type(FAMILY)
_SIGNATURES = {
    "prepare": types.boolean(_SELF),
    "log_density": LANES(_SELF, LANES),
    "log_tails": PAIR(_SELF, types.float64),
    "shift": types.float64(_SELF, types.int64),
}
_prepare, _log_density, _log_tails, _shift = map(caller, _SIGNATURES.values())


@dataclass(frozen=True)
class Family:
    """A named distribution. A special case shares its parent's kernels and pins some of their slots."""

    name: str
    parameters: tuple[Parameter, ...]  # in the order that users know
    slots: tuple[str, ...]  # the order of the record's `values`
    kernels: tuple[Callable[..., Any], ...]
    upper_index: str  # as a formula, for messages
    pinned: Mapping[str, float] = field(default_factory=dict)

    def install(self, record: Record) -> None:
        for function in self.kernels:
            record[function.__name__] = address_of(function, _SIGNATURES[function.__name__])
        for name, value in self.pinned.items():
            record["values"][self.slots.index(name)] = value


@kernel
def prepare(family: Record) -> bool:
    return bool(_prepare(family.prepare, (family,)))


@inlined
def log_density(family: Record, s: Lanes) -> Lanes:
    return _log_density(family.log_density, (family, s))


@kernel
def log_tails(family: Record, s: float) -> tuple[float, float]:
    below, above = _log_tails(family.log_tails, (family, s))
    return below, above


@kernel
def shift(family: Record, slot: int) -> float:
    return float(_shift(family.shift, (family, slot)))


@kernel
def log_density_at(family: Record, s: float) -> float:
    return lane(log_density(family, fill(s)), 0)


@kernel
def log_quantile(family: Record, below: float, above: float) -> float:
    """The log income with these two tail probabilities, which add to one. The smaller sets the precision.

    Newton's method on the log tail, which is concave in log income for all the families, inside a bracket.
    """
    if below <= 0.0 or above <= 0.0:
        return -math.inf if below <= 0.0 else math.inf
    lower = below < above
    target = math.log(min(below, above))
    low, high, s, reach = -math.inf, math.inf, family.centre, 2.0 * family.spread
    for _ in range(200):
        tails = log_tails(family, s)
        tail = tails[0] if lower else tails[1]
        gap = tail - target if lower else target - tail
        step = gap * math.exp(tail - log_density_at(family, s))
        if abs(gap) < 1e-8:  # the next gap would be its square
            return float(s - step)
        if gap > 0.0:
            high = s
        else:
            low = s
        if not abs(step) < reach:
            step, reach = math.copysign(reach, gap), 2.0 * reach
        s = s - step if low < s - step < high else 0.5 * (low + high)
    return float(s)
