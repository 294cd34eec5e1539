"""What a family of income distributions provides, and what follows from that for all of them.

Kernels work on log income, s. A family's module defines four plain functions of a `FAMILY` record:

    prepare(family)               fill in what follows from `values`; return whether that worked
    log_density(family, s)        the log density of log income, for `Lanes`
    tail(family, s)               the smaller tail there, or either, as a `signed_tail`
    shift(family, slot)           what to add to a parameter's logarithm (itself, if real) to make its
                                  sampling coordinate; it may use only the slots before `slot`
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numba import types

from incdist_cli.arrays import Record
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import LANES, WIDTH, Lanes, fill, lane, load, store, where
from incdist_cli.numerics.pointers import ADDRESS, address_of, caller, record_type, scratch
from incdist_cli.numerics.special import both_tails
from incdist_cli.parameters import Parameter
from incdist_cli.spec.sections import MOST_COMPONENTS

# Past this shape, log gamma functions lose the digits that a likelihood needs. No sample could tell such a
# distribution from its limit.
LARGEST_SHAPE = 1e6

MOST_MARKS = 2 * MOST_COMPONENTS

FAMILY = np.dtype(
    [
        ("prepare", ADDRESS),
        ("log_density", ADDRESS),
        ("tail", ADDRESS),
        ("shift", ADDRESS),
        ("size", np.int64),  # slots in use
        ("values", np.float64, 3 * MOST_COMPONENTS),
        ("derived", np.float64, 3 * MOST_COMPONENTS),  # the family's own constants
        ("mark_count", np.int64),
        ("marks", np.float64, MOST_MARKS),  # log incomes around features so narrow that they could be stepped over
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
    "tail": LANES(_SELF, LANES),
    "shift": types.float64(_SELF, types.int64),
}
_prepare, _log_density, _tail, _shift = map(caller, _SIGNATURES.values())


@dataclass(frozen=True)
class Family:
    """A named distribution. A special case shares its parent's kernels and pins some of their slots."""

    name: str
    parameters: tuple[Parameter, ...]  # in the order that users know
    slots: tuple[str, ...]  # the order of the record's `values`
    kernels: tuple[Callable[..., Any], ...]
    log_moment: Callable[..., float]  # of the order and the slots' values; for orders that exist
    upper_index: str = ""  # as a formula, for messages; empty if all moments exist
    requirement: str = ""  # what `prepare` insists on, for messages
    pinned: Mapping[str, float] = field(default_factory=dict)

    def special_case(self, name: str, upper_index: str = "", **given: float | Parameter) -> "Family":
        """Pin the parameters that are `given` a number, and describe anew those given a `Parameter`."""
        described = (given.get(parameter.name, parameter) for parameter in self.parameters)
        return replace(
            self,
            name=name,
            parameters=tuple(parameter for parameter in described if isinstance(parameter, Parameter)),
            upper_index=upper_index,
            pinned={slot: value for slot, value in given.items() if not isinstance(value, Parameter)},
        )

    def install(self, record: Record) -> None:
        for function in self.kernels:
            record[function.__name__] = address_of(function, _SIGNATURES[function.__name__])
        record["size"] = len(self.slots)
        for name, value in self.pinned.items():
            record["values"][self.slots.index(name)] = value


@kernel
def prepare(family: Record) -> bool:
    return bool(_prepare(family.prepare, (family,)))


@inlined
def log_density(family: Record, s: Lanes) -> Lanes:
    return _log_density(family.log_density, (family, s))


@inlined
def log_tails(family: Record, s: Lanes) -> tuple[Lanes, Lanes]:
    return both_tails(_tail(family.tail, (family, s)))


@inlined
def tails(family: Record, s: Lanes) -> tuple[Lanes, Lanes]:
    signed = _tail(family.tail, (family, s))
    known = exp(-abs(signed))
    return where(signed < 0.0, known, 1.0 - known), where(signed < 0.0, 1.0 - known, known)


@inlined
def cdf(family: Record, s: Lanes) -> Lanes:
    return tails(family, s)[0]


@kernel
def shift(family: Record, slot: int) -> float:
    return float(_shift(family.shift, (family, slot)))


@kernel
def log_density_at(family: Record, s: float) -> float:
    return lane(log_density(family, fill(s)), 0)


@kernel
def log_tails_at(family: Record, s: float) -> tuple[float, float]:
    below, above = log_tails(family, fill(s))
    return lane(below, 0), lane(above, 0)


@kernel
def log_median(family: Record) -> float:
    """Return the log median, by interpolating the distribution function near the centre where that is accurate.

    That takes one evaluation, a third of the cost of `log_quantile`, which serves in all other cases.
    """
    reach, ranks = 0.4 * family.spread, scratch(WIDTH)
    store(ranks, cdf(family, chebyshev.nodes(family.centre - reach, family.centre + reach)))
    if ranks[0] < 0.5 < ranks[-1] and chebyshev.interpolation_error(load(ranks)) < 1e-11:
        return float(family.centre + reach * lane(chebyshev.solve(ranks, fill(0.5)), 0))
    return log_quantile(family, 0.5, 0.5)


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
        tails = log_tails_at(family, s)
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
