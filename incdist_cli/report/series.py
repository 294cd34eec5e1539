"""A run on income shares as text."""

from rich.console import Console

from incdist_cli.report.formats import interval, number, parameter_format
from incdist_cli.report.terminal import convergence, new_table, print_banner, print_warnings
from incdist_cli.runs.folder import Run

_MOST_ROWS = 24
_GINI, _CHANGE = "{:.4f}".format, "{:+.4f}".format


def print_series(run: Run, console: Console) -> None:
    rows, ahead = run.summary.to_pylist(), run.facts["forecast_periods"]
    ginis = [row for row in rows if row["name"] == "gini"]
    trapezoids = {row["period"]: row["mean"] for row in rows if row["name"] == "trapezoid_gini"}
    last = [row for row in ginis if row["period"] in trapezoids][-1]
    print_banner(run.facts, console)
    when = f" in {last['period']}" if last["period"] else ""
    console.print(f"Gini{when}: {number(last['median'], _GINI)} (95% interval {interval(last, _GINI)})", style="bold")
    console.print(
        f"  against {_GINI(trapezoids[last['period']])} by the trapezoid rule, which ignores inequality within classes"
    )
    rose = {row["period"]: row["mean"] for row in rows if row["name"] == "gini_rose"}
    for row in (row for row in rows if row["name"] == "gini_change"):
        change = f"{number(row['median'], _CHANGE)} ({interval(row, _CHANGE)})"
        console.print(f"Change, {row['period']}: {change}; it rose with probability {rose[row['period']]:.2f}")

    if len(ginis) > 1:
        table = new_table("Period", "Gini", "95% interval", "Trapezoid")
        cut = len(ginis) > _MOST_ROWS
        for index, row in enumerate([*ginis[:4], *ginis[4 - _MOST_ROWS :]] if cut else ginis):
            if cut and index == 4:
                table.add_row("...")
            note = "forecast" if row["period"] in ahead else "filled in"
            trapezoid = _GINI(trapezoids[row["period"]]) if row["period"] in trapezoids else note
            table.add_row(row["period"], number(row["median"], _GINI), interval(row, _GINI), trapezoid)
        console.print("", table, *["summary.parquet has every period."] * cut, sep="\n")
    parameters = [
        row for row in rows if row["name"] in run.draws.column_names and row["period"] in (None, last["period"])
    ]
    table = new_table("", "Estimate", "95% interval")
    for row in parameters:
        if row["name"] != "gini":
            table.add_row(row["name"], parameter_format(row)(row["median"]), interval(row, parameter_format(row)))
    console.print("", table, "", sep="\n")
    if run.facts["converged"]:
        console.print(convergence(run))
    print_warnings(run.facts, console)
