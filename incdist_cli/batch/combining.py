"""The tables over all of a batch's units."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.batch.units import Unit
from incdist_cli.findings import Finding
from incdist_cli.inference.summary import Estimate
from incdist_cli.store.output import Run
from incdist_cli.store.record import ChecksRecord, FindingRecord
from incdist_cli.store.tables import ASKED_FOR, CARRIED, NO_TABLE, TABLE, rows_table

_FACTS = {
    "converged": pa.bool_(),
    "n": pa.int64(),
    "sample_mean": pa.float64(),
    "sample_gini": pa.float64(),
    "seconds": pa.float64(),
    "error": pa.string(),
    "warnings": pa.string(),
    "notices": pa.string(),
    "fits_data": pa.bool_(),
    "prior_shift": pa.float64(),
    "leans_on_priors": pa.bool_(),
    "correction": pa.string(),
}

UNIT_TABLES = ("summary", *ASKED_FOR)  # all that a batch takes from a unit's run, beside its run.json

# Every name that a table of a batch has beside its keys.
COLUMNS = (
    "run",
    "status",
    "period",
    *_FACTS,
    *Estimate._fields,
    "from",
    "to",
    "rose",
    "members",
    "rank",
    "misfit",
    "shared",
    "last_dominates",
    "first_dominates",
)


class Outcome(NamedTuple):
    """The little that is kept in memory of each unit."""

    unit: Unit
    status: str  # fitted, skipped or failed
    facts: dict[str, Any]  # its cells in units.parquet
    summary: Any
    groups: Any = None
    findings: Sequence[Finding] = ()
    further: Mapping[str, Any] = {}  # its other tables of groups, incomes and sources


def _lines(messages: Sequence[str]) -> str:
    return "\n".join(message.replace("\n", " ") for message in messages)


def finished(unit: Unit, run: Run, status: str) -> Outcome:
    """What the batch's tables need of a unit's run. `status` says whether it was fitted or skipped."""
    record = run.record
    facts = {
        "converged": record.converged,
        "correction": unit.correction,
        "n": record.sample.n,
        "seconds": record.seconds.total,
        "sample_mean": record.sample.indicator("mean"),
        "sample_gini": None if record.sample.classes else record.sample.indicator("gini"),
        "warnings": _lines(record.warnings),
        "notices": _lines(record.notices),
    }
    if record.checks:
        facts |= record.checks.as_json()
    further = {name: run.tables[name] for name in ASKED_FOR if name in run.tables}
    return Outcome(unit, status, facts, run.summary, further.pop("groups", None), run.findings, further)


def key_columns(keys: Sequence[Mapping[str, str]], names: Sequence[str] | None = None) -> dict[str, Any]:
    """Integers where that loses nothing, as for years; otherwise text."""
    columns = {}
    for name in dict.fromkeys(name for key in keys for name in key) if names is None else names:
        values = pa.array([key.get(name) for key in keys], pa.string())
        whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value) for value in values.drop_null().to_pylist())
        columns[name] = values.cast(pa.int64()) if whole else values
    return columns


def _apart(key: str, taken: Sequence[str]) -> str:
    """A key called `group`, say, becomes `by_group` where that name is taken."""
    return f"by_{key}" if key in taken else key


def keyed(columns: Mapping[str, Any], tables: Sequence[Any]) -> Any:
    """Put tables one under the other, each with its own row of the `columns` before it. None stands for no rows."""
    rows = np.repeat(np.arange(len(tables)), [0 if table is None else len(table) for table in tables])
    whole = pa.concat_tables([table for table in tables if table is not None], promote_options="default")
    keys = {_apart(name, whole.column_names): pa.array(values).take(rows) for name, values in columns.items()}
    return pa.table(keys | dict(zip(whole.column_names, whole.combine_chunks())))


def units_table(outcomes: Sequence[Outcome], keys: Sequence[str]) -> Any:
    """units.parquet, which has a row for each unit. `keys` names the columns that tell them apart."""
    columns = key_columns([outcome.unit.key for outcome in outcomes], keys)
    columns |= {"run": [outcome.unit.name for outcome in outcomes], "status": [outcome.status for outcome in outcomes]}
    facts = {name: pa.array([outcome.facts.get(name) for outcome in outcomes], kind) for name, kind in _FACTS.items()}
    return pa.table(columns | facts)


def summary_table(outcomes: Sequence[Outcome], keys: Sequence[str]) -> Any:
    """summary.parquet: every unit's summary, with its keys before it and the results of its checks after it."""
    units = units_table(outcomes, keys)
    nothing = rows_table(Estimate._fields, [])
    columns = {name: units[name].combine_chunks() for name in (*keys, "run", "converged")}
    columns |= {name: units[name].combine_chunks() for name in ChecksRecord.model_fields}
    table = keyed(columns, [nothing if outcome.summary is None else outcome.summary for outcome in outcomes])
    return table.select(sorted(table.column_names, key=ChecksRecord.model_fields.__contains__))


def _of_units(name: str, outcomes: Sequence[Outcome], tables: Sequence[Any], keys: Sequence[str]) -> dict[str, Any]:
    """The units' `tables` as one, by its name. It is left out if they are all None."""
    if all(table is None for table in tables):
        return {}
    units = units_table([outcome for outcome, table in zip(outcomes, tables) if table is not None], keys)
    columns = {key: units[key].combine_chunks() for key in (*keys, "run", "converged")}
    return {name: keyed(columns, [table for table in tables if table is not None])}


def groups_table(outcomes: Sequence[Outcome], keys: Sequence[str]) -> dict[str, Any]:
    """groups.parquet by its name, or nothing if no unit has a breakdown."""
    return _of_units("groups", outcomes, [outcome.groups for outcome in outcomes], keys)


def further_tables(outcomes: Sequence[Outcome], keys: Sequence[str]) -> dict[str, Any]:
    """The units' other tables of groups, incomes and sources, each over all units, by name."""
    tables: dict[str, Any] = {}
    for name in ASKED_FOR:
        tables |= _of_units(name, outcomes, [outcome.further.get(name) for outcome in outcomes], keys)
    return tables


def findings_table(outcomes: Sequence[Outcome], keys: Sequence[str]) -> Any:
    """findings.parquet, which has a row for each warning and note of each unit."""
    entries = [finding.as_json() for outcome in outcomes for finding in outcome.findings]
    cells = {name: pa.array([entry[name] for entry in entries], pa.string()) for name in FindingRecord.model_fields}
    rows = np.repeat(np.arange(len(outcomes)), [len(outcome.findings) for outcome in outcomes])
    units = units_table(outcomes, keys).select([*keys, "run"]).take(rows)
    return pa.table({_apart(name, list(cells)): units[name] for name in units.column_names} | cells)


def with_corrections(table: Any, corrections: Mapping[str, str]) -> Any:
    """A table of units' rows, with each one's `correction` after `converged`, if any `corrections` are given."""
    names = table.column_names
    if not corrections or "converged" not in names or "correction" in names:
        return table
    values = pa.array(list(corrections.values())).take(pc.index_in(table["run"], pa.array(list(corrections))))
    return table.add_column(names.index("converged") + 1, "correction", values)


def weakest(corrections: Iterable[str]) -> str:
    """The `correction` of a change or a pool: `none` if any of its units has no table, and else `carried` if any is."""
    return min(corrections, key=(NO_TABLE, CARRIED, TABLE).index)
