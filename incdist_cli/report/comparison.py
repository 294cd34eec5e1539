"""Comparisons and studies as text."""

from collections.abc import Callable, Mapping
from typing import Any

from rich.console import Console
from rich.table import Table

from incdist_cli.report.formats import INDICATORS, indicator_format, interval, number
from incdist_cli.report.terminal import by_name, new_table, print_warnings
from incdist_cli.runs.folder import Output
from incdist_cli.spec.comparison import CRITERIA

Row = Mapping[str, Any]

_TWO_PLACES = "{:,.2f}".format


def _pivot(rows: list[Row], cell: Callable[[Row], str]) -> Table:
    """A row a model and a column an estimator, or the reverse if that is narrower."""
    names = {key: list(dict.fromkeys(row[key] for row in rows)) for key in ("model", "estimator")}
    down, across = sorted(names, key=lambda key: -sum(max(len(name), 16) for name in names[key]))
    cells = {(row[down], row[across]): cell(row) for row in rows}
    table = new_table("", *names[across])
    for name in names[down]:
        table.add_row(name, *(cells[name, other] for other in names[across]))
    return table


def _value(row: Row) -> str:
    error = "" if row["se"] is None else f" ({row['se']:.2f})"
    return (
        number(row["value"], _TWO_PLACES) + error + (" !" if row["value"] is not None and not row["converged"] else "")
    )


def _ranking(output: Output, rows: list[Row]) -> Table:
    ginis = {row["model"]: row for row in output.tables["models"].to_pylist() if row["name"] == "gini"}
    table, form = new_table("", "Probability", "Log Bayes\nfactor", "Gini", "95% interval"), indicator_format("gini", 1)
    for row in rows:
        gini = ginis[row["model"]]
        shown = number(row["probability"], "{:.3f}".format), number(row["log_bayes_factor"], _TWO_PLACES)
        table.add_row(row["model"], *shown, number(gini["median"], form), interval(gini, form))
    return table


def print_comparison(output: Output, console: Console) -> None:
    rows, averaged = output.tables["comparison"].to_pylist(), by_name(output.tables["summary"])
    deciding = [row for row in rows if row["estimator"] == output.facts["probabilities_from"]]
    deciding.sort(key=lambda row: float("inf") if row["log_bayes_factor"] is None else -row["log_bayes_factor"])
    if left_out := [
        row["model"]
        for row in rows
        if row["estimator"] in (output.facts["probabilities_from"], "ppl-inf") and not row["converged"]
    ]:
        console.print(f"INCOMPLETE: {', '.join(left_out)} could not be weighed. See the warnings.\n", style="bold red")
    if averaged:
        best = deciding[0]
        console.print(f"Best supported: {best['model']}, with probability {best['probability']:.3f}", style="bold")
        for name in ("gini", "mean", "top1_share"):
            form, estimate = indicator_format(name, averaged["median"]["median"]), averaged[name]
            shown = f"{number(estimate['median'], form)} (95% interval {interval(estimate, form)})"
            console.print(f"{INDICATORS[name][0]}, averaged over models: {shown}")
        console.print("", _ranking(output, deciding), sep="\n")
        console.print(
            f"\nProbabilities ({best['estimator']}) assume that one model is right, and depend on the priors.\n",
            style="dim",
        )
    if losses := [row for row in rows if row["estimator"] == "ppl-inf" and row["converged"]]:
        console.print(f"Lowest predictive loss: {min(losses, key=lambda row: row['value'])['model']}", style="bold")
        console.print("The figures are the loss's logarithm, at r = 1 and at infinity.\n", style="dim")
    for title, is_criterion in (("Log marginal likelihood (standard error); higher", False), ("Criteria; lower", True)):
        if part := [row for row in rows if (row["estimator"] in CRITERIA) == is_criterion]:
            console.print(f"{title} is better", _pivot(part, _value), "", sep="\n")
    print_warnings(output.facts, console)


def _spread(row: Row, form: Callable[[float], str] = _TWO_PLACES) -> str:
    return f"{number(row['mean'], form)} ({number(row['sd'], form)})"


def print_study(output: Output, console: Console) -> None:
    selection, count = output.tables["selection"].to_pylist(), output.facts["replications"]
    console.print(f"Times each model was selected, in {count:,} replications", style="bold")
    console.print(_pivot(selection, lambda row: f"{row['selected']:,}"))
    console.print("\nMean (standard deviation) of each estimate", _pivot(selection, _spread), sep="\n")
    table = new_table("", "", "Mean (standard deviation)", text_columns=2)
    for row in output.tables["summary"].to_pylist():
        table.add_row(row["model"], row["name"], _spread(row, "{:,.4g}".format))
    console.print("\nPosterior means", table, "", sep="\n")
    print_warnings(output.facts, console)
