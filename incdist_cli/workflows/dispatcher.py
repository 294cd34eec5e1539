"""Fit a plan, in stages: the survey's own figures, then a model and its checks if there is one, and then the run.

Each stage takes values, and returns tables and findings.
"""

import logging
import time
from typing import Any

import pyarrow as pa

from incdist_cli.data.dataset import Dataset
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.inference.diagnostics import Diagnostic
from incdist_cli.models.plan import AnyPlan
from incdist_cli.models.registry import kind_for
from incdist_cli.progress import Progress, silent
from incdist_cli.spec.loading import dump_spec
from incdist_cli.store.output import Run
from incdist_cli.store.record import (
    NO_SAMPLER,
    FitRecord,
    SamplerRecord,
    SecondsRecord,
    finding_keys,
    provenance,
    registered_indicators,
)
from incdist_cli.store.tables import rows_table
from incdist_cli.workflows.own_figures import own_figures
from incdist_cli.workflows.result_tables import result_tables

log = logging.getLogger("incdist")


def announce(data: Dataset, with_account: bool = True, with_warnings: bool = True) -> None:
    """Say what was read, and what the reader chose or noticed."""
    for line in data.account if with_account else ():
        log.info(line)
    for line in data.messages if with_warnings else data.messages[: len(data.notices)]:
        log.info(line)


def announce_later(run: Run, data: Dataset) -> None:
    """Give the notes that came up after the data were read."""
    for finding in run.notes:
        if finding not in data.notices:
            log.info(f"Note: {finding}")


def check_possible(plan: AnyPlan) -> None:
    """Refuse priors, fixed values and samplers under which the data cannot be fitted."""
    if plan.spec.model.traits.is_a_model:
        kind_for(plan.spec).check_possible(plan)
    for variant in plan.variants.values():
        check_possible(variant)


def _record_of_data(plan: AnyPlan) -> FitRecord:
    """What run.json says before any model is fitted."""
    data = plan.data
    return FitRecord(
        **provenance("fit", compiled=plan.spec.model.traits.is_a_model),
        **{key: value for key, value in data.record if key in data.record.model_fields_set},
        likelihood=data.likelihood,
        data_hash=data.digest,
        outside_hash=plan.outside_digest,
        data_description=data.account,
        indicators=registered_indicators(plan.spec.all_indicators),
        sampler=SamplerRecord(method=NO_SAMPLER, steps=0, thin=1, acceptance=0.0),
        converged=True,
        notices=[],
        warnings=[],
        seconds=SecondsRecord(sampling=0.0, total=0.0),
    )


def _no_draws() -> dict[str, Any]:
    """A run with no model has these tables too, with no rows, so that whatever reads runs can read it."""
    counts = pa.array([], pa.int64())
    return {"draws": pa.table({"chain": counts, "draw": counts}), "diagnostics": rows_table(Diagnostic._fields, [])}


def fit(
    plan: AnyPlan,
    jobs: int = 1,
    progress: Progress = silent,
    started: float | None = None,
    input_hash: str | None = None,
) -> Run:
    """Work out all that a run holds.

    started: the `time.perf_counter()` from which the run's total time counts.
    input_hash: what a batch knows this unit's data and spec by.
    """
    started = time.perf_counter() if started is None else started
    data, has_model = plan.data, plan.spec.model.traits.is_a_model
    record = _record_of_data(plan)
    own = own_figures(data, plan.spec) if isinstance(data, Survey) and data.records else None

    if has_model:
        from incdist_cli.workflows.model_stage import fit_model  # which imports numba

        record, tables, findings = fit_model(plan, record, own, jobs, progress)
    else:
        tables, findings = _no_draws() | result_tables(own, None), data.findings

    facts = record.as_json() | finding_keys([*findings, *(own.findings if own else ())])
    facts["seconds"]["total"] = time.perf_counter() - started
    facts["tables"] = list(tables)
    if own:
        facts["fragile"] = own.fragile
    if input_hash:
        facts["input_hash"] = input_hash
    return Run(dump_spec(plan.spec), facts, tables)
