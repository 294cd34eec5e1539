"""From a plan to its posterior: which likelihood goes with which data and sampler."""

import numpy as np

from incdist_cli.data.classes import Classes
from incdist_cli.data.survey import Survey
from incdist_cli.errors import SpecError
from incdist_cli.indicators.of_sample import generalized_lorenz
from incdist_cli.posterior.grouped import grouped_term
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.posterior.lorenz_distance import Summary, summarise_classes
from incdist_cli.posterior.microdata import microdata_term
from incdist_cli.posterior.outside_evidence import evidence_term
from incdist_cli.posterior.posterior import Posterior
from incdist_cli.posterior.regions import regions_term
from incdist_cli.posterior.terms import Term
from incdist_cli.runs.plan import Plan

_CENTILES = 100


def data_term(data: Survey | Classes) -> Term:
    if isinstance(data, Survey):
        return microdata_term(data.fitted_income, data.weight, data.bottom_code, data.top_code)
    return grouped_term(data.table)


def outside_terms(plan: Plan) -> list[Term]:
    terms = [evidence_term(figures)] if (figures := plan.spec.outside_evidence) else []
    if plan.regions and isinstance(plan.data, Survey):
        terms.append(regions_term(plan.data.fitted_income, plan.regions))
    return terms


def _summary(data: Survey | Classes, groups: int | list[float] | None) -> Summary:
    """Each simulated sample has the data's effective size, and its classes end on whole rows."""
    if isinstance(data, Survey):
        if data.top_code or data.bottom_code:
            raise SpecError("sampler.method", "abc-am needs class means, which censoring hides. Use `auto`.")
        income, weight = data.fitted_income, data.weight
        ranks = np.array([*groups, 1]) if isinstance(groups, list) else np.linspace(0, 1, 1 + (groups or _CENTILES))
    else:
        if groups or not data.table.all_means:
            raise SpecError("sampler.method", "on a table, abc-am needs every class's mean, and takes no `groups`.")
        income, weight = data.table.stand_ins()
        ranks = np.cumsum(weight) / weight.sum()
    size = round(weight.sum())
    ends = np.unique(np.round(ranks * size).astype(np.int64))
    ends = ends[ends > 0]
    return summarise_classes(ends, np.diff(generalized_lorenz(income, weight, ends / size), prepend=0))


def build_posterior(plan: Plan, own: Term) -> Posterior:
    """For a single family. `own` is the `data_term` of the plan's data."""
    assert isinstance(plan.prior, JointPrior)
    if plan.spec.sampler.method == "abc-am":
        return Posterior(plan.prior, outside_terms(plan), _summary(plan.data, plan.spec.sampler.groups))
    return Posterior(plan.prior, [own, *outside_terms(plan)])
