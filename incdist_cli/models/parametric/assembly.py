"""From a plan to its posterior: which likelihood goes with which data and sampler."""

import numpy as np

from incdist_cli.data.classes import Classes
from incdist_cli.data.survey import Survey
from incdist_cli.errors import SpecError
from incdist_cli.indicators.of_sample import generalized_lorenz
from incdist_cli.likelihoods.grouped import grouped_term
from incdist_cli.likelihoods.lorenz_distance import Summary, summarise_classes
from incdist_cli.likelihoods.microdata import microdata_term
from incdist_cli.likelihoods.outside_evidence import evidence_term
from incdist_cli.likelihoods.regions import regions_term
from incdist_cli.likelihoods.terms import Term
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.workflows.planning import Plan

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


def _summary(data: Survey | Classes, settings: SamplerSpec) -> Summary:
    """What each simulated sample is compared with. Its classes end on whole rows."""
    groups = settings.groups
    if isinstance(data, Survey):
        if data.top_code or data.bottom_code:
            raise SpecError("sampler.method", "abc-am needs class means, which censoring hides. Use `auto`.")
        income, weight = data.fitted_income, data.weight
        ranks = np.array([*groups, 1]) if isinstance(groups, list) else np.linspace(0, 1, 1 + (groups or _CENTILES))
    else:
        if groups or not data.table.all_means:
            raise SpecError("sampler.method", "on a table, abc-am needs every class's mean, and takes no `groups`.")
        if settings.simulated_size:
            raise SpecError("sampler.simulated_size", "a table has no rows to count. Give `data.sample_size` instead.")
        income, weight = data.table.stand_ins()
        ranks = np.cumsum(weight) / weight.sum()
    size = income.size if settings.simulated_size == "rows" else round(weight.sum())
    ends = np.unique(np.round(ranks * size).astype(np.int64))
    ends = ends[ends > 0]
    return summarise_classes(ends, np.diff(generalized_lorenz(income, weight, ends / size), prepend=0))


def build_posterior(plan: Plan, own: Term) -> Posterior:
    """For a single family. `own` is the `data_term` of the plan's data."""
    assert isinstance(plan.prior, JointPrior)
    if plan.spec.sampler.method == "abc-am":
        return Posterior(plan.prior, outside_terms(plan), _summary(plan.data, plan.spec.sampler))
    return Posterior(plan.prior, [own, *outside_terms(plan)])
