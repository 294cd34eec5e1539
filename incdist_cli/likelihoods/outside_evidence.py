"""Population figures from other sources, each as a normal measurement of the model's own value."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.missing_rich.model import IncomeModel, assign
from incdist_cli.distributions.missing_rich.table import at_rank, has_mean, scratch_table, tabulate
from incdist_cli.indicators.definitions import NAMES
from incdist_cli.indicators.of_model import read_indicators
from incdist_cli.likelihoods.terms import Term, make_term
from incdist_cli.numerics.closures import unpack
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.pointers import local_copy, scratch
from incdist_cli.numerics.special import LOG_ROOT_TAU
from incdist_cli.spec.sections import MOST_FIGURES, FigureSpec

_THRESHOLD, _TOP_SHARE, _MEAN = -2, -1, NAMES.index("mean")


class _Figures(NamedTuple):
    kinds: Integers  # an indicator's position, or one of the two above
    ranks: Floats
    values: Floats
    errors: Floats


def _as_arrays(figures: Sequence[FigureSpec]) -> _Figures:
    kinds = [(*NAMES, "threshold", "top_share").index(figure.figure) for figure in figures]
    columns = np.array([(1 - (figure.top or 0), figure.value, figure.se) for figure in figures]).T.copy()
    return _Figures(np.array([kind if kind < len(NAMES) else kind - len(NAMES) - 2 for kind in kinds]), *columns)


@kernel
def _implied(model: Record, figures: _Figures, out: Floats) -> None:
    table = scratch_table()
    table = table[: tabulate(model, False, table)]
    mean, unit = table[-1].income_end if has_mean(model, False) else math.nan, math.exp(model.family.centre)
    for k in range(figures.kinds.size):
        kind = figures.kinds[k]
        if kind < 0:
            log_income, below = at_rank(table, figures.ranks[k])
            out[k] = unit * math.exp(log_income) if kind == _THRESHOLD else 1.0 - below / mean
        else:
            out[k] = unit * mean if kind == _MEAN else read_indicators(model, False, table)[kind]


def _log_likelihood(packed: Any, model: Record) -> float:
    figures, implied, found = unpack(packed), scratch(MOST_FIGURES), 0.0
    _implied(model, figures, implied)
    for k in range(figures.kinds.size):
        found -= 0.5 * ((implied[k] - figures.values[k]) / figures.errors[k]) ** 2
        found -= math.log(figures.errors[k]) + LOG_ROOT_TAU
    return found


def evidence_term(figures: Sequence[FigureSpec]) -> Term:
    return make_term(_log_likelihood, _as_arrays(figures))


@routine
def _implied_for_rows(template: Record, places: Record, figures: _Figures, rows: Floats) -> Floats:
    model, out = local_copy(template), np.full((len(rows), figures.kinds.size), math.nan)
    for i in range(len(rows)):
        if assign(model, places, rows[i]):
            _implied(model, figures, out[i])
    return out


def implied_figures(model: IncomeModel, figures: Sequence[FigureSpec], rows: Floats) -> Floats:
    """The model's own value of each figure, for each row of parameter values."""
    return _implied_for_rows(model.record, model.places, _as_arrays(figures), np.ascontiguousarray(rows))
