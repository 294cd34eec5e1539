"""One unit of a batch, wherever it runs."""

import functools
import gc
import hashlib
import json
import time
from typing import Any, NamedTuple

import pyarrow as pa

from incdist_cli.batch.fingerprints import digest_of_json, digest_of_table
from incdist_cli.batch.units import Unit
from incdist_cli.data.silc.waves import PATH_KEYS
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.direct.design import Clusters
from incdist_cli.errors import InputError
from incdist_cli.io.table import Table, keeping
from incdist_cli.models.plan import AnyPlan
from incdist_cli.spec.idle_keys import about_idle_keys
from incdist_cli.spec.sections import Spec
from incdist_cli.store.output import Run
from incdist_cli.version import __version__
from incdist_cli.workflows import dispatcher
from incdist_cli.workflows.planning import make_plan

# Where the data lie is left out of every digest, so a project may move.
_PLACES: dict[str, Any] = {
    "output": True,
    "data": dict.fromkeys(("path", *PATH_KEYS.values()), True) | {"join": {"__all__": {"path"}}},
    "tax_table": {"path": True},
    "missing_rich": {"non_response": {"regions": {"path"}}},
}
# Once the data are read, their own digest tells which rows count.
_PLACES_AND_ROWS = _PLACES | {section: _PLACES[section] | {"where": True} for section in ("data", "tax_table")}
_NOT_FOR_FIT = dict.fromkeys(("about", "batch", "simulate", "compare", "study", "impute"), True)


class Task(NamedTuple):
    unit: Unit
    batch: str  # the same for all units of one command
    known: str | None = None  # the `input_hash` of the run that is already in its folder
    threads: int = 1


class Update(NamedTuple):
    """What comes of reading a unit's data."""

    run: Run | None  # None if the run that is there already is of the same data and spec
    sampled_ids: str  # a digest of the ids that pair it with other waves. Its changes depend on them, its run does not.


@functools.lru_cache(1)
def tables_of(batch: str) -> dict[object, Table]:
    """The files that this process has read for the latest batch."""
    return {}


def stated_inputs(spec: Spec) -> list[Any]:
    """All that a unit's run depends on apart from its files, as JSON. No data are read for it."""
    return [__version__, spec.model_dump(mode="json", exclude=_PLACES | {"about": True})]


def _input_hash(stated: Spec, plan: AnyPlan) -> str:
    """A run's findings count too: those on keys that its plan has lost, and warnings that come from other columns."""
    inputs = [__version__, plan.spec.model_dump(mode="json", exclude=_PLACES_AND_ROWS | _NOT_FOR_FIT)]
    inputs += [plan.data.identity, plan.outside_digest]
    inputs += [[variant.data.identity, variant.outside_digest] for variant in plan.variants.values()]
    inputs += [*about_idle_keys(stated), *(warning.code for warning in plan.data.warnings)]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def _sampled_ids(plan: AnyPlan) -> str:
    design = plan.data.records.design.design if isinstance(plan.data, Survey) and plan.data.records else None
    if not (isinstance(design, Clusters) and design.names):
        return ""
    return digest_of_json([digest_of_table(pa.table({"id": design.names()})), bool(design.only_numbered)])


def _plan(task: Task) -> AnyPlan:
    if task.unit.fault:
        raise InputError(task.unit.fault)
    data = task.unit.spec.data
    with keeping(tables_of(task.batch) if data and data.group else {}):
        return make_plan(task.unit.spec)


def check_unit(task: Task) -> list[str]:
    """Read a unit's inputs and check them, and return the lines that a dry run says of it."""
    borrowing = []
    if task.unit.lacks_table:
        from incdist_cli.batch.carrying import without_table  # which imports numba

        task = task._replace(unit=without_table(task.unit))
        borrowing = ["It has no tax table, and will borrow from the waves of its series that have one."]
    with task.unit.origin.locating():
        plan = _plan(task)
        dispatcher.check_possible(plan)
    return [*plan.data.account, *borrowing, *plan.data.extremes, *plan.data.messages]


def update_unit(task: Task) -> Update:
    """Read a unit's inputs, and fit it unless they are those that `task.known` stands for."""
    gc.collect(0)  # the last unit's priors and kernels refer to themselves, and the command collects seldom
    started = time.perf_counter()
    with task.unit.origin.locating():
        plan = _plan(task)
        inputs = _input_hash(task.unit.spec, plan)
        run = None if inputs == task.known else dispatcher.fit(plan, task.threads, started=started, input_hash=inputs)
    return Update(run, _sampled_ids(plan))


def fit_unit(task: Task) -> Run | None:
    """A unit's new run, or None if the run that is there already is of the same data and spec."""
    return update_unit(task).run
