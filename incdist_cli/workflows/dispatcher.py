"""Fit a plan: hand its model and data to the kernels, and gather all that a run folder holds."""

import time
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.checks import cautions
from incdist_cli.checks import sampling as sampler_cautions
from incdist_cli.data.aggregates import classes_table
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import SpecError
from incdist_cli.indicators.definitions import NAMES
from incdist_cli.inference.diagnostics import Diagnostic
from incdist_cli.inference.judge import Fitted, Sampled, sample_posterior
from incdist_cli.inference.samplers.chains import Chains, Progress, silent
from incdist_cli.inference.summary import Estimate, summarise
from incdist_cli.likelihoods.outside_evidence import implied_figures
from incdist_cli.likelihoods.terms import Term
from incdist_cli.models.mixture import kind as mixtures
from incdist_cli.models.mixture.prior import MEANINGS, MixturePrior
from incdist_cli.models.parametric.assembly import build_posterior, data_term
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.models.series.kind import fit_series
from incdist_cli.models.series.planning import SeriesPlan
from incdist_cli.spec.loading import dump_spec
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.store.folder import UNCORRECTED, Run, draws_table, provenance, rows_table
from incdist_cli.workflows.planning import Plan, build_model

# A family alone is easy to sample, and is there only for comparison.
_BASELINE = {"draws": 1000, "warmup": 1500, "thin": 4, "max_steps": 200_000}


class _Incomes(NamedTuple):
    """What differs between a single family and a mixture."""

    sampled: Sampled
    model: IncomeModel
    estimates: list[Estimate]
    parameters: dict[str, dict[str, Any]]
    warnings: list[str]
    tables: dict[str, Any]


def _fit_baseline(plan: Plan, prior: JointPrior, own: Term, jobs: int, progress: Progress) -> Sampled | None:
    """The same family and priors with no missing rich and no outside data, by the exact likelihood."""
    if not (prior.model.corrects and plan.spec.missing_rich.baseline):
        return None
    plain = JointPrior(IncomeModel(prior.model.family), prior.stated, prior.finite_moment, prior.scale)
    settings = SamplerSpec.model_validate(_BASELINE | {"seed": plan.spec.sampler.seed})
    chains = Chains(settings.chains, settings.seed, jobs, lambda _, done: progress("Fitting without correction", done))
    try:
        return sample_posterior(Posterior(plain, [own]), settings, chains)
    except SpecError:  # the family's fixed values may meet `finite_moment` only with its top replaced
        return None


def _fit_family(plan: Plan, prior: JointPrior, chains: Chains, jobs: int, progress: Progress) -> _Incomes:
    own = data_term(plan.data)
    sampled = sample_posterior(build_posterior(plan, own), plan.spec.sampler, chains)
    overlaps = {name: cautions.prior_overlap(marginal, sampled.columns[name]) for name, marginal in prior.free.items()}
    warnings = [*cautions.about_model(sampled, plan, prior), *cautions.about_priors(sampled, prior, overlaps)]
    estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
    if baseline := _fit_baseline(plan, prior, own, jobs, progress):
        if baseline.converged:
            estimates += [summarise(UNCORRECTED + name, baseline.columns[name]) for name in NAMES]
        else:
            warnings.append("The fit without correction did not converge, so it is not shown for comparison.")
    parameters = {
        p.name: {"meaning": p.meaning, "fixed": p.name in prior.fixed, "prior_overlap": overlaps.get(p.name)}
        for p in prior.model.parameters
    }
    return _Incomes(sampled, prior.model, estimates, parameters, warnings, {})


def _fit_mixture(plan: Plan, prior: MixturePrior, chains: Chains) -> _Incomes:
    """A component's own parameters are summed up here only if the number of components is fixed."""
    sampled, states = mixtures.sample_mixture(plan, chains)
    model = build_model(plan.spec, int(sampled.columns["components"].max()))
    meanings = {name: meaning for name, meaning in MEANINGS.items() if name in sampled.columns}
    if "components" in prior.fixed:
        meanings |= {parameter.name: parameter.meaning for parameter in model.parameters}
    estimates = [summarise(name, sampled.columns[name]) for name in (*meanings, *NAMES, *mixtures.THEIL_PARTS)]
    parameters = {
        name: {"meaning": meaning, "fixed": name in prior.fixed, "prior_overlap": None}
        for name, meaning in meanings.items()
    }
    warnings = list(cautions.about_mixture(sampled, plan, prior))
    return _Incomes(sampled, model, estimates, parameters, warnings, mixtures.mixture_tables(states, sampled.columns))


def _describe_evidence(plan: Plan, fitted: _Incomes) -> list[dict[str, Any]]:
    """Each outside figure, with the model's own value of it."""
    if not (figures := plan.spec.outside_evidence):
        return []
    rows = np.nan_to_num(fitted.sampled.rows(fitted.model))
    values = np.median(implied_figures(fitted.model, figures, rows), axis=0)
    return [figure.model_dump(exclude_none=True) | {"fitted": value} for figure, value in zip(figures, values)]


def _fit_incomes(plan: Plan, chains: Chains, jobs: int, progress: Progress) -> Fitted:
    if isinstance(plan.prior, JointPrior):
        fitted = _fit_family(plan, plan.prior, chains, jobs, progress)
    else:
        fitted = _fit_mixture(plan, plan.prior, chains)
    evidence = _describe_evidence(plan, fitted)
    facts = {"outside_evidence": evidence, "parameters": fitted.parameters, "derived": fitted.model.shown}
    tables = {
        "summary": rows_table(Estimate._fields, fitted.estimates),
        "diagnostics": rows_table(Diagnostic._fields, fitted.sampled.diagnostics),
        "classes": classes_table(plan.data),
    }
    return Fitted(fitted.sampled, tables | fitted.tables, facts, [*cautions.about_evidence(evidence), *fitted.warnings])


def check_possible(plan: Plan | SeriesPlan) -> None:
    """Refuse priors, fixed values and samplers under which the data cannot be fitted."""
    if isinstance(plan, SeriesPlan):
        return
    if isinstance(plan.prior, JointPrior):
        build_posterior(plan, data_term(plan.data)).starts(1, np.random.default_rng(plan.spec.sampler.seed))
    elif plan.spec.sampler.method != "auto":
        mixtures.latent_bounds(plan)


def fit(plan: Plan | SeriesPlan, jobs: int = 1, progress: Progress = silent, started: float | None = None) -> Run:
    """`started` is the `time.perf_counter()` from which the run's total time counts."""
    started = time.perf_counter() if started is None else started
    settings, data = plan.spec.sampler, plan.data
    chains = Chains(settings.chains, settings.seed, jobs, progress)
    fitted = fit_series(plan, chains) if isinstance(plan, SeriesPlan) else _fit_incomes(plan, chains, jobs, progress)
    sampled = fitted.sampled
    facts = {
        **provenance("fit"),
        "data_hash": data.digest,
        "outside_hash": plan.outside_digest,
        "data_description": data.account,
        "likelihood": data.likelihood,
        **data.facts,
        **fitted.facts,
        "sampler": {
            "method": settings.method,
            "steps": sampled.draws.steps,
            "thin": sampled.draws.thin,
            "acceptance": sampled.draws.acceptance,
            **sampled.draws.details,
        },
        "converged": sampled.converged,
        "notices": data.notices,
        "warnings": [*sampler_cautions.about_sampling(sampled, settings), *data.warnings, *fitted.warnings],
        "seconds": {"sampling": sampled.seconds, "total": time.perf_counter() - started},
    }
    return Run(dump_spec(plan.spec), facts, {"draws": draws_table(sampled.columns | sampled.fit)} | fitted.tables)
