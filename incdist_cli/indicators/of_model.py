"""Indicators of a model's population, or of what a survey would see of it."""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.missing_rich.model import IncomeModel, assign
from incdist_cli.distributions.missing_rich.quadrature import tail_indices
from incdist_cli.distributions.missing_rich.table import at_rank, has_mean, rank_of, scratch_table, tabulate
from incdist_cli.indicators.definitions import NAMES, POVERTY_LINE, Indicators
from incdist_cli.numerics.chebyshev import integral
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import load, sqrt
from incdist_cli.numerics.pointers import local_copy

# With fewer below the poverty line, the table cannot place their median.
_FEWEST_POOR = 1e-7


@kernel
def read_indicators(model: Record, as_observed: bool, table: Record) -> Indicators:
    mean_log = mean_root = mean_inverse = mean_x_log = mean_x_rank = 0.0
    for piece in table:
        density, income, log_income = load(piece.density), load(piece.income_density), load(piece.log_income)
        mean_log += integral(density * log_income)
        mean_root += integral(sqrt(density * income))
        mean_inverse += integral(exp(load(piece.log_density) - log_income))
        mean_x_log += integral(income * log_income)
        mean_x_rank += integral(income * load(piece.rank))
    finite, unit = has_mean(model, as_observed), math.exp(model.family.centre)
    mean = table[-1].income_end if finite else math.nan
    log_median = at_rank(table, 0.5)[0]
    log_line = log_median + math.log(POVERTY_LINE)
    poor = rank_of(table, log_line)
    log_p90, below_p90 = at_rank(table, 0.9)
    return Indicators(
        mean * unit if finite else math.inf,
        math.exp(log_median) * unit,
        2.0 * mean_x_rank / mean - 1.0,
        mean_x_log / mean - math.log(mean),
        math.log(mean) - mean_log,
        1.0 - mean_root**2 / mean,
        1.0 - math.exp(mean_log) / mean,
        1.0 - (1.0 / mean_inverse if tail_indices(model, as_observed)[0] > 1.0 else 0.0) / mean,
        (mean - at_rank(table, 0.8)[1]) / at_rank(table, 0.2)[1],
        math.exp(log_p90 - at_rank(table, 0.1)[0]),
        (mean - below_p90) / at_rank(table, 0.4)[1],
        1.0 - below_p90 / mean,
        1.0 - at_rank(table, 0.99)[1] / mean,
        1.0 - at_rank(table, 0.999)[1] / mean,
        poor,
        1.0 - math.exp(at_rank(table, 0.5 * poor)[0] - log_line) if poor > _FEWEST_POOR else math.nan,
    )


@routine
def _fill(template: Record, places: Record, rows: Floats, as_observed: bool, out: Floats) -> None:
    model, table = local_copy(template), scratch_table()
    for i in range(rows.shape[0]):
        if assign(model, places, rows[i]):
            values = read_indicators(model, as_observed, table[: tabulate(model, as_observed, table)])
            for k in range(len(values)):
                out[k, i] = values[k]


def model_indicators(model: IncomeModel, rows: Floats, as_observed: bool = False) -> dict[str, Floats]:
    """A column an indicator, for rows of parameter values. An infinite mean is `inf`; what needs it, NaN."""
    out = np.full((len(NAMES), len(rows)), np.nan)
    _fill(model.record, model.places, np.ascontiguousarray(rows), as_observed, out)
    return dict(zip(NAMES, out))
