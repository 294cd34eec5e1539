"""The log likelihood of weighted microdata, at a cost that hardly depends on the number of rows.

Between two kinks the log density is smooth in log income, so a polynomial through 16 evaluations stands in
for it over a whole panel of the row tree. Each polynomial's error is checked, and a panel that fails is
halved, down to the rows themselves. Nothing is ever extrapolated across a kink.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.missing_rich import observed
from incdist_cli.distributions.missing_rich.quadrature import MOST_KINKS, find_kinks
from incdist_cli.likelihoods import row_tree
from incdist_cli.likelihoods.row_tree import LEAF, MOST_LEVELS, TOLERANCE, RowTree
from incdist_cli.likelihoods.terms import Term, make_term
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.chebyshev import TO_SERIES
from incdist_cli.numerics.closures import unpack
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.lanes import load, total
from incdist_cli.numerics.pointers import scratch

# Nodes on a narrower interval would round onto its ends.
_NARROWEST = 1e-9


class Censored(NamedTuple):
    """Rows that are known only to lie at or beyond a log income."""

    code: float
    weight: float


class _Microdata(NamedTuple):
    tree: RowTree  # of the rows that are not censored
    log_jacobian: float  # from the density of log income to that of income
    bottom: Censored
    top: Censored


def microdata_term(
    income: Floats, weight: Floats, bottom_code: float | None = None, top_code: float | None = None
) -> Term:
    """`weight` is each row's power in the likelihood."""
    low, high = income <= (bottom_code or 0.0), income >= (top_code or math.inf)
    bottom = Censored(math.log(bottom_code or 1.0), float(weight[low].sum()))
    top = Censored(math.log(top_code or 1.0), float(weight[high].sum()))
    u, weight = np.log(income[~(low | high)]), weight[~(low | high)]
    highest = top.code if top.weight else float(u.max())
    data = _Microdata(row_tree.build_tree(u, weight), -float(np.sum(weight * u)), bottom, top)
    return make_term(_log_likelihood, data, highest)


@kernel
def _sum_smooth_stretch(model: Record, panels: Record, top: int, low: float, high: float) -> float:
    """The sum of the log numerator over a panel's rows in (low, high], where it has no kink."""
    waiting, count, found = scratch(MOST_LEVELS), 1, 0.0
    waiting[0] = top
    while count:
        count -= 1
        index = int(waiting[count])
        panel = panels[index]
        if panel.high <= low or panel.low > high:
            continue
        if panel.child == LEAF:
            values = observed.log_numerator(model, load(panel.points))
            found += total(row_tree.weigh_between(panel, values, low, high))
            continue
        start, stop = max(low, panel.low), min(high, panel.high)
        if stop - start > _NARROWEST:
            values = observed.log_numerator(model, chebyshev.nodes(start, stop))
            error = chebyshev.interpolation_error(values)
            if not math.isfinite(error):
                return -math.inf
            if error * panel.weight <= TOLERANCE:
                if low < panel.low and panel.high <= high:
                    found += total(load(panel.weights) * values)
                else:
                    found += row_tree.sum_series(panels, index, chebyshev.transform(TO_SERIES, values), low, high)
                continue
        waiting[count], waiting[count + 1] = panel.child, panel.child + 1
        count += 2
    return found


def _log_likelihood(packed: Any, model: Record) -> float:
    """Return sum_i w_i log f(y_i), with f the density of observed income (Silva 2023, equation 1).

    A censored row has the probability of its tail in place of f.
    """
    data = unpack(packed)
    panels, kinks = data.tree.panels, scratch(MOST_KINKS)
    count = find_kinks(model, kinks)
    found, low = data.log_jacobian - panels[0].weight * model.log_responding, -math.inf
    if data.bottom.weight:
        found += data.bottom.weight * observed.log_tails(model, data.bottom.code)[0]
    if data.top.weight:
        found += data.top.weight * observed.log_tails(model, data.top.code)[1]
    for stretch in range(count + 1):
        high = observed.reported(model, kinks[stretch]) if stretch < count else math.inf
        for top in data.tree.starts:
            if panels[top].high > low and panels[top].low <= high:
                found += _sum_smooth_stretch(model, panels, top, low, high)
        low = high
    return float(found)
