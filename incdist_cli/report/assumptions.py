"""A fit's figures under other assumptions: those of the spec's `sensitivity`, and an exact tax table."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from incdist_cli.report.about import file_name
from incdist_cli.report.document import Block, Figure, Line, Row, Table, by_name, nested
from incdist_cli.report.figures import style
from incdist_cli.report.formats import indicator_format, interval, number
from incdist_cli.spec.variants import SAME
from incdist_cli.store.contents import FitContents
from incdist_cli.store.tables import DIRECT

_SHOWN = ("gini", "top10_share", "top1_share")
_DRAWN = ("gini", "top1_share")
_OWN, _MAIN, _EXACT = "Survey's own", "Main estimate", "Exact tax table (same)"
_GINI = indicator_format("gini", 1)


def _assumptions(run: FitContents) -> dict[str, dict[str, Row]]:
    """The rows of sensitivity.parquet, by assumption and indicator."""
    return nested(run.tables["sensitivity"].to_pylist(), "assumption") if "sensitivity" in run.tables else {}


def _is_near(run: FitContents) -> bool:
    return bool(run.resolved.tax_table and run.resolved.tax_table.concept == "near")


def under_same(run: FitContents) -> Iterator[Line]:
    """For a run with `concept: near`: its Gini if the table were exact, and what would narrow its interval."""
    if not (_is_near(run) and (gini := _assumptions(run).get(SAME, {}).get("gini"))):
        return
    exact = f"If the table were exact, the Gini would be {number(gini['median'], _GINI)} ({interval(gini, _GINI)})."
    if not gini["quotable"]:
        exact = "The fit that takes the table as exact must not be quoted."
    lowest = min(run.tables["tax_table"]["rank"].to_pylist(), default=0)
    lower_rows = ", and rows of it from the median up would help" if lowest > 0.75 else ""
    yield Line(
        "The interval allows for the tax table's income, people and year to differ a little from the survey's. "
        f"{exact} Evidence that the two measure the same income would narrow the interval toward that{lower_rows}."
    )


def _cases(run: FitContents) -> dict[str, Mapping[str, Row]]:
    """By label and indicator: the survey's own figures, the run's, and each assumption's."""
    summary = by_name(run.summary)
    cases: dict[str, Mapping[str, Row]] = {}
    if DIRECT + "gini" in summary:
        cases[_OWN] = {name: summary[DIRECT + name] for name in _SHOWN}
    cases[_MAIN] = summary
    for name, rows in _assumptions(run).items():
        label = _EXACT if name == SAME and _is_near(run) else name
        label += " (variant)" if label in cases else ""
        cases[label if rows["gini"]["quotable"] else f"{label} *"] = rows
    return cases


def _changes(run: FitContents) -> list[str]:
    def brief(key: str, value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value).replace('"', "")
        return f"{key} = {file_name(text) if key.endswith('path') else text}"

    stated = run.resolved.sensitivity or {}
    return [f"{name}: {', '.join(brief(*pair) for pair in changes.items())}." for name, changes in stated.items()]


def assumptions_table(run: FitContents) -> Iterator[Table]:
    """The Gini and the top shares under each assumption, if the run has any."""
    if not _assumptions(run):
        return
    cases, forms = _cases(run), {name: indicator_format(name, 1) for name in _SHOWN}
    rows = [
        [label, *(f"{number(own[name]['median'], form)} ({interval(own[name], form)})" for name, form in forms.items())]
        for label, own in cases.items()
    ]
    notes = ["95% intervals are in brackets.", *_changes(run)]
    if any(label.endswith("*") for label in cases):
        notes.append("* This fit must not be quoted. A warning says why.")
    headings = ["", *(run.indicators[name].label for name in _SHOWN)]
    yield Table("Under other assumptions", headings, rows, notes=notes, titled=True)


def assumptions_blocks(run: FitContents) -> Iterator[Block]:
    """That table, and its figure."""
    if not _assumptions(run):
        return
    cases = _cases(run)

    def draw(canvas: Any) -> None:
        for axes, name in zip(canvas.subplots(1, len(_DRAWN), sharey=True), _DRAWN):
            axes.axvline(cases[_MAIN][name]["median"] or np.nan, color=style.GREY, linewidth=0.8)
            for place, (label, rows) in enumerate(cases.items()):
                ends = np.array([[rows[name][key]] for key in ("hpd_low", "median", "hpd_high")], float)
                style.dots(axes, [place], ends, style.SURVEY if label == _OWN else style.MODEL)
            axes.set_yticks(range(len(cases)), [style.label(label, 18) for label in cases])
            axes.set(xlabel=run.indicators[name].label, ylim=(len(cases) - 0.5, -0.5))
            axes.locator_params(axis="x", nbins=4)
            if name != "gini":
                style.percent_ticks(axes.xaxis)

    yield from assumptions_table(run)
    caption = "The Gini and the top 1% share under each assumption, with 95% intervals."
    yield Figure("sensitivity", caption, draw, style.rows_height(len(cases)))
