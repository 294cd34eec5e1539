"""An imputation of spending in words and tables."""

from collections.abc import Iterator

from incdist_cli.report.document import Line, Table
from incdist_cli.report.formats import number, significant
from incdist_cli.store.output import Output
from incdist_cli.store.record import ImputationRecord

_AMOUNT, _PERCENT = "{:,.5g}".format, "{:.1%}".format


def imputation_answer(output: Output[ImputationRecord]) -> Iterator[Line]:
    rows, counts = output.tables["held_out"].to_pylist(), output.record.recipients
    total, goods = counts.ok + counts.outside + counts.unknown_category + counts.missing, len(output.record.columns)
    yield Line(
        f"Spending on {goods} good(s) was imputed to {total - counts.missing:,} of {total:,} households.", "answer"
    )
    if getattr(output.resolved.impute, "noise", None) == "none":
        yield Line("These are conditional means: use them for totals and averages, not for distributions.", "beside")
    elif worst := max(rows, key=lambda row: row["kolmogorov"], default=None):
        yield Line(
            f"On held-out donors, the imputed and the true distribution differ most for {worst['good']}, by "
            f"{100 * worst['kolmogorov']:.1f} points of cumulative share.",
            "beside",
        )
    if output.record.warnings:
        yield Line("Read the warnings before you use the file.", "caution")
    else:
        yield Line("There are no warnings.", "good")
    yield Line("Any imputation assumes that the predictors explain all that links spending to the recipient's columns.")


def imputation_basis(output: Output[ImputationRecord]) -> Iterator[Line]:
    bandwidths = ", ".join(f"{name} {_AMOUNT(value)}" for name, value in output.record.bandwidths.items())
    yield Line(f"From {output.record.donors:,} donors. Bandwidths: {bandwidths}.")
    yield from (Line(f"Note: {notice}") for notice in output.record.notices)


def held_out_table(output: Output[ImputationRecord]) -> Table:
    rows = []
    for row in output.tables["held_out"].to_pylist():
        means, zeros = ([row[f"{key}_{side}"] for side in ("true", "imputed")] for key in ("mean", "zeros"))
        rows.append([row["good"], *map(_AMOUNT, means), *map(_PERCENT, zeros), f"{row['kolmogorov']:.3f}"])
    headings = ["Mean,\ntrue", "Mean,\nimputed", "Zeros,\ntrue", "Zeros,\nimputed", "Kolmogorov\ndistance"]
    return Table("Each fifth of the donors, imputed from the rest", ["Held-out donors", *headings], rows)


def imputation_tables(output: Output[ImputationRecord]) -> Iterator[Table]:
    moments, rows = output.tables["moments"].to_pylist(), []
    forms = {row["good"]: significant(row["mean"], 4) for row in moments if row["file"] == "donor"}
    for row in sorted(moments, key=lambda row: list(forms).index(row["good"])):
        figures = [number(row[key], forms[row["good"]]) for key in ("mean", "sd", "p25", "p50", "p75")]
        rows.append([row["good"], row["file"], *figures, number(row["zeros"], _PERCENT)])
    headings = ["Good", "File", "Mean", "SD", "P25", "Median", "P75", "Zeros"]
    yield Table("Observed and imputed spending", headings, rows, 2, titled=True)
    yield held_out_table(output)
    if "coefficients" in output.tables:
        rows = [
            [row["good"], row["variable"], row["part"].replace("_", " ")]
            + [number(row[key], significant(row["se"], 2)) for key in ("estimate", "se")]
            for row in output.tables["coefficients"].to_pylist()
            if not (row["part"] == "buys" and abs(row["estimate"]) < 1e-12)  # a good that all buy
        ]
        yield Table("Coefficients", ["Good", "Variable", "Of", "Estimate", "Standard\nerror"], rows, 3, titled=True)
