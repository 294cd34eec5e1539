"""The stages that need a model: sample it, set it against the survey's own figures, and check it."""

from typing import Any, NamedTuple

from incdist_cli.checks.correction import about_absurdity, rise_in
from incdist_cli.checks.sampling import about_sampling
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.findings import Finding, Severity, coded
from incdist_cli.inference.judge import run_sampler
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.models.plan import AnyPlan
from incdist_cli.models.registry import kind_for
from incdist_cli.numerics.cache import once_for_the_cache
from incdist_cli.progress import Progress
from incdist_cli.store.contents import FittedModel
from incdist_cli.store.fits import IncomeFit
from incdist_cli.store.record import FitRecord, SamplerRecord, SecondsRecord
from incdist_cli.workflows.assumptions import sensitivity
from incdist_cli.workflows.describing import model_figures
from incdist_cli.workflows.own_figures import OwnFigures
from incdist_cli.workflows.restored import about_restoring
from incdist_cli.workflows.result_tables import result_tables


class Modelled(NamedTuple):
    """All that a run holds, but for its spec."""

    record: FitRecord
    tables: dict[str, Any]
    findings: list[Finding]


def _sample(plan: AnyPlan, of_data: FitRecord, jobs: int, progress: Progress) -> FittedModel:
    settings = plan.spec.sampler
    fitting, chains = kind_for(plan.spec).fitting(plan), Chains(settings.chains, settings.seed, jobs, progress)
    sampled = run_sampler(fitting, settings, chains)
    results, draws = fitting.results(sampled, chains), sampled.draws
    effort = {"method": settings.method, "steps": draws.steps, "thin": draws.thin, "acceptance": draws.acceptance}
    of_model = {key: value for key, value in results.record if key in results.record.model_fields_set}
    of_sampling = {
        "sampler": SamplerRecord.model_validate({**effort, **draws.details}),
        "converged": sampled.converged,
        "seconds": SecondsRecord(sampling=sampled.seconds, total=sampled.seconds),
    }
    findings = [
        *about_sampling(sampled, settings),
        *plan.data.findings,
        *coded(results.notices, Severity.NOTE),
        *coded(results.warnings, Severity.MATERIAL),
    ]
    tables = {**results.tables, "diagnostics": sampled.diagnostics_table}
    return FittedModel(plan.spec, of_data.model_copy(update=of_model | of_sampling), tables, findings)


def fit_model(plan: AnyPlan, of_data: FitRecord, own: OwnFigures | None, jobs: int, progress: Progress) -> Modelled:
    """Fit a plan's model, and check it.

    of_data: the record of a run on these data with no model.
    own: the survey's own figures, unless the data are a published table.
    """
    kind = kind_for(plan.spec)
    model = _sample(plan, of_data, jobs, progress)
    fit, tables, findings = kind.stored(model), dict(model.tables), list(model.findings)
    if isinstance(fit, IncomeFit):
        tables |= result_tables(own, model_figures(fit, plan.data, own))
        if fit.corrects and plan.spec.amounts and isinstance(plan.data, Survey):
            findings += about_restoring(plan.data)
        further = sensitivity(plan, jobs, progress)
        tables |= further.tables
        findings += [*about_absurdity(rise_in(fit.indicator_draws)), *further.findings]
    checks = kind.checks(fit)
    # The first fit of a kind is slow anyway, and then its first report need not be.
    once_for_the_cache(f"report-{type(kind).__name__}", fit.load_kernels)
    record = model.record.model_copy(update={"checks": checks.record})
    return Modelled(record, tables, [*findings, *checks.findings])
