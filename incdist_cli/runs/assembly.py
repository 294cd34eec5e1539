"""From a plan to its posterior: which likelihood goes with which data and sampler."""

import numpy as np

from incdist_cli.data.grouped import Classes
from incdist_cli.data.survey import Survey
from incdist_cli.errors import SpecError
from incdist_cli.indicators.of_sample import generalized_lorenz
from incdist_cli.posterior.lorenz_distance import Summary, summarise_classes
from incdist_cli.posterior.microdata import microdata_term
from incdist_cli.posterior.outside_evidence import evidence_term
from incdist_cli.posterior.posterior import Posterior
from incdist_cli.posterior.regions import regions_term
from incdist_cli.posterior.terms import Term
from incdist_cli.runs.plan import Plan
from incdist_cli.spec.sections import MOST_GROUPS

_CENTILES = 100


def data_term(data: Survey | Classes) -> Term | None:
    """None if these data have no likelihood."""
    if isinstance(data, Survey):
        return microdata_term(data.fitted_income, data.weight, data.bottom_code, data.top_code)
    return None


def _summary(data: Survey | Classes, groups: int | list[float] | None) -> Summary:
    """Each simulated sample has the data's effective size, and its classes end on whole rows."""
    if isinstance(data, Survey):
        if data.top_code or data.bottom_code:
            raise SpecError("sampler.method", "abc-am needs class means, which censoring hides. Use `auto`.")
        income, weight = data.fitted_income, data.weight
        ranks = np.array([*groups, 1]) if isinstance(groups, list) else np.linspace(0, 1, 1 + (groups or _CENTILES))
    else:
        if groups or data.counts.size > MOST_GROUPS:
            raise SpecError("sampler.groups", f"a table's own classes are the groups, up to {MOST_GROUPS} of them.")
        income, weight, ranks = data.means, data.counts, np.cumsum(data.counts) / data.counts.sum()
    size = round(weight.sum())
    ends = np.unique(np.round(ranks * size).astype(np.int64))
    ends = ends[ends > 0]
    return summarise_classes(ends, np.diff(generalized_lorenz(income, weight, ends / size), prepend=0))


def build_posterior(plan: Plan, own: Term | None) -> Posterior:
    """`own` is the `data_term` of the plan's data."""
    others = [evidence_term(figures)] if (figures := plan.spec.outside_evidence) else []
    if plan.regions and isinstance(plan.data, Survey):
        others.append(regions_term(plan.data.fitted_income, plan.regions))
    if plan.spec.sampler.method == "abc-am":
        return Posterior(plan.prior, others, _summary(plan.data, plan.spec.sampler.groups))
    if own is None:
        raise SpecError("sampler.method", "a table of class means has no exact likelihood. Use `abc-am`.")
    return Posterior(plan.prior, [own, *others])
