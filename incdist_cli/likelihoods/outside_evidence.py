"""Population figures from other sources, each as a normal measurement of the model's own value."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.missing_rich.table import scratch_table, tabulate
from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.indicators.compiled import Formulas, apply_formulas, compile_formulas
from incdist_cli.indicators.definitions import Indicator
from incdist_cli.likelihoods.terms import Term, make_term
from incdist_cli.numerics.closures import unpack
from incdist_cli.numerics.pointers import scratch
from incdist_cli.numerics.special import LOG_ROOT_TAU
from incdist_cli.spec.sections import MOST_FIGURES


class Measured(Protocol):
    @property
    def indicator(self) -> Indicator: ...

    @property
    def value(self) -> float: ...

    @property
    def se(self) -> float: ...


class _Figures(NamedTuple):
    formulas: Formulas
    values: Floats
    errors: Floats


def _log_likelihood(packed: Any, model: Record) -> float:
    """The sum over figures of log N(value | the model's own value, se^2)."""
    figures, table, implied, found = unpack(packed), scratch_table(), scratch(MOST_FIGURES), 0.0
    apply_formulas(figures.formulas, model, False, table[: tabulate(model, False, table)], implied)
    for k in range(figures.values.size):
        found -= 0.5 * ((implied[k] - figures.values[k]) / figures.errors[k]) ** 2
        found -= math.log(figures.errors[k]) + LOG_ROOT_TAU
    return found


def evidence_term(figures: Sequence[Measured]) -> Term:
    values, errors = np.array([(figure.value, figure.se) for figure in figures]).T.copy()
    formulas = compile_formulas([figure.indicator for figure in figures])
    return make_term(_log_likelihood, _Figures(formulas, values, errors))


class _JointFigures(NamedTuple):
    formulas: Formulas
    logs: Floats
    whitening: Floats  # lower triangular
    log_constant: float


def _joint_log_likelihood(packed: Any, model: Record) -> float:
    """The log density of figures whose logarithms are jointly normal around those of the model's own values."""
    figures, table, implied = unpack(packed), scratch_table(), scratch(MOST_FIGURES)
    apply_formulas(figures.formulas, model, False, table[: tabulate(model, False, table)], implied)
    found = figures.log_constant
    for k in range(figures.logs.size):
        if not 0.0 < implied[k] < math.inf:
            return -math.inf
        implied[k], score = math.log(implied[k]) - figures.logs[k], 0.0
        for j in range(k + 1):
            score += figures.whitening[k, j] * implied[j]
        found -= 0.5 * score * score
    return float(found)


def joint_evidence_term(figures: Sequence[Measured], whitening: Floats) -> Term:
    """`whitening` turns the errors of the figures' logarithms into independent standard normal ones."""
    logs, formulas = np.log([one.value for one in figures]), compile_formulas([one.indicator for one in figures])
    log_constant = float(np.sum(np.log(np.diag(whitening)) - logs - LOG_ROOT_TAU))
    return make_term(_joint_log_likelihood, _JointFigures(formulas, logs, whitening, log_constant))


def implied_figures(model: IncomeModel, figures: Sequence[Measured], rows: Floats) -> Floats:
    """The model's own value of each figure, for each row of parameter values."""
    indicators = {str(place): figure.indicator for place, figure in enumerate(figures)}
    return np.column_stack(list(indicator_columns(model, rows, indicators).values()))
