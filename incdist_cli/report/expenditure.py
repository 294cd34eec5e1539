"""An imputation of spending as text."""

from rich.console import Console

from incdist_cli.report.terminal import new_table, print_warnings
from incdist_cli.runs.folder import Output


def print_expenditure(output: Output, console: Console) -> None:
    facts = output.facts
    bandwidths = ", ".join(f"{name} {value:,.5g}" for name, value in facts["bandwidths"].items())
    console.print(f"From {facts['donors']:,} donors. Bandwidths: {bandwidths}.")
    for notice in facts["notices"]:
        console.print(f"Note: {notice}")
    table = new_table(
        "Held-out donors", "Mean,\ntrue", "Mean,\nimputed", "Zeros,\ntrue", "Zeros,\nimputed", "Kolmogorov\ndistance"
    )
    for row in output.tables["held_out"].to_pylist():
        means, zeros = ([row[f"{key}_{side}"] for side in ("true", "imputed")] for key in ("mean", "zeros"))
        table.add_row(
            row["good"], *map("{:,.5g}".format, means), *map("{:.1%}".format, zeros), f"{row['kolmogorov']:.3f}"
        )
    console.print("", table, "", sep="\n")
    print_warnings(facts, console)
