"""One look for all figures, and how one becomes a file's bytes."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.report.document import Figure
from incdist_cli.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines also differ in their dashes.
BLUE, ORANGE, GREEN, GREY, BLACK = "#0072B2", "#D55E00", "#009E73", "#BBBBBB", "#222222"
POPULATION, OBSERVED = {"color": BLUE}, {"color": ORANGE, "linestyle": "--"}
DATA = {"color": BLACK, "linestyle": "none", "marker": "o", "markersize": 2.5, "zorder": 3}

WIDTH = 4.8  # inches: a column of the page, a phone's screen or a paper's text
_SETTINGS = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "figure.labelsize": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "incdist",
    "pdf.fonttype": 42,
}
CREATOR = "incdist report"
_METADATA: dict[str, Any] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None, "Creator": CREATOR},
    "png": {"Software": CREATOR},
}


def render(figure: Figure, form: str) -> bytes:
    """As `svg`, `pdf` or `png`, whatever the user's own settings of Matplotlib."""
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks, which shows as a box
        canvas = matplotlib.figure.Figure((WIDTH, figure.height), layout="constrained")
        figure.draw(canvas)
        canvas.savefig(content := io.BytesIO(), format=form, dpi=200, metadata=_METADATA[form])
    return content.getvalue()


def label(text: object, width: int = 24) -> str:
    """A user's text, on up to two lines."""
    return textwrap.fill(printable(str(text)), width, max_lines=2, placeholder="…")


def panels(canvas: Any, count: int, **shared: Any) -> list[Any]:
    """In two columns."""
    axes = list(canvas.subplots(math.ceil(count / 2), min(count, 2), squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def panels_height(count: int, each: float = 1.35) -> float:
    return max(2.6, 0.8 + each * math.ceil(count / 2))


def _brief(value: float, _: object = None) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.6g}{letter}"
    return f"{value:z.8g}"


def money_ticks(axis: Any, most: int = 5) -> None:
    from matplotlib import ticker

    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_brief)


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def band(axes: Any, x: Floats, draws: Floats | Sequence[Floats], name: str | None, style: dict[str, Any]) -> Floats:
    """The median over draws, which is returned, within a pointwise 95% band."""
    low, middle, high = np.nanquantile(draws, [0.025, 0.5, 0.975], axis=0)
    axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    axes.plot(x, middle, label=name, **style)
    return np.asarray(middle)


def legend(canvas: Any, axes: Any) -> None:
    """Above the panels, where it hides nothing."""
    handles, names = axes.get_legend_handles_labels()
    canvas.legend(handles, names, loc="outside upper center", ncols=2 if len(names) == 4 else 3, columnspacing=1.0)


def intervals(axes: Any, names: Sequence[str], estimates: Sequence[Any], name: str | None = None) -> None:
    """A row for each estimate, from the top."""
    middle, low, high = (np.array([row[key] for row in estimates], float) for key in ("median", "hpd_low", "hpd_high"))
    axes.hlines(range(len(names)), low, high, color=BLUE)
    axes.plot(middle, range(len(names)), "o", color=BLUE, markersize=4, label=name)
    axes.set_yticks(range(len(names)), list(map(label, names)))
    axes.set_ylim(len(names) - 0.5, -0.5)


def rows_height(count: int) -> float:
    return 1.2 + 0.3 * count


def lorenz_panels(canvas: Any, zoom: float, draw: Callable[[Any, float], None], currency: str | None = None) -> None:
    """`draw` fills a panel from a rank on. With a `currency`, the curve is a generalized one."""
    whole, top = canvas.subplots(1, 2)
    for axes, start in ((whole, 0), (top, zoom)):
        draw(axes, start - 1e-9)
        axes.set(title=f"The top {1 - start:.0%}" if start else "Everyone", xticks=np.linspace(start, 1, 3))
        percent_ticks(axes.xaxis)
        (money_ticks if currency else percent_ticks)(axes.yaxis)
    whole.set_ylabel(f"Their income per head of all\n({currency})" if currency else "Their share of income")
    canvas.supxlabel("The poorest share of the population")
    legend(canvas, whole)
