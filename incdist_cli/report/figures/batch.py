"""A batch's Ginis and means: by country and wave where it has those, and otherwise unit by unit."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats
from incdist_cli.report.batch import unit_results
from incdist_cli.report.document import Figure, Row
from incdist_cli.report.figures import style
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import OBSERVED

_PANELS_A_FIGURE, _MOST_PANELS, _MOST_ROWS, _MOST_RANKED = 8, 64, 40, 1000
_YEARS = range(1800, 2200)


def _figures(units: Sequence[Row], name: str) -> Floats:
    """The interval's ends, the median between them, and the sample's own. NaN for a unit that has not converged."""
    keys = ("hpd_low", "median", "hpd_high")
    rows = [
        [*(u["estimates"][name][key] if u["converged"] else None for key in keys), u[f"sample_{name}"]] for u in units
    ]
    return np.array(rows, float).T


def _time_key(output: Output[BatchRecord]) -> str | None:
    table = output.tables["units"]
    for key in reversed(output.record.keys):
        values = set(table[key].to_pylist())
        if (
            table[key].type == pa.int64()
            and len(values) > 1
            and (key == "wave" or values <= set(_YEARS))
            and None not in values
        ):
            return str(key)
    return None


class _Drawer:
    def __init__(self, name: str, axis: str, estimate: str) -> None:
        self.name, self._axis, self._estimate = name, axis, estimate

    def _sample(self, axes: Any, x: Any, y: Any, size: float = 4) -> None:
        if np.isfinite(x).any() and np.isfinite(y).any():
            axes.plot(x, y, "x", color=style.ORANGE, markersize=size, label="Sample")

    def over_time(self, groups: dict[str, list[Row]], key: str, canvas: Any) -> None:
        for axes, (title, units) in zip(style.panels(canvas, len(groups), sharey=self.name == "gini"), groups.items()):
            x, (low, middle, high, sample) = np.array([unit[key] for unit in units]), _figures(units, self.name)
            axes.vlines(x, low, high, color=style.BLUE, alpha=0.4, linewidth=2.5)
            axes.plot(x, middle, marker="o", markersize=2.5, linewidth=1, label=self._estimate, **style.POPULATION)
            self._sample(axes, x, sample)
            axes.set_title(style.label(title))
            axes.xaxis.get_major_locator().set_params(integer=True, nbins=3 if len(groups) > 1 else 6)
            style.money_ticks(axes.yaxis, 4)
        canvas.supxlabel(style.label(key))
        canvas.supylabel(self._axis)
        style.legend(canvas, axes)

    def by_unit(self, units: Sequence[Row], canvas: Any) -> None:
        axes, absent = canvas.subplots(), dict.fromkeys(("median", "hpd_low", "hpd_high"))
        estimates = [unit["estimates"][self.name] if unit["converged"] else absent for unit in units]
        style.intervals(axes, [unit["title"] for unit in units], estimates, self._estimate)
        self._sample(axes, _figures(units, self.name)[3], np.arange(len(units)))
        axes.set_xlabel(self._axis)
        style.money_ticks(axes.xaxis, 4)
        style.legend(canvas, axes)

    def in_order(self, units: Sequence[Row], canvas: Any) -> None:
        axes, figures = canvas.subplots(), _figures(units, self.name)
        x = np.unique(np.linspace(0, max(np.isfinite(figures[1]).sum() - 1, 0), _MOST_RANKED).round().astype(int))
        low, middle, high, sample = figures[:, np.argsort(figures[1])[x]]
        axes.fill_between(x + 1, low, high, color=style.BLUE, alpha=0.25, linewidth=0)
        self._sample(axes, x + 1, sample, 2)
        axes.plot(x + 1, middle, label=self._estimate, **style.POPULATION)
        axes.set(xlabel="Units, from the lowest to the highest", ylabel=self._axis)
        style.money_ticks(axes.yaxis)
        style.legend(canvas, axes)


def batch_figures(output: Output[BatchRecord], currency: str) -> Iterator[Figure]:
    time, results = _time_key(output), unit_results(output)

    def title(unit: Row, without: str | None = None) -> str:
        return ", ".join(str(unit[key]) for key in output.record.keys if key != without and unit[key] is not None)

    for name, words, axis in (("gini", "Gini", "Gini (0 to 1)"), ("mean", "mean", f"Mean income ({currency})")):
        units = [{**unit, "title": title(unit) + unit["when"]} for unit in results if name in unit["estimates"]]
        groups: dict[str, list[Row]] = {}
        corrected = bool(units) and all(OBSERVED + "gini" in unit["estimates"] for unit in units)
        drawer = _Drawer(name, axis, "Corrected" if corrected else "Population")
        caption = f"The population's {words} with its 95% interval, against the sample's where that is known."
        caption += " Runs that have not converged are left out." * any(not unit["converged"] for unit in units)
        for unit in sorted(units, key=lambda unit: unit[time]) if time else ():
            groups.setdefault(title(unit, time), []).append(unit)
        if time and 0 < len(groups) <= _MOST_PANELS:
            for first in range(0, len(groups), _PANELS_A_FIGURE):
                page = dict(sorted(groups.items())[first:][:_PANELS_A_FIGURE])
                draw, height = functools.partial(drawer.over_time, page, time), style.panels_height(len(page))
                yield Figure(f"{name}-{first // _PANELS_A_FIGURE + 1}", caption, draw, height + 0.3)
        elif len(units) > _MOST_ROWS:
            yield Figure(name, caption, functools.partial(drawer.in_order, units))
        elif units:
            yield Figure(name, caption, functools.partial(drawer.by_unit, units), style.rows_height(len(units)))
