"""A model's populations at many rows of values, as the indicators' formulas see them: each value is an array."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from incdist_cli.arrays import Floats
from incdist_cli.distributions import integrals
from incdist_cli.distributions.integrals import Tables, ask_each, power_means, read_curves, shortfalls, tabulate_rows
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.missing_rich.table import MOST_PIECES, PIECE
from incdist_cli.indicators.definitions import Indicator, Value
from incdist_cli.numerics.lanes import WIDTH

# With fewer below an income, a table cannot place their median.
FEWEST_BELOW = 1e-7

_PIECES_AT_ONCE = 4096  # 3 MB, which stay in the processor's cache while every indicator reads them


class _LogIncomes(NDArrayOperatorsMixin):
    """Quantiles stay logarithms through multiples and ratios, which are then exact and cannot overflow.

    In any other arithmetic they are amounts of money.
    """

    def __init__(self, logs: Floats, tables: Tables) -> None:
        self.logs, self._tables = logs, tables

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return ask_each(tuple(self._tables), integrals.EXP, self.logs) * self._tables.units

    def __array_ufunc__(self, function: Any, method: str, *terms: Any, **options: Any) -> Any:
        others = [term for term in terms if not isinstance(term, _LogIncomes)]
        if function is np.divide and not others:
            return ask_each(tuple(self._tables), integrals.EXP, terms[0].logs - terms[1].logs)
        if function is np.multiply and others and isinstance(others[0], float) and others[0] > 0:
            return _LogIncomes(self.logs + math.log(others[0]), self._tables)
        return getattr(function, method)(*map(np.asarray, terms), **options)


class ModelPopulations:
    def __init__(self, model: IncomeModel, rows: Floats, as_observed: bool, tables: Tables) -> None:
        self._model, self._rows, self._as_observed, self._tables = model, rows, as_observed, tables
        self._known: dict[tuple[int, object], Floats] = {}  # indicators ask the same things again and again

    def _ask(self, question: int, argument: Value = 0.0) -> Floats:
        key = question, argument if isinstance(argument, float) else np.asarray(argument).tobytes()
        if key not in self._known:
            self._known[key] = ask_each(tuple(self._tables), question, np.full(len(self._rows), argument, float))
        return self._known[key]

    def mean(self) -> Value:
        return self._ask(integrals.MEAN)

    def quantile(self, rank: Value) -> Value:
        return _LogIncomes(self._ask(integrals.LOG_QUANTILE, rank), self._tables)

    def national_median(self) -> Value:
        return self.quantile(0.5)

    def national_mean(self) -> Value:
        return np.where(np.isfinite(self.mean()), self.mean(), np.nan)

    def _logs(self, income: Value) -> Floats:
        return income.logs if isinstance(income, _LogIncomes) else np.log(income / self._tables.units)

    def rank_of(self, income: Value) -> Value:
        return self._ask(integrals.RANK_OF_LOG, self._logs(income))

    def shortfall(self, line: Value, alpha: float) -> Value:
        return shortfalls(tuple(self._tables), self._logs(line), float(alpha))

    def log_shortfall(self, line: Value) -> Value:
        return self.shortfall(line, 0.0)

    def curves(self, ranks: Floats) -> Floats:
        """Quantiles, the Lorenz curve and the generalized one, by row and by ascending rank. Every row is possible."""
        logs, totals = read_curves(tuple(self._tables), np.append(ranks, np.ones(WIDTH)), ranks.size)[..., : ranks.size]
        units, means = self._tables.units[:, None], self._tables.relative_means[:, None]
        return np.array([np.exp(logs) * units, totals / means, totals / means * (means * units)])

    def median_below(self, income: Value) -> Value:
        below = self.rank_of(income)
        return self.quantile(np.where(below > FEWEST_BELOW, 0.5 * below, np.nan))

    def total_below(self, rank: float) -> Value:
        return self._ask(integrals.TOTAL_BELOW, rank)

    total_up_to_quantile = total_below

    def gini(self) -> Value:
        return self._ask(integrals.GINI)

    def mean_log(self) -> Value:
        return self._ask(integrals.MEAN_LOG)

    def mean_x_log(self) -> Value:
        return self._ask(integrals.MEAN_X_LOG)

    def power_mean(self, order: float) -> Value:
        if order in integrals.TABULATED_ORDERS:
            return self._ask(integrals.POWER_MEAN, order)
        found = power_means(self._model.record, self._model.places, self._rows, self._as_observed, float(order))
        return found / self._tables.relative_means

    def ratio(self, top: Value, bottom: Value) -> Value:
        return top / bottom


def populations(model: IncomeModel, rows: Floats, as_observed: bool) -> Iterator[ModelPopulations]:
    """Some hundreds of rows at a time. They share their memory, so each is good only until the next is asked for."""
    rows = np.ascontiguousarray(rows, float)
    pieces = np.empty(min(len(rows) * MOST_PIECES, _PIECES_AT_ONCE), PIECE)
    while len(rows):
        most = min(len(rows), _PIECES_AT_ONCE)
        tables = Tables(pieces, np.empty(most + 1, np.int64), *np.full((3, most), np.nan))
        count = tabulate_rows(model.record, model.places, rows[:most], as_observed, tables)
        tables = Tables(pieces, tables.starts, *(own[:count] for own in tables[2:]))
        yield ModelPopulations(model, rows[:count], as_observed, tables)
        rows = rows[count:]


def indicator_columns(
    model: IncomeModel, rows: Floats, indicators: Mapping[str, Indicator], as_observed: bool = False
) -> dict[str, Floats]:
    """A column an indicator, for rows of parameter values. An infinite mean is `inf`; what needs it, NaN."""
    parts = [np.empty((len(indicators), 0))]
    with np.errstate(all="ignore"):
        for some in populations(model, rows, as_observed):
            parts.append(np.array([np.asarray(indicator.of(some)) for indicator in indicators.values()]))
    return dict(zip(indicators, np.concatenate(parts, axis=1)))
