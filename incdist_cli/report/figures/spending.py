"""Engel curves, and observed against imputed spending."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from incdist_cli.report.document import Figure, Row
from incdist_cli.report.figures import style
from incdist_cli.spec.imputation import EngelSpec
from incdist_cli.store.output import Output
from incdist_cli.store.record import ImputationRecord

_GOODS_A_FIGURE = 6
_LOOKS: dict[str, dict[str, Any]] = {
    "donor": {"fill": True, "color": style.GREY, "label": "Observed"},
    "recipient": {"color": style.BLUE, "linewidth": 1.5, "label": "Imputed"},
}


def _pages(rows: Sequence[Row]) -> Iterator[tuple[int, dict[str, list[Row]]]]:
    goods = list(dict.fromkeys(row["good"] for row in rows))
    for page, first in enumerate(range(0, len(goods), _GOODS_A_FIGURE), 1):
        yield page, {good: [row for row in rows if row["good"] == good] for good in goods[first:][:_GOODS_A_FIGURE]}


def _curves(goods: dict[str, list[Row]], variable: str, unit: str, canvas: Any) -> None:
    for axes, (good, rows) in zip(style.panels(canvas, len(goods)), goods.items()):
        axes.plot([row["value"] for row in rows], [row["mean"] for row in rows], **style.POPULATION)
        axes.set(title=style.label(good), ylim=(min(0, *(row["mean"] for row in rows)), None))
        style.money_ticks(axes.xaxis, 3)
        style.money_ticks(axes.yaxis, 4)
    canvas.supxlabel(f"{style.label(variable, 30)} (the file's units)")
    canvas.supylabel(f"Mean ({unit})")


def _densities(goods: dict[str, list[Row]], currency: str, canvas: Any) -> None:
    for axes, (good, rows) in zip(style.panels(canvas, len(goods)), goods.items()):
        starts = np.arange(0, len(rows) - 1, 1 + len(rows) // 20)  # fewer classes are steadier
        edges = np.array([rows[k]["lower"] for k in (*starts, -1)])
        for file, look in _LOOKS.items() if starts.size else ():
            axes.stairs(np.add.reduceat([row[file] for row in rows[:-1]], starts) / np.diff(edges), edges, **look)
        axes.set(title=style.label(good), yticks=[])
        style.money_ticks(axes.xaxis, 3)
    canvas.supxlabel(f"Spending of those who buy ({currency})")
    canvas.supylabel("Density")
    style.legend(canvas, max(canvas.axes, key=lambda axes: len(axes.patches)))


def spending_figures(output: Output[ImputationRecord], currency: str) -> Iterator[Figure]:
    spec, curves = output.resolved.impute, output.tables["curves"].to_pylist()
    assert isinstance(spec, EngelSpec)
    unit = f"share of {style.label(spec.share_of)}" if spec.share_of else currency
    for number, variable in enumerate(spec.smooth, 1):
        for page, goods in _pages([row for row in curves if row["variable"] == variable]):
            caption = f"Engel curves along {variable}, with the other variables at their middle."
            draw = functools.partial(_curves, goods, variable, unit)
            yield Figure(f"engel-{number}-{page}", caption, draw, style.panels_height(len(goods), 1.6))
    for page, goods in _pages(output.tables["histograms"].to_pylist() if "histograms" in output.tables else []):
        caption = "The donors' spending against the recipients', which also differs as their households do."
        draw = functools.partial(_densities, goods, currency)
        yield Figure(f"densities-{page}", caption, draw, style.panels_height(len(goods), 1.6))
