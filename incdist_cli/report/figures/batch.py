"""A batch's levels and trends: its places ranked, and each place's waves in a panel of its own."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.report.about import specs_of
from incdist_cli.report.document import Figure, Row
from incdist_cli.report.figures import style
from incdist_cli.report.places import Places, Wave, figures_of, keys_of, place_of
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import CARRIED, DIRECT, NO_TABLE

_PANELS_A_FIGURE, _MOST_PANELS, _MOST_ROWS, _MOST_RANKED = 8, 64, 40, 1000
_MOST_BARS = 12  # waves whose intervals are drawn one by one

_AS_RANGE = {"marker": "s", "alpha": 0.4, "label": "Range, with the missing rich"}  # for the legend
_MARKS: dict[object, str] = {CARRIED: " (carried)", NO_TABLE: " (no table)"}
_AS_CARRIED = {"color": style.BLUE, "marker": "D", "markerfacecolor": "white", "linestyle": "none", "zorder": 3}


class _Shown(NamedTuple):
    file: str
    words: str  # in a sentence
    axis: str


_SHOWN = {
    "gini": _Shown("gini", "The Gini", "Gini (0 to 1)"),
    "poverty_rate": _Shown("poverty", "The poverty rate", "Share below 60% of the median"),
    "top10_share": _Shown("top10", "The top 10% share", "Income share of the richest 10%"),
    "top1_share": _Shown("top1", "The top 1% share", "Income share of the richest 1%"),
    "mean": _Shown("mean", "The mean", "Mean income ({})"),
}


def _pages(items: Mapping[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, first in enumerate(range(0, min(len(items), _MOST_PANELS), _PANELS_A_FIGURE), 1):
        yield number, dict(list(items.items())[first:][:_PANELS_A_FIGURE])


class _Drawer:
    def __init__(self, places: Places, name: str, currency: str) -> None:
        self._places, self._name, self._shown = places, name, _SHOWN[name]
        self._axis = self._shown.axis.format(currency)
        sides: list[tuple[str, dict[str, Any]]] = [
            (DIRECT + name, style.SURVEY | {"label": places.survey}),
            (name, style.MODEL | {"label": places.model} | (_AS_RANGE if places.is_range else {})),
        ]
        self._columns = 2 if len(places.times) <= _MOST_BARS else 1  # so that each wave has room for its label
        self._sides = [(own, look) for own, look in sides if places.has(own)]

    def _figures(self, waves: Sequence[Wave], name: str) -> Floats:
        """The middle of a range is no estimate, so it is not drawn."""
        found = figures_of(waves, name)
        if self._places.is_range and name == self._name:
            found[1] = np.nan
        return found

    def _mark_carried(
        self, axes: Any, waves: Sequence[Wave], name: str, places: Any, is_upright: bool, size: float
    ) -> None:
        """Hollow marks on the model's figures for the waves whose tax table is carried. `places` are the waves' own."""
        if name == self._name and any(wave.correction == CARRIED for wave in self._places.every):
            values = np.where([wave.correction == CARRIED for wave in waves], figures_of(waves, name)[1], np.nan)
            x, y = (places, values) if is_upright else (values, places)
            axes.plot(x, y, markersize=size, label="Table carried", **_AS_CARRIED)

    def _ticks(self, axis: Any) -> None:
        style.money_ticks(axis, 4)
        if self._name not in ("gini", "mean"):
            style.percent_ticks(axis)

    def _legend(self, canvas: Any) -> None:
        if self._sides[0][0].startswith(DIRECT) or self._places.corrected:
            style.legend(canvas, max(canvas.axes, key=lambda axes: len(axes.lines)))

    def _over_time(self, page: Mapping[str, list[Wave]], canvas: Any) -> None:
        times = self._places.times
        at = dict(zip(times, style.wave_places(times)))
        columns = min(len(page), self._columns)
        aside = np.ptp(list(at.values())) * 0.008 * columns * (len(times) <= _MOST_BARS)  # so that both show
        panels = style.panels(canvas, len(page), columns, sharey=self._name != "mean", sharex=True)
        for k, (axes, (place, waves)) in enumerate(zip(panels, page.items())):
            for side, (name, look) in enumerate(self._sides):
                x = [at[wave.time] + aside * (2 * side + 1 - len(self._sides)) for wave in waves]
                low, middle, high = self._figures(waves, name)
                if len(times) <= _MOST_BARS:
                    axes.vlines(x, low, high, color=look["color"], alpha=0.35, linewidth=3)
                else:
                    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
                axes.plot(x, middle, linewidth=1, markersize=3.5 if len(times) <= _MOST_BARS else 1.8, **look)
                self._mark_carried(axes, waves, name, x, True, 4 if len(times) <= _MOST_BARS else 2.6)
            axes.set_title(style.label(place))
            style.wave_ticks(axes.xaxis, list(at.values()), times, (style.WIDTH - 0.9) / columns - 0.15)
            axes.tick_params(labelbottom=(is_last := k >= len(page) - columns), bottom=is_last)
            self._ticks(axes.yaxis)
        if self._name != "mean":  # one scale for all places, on whichever page
            every = np.hstack([figures_of(self._places.every, name) for name, _ in self._sides])
            panels[0].update_datalim([(at[times[0]], end) for end in (np.nanmin(every), np.nanmax(every))])
        canvas.supylabel(self._axis)
        self._legend(canvas)

    def _in_rows(self, waves: Sequence[Wave], canvas: Any) -> None:
        axes, years = canvas.subplots(), {wave.time for wave in waves}
        for k, (name, look) in enumerate(self._sides):
            rows = np.arange(len(waves)) - 0.3 * (k - (len(self._sides) - 1) / 2)
            style.dots(axes, rows, self._figures(waves, name), look)
            self._mark_carried(axes, waves, name, rows, False, 4.5)
        names = [style.label(wave.place + f" ({wave.time})" * (len(years) > 1)) for wave in waves]
        axes.set_yticks(range(len(waves)), names, fontsize=9.5 if len(waves) < 15 else 8)
        axes.set(xlabel=self._axis, ylim=(-0.6, len(waves) - 0.4))
        axes.grid(axis="y", linewidth=0.3)
        self._ticks(axes.xaxis)
        self._legend(canvas)

    def _in_order(self, waves: Sequence[Wave], canvas: Any) -> None:
        axes, x = canvas.subplots(), np.unique(np.linspace(0, len(waves) - 1, _MOST_RANKED).round().astype(int))
        for name, look in self._sides:
            low, middle, high = self._figures(waves, name)[:, x]
            axes.fill_between(x + 1, low, high, color=look["color"], alpha=0.2, linewidth=0)
            axes.plot(x + 1, middle, linestyle="none", markersize=1.5, **look)
            self._mark_carried(axes, [waves[place] for place in x], name, x + 1, True, 2.2)
        axes.set(xlabel="Units, from the lowest to the highest", ylabel=self._axis)
        self._ticks(axes.yaxis)
        self._legend(canvas)

    def ranked(self) -> Iterator[Figure]:
        if not self._sides or (len(self._places.waves) == 1 and len(self._places.times) > 1):
            return
        waves, has_waves = (
            max((self._places.latest(name) for name, _ in self._sides[::-1]), key=len),
            len(self._places.times) > 1,
        )
        when = f" in {waves[0].time}" if len({wave.time for wave in waves}) == 1 else " in the latest wave"
        caption = f"{self._shown.words}{when * has_waves}, ranked, with 95% intervals."
        name = self._shown.file + "-ranked" * has_waves
        if len(waves) > _MOST_ROWS:
            yield Figure(name, caption, functools.partial(self._in_order, waves))
        else:
            height = min(style.rows_height(len(waves)), 1.0 + 0.16 * max(len(waves), 12))
            yield Figure(name, caption, functools.partial(self._in_rows, waves), height)

    def trends(self) -> Iterator[Figure]:
        if self._sides and len(self._places.times) > 1 and len(self._places.waves) <= _MOST_PANELS:
            caption = f"{self._shown.words} in each wave, with 95% intervals."
            if any(wave.correction == NO_TABLE for wave in self._places.every):
                caption += " A wave with no tax table to borrow from has only a range."
            for number, page in _pages(self._places.waves):
                draw = functools.partial(self._over_time, page)
                height = style.panels_height(len(page)) if self._columns == 2 else max(2.6, 0.6 + 0.95 * len(page))
                yield Figure(f"{self._shown.file}-{number}", caption, draw, height + 0.3)


def _level_figures(places: Places, currency: str) -> Iterator[Figure]:
    """The first is the one that sums the batch up."""
    drawers = [_Drawer(places, name, currency) for name in _SHOWN]
    for drawer in drawers:
        yield from drawer.ranked()
    for drawer in drawers:
        yield from drawer.trends()


def _draw_growth(page: Mapping[str, list[Row]], model: str, canvas: Any) -> None:
    for axes, (title, rows) in zip(style.panels(canvas, len(page), sharex=True), page.items()):
        axes.axhline(0, color=style.BLACK, linewidth=0.6)
        for name, look in ((DIRECT + "growth", style.SURVEY), ("growth", style.MODEL | {"label": model})):
            own = [row for row in rows if row["name"] == name and (row["converged"] or name != "growth")]
            x, low, middle, high = (
                np.array([row[key] for row in own], float) for key in ("rank", "hpd_low", "median", "hpd_high")
            )
            if own:
                axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
                axes.plot(
                    x, middle, color=look["color"], label=look["label"], linestyle="-" if name == "growth" else "--"
                )
        inner = np.array([[row["hpd_low"], row["hpd_high"]] for row in rows if 0.045 < row["rank"] < 0.975], float)
        if np.isfinite(inner).any():  # the ends are too uncertain to set the scale
            axes.set_ylim(min(np.nanmin(inner), 0) - 0.01, max(np.nanmax(inner), 0) + 0.01)
        axes.set(title=style.label(title), xlim=(0, 1), xticks=np.linspace(0, 1, 3 if len(page) > 1 else 6))
        style.money_ticks(axes.yaxis, 4)
        style.percent_ticks(axes.xaxis)
        style.percent_ticks(axes.yaxis)
    canvas.supxlabel("Rank, from the poorest to the richest")
    canvas.supylabel("Change in income")
    style.legend(canvas, max(canvas.axes, key=lambda axes: len(axes.lines)))


def _growth_figures(output: Output[BatchRecord], model: str, is_deflated: bool) -> Iterator[Figure]:
    """Every pair of waves if they are few, and otherwise each place's last pair, which by default is its longest."""
    if (table := output.tables.get("growth")) is None:
        return
    keys = keys_of(table)
    pairs: dict[tuple[str, str], list[Row]] = {}
    for row in table.to_pylist():
        span = f"{row['from']} to {row['to']}{_MARKS.get(row.get('correction'), '')}"
        pairs.setdefault((place_of(row, keys[:-2]), span), []).append(row)
    shown = list(pairs) if len(pairs) <= _PANELS_A_FIGURE else list(dict(list(pairs)).items())
    prices = "at constant prices" if is_deflated else "with no allowance for inflation"
    caption = f"Growth incidence: the change in income at each rank, {prices}. Shaded: 95% intervals."
    for number, page in _pages({", ".join(filter(None, pair)): pairs[pair] for pair in shown}):
        draw = functools.partial(_draw_growth, page, model)
        yield Figure(f"growth-{number}", caption, draw, style.panels_height(len(page)) + 0.3)


def batch_figures(output: Output[BatchRecord], currency: str) -> Iterator[Figure]:
    places = Places(output, specs := specs_of(output))
    is_deflated = any(spec.batch and spec.batch.changes and spec.batch.changes.deflator for spec in specs)
    yield from _level_figures(places, currency)
    yield from _growth_figures(output, places.model, is_deflated)
