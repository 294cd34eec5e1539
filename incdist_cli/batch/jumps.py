"""Whether the gap between tax table and survey jumps from one wave to another, as it does at a change of method."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from incdist_cli.data.tables.tax_table import TaxFigure
from incdist_cli.likelihoods import table_drift
from incdist_cli.likelihoods.table_errors import depth_of
from incdist_cli.spec.batch import CarrySpec
from incdist_cli.store.contents import FitContents

_JUMP = 3.0  # standard deviations
_LEAST_STEP = 0.02  # the standard deviation of any figure's step, in logarithms
_HIGHEST_COMPARED = 0.99  # past this rank, a survey's figure is too rough to show a jump
_SAME_RANK = 0.35  # in -log(1 - rank)


class Gap(NamedTuple):
    figure: TaxFigure
    size: float  # the logarithm of the table's figure over the survey's
    se: float


class Jump(NamedTuple):
    score: float  # in standard deviations
    rank: float
    before: float  # the gap, as a share of the survey's figure
    after: float


def gaps_of(run: FitContents) -> list[Gap]:
    """Those of the figures that the survey measures well, from the run's tax_table.parquet."""
    return [
        Gap(
            TaxFigure(row["figure"], row["rank"], row["to"], row["table"]),
            math.log(row["table"] / row["survey"]),
            row["survey_se"] / row["survey"],
        )
        for row in run.tables["tax_table"].to_pylist()
        if (row["survey"] or 0) > 0 and row["survey_se"] is not None and 0.5 <= row["rank"] <= _HIGHEST_COMPARED + 1e-9
    ]


def _steps(first: list[Gap], last: list[Gap], usual_step: float) -> Iterator[Jump]:
    for before, after in itertools.product(first, last):
        depth = depth_of(after.figure)
        if before.figure.figure == after.figure.figure and abs(depth - depth_of(before.figure)) < _SAME_RANK:
            step = usual_step * float(table_drift.movement(np.array(depth)))
            score = abs(after.size - before.size) / math.hypot(step, _LEAST_STEP, before.se, after.se)
            yield Jump(score, after.figure.rank, math.expm1(before.size), math.expm1(after.size))


def find_jump(first: list[Gap], last: list[Gap], years: float, carry: CarrySpec) -> Jump | None:
    """The largest step between figures of the same kind and about the same rank, if it is far beyond the usual."""
    usual_step = math.sqrt(carry.drift**2 * abs(years) + 2 * carry.noise**2)
    largest = max(_steps(first, last, usual_step), default=None)
    return largest if largest and largest.score > _JUMP else None
