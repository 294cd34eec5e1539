"""The survey against its tax table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from incdist_cli.report.document import Block, Figure, Line, Row, Table
from incdist_cli.report.figures import style
from incdist_cli.report.formats import indicator_format, number
from incdist_cli.store.output import Run


def _place(row: Row) -> str:
    first, last = (f"P{100 * row[key]:.6g}" for key in ("rank", "to"))
    return f"Threshold at {first}" if row["figure"] == "threshold" else f"Mean, {first} to {last}"


def _whose(run: Run) -> str:
    is_carried = run.resolved.tax_table and run.resolved.tax_table.carried
    return "a tax table that is carried from other waves" if is_carried else "the tax table"


def tax_answer(run: Run) -> Iterator[Line]:
    if tax := run.record.tax_table:
        concept = f", compared on {tax.comparable}" if tax.comparable else ""
        parting = (
            "It lies nowhere clearly above the survey"
            if tax.parts_at is None
            else f"It lies above the survey from P{100 * tax.parts_at:.4g} up"
        )
        yield Line(f"This estimate rests on {_whose(run)}{concept}. {parting}.")


def _draw(rows: list[Row], canvas: Any) -> None:
    axes = canvas.subplots()

    def relative(key: str) -> Any:
        return np.array([row[key] for row in rows], float) / [row["table"] for row in rows]

    places = np.arange(len(rows))
    axes.axvline(1, color=style.BLACK, linewidth=0.8, label="Tax table")
    axes.errorbar(
        relative("survey"), places, xerr=1.96 * relative("survey_se"), fmt="o", color=style.ORANGE, label="Survey"
    )
    axes.plot(relative("fitted"), places, "D", color=style.BLUE, markersize=4, label="Corrected")
    axes.set_yticks(places, list(map(_place, rows)))
    axes.set(xlabel="As a share of the tax table's figure", ylabel="Incomes, by rank")
    style.percent_ticks(axes.xaxis)
    style.legend(canvas, axes)


def tax_blocks(run: Run) -> Iterator[Block]:
    if not run.record.tax_table:
        return
    found, rows = run.tables["tax_table"].to_pylist(), []
    for row in found:
        form = indicator_format("mean", found[0]["table"])
        gap = None if row["survey"] is None else row["survey"] / row["table"] - 1
        figures = (number(row[key], form) for key in ("table", "survey", "survey_se"))
        rows.append([_place(row), *figures, number(gap, "{:+z.0%}".format), number(row["fitted"], form)])
    headings = ["", "Tax table", "Survey", "Its error", "Gap", "Corrected"]
    notes = ["Its error: the survey's standard error. Gap: by how much the survey is above or below the table."]
    notes += ["n/a: it would rest on a few households."] * any(row["survey"] is None for row in found)
    yield Table(f"The survey against {_whose(run)}", headings, rows, notes=notes, titled=True)
    caption = f"Where the survey and {_whose(run)} part. Lines are the survey's 95% intervals."
    yield Figure("tax-table", caption, lambda canvas: _draw(found, canvas), min(1.4 + 0.22 * len(found), 9))
