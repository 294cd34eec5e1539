"""Fit a plan: hand its model and data to the kernels, and gather all that a run folder holds."""

import importlib.metadata
import math
import platform
import time
from typing import Any

import numpy as np

from incdist_cli import __version__
from incdist_cli.indicators.definitions import NAMES, Indicators
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.posterior.likelihood import Microdata, summarise_rows
from incdist_cli.posterior.posterior import Posterior
from incdist_cli.runs import cautions
from incdist_cli.runs.diagnostics import Diagnostic
from incdist_cli.runs.folder import FORMAT_VERSION, UNCORRECTED, Run, draws_table, rows_table
from incdist_cli.runs.plan import Plan
from incdist_cli.runs.sampling import Sampled, sample_posterior
from incdist_cli.runs.summary import Estimate, summarise
from incdist_cli.samplers.chains import Chains, Progress, silent
from incdist_cli.spec.loading import dump_spec
from incdist_cli.spec.sections import SamplerSpec

_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "pydantic", "arviz-stats")

# A family alone is easy to sample, and is there only for comparison.
_BASELINE = {"draws": 1000, "warmup": 1500, "thin": 4, "max_steps": 200_000}


def _fit_baseline(plan: Plan, data: Microdata, jobs: int, progress: Progress) -> Sampled | None:
    """The same family and priors with no missing rich."""
    prior = plan.prior
    if not (prior.model.corrects and plan.spec.missing_rich.baseline):
        return None
    plain = JointPrior(IncomeModel(prior.model.family), prior.stated, prior.finite_moment, prior.scale)
    settings = SamplerSpec.model_validate(_BASELINE | {"seed": plan.spec.sampler.seed})
    chains = Chains(settings.chains, settings.seed, jobs, lambda _, done: progress("Fitting without correction", done))
    return sample_posterior(Posterior(plain, data), settings, chains)


def _as_json(indicators: Indicators) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in indicators._asdict().items()}


def _describe_data(plan: Plan) -> dict[str, Any]:
    survey = plan.survey
    everyone = sample_indicators(survey.all_income, survey.all_weight)
    sizes = {
        "n": survey.income.size,
        "observations": survey.observations,
        "effective_n": survey.effective_size,
    }
    return {
        "data_hash": survey.digest,
        "data_description": survey.account,
        "sample": sizes | _as_json(plan.sample),
        "sample_all": {"n": survey.all_income.size} | _as_json(everyone),
        "left_out": survey.left_out,
    }


def check_possible(plan: Plan) -> None:
    """Refuse priors and fixed values under which the data cannot have arisen."""
    data = summarise_rows(plan.survey.fitted_income, plan.survey.weight)
    Posterior(plan.prior, data).starts(1, np.random.default_rng(plan.spec.sampler.seed))


def fit(plan: Plan, jobs: int = 1, progress: Progress = silent, started: float | None = None) -> Run:
    """`started` is the `time.perf_counter()` from which the run's total time counts."""
    started = time.perf_counter() if started is None else started
    settings, prior = plan.spec.sampler, plan.prior
    data = summarise_rows(plan.survey.fitted_income, plan.survey.weight)
    sampled = sample_posterior(Posterior(prior, data), settings, Chains(settings.chains, settings.seed, jobs, progress))
    overlaps = {name: cautions.prior_overlap(marginal, sampled.columns[name]) for name, marginal in prior.free.items()}
    warnings = [
        *cautions.not_converged(sampled, settings),
        *cautions.about_existence(sampled, prior),
        *cautions.about_size(sampled, plan),
        *cautions.about_heaps(sampled, plan),
        *cautions.about_fit(sampled, plan),
        *cautions.about_priors(sampled, prior, overlaps),
    ]
    estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
    if baseline := _fit_baseline(plan, data, jobs, progress):
        if baseline.converged:
            estimates += [summarise(UNCORRECTED + name, baseline.columns[name]) for name in NAMES]
        else:
            warnings.append("The fit without correction did not converge, so it is not shown for comparison.")

    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    facts = {
        "format_version": FORMAT_VERSION,
        "kind": "fit",
        "versions": {"incdist": __version__, "python": platform.python_version()} | versions,
        **_describe_data(plan),
        "parameters": {
            p.name: {
                "meaning": p.meaning,
                "fixed": p.name in prior.fixed,
                "prior_overlap": overlaps.get(p.name),
            }
            for p in prior.model.parameters
        },
        "sampler": {
            "method": settings.method,
            "steps": sampled.draws.steps,
            "thin": sampled.draws.thin,
            "acceptance": sampled.draws.acceptance,
        },
        "converged": sampled.converged,
        "notices": plan.survey.notices,
        "warnings": warnings,
        "seconds": {"sampling": sampled.seconds, "total": time.perf_counter() - started},
    }
    return Run(
        spec=dump_spec(plan.spec),
        facts=facts,
        draws=draws_table(sampled.columns | {"log_likelihood": sampled.log_likelihood}),
        summary=rows_table(Estimate._fields, estimates),
        diagnostics=rows_table(Diagnostic._fields, sampled.diagnostics),
    )
