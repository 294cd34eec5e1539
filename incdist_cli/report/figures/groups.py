"""Who has the income, and how the groups of a breakdown differ."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from incdist_cli.arrays import Floats
from incdist_cli.report.basis import is_a_range
from incdist_cli.report.document import Figure, Row
from incdist_cli.report.figures import style
from incdist_cli.store.contents import FitContents
from incdist_cli.store.tables import DIRECT

if TYPE_CHECKING:  # it imports numba, which the report on a run with no model does without
    from incdist_cli.store.fits import IncomeFit

_RANKS, _GROUPS = np.array([0.5, 0.9, 0.99]), ("Poorest 50%", "Next 40%", "Next 9%", "Richest 1%")
_DRAWS, _MOST_GROUPS = 1000, 40


class ShareBars(NamedTuple):
    """One set of bars in the chart of who has the income."""

    label: str
    colour: str
    lorenz: Floats | None = None  # the Lorenz curve where the parts of the population meet


OWN_SHARES = ShareBars("Survey's own", style.ORANGE)


def lorenz_points(run: FitContents, name: str) -> Floats | None:
    """The stored Lorenz curve of this `name` where the parts of the population meet, or None if the run has none."""
    if (table := run.tables.get("curve")) is None:
        return None
    curve = table.filter(pc.equal(table["name"], name))
    if not len(curve):
        return None
    points = curve["median"].to_numpy()[np.searchsorted(curve["rank"].to_numpy(), _RANKS - 1e-9)]
    # The curve rests on only some of the draws, and the chart must show the same top share as the text beside it.
    top = run.summary.filter(pc.equal(run.summary["name"], name.replace("lorenz", "top1_share")))["median"].drop_null()
    return np.append(points[:-1], 1 - top[0].as_py()) if len(top) == 1 else np.asarray(points)


def shares_figure(sides: Sequence[ShareBars], with_legend: bool) -> Iterator[Figure]:
    """Who has the income, for those of the `sides` whose shares are all known. Several always get a legend."""
    shown = [
        (np.diff(side.lorenz, prepend=0, append=1), side.label, side.colour)
        for side in sides
        if side.lorenz is not None and np.isfinite(side.lorenz).all()
    ]

    def draw(canvas: Any) -> None:
        axes, height = canvas.subplots(), 0.8 / len(shown)
        for k, (shares, name, colour) in enumerate(shown):
            bars = axes.barh(np.arange(4) + (k + 0.5) * height - 0.4, shares, 0.9 * height, color=colour, label=name)
            axes.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3)
        axes.set_yticks(range(4), _GROUPS)
        axes.set(xlabel="Share of all income", ylim=(3.5, -0.5), xmargin=0.15)
        style.percent_ticks(axes.xaxis)
        if len(shown) > 1 or with_legend:
            style.legend(canvas, axes)

    if shown:
        yield Figure("income-shares", "Who has the income: the share of each part of the population.", draw, 2.4)


def income_shares_figure(fit: "IncomeFit") -> Iterator[Figure]:
    """Who has the income, by the survey and by the model. A model that gives only a range is left out."""
    sides = [OWN_SHARES._replace(lorenz=lorenz_points(fit.run, DIRECT + "lorenz"))]
    if not is_a_range(fit.spec):
        if "curve" in fit.run.tables:
            lorenz = lorenz_points(fit.run, "lorenz")
        else:  # a run of an earlier release
            lorenz = np.median(fit.curves(fit.spaced(_DRAWS), _RANKS)[1], axis=0)
        sides.append(ShareBars("Corrected" if fit.corrects else "Fitted", style.BLUE, lorenz))
    return shares_figure(sides, with_legend=fit.corrects)


def _draw_groups(groups: Mapping[str, Mapping[str, Row]], with_model: bool, currency: str, canvas: Any) -> None:
    names = {"median": f"Median\n({currency})", "gini": "Gini", "poverty_rate": "Poverty rate"}
    panels = canvas.subplots(1, len(names), sharey=True)
    for axes, (name, title) in zip(panels, names.items()):
        sides = [(DIRECT, style.SURVEY), *[("", style.MODEL | {"label": "Corrected"})] * with_model]
        for k, (prefix, look) in enumerate(sides):
            rows = [own.get(prefix + name, {}) for own in groups.values()]
            figures = np.array([[row.get(key) for row in rows] for key in ("hpd_low", "median", "hpd_high")], float)
            style.dots(axes, np.arange(len(rows)) + 0.3 * (k - with_model / 2), figures, look)
        axes.set(xlabel=title, ylim=(len(groups) - 0.5, -0.5), xmargin=0.12)
        style.money_ticks(axes.xaxis, 2)
    panels[0].set_yticks(range(len(groups)), [style.label(group, 16) for group in groups])
    style.percent_ticks(panels[-1].xaxis)
    style.legend(canvas, panels[0])


def breakdown_figures(run: FitContents, currency: str, with_model: bool) -> Iterator[Figure]:
    """A chart for each entry of a breakdown. `with_model` sets the corrected figures beside the survey's own."""
    columns: dict[str, dict[str, dict[str, Row]]] = {}
    for row in run.tables["groups"].to_pylist() if "groups" in run.tables else ():
        if row["observations"] is not None:
            columns.setdefault(row["by"], {}).setdefault(row["group"], {})[row["name"]] = row
    for number, (by, groups) in enumerate(columns.items(), 1):
        ranked = sorted(groups.items(), key=lambda item: -(item[1].get(DIRECT + "median", {}).get("median") or 0))
        half = _MOST_GROUPS // 2
        shown = dict(ranked if len(ranked) <= _MOST_GROUPS else [*ranked[:half], *ranked[-half:]])
        caption = f"By {by}, from the highest median down, with 95% intervals. The poverty line is the national one."
        caption += f" These are the first and the last {half} of {len(ranked):,} groups." * (len(shown) < len(ranked))
        draw = functools.partial(_draw_groups, shown, with_model, currency)
        yield Figure(f"groups-{number}", caption, draw, style.rows_height(len(shown)) + 0.3)


def group_figures(fit: "IncomeFit", currency: str) -> Iterator[Figure]:
    """The charts of a fit's breakdown, which show the model only if it makes a correction."""
    return breakdown_figures(fit.run, currency, with_model=fit.corrects)
