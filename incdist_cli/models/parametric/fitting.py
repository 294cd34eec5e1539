"""A family's posterior, its samplers, and the run that is made of their draws."""

import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.checks.tax import about_the_fit
from incdist_cli.data.dataset import Incomes
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.data.tables.classes import Classes
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, detail
from incdist_cli.indicators.definitions import INDICATORS, Indicator
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.indicators.of_sample import generalized_lorenz
from incdist_cli.inference.diagnostics import varies
from incdist_cli.inference.judge import Columns, Quantity, Sampled, Sampling, Stage, run_sampler
from incdist_cli.inference.samplers import SAMPLERS
from incdist_cli.inference.samplers.chains import Chains, Draws
from incdist_cli.inference.samplers.loop import GoodEnough
from incdist_cli.inference.summary import summarise
from incdist_cli.likelihoods.lorenz_distance import Summary, summarise_classes
from incdist_cli.likelihoods.of_data import data_term, other_terms
from incdist_cli.likelihoods.terms import Term
from incdist_cli.models.base import Fitting, Results
from incdist_cli.models.incomes import income_results, with_tax_results
from incdist_cli.models.parametric import cautions
from incdist_cli.models.parametric.estimators import quick_evidence
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.models.parametric.tax import fitted_tax_figures, tax_terms
from incdist_cli.models.plan import Plan
from incdist_cli.numerics.density import evaluate_all
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.store.record import BayesFactorRecord, ParameterRecord
from incdist_cli.store.tables import OBSERVED, UNCORRECTED

FamilyPlan = Plan[Incomes, JointPrior]

_CENTILES = 100

# A family alone is easy to sample, and is there only for comparison.
_BASELINE = {"draws": 1000, "warmup": 1500, "thin": 4, "max_steps": 200_000}

_NO_BASELINE = detail(
    "baseline_not_converged", "The fit without correction did not converge, so it is not shown for comparison."
)


def _summary(income: Floats, weight: Floats, ranks: Floats, size: int) -> Summary:
    ends = np.unique(np.round(ranks * size).astype(np.int64))
    ends = ends[ends > 0]
    return summarise_classes(ends, np.diff(generalized_lorenz(income, weight, ends / size), prepend=0))


@functools.singledispatch
def _abc_summary(data: Incomes, settings: SamplerSpec) -> Summary:
    """What each simulated sample is compared with. Its classes end on whole rows."""
    raise NotImplementedError(type(data))


@_abc_summary.register
def _of_rows(data: Survey, settings: SamplerSpec) -> Summary:
    if not data.shows_all:
        raise SpecError("sampler.method", "abc-am needs class means, which censoring hides. Use `auto`.")
    groups, size = settings.groups, data.income.size if settings.simulated_size == "rows" else round(data.weight.sum())
    ranks = np.array([*groups, 1]) if isinstance(groups, list) else np.linspace(0, 1, 1 + (groups or _CENTILES))
    return _summary(data.fitted_income, data.weight, ranks, size)


@_abc_summary.register
def _of_classes(data: Classes, settings: SamplerSpec) -> Summary:
    if settings.groups or not data.table.all_means:
        raise SpecError("sampler.method", "on a table, abc-am needs every class's mean, and takes no `groups`.")
    if settings.simulated_size:
        raise SpecError("sampler.simulated_size", "a table has no rows to count. Give `data.sample_size` instead.")
    income, weight = data.table.stand_ins()
    return _summary(income, weight, np.cumsum(weight) / weight.sum(), round(weight.sum()))


def outside_terms(plan: FamilyPlan) -> list[Term]:
    """Of outside evidence, regions and a tax table."""
    return [*other_terms(plan.spec, plan.data, plan.regions), *tax_terms(plan)]


def posterior_of(plan: FamilyPlan, own: Term, outside: list[Term]) -> Posterior:
    """`own` is the `data_term` of the plan's data, and `outside` are its `outside_terms`."""
    if plan.spec.sampler.method == "abc-am":
        return Posterior(plan.prior, outside, _abc_summary(plan.data, plan.spec.sampler))
    return Posterior(plan.prior, [own, *outside])


class PosteriorSampling(Sampling):
    def __init__(self, posterior: Posterior, indicators: Mapping[str, Indicator] = INDICATORS) -> None:
        self.posterior, self.indicators = posterior, indicators

    def draw(self, settings: SamplerSpec, chains: Chains, good_enough: GoodEnough) -> Draws:
        if self.posterior.dimension:
            return SAMPLERS[settings.method](self.posterior, settings, chains, good_enough)
        self.posterior.starts(1, chains.shared_rng)  # refuses values that make the data impossible
        return Draws(np.empty((settings.chains, settings.draws, 0)), 0, settings.thin, 1.0)

    def assess(self, points: Floats, chains: Chains) -> Iterator[Stage]:
        model, rows = self.posterior.model, np.array([self.posterior.values(chain) for chain in points])
        parameters = dict(zip(model.names, np.moveaxis(rows, 2, 0)))
        yield Stage(parameters, [Quantity(name, parameters[name]) for name in self.posterior.prior.free])

        def work(chain: int) -> Columns:
            columns = model.shown_values(rows[chain]) | model_indicators(model, rows[chain], False, self.indicators)
            if model.corrects:
                seen = model_indicators(model, rows[chain], True, self.indicators)
                columns |= {OBSERVED + name: values for name, values in seen.items()}
            return columns

        parts = chains.each("Computing indicators", work)
        found = {name: np.array([part[name] for part in parts]) for name in parts[0]}
        yield Stage(found, [Quantity(name, found[name]) for name in self.indicators if varies(found[name])])

    def goodness(self, draws: Draws, settings: SamplerSpec) -> Columns:
        if settings.method == "abc-am":
            return {} if draws.distances is None else {"distance": draws.distances}
        return {"log_likelihood": np.array([evaluate_all(self.posterior.density, own)[:, 1] for own in draws.points])}


class FamilyFitting(PosteriorSampling, Fitting):
    def __init__(self, plan: FamilyPlan) -> None:
        self._plan, self._own, self._outside = plan, data_term(plan.data), outside_terms(plan)
        super().__init__(posterior_of(plan, self._own, self._outside), plan.spec.all_indicators)

    def _without_blocks(self, chains: Chains, others: list[Term]) -> tuple[Posterior, Sampled] | None:
        """The same family and priors with no missing rich, by the exact likelihood."""
        spec, prior = self._plan.spec, self._plan.prior
        if not (prior.model.corrects and spec.missing_rich.baseline):
            return None
        plain = JointPrior(IncomeModel(prior.model.family), prior.stated, prior.finite_moment, prior.scale)
        settings = SamplerSpec.model_validate(_BASELINE | {"seed": spec.sampler.seed})
        chains = chains.beside(settings.chains, settings.seed, "Fitting without correction")
        try:
            posterior = Posterior(plain, [self._own, *others])
            return posterior, run_sampler(PosteriorSampling(posterior, self.indicators), settings, chains)
        except SpecError:  # the family's fixed values may meet `finite_moment` only with its top replaced
            return None

    def _bayes_factor(
        self, sampled: Sampled, baseline: tuple[Posterior, Sampled] | None, chains: Chains
    ) -> BayesFactorRecord | None:
        """Both sides must see the same data. ABC has no likelihood, and only a block can explain response rates."""
        plan = self._plan
        if plan.spec.sampler.method == "abc-am" or plan.regions or not sampled.converged:
            return None
        plain = self._without_blocks(chains, self._outside) if self._outside else baseline
        if not (plain and plain[1].converged):
            return None
        sides = (self.posterior, sampled), plain
        own, other = (quick_evidence(one, found.draws.points, plan.spec.sampler.seed) for one, found in sides)
        log, se = own.value - other.value, math.hypot(own.se, other.se)
        return BayesFactorRecord(log=log, se=se) if math.isfinite(log + se) else None

    def misfits(self, sampled: Sampled) -> list[Finding]:
        plan, model = self._plan, self._plan.prior.model
        return list(about_the_fit(plan.tax, fitted_tax_figures(plan, model, sampled.rows(model)))) if plan.tax else []

    def results(self, sampled: Sampled, chains: Chains) -> Results:
        plan, prior = self._plan, self._plan.prior
        overlaps = {name: cautions.prior_overlap(own, sampled.columns[name]) for name, own in prior.free.items()}
        warnings = [*cautions.about_model(sampled, plan, prior), *cautions.about_priors(sampled, prior, overlaps)]
        estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
        if baseline := self._without_blocks(chains, []):
            if baseline[1].converged:
                estimates += [summarise(UNCORRECTED + name, baseline[1].columns[name]) for name in self.indicators]
            else:
                warnings.append(_NO_BASELINE())
        parameters = {
            one.name: ParameterRecord(
                meaning=one.meaning, fixed=one.name in prior.fixed, prior_overlap=overlaps.get(one.name)
            )
            for one in prior.model.parameters
        }
        found = income_results(plan, prior.model, sampled, estimates, parameters, warnings)
        if factor := self._bayes_factor(sampled, baseline, chains):
            found = found._replace(record=found.record.model_copy(update={"bayes_factor": factor}))
        if plan.tax:
            rows, draws = sampled.rows(prior.model), sampled.spaced()
            return with_tax_results(found, plan, fitted_tax_figures(plan, prior.model, rows), draws)
        return found
