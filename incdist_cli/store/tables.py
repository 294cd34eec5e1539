"""The shapes that a run's tables share, and checks that a table read from a folder has its shape."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats
from incdist_cli.errors import Damaged

# Before an indicator's name: as the model expects the survey to show it, and in the fit with no missing rich.
OBSERVED, UNCORRECTED = "observed_", "uncorrected_"

# And as the survey's own estimate: on all incomes, and on the rows that the model was fitted to.
DIRECT, SAMPLE = "direct_", "sample_"

# After an indicator's name: the main income's figure less another concept's. And how much the two ranks differ.
CHANGE, RERANKING = "_change", "reranking"
REST = "rest"  # the source that is whatever the others leave

# The columns of tax_errors.parquet: before a rank, the table's gap over the population; and the error of carrying.
GAP_AT, MOVE = "gap_at_", "carried_move"

# How a batch's unit is corrected with a tax table: with its own, with one that is borrowed from other waves, or not.
TABLE, CARRIED, NO_TABLE = "table", "carried", "none"

ESTIMATE = "name:text mean sd median hpd_low hpd_high undefined mode"
GROUP_KEYS = "by:text group:text observations"

# The tables that a survey's spec may ask for, each with its columns beside an estimate's.
ASKED_FOR = {
    "groups": GROUP_KEYS,
    "decomposition": "by:text",
    "group_differences": "by:text group:text other:text",
    "incomes": "income:text",
    "income_groups": f"income:text {GROUP_KEYS}",
    "sources": "source:text",
    "source_deciles": "source:text decile",
    "sensitivity": "assumption:text quotable:flag",
}

_TYPES = {"text": (pa.types.is_string, pa.types.is_large_string), "flag": (pa.types.is_boolean,)}


def _nan_as_null(values: Any) -> Any:
    return pa.array(values, pa.float64(), from_pandas=True)


def draws_table(columns: Mapping[str, Floats]) -> Any:
    """From arrays with a row a chain."""
    chain, draw = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    values = {name: _nan_as_null(column.ravel()) for name, column in columns.items()}
    counts = {"components": values["components"].cast(pa.int64())} if "components" in values else {}
    return pa.table({"chain": chain, "draw": draw} | values | counts)


def rows_table(fields: Sequence[str], rows: Sequence[Sequence[Any]], periods: Sequence[str | None] = ()) -> Any:
    """From rows of a name and then numbers."""
    keys = {
        "name": pa.array([row[0] for row in rows], pa.string()),
        "period": pa.array(periods or [None] * len(rows), pa.string()),
    }
    return pa.table(keys | {name: _nan_as_null([row[i] for row in rows]) for i, name in enumerate(fields) if i})


def with_misfit(table: Any, marks: Sequence[bool | None] = ()) -> Any:
    """`marks` are those of its first rows. Null stands for a row that was not checked."""
    return table.append_column("misfit", pa.array([*marks, *[None] * (len(table) - len(marks))], pa.bool_()))


def require_columns(tables: Mapping[str, Any], name: str, columns: str | Iterable[str]) -> None:
    """A column is given as `name:text`, `name:flag`, or by its name alone for numbers."""
    if name not in tables:
        raise Damaged(f"{name}.parquet is missing")
    schema = tables[name].schema
    for column, _, kind in (
        entry.partition(":") for entry in (columns.split() if isinstance(columns, str) else columns)
    ):
        if (place := schema.get_field_index(column)) < 0:
            raise Damaged(f"{name}.parquet has no column '{column}'")
        allowed = (pa.types.is_null, *_TYPES.get(kind, (pa.types.is_integer, pa.types.is_floating)))
        if not any(test(schema.types[place]) for test in allowed):
            raise Damaged(f"column '{column}' of {name}.parquet holds {schema.types[place]}")


def require_rows(tables: Mapping[str, Any], name: str, wanted: Iterable[object], column: str = "name") -> None:
    present = set(tables[name][column].to_pylist())
    if absent := [value for value in wanted if value not in present]:
        raise Damaged(f"{name}.parquet has no row for '{absent[0]}'")
