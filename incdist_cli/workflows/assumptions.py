"""The stage that fits a plan again under other assumptions: the spec's `sensitivity`, and an exact tax table."""

import dataclasses
from typing import Any, NamedTuple

import pyarrow as pa

from incdist_cli.checks.correction import about_absurdity, rise_in
from incdist_cli.findings import Finding, detail, material, may_be_quoted
from incdist_cli.inference.judge import run_sampler
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.inference.summary import Estimate, summarise
from incdist_cli.models.plan import AnyPlan
from incdist_cli.models.registry import kind_for
from incdist_cli.progress import Progress
from incdist_cli.spec.variants import SAME
from incdist_cli.workflows.result_tables import keyed_table

_NOT_QUOTABLE = (
    "The fit under the assumption '{name}' must not be quoted, since {cause}. The main figures are not affected."
)
_VARIANT_NOT_QUOTABLE = material("assumption_not_quotable", _NOT_QUOTABLE)
_SAME_NOT_QUOTABLE = detail("same_not_quotable", _NOT_QUOTABLE)


class Sensitivity(NamedTuple):
    tables: dict[str, Any]  # `sensitivity`, or none
    findings: list[Finding]


def assumptions_of(plan: AnyPlan) -> dict[str, AnyPlan]:
    """By name, the plans of all further fits."""
    if not (plan.tax and plan.tax.concept == "near"):
        return dict(plan.variants)
    return {SAME: dataclasses.replace(plan, tax=dataclasses.replace(plan.tax, concept=SAME))} | dict(plan.variants)


def _fit(name: str, plan: AnyPlan, jobs: int, progress: Progress) -> tuple[list[Estimate], str | None]:
    """Its indicators, and any cause for which they must not be quoted."""
    settings = plan.spec.sampler
    chains = Chains(settings.chains, settings.seed, jobs, lambda _, done: progress(f"Fitting under '{name}'", done))
    fitting = kind_for(plan.spec).fitting(plan)
    sampled = run_sampler(fitting, settings, chains)
    estimates = [summarise(indicator, sampled.columns[indicator]) for indicator in plan.spec.all_indicators]
    if not sampled.converged:
        return estimates, "it has not converged"
    if not may_be_quoted(True, about_absurdity(rise_in(sampled.columns))):
        return estimates, "its correction is absurdly large"
    return estimates, None if may_be_quoted(True, fitting.misfits(sampled)) else "it is far from its tax table"


def sensitivity(plan: AnyPlan, jobs: int, progress: Progress) -> Sensitivity:
    """Fit each of a plan's assumptions as a run of its own would, and keep its national indicators."""
    rows, quotable, findings = [], list[bool](), list[Finding]()
    for name, variant in assumptions_of(plan).items():
        estimates, cause = _fit(name, variant, jobs, progress)
        rows += [((name,), estimate) for estimate in estimates]
        quotable += [cause is None] * len(estimates)
        if cause:
            findings.append(
                (_VARIANT_NOT_QUOTABLE if name in plan.variants else _SAME_NOT_QUOTABLE)(name=name, cause=cause)
            )
        codes = {warning.code for warning in plan.data.warnings}
        findings += [one.concerning(f"Under '{name}'") for one in variant.data.warnings if one.code not in codes]
    if not rows:
        return Sensitivity({}, findings)
    table = keyed_table(rows, ["assumption"]).append_column("quotable", pa.array(quotable))
    return Sensitivity({"sensitivity": table}, findings)
