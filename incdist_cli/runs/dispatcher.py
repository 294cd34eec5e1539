"""Fit a plan: hand its model and data to the kernels, and gather all that a run folder holds."""

import importlib.metadata
import platform
import time
from typing import Any

import numpy as np

from incdist_cli import __version__
from incdist_cli.errors import SpecError
from incdist_cli.indicators.definitions import NAMES
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.posterior.outside_evidence import implied_figures
from incdist_cli.posterior.posterior import Posterior
from incdist_cli.posterior.terms import Term
from incdist_cli.runs import cautions, sampler_cautions
from incdist_cli.runs.assembly import build_posterior, data_term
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


def _fit_baseline(plan: Plan, own: Term | None, jobs: int, progress: Progress) -> Sampled | None:
    """The same family and priors with no missing rich and no outside data, by the exact likelihood."""
    prior = plan.prior
    if not (own and prior.model.corrects and plan.spec.missing_rich.baseline):
        return None
    plain = JointPrior(IncomeModel(prior.model.family), prior.stated, prior.finite_moment, prior.scale)
    settings = SamplerSpec.model_validate(_BASELINE | {"seed": plan.spec.sampler.seed})
    chains = Chains(settings.chains, settings.seed, jobs, lambda _, done: progress("Fitting without correction", done))
    try:
        return sample_posterior(Posterior(plain, [own]), settings, chains)
    except SpecError:  # the family's fixed values may meet `finite_moment` only with its top replaced
        return None


def _describe_evidence(plan: Plan, sampled: Sampled) -> list[dict[str, Any]]:
    """Each outside figure, with the model's own value of it."""
    figures, model = plan.spec.outside_evidence, plan.prior.model
    if not figures:
        return []
    fitted = np.median(implied_figures(model, figures, sampled.rows(model)), axis=0)
    return [figure.model_dump(exclude_none=True) | {"fitted": value} for figure, value in zip(figures, fitted)]


def check_possible(plan: Plan) -> None:
    """Refuse priors and fixed values under which the data cannot have arisen."""
    build_posterior(plan, data_term(plan.data)).starts(1, np.random.default_rng(plan.spec.sampler.seed))


def fit(plan: Plan, jobs: int = 1, progress: Progress = silent, started: float | None = None) -> Run:
    """`started` is the `time.perf_counter()` from which the run's total time counts."""
    started = time.perf_counter() if started is None else started
    settings, prior = plan.spec.sampler, plan.prior
    own = data_term(plan.data)
    chains = Chains(settings.chains, settings.seed, jobs, progress)
    sampled = sample_posterior(build_posterior(plan, own), settings, chains)
    overlaps = {name: cautions.prior_overlap(marginal, sampled.columns[name]) for name, marginal in prior.free.items()}
    evidence = _describe_evidence(plan, sampled)
    warnings = [
        *sampler_cautions.about_sampling(sampled, settings),
        *plan.data.warnings,
        *cautions.about_model(sampled, plan),
        *cautions.about_evidence(evidence),
        *cautions.about_priors(sampled, prior, overlaps),
    ]
    estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
    if baseline := _fit_baseline(plan, own, jobs, progress):
        if baseline.converged:
            estimates += [summarise(UNCORRECTED + name, baseline.columns[name]) for name in NAMES]
        else:
            warnings.append("The fit without correction did not converge, so it is not shown for comparison.")

    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    facts = {
        "format_version": FORMAT_VERSION,
        "kind": "fit",
        "versions": {"incdist": __version__, "python": platform.python_version()} | versions,
        "data_hash": plan.data.digest,
        "data_description": plan.data.account,
        **plan.data.facts,
        "outside_evidence": evidence,
        "parameters": {
            p.name: {
                "meaning": p.meaning,
                "fixed": p.name in prior.fixed,
                "prior_overlap": overlaps.get(p.name),
            }
            for p in prior.model.parameters
        },
        "derived": prior.model.shown,
        "sampler": {
            "method": settings.method,
            "steps": sampled.draws.steps,
            "thin": sampled.draws.thin,
            "acceptance": sampled.draws.acceptance,
            **sampled.draws.details,
        },
        "converged": sampled.converged,
        "notices": plan.data.notices,
        "warnings": warnings,
        "seconds": {"sampling": sampled.seconds, "total": time.perf_counter() - started},
    }
    return Run(
        spec=dump_spec(plan.spec),
        facts=facts,
        draws=draws_table(sampled.columns | sampled.fit),
        summary=rows_table(Estimate._fields, estimates),
        diagnostics=rows_table(Diagnostic._fields, sampled.diagnostics),
    )
