"""A run on income shares in words and tables."""

from collections.abc import Iterator

import pyarrow.compute as pc
from rich.console import Console

from incdist_cli.report.document import Line, Row, Table
from incdist_cli.report.formats import interval, number, parameter_format
from incdist_cli.report.incomes import closing_lines
from incdist_cli.report.terminal import print_banner, print_blocks, print_warnings
from incdist_cli.store.folder import Run

_MOST_ROWS, _FIRST_ROWS = 24, 4
_GINI, _CHANGE = "{:.4f}".format, "{:+.4f}".format


def by_period(run: Run, name: str) -> dict[str | None, Row]:
    """The first row of each. Release 0.1 gave the forecasts of unnamed periods the labels of earlier ones."""
    rows: dict[str | None, Row] = {}
    for row in run.summary.filter(pc.equal(run.summary["name"], name)).to_pylist():
        rows.setdefault(row["period"], row)
    return rows


def last_period(run: Run) -> str | None:
    """The last that has data."""
    return list(by_period(run, "trapezoid_gini"))[-1]


def series_answer(run: Run) -> Iterator[Line]:
    period, rose = last_period(run), by_period(run, "gini_rose")
    last, trapezoid = by_period(run, "gini")[period], by_period(run, "trapezoid_gini")[period]["mean"]
    when = f" in {period}" if period else ""
    yield Line(f"Gini{when}: {number(last['median'], _GINI)} (95% interval {interval(last, _GINI)})", "answer")
    yield Line(f"against {_GINI(trapezoid)} by the trapezoid rule, which ignores inequality within classes", "beside")
    for periods, row in by_period(run, "gini_change").items():
        change = f"{number(row['median'], _CHANGE)} ({interval(row, _CHANGE)})"
        yield Line(f"Change, {periods}: {change}; it rose with probability {rose[periods]['mean']:.2f}")


def series_tables(run: Run, most: int | None = None) -> Iterator[Table]:
    trapezoids, rows, notes = by_period(run, "trapezoid_gini"), [], []
    for period, row in by_period(run, "gini").items():
        note = "forecast" if period in run.facts["forecast_periods"] else "filled in"
        trapezoid = _GINI(trapezoids[period]["mean"]) if period in trapezoids else note
        rows.append([str(period), number(row["median"], _GINI), interval(row, _GINI), trapezoid])
    if most and len(rows) > most:
        rows = [*rows[:_FIRST_ROWS], ["...", "", "", ""], *rows[_FIRST_ROWS - most :]]
        notes = ["summary.parquet has every period."]
    if len(rows) > 1:
        yield Table("The Gini by period", ["Period", "Gini", "95% interval", "Trapezoid"], rows, notes=notes)
    names, periods = set(run.draws.column_names) - {"gini"}, (None, last_period(run))
    rows = [
        [row["name"], parameter_format(row)(row["median"]), interval(row, parameter_format(row))]
        for row in run.summary.to_pylist()
        if row["name"] in names and row["period"] in periods
    ]
    yield Table("Parameters", ["", "Estimate", "95% interval"], rows)


def print_series(run: Run, console: Console) -> None:
    print_banner(run.facts, console)
    print_blocks([*series_answer(run), *series_tables(run, _MOST_ROWS), *closing_lines(run)], console)
    print_warnings(run.facts, console)
