"""The indicators' formulas as kernels, for a likelihood that needs their values at every step."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba import types
from numba.extending import models, overload_method, register_model

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions import integrals
from incdist_cli.distributions.integrals import TABULATED_ORDERS, Tabulated, ask, power_mean_of, scales_of
from incdist_cli.distributions.missing_rich.base import MODEL
from incdist_cli.distributions.missing_rich.table import PIECE
from incdist_cli.distributions.populations import FEWEST_BELOW
from incdist_cli.indicators.definitions import MOST_ARGUMENTS, Indicator
from incdist_cli.numerics.jit import OPTIONS, kernel
from incdist_cli.numerics.pointers import address_of, caller, record_type

Method = TypeVar("Method", bound=Callable[..., float])


class _Population(NamedTuple):
    table: Tabulated
    model: Record
    as_observed: int


class _WithMethods(types.NamedTuple):  # type: ignore[misc]
    """A `_Population` as a formula sees it. numba gives methods to a whole class of types, and other named tuples
    have fields of the same names."""


register_model(_WithMethods)(models.TupleModel)


def _method(function: Method) -> Method:
    """Give it this method of `definitions.Population`."""
    chooser = functools.wraps(function)(lambda *_: function)  # numba reads the parameters off it
    overload_method(_WithMethods, function.__name__[1:], jit_options=OPTIONS, strict=False)(chooser)
    return function


@_method
def _mean(p: Any) -> float:
    return ask(p.table, integrals.MEAN, 0.0)


@_method
def _quantile(p: Any, rank: float) -> float:
    return float(p.table.unit * math.exp(ask(p.table, integrals.LOG_QUANTILE, rank)))


@_method
def _national_median(p: Any) -> float:
    return float(p.quantile(0.5))


@_method
def _national_mean(p: Any) -> float:
    return float(p.table.unit * p.table.relative_mean)


@_method
def _shortfall(p: Any, line: float, alpha: float) -> float:
    return integrals.shortfall(p.table.pieces, math.log(line / p.table.unit), alpha) if line > 0.0 else math.nan


@_method
def _log_shortfall(p: Any, line: float) -> float:
    return float(p.shortfall(line, 0.0))


@_method
def _rank_of(p: Any, income: float) -> float:
    return ask(p.table, integrals.RANK_OF_LOG, math.log(income / p.table.unit)) if income > 0.0 else math.nan


@_method
def _median_below(p: Any, income: float) -> float:
    below = p.rank_of(income)
    return float(p.quantile(0.5 * below)) if below > FEWEST_BELOW else math.nan


@_method
def _total_below(p: Any, rank: float) -> float:
    return ask(p.table, integrals.TOTAL_BELOW, rank)


@_method
def _total_up_to_quantile(p: Any, rank: float) -> float:
    return float(p.total_below(rank))


@_method
def _gini(p: Any) -> float:
    return ask(p.table, integrals.GINI, 0.0)


@_method
def _mean_log(p: Any) -> float:
    return ask(p.table, integrals.MEAN_LOG, 0.0)


@_method
def _mean_x_log(p: Any) -> float:
    return ask(p.table, integrals.MEAN_X_LOG, 0.0)


@_method
def _power_mean(p: Any, order: float) -> float:
    if order in TABULATED_ORDERS:
        return ask(p.table, integrals.POWER_MEAN, order)
    return float(power_mean_of(p.model, bool(p.as_observed), order) / p.table.relative_mean)


@_method
def _ratio(p: Any, top: float, bottom: float) -> float:
    return top / bottom


_TABLE = types.NamedTuple((numba.from_dtype(PIECE)[::1], *[types.float64] * 3), Tabulated)
_FIELDS = _TABLE, record_type(MODEL), types.int64


def _signature(kind: Any, count: int) -> Any:
    return types.float64(kind(_FIELDS, _Population), *[types.float64] * count)


_call_0, _call_1, _call_2, _call_3, _call_4 = (
    caller(_signature(types.NamedTuple, k)) for k in range(MOST_ARGUMENTS + 1)
)


class Formulas(NamedTuple):
    """Each array has a row an indicator."""

    addresses: Integers
    counts: Integers  # of its arguments
    arguments: Floats


def compile_formulas(indicators: Sequence[Indicator]) -> Formulas:
    values = [indicator.values for indicator in indicators]
    addresses = [address_of(one.formula, _signature(_WithMethods, len(own))) for one, own in zip(indicators, values)]
    padded = [[*own, *[0.0] * (MOST_ARGUMENTS - len(own))] for own in values]
    return Formulas(np.array(addresses), np.array(list(map(len, values))), np.array(padded))


@kernel
def apply_formulas(formulas: Formulas, model: Record, as_observed: bool, pieces: Record, out: Floats) -> None:
    """For a model that has been tabulated in `pieces`."""
    unit, mean, lower_index = scales_of(model, as_observed, pieces)
    p = _Population(Tabulated(pieces, unit, mean, lower_index), model, int(as_observed))
    for k in range(formulas.addresses.size):
        address, count, x = formulas.addresses[k], formulas.counts[k], formulas.arguments[k]
        if count == 0:
            out[k] = _call_0(address, (p,))
        elif count == 1:
            out[k] = _call_1(address, (p, x[0]))
        elif count == 2:
            out[k] = _call_2(address, (p, x[0], x[1]))
        elif count == 3:
            out[k] = _call_3(address, (p, x[0], x[1], x[2]))
        else:
            out[k] = _call_4(address, (p, x[0], x[1], x[2], x[3]))
