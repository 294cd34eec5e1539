"""A batch's concepts of income, sources and groups, in tables with a row for each unit or each change."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow.compute as pc

from incdist_cli.report.direct import IN_POINTS, UNRELIABLE, with_error
from incdist_cli.report.document import Block, Heading, Table
from incdist_cli.report.places import CORRECTIONS
from incdist_cli.report.redistribution import RESTORED_MIX
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import DIRECT

_MOST_ROWS, _MOST_COLUMNS, _MOST_GROUPS = 400, 7, 28


class _View(NamedTuple):
    """One figure of one of the batch's tables."""

    table: str
    name: str
    unit: str
    title: str


_OF_CONCEPTS_AND_SOURCES = (
    _View("incomes", "gini", "index", "The Gini of each concept of income"),
    _View("incomes", "gini_change", "index", "The main income's Gini, less that of each concept"),
    _View("incomes", "poverty_rate", "share", "The poverty rate of each concept, at the main income's line"),
    _View("income_changes", "gini_change", "index", "Between waves: the change in that difference of Ginis"),
    _View("sources", "contribution", "index", "What each source adds to the Gini"),
    _View("sources", "kakwani", "index", "The Kakwani index of each source"),
    _View("source_changes", "contribution", "index", "Between waves: the change in what each source adds"),
)
_OF_GROUPS = (
    _View("groups", "poverty_rate", "share", "The poverty rate"),
    _View("groups", "gini", "index", "The Gini"),
    _View("group_changes", "poverty_rate", "share", "Between waves: the change in the poverty rate"),
    _View("group_changes", "gini", "index", "Between waves: the change in the Gini"),
)


def _tables(output: Output[BatchRecord], view: _View, prefix: str) -> Iterator[Table]:
    """A column for each concept, source or group. A breakdown's entries get a table each, and wide ones several."""
    if (table := output.tables.get(view.table)) is None:
        return
    names: Sequence[str] = table.column_names
    keys = [name for name in names[: names.index("converged")] if name != "run"]
    if is_marked := not prefix and "correction" in names:
        keys.append("correction")
    across = names[names.index("name") - 1]
    cells: dict[str, dict[str, dict[tuple[str, ...], str]]] = {}
    for row in table.filter(pc.equal(table["name"], prefix + view.name)).to_pylist():
        unit = tuple("" if row[key] is None else str(row[key]) for key in keys)
        unit = (*unit[:-1], CORRECTIONS[row["correction"]]) if is_marked else unit
        cell = with_error(row, view.unit, 1) if prefix or row["converged"] else "DO NOT QUOTE"
        cells.setdefault(row.get("by", ""), {}).setdefault(row[across], {})[unit] = cell
    for by, columns in cells.items():
        units = list(dict.fromkeys(unit for column in columns.values() for unit in column))
        title = view.title + f", by {by}" * bool(by) + (": the surveys' own" if prefix else ": corrected")
        for first in range(0, min(len(columns), _MOST_GROUPS), _MOST_COLUMNS):
            shown = list(columns)[first : first + _MOST_COLUMNS]
            rows = [[*unit, *(columns[label].get(unit, "") for label in shown)] for unit in units[:_MOST_ROWS]]
            notes = [f"Standard errors are in brackets. {view.table}.parquet has every figure."]
            notes += [f"These are the first {_MOST_ROWS} rows of {len(units):,}."] * (len(units) > _MOST_ROWS)
            notes += [f"Only the first {_MOST_GROUPS} of {len(columns):,} are shown."] * (len(columns) > _MOST_GROUPS)
            notes += [UNRELIABLE] * any(cell.endswith(" u") for row in rows for cell in row[len(keys) :])
            notes += [IN_POINTS] * ("to" in keys and view.unit == "share")
            notes += [RESTORED_MIX] * (not prefix)
            headings = [*keys[:-1], "Tax table"] if is_marked else keys
            yield Table(title + " (continued)" * bool(first), [*headings, *shown], rows, len(keys), notes, titled=True)


def further_sections(output: Output[BatchRecord]) -> Iterator[Block]:
    """The parts of a batch's report on what its spec asked for beyond the national figures."""
    of_incomes = [
        table for view in _OF_CONCEPTS_AND_SOURCES for side in (DIRECT, "") for table in _tables(output, view, side)
    ]
    of_groups = [table for view in _OF_GROUPS for table in _tables(output, view, DIRECT)]
    for heading, tables in (("Concepts and sources of income", of_incomes), ("Groups", of_groups)):
        if tables:
            yield Heading(heading)
            yield from tables
