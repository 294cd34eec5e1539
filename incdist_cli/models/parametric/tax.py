"""A tax table as data for a family, which describes only the incomes that are high enough to fit."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.indicators.definitions import Indicator
from incdist_cli.likelihoods import table_errors
from incdist_cli.likelihoods.outside_evidence import evidence_term, implied_figures, joint_evidence_term
from incdist_cli.likelihoods.terms import Term
from incdist_cli.models.plan import AnyPlan
from incdist_cli.spec.sections import MOST_FIGURES


class _Figure(NamedTuple):
    indicator: Indicator
    value: float
    se: float


def _figures(plan: AnyPlan) -> dict[int, _Figure]:
    """By their places in the table. Its ranks count everybody, and the family's leave out the lowest incomes."""
    if not (table := plan.tax):
        return {}
    records = plan.data.records
    lacking = records.weight[records.known & ~plan.data.used].sum() / records.weight[records.known].sum()
    moved = enumerate(table.above(float(lacking)))
    return {place: _Figure(one.indicator, one.value, table.error * one.value) for place, one in moved if one}


def tax_terms(plan: AnyPlan) -> list[Term]:
    if (by_place := _figures(plan)) and plan.tax and plan.tax.concept != "same":
        places = list(by_place)[-MOST_FIGURES:]  # with shared errors, the lowest of so many would add next to nothing
        errors = table_errors.covariance(plan.tax)[np.ix_(places, places)]
        return [joint_evidence_term([by_place[place] for place in places], table_errors.whitening(errors))]
    figures = list(by_place.values())
    return [evidence_term(figures[first : first + MOST_FIGURES]) for first in range(0, len(figures), MOST_FIGURES)]


def fitted_tax_figures(plan: AnyPlan, model: IncomeModel, rows: Floats) -> Floats:
    """By row of parameter values and figure. One that the family does not reach is NaN."""
    assert plan.tax
    found = np.full((len(rows), len(plan.tax.figures)), np.nan)
    if figures := _figures(plan):
        found[:, list(figures)] = implied_figures(model, list(figures.values()), rows)
    return found
