"""Which model the data support."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

from incdist_cli.report.comparison import ginis_by_model, ranked
from incdist_cli.report.document import Figure
from incdist_cli.report.figures import style
from incdist_cli.spec.comparison import CRITERIA
from incdist_cli.store.output import Output
from incdist_cli.store.record import ComparisonRecord, StudyRecord


def _bars(axes: Any, names: Sequence[str], shares: Sequence[float | None]) -> None:
    bars = axes.barh(range(len(names)), [share or 0 for share in shares], 0.6, color=style.BLUE)
    axes.bar_label(bars, ["n/a" if share is None else f"{share:.0%}" for share in shares], padding=3)
    axes.set_yticks(range(len(names)), list(map(style.label, names)))
    axes.set(xlim=(0, 1.2), xticks=[0, 0.5, 1], ylim=(len(names) - 0.5, -0.5))
    style.percent_ticks(axes.xaxis)


def comparison_figures(output: Output[ComparisonRecord]) -> Iterator[Figure]:
    rows, every = ranked(output), output.tables["comparison"].to_pylist()
    names = [row["model"] for row in rows]

    def probabilities(canvas: Any) -> None:
        _bars(axes := canvas.subplots(), names, [row["probability"] for row in rows])
        axes.set_xlabel("Posterior probability")

    def ginis(canvas: Any) -> None:
        style.intervals(axes := canvas.subplots(), names, list(map(ginis_by_model(output).get, names)))
        axes.set_xlabel("Gini (0 to 1)")
        style.money_ticks(axes.xaxis, 4)

    def values(estimator: str, canvas: Any) -> None:
        axes, own = canvas.subplots(), [row for row in every if row["estimator"] == estimator]
        shown = [
            {"median": row["value"] if row["converged"] else None, "hpd_low": None, "hpd_high": None} for row in own
        ]
        style.intervals(axes, [row["model"] for row in own], shown)
        axes.set_xlabel(f"{estimator} ({'lower' if estimator in CRITERIA else 'higher'} is better)")
        axes.grid(axis="y", linewidth=0.4)
        style.money_ticks(axes.xaxis, 4)

    height = style.rows_height(len(output.record.models))
    if len(output.tables["summary"]):
        yield Figure("probabilities", "Each model's probability, if one of them is right.", probabilities, height)
        yield Figure("gini-by-model", "Each model's Gini, with its 95% interval.", ginis, height)
    elif any(row["converged"] for row in every):
        draw = functools.partial(values, every[-1]["estimator"])
        yield Figure("models", "The models whose estimate converged.", draw, height)


def study_figures(output: Output[StudyRecord]) -> Iterator[Figure]:
    selection = output.tables["selection"].to_pylist()

    def draw(model: str, canvas: Any) -> None:
        axes, own = canvas.subplots(), [row for row in selection if row["model"] == model]
        shares = [row["selected"] / row["replications"] if row["replications"] else None for row in own]
        _bars(axes, [row["estimator"] for row in own], shares)
        axes.set(xlabel="Share of the replications", title=style.label(model, 40))

    models = list(dict.fromkeys(row["model"] for row in selection))
    for number, model in enumerate(models, 1):
        caption = f"How often each estimator selected {model}."
        height = style.rows_height(len(selection) // len(models))
        yield Figure(f"selected-{number}", caption, functools.partial(draw, model), height)
