"""Where a survey's high incomes are too rough for the smooth curve, so that they must keep their own shape.

A pay scale leaves a flat stretch among the incomes, and a dual economy a steep one. The curve cannot follow either, and
a fit would take the sudden change of slope for rich people who are missing or who hide their income.
"""

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.aggregates import FEWEST_IN_A_CLASS
from incdist_cli.models.flexible.curve import MOST_PIECES, NO_STRETCH, Stretch
from incdist_cli.models.flexible.sampling_errors import Noise, errors_of
from incdist_cli.models.flexible.sketch import Sketch, Top

# In the logarithm of the slope, a class of a smooth population is at most this much flatter or steeper than those
# above it. The second is larger, since slopes fall toward the top, and more so where the rich report too little.
_FLATTER, _STEEPER = 0.2, 0.4
_CERTAIN = 3.0  # standard errors
_COMPARED = 3  # classes above
_HIGHEST_START = 0.985
_FEWEST_LEFT = 6  # classes for the curve
_PIECE = 0.07  # of a rough stretch, in -log(1 - rank)
_DIRECTIONS = 3  # in which sampling error moves its pieces


def _is_rough(slopes: Floats, variances: Floats, first: int, last: int) -> bool:
    """Whether the classes from `first` to before `last` clearly differ in slope from those just above them."""
    own, above = slice(first, last), slice(last, last + _COMPARED)
    gap = np.log(slopes[own].mean() / slopes[above].mean())
    error = np.sqrt(sum(variances[part].mean() / variances[part].size for part in (own, above)))
    return not -_FLATTER - _CERTAIN * error < gap < _STEEPER + _CERTAIN * error


def smooth_top(sketch: Sketch) -> Top:
    """The part of a sketch's top that lies above any rough stretch."""
    rows, top = sketch.rows, sketch.top
    ranks = rows.ranks[top.places[:-1]]
    slopes = np.diff(np.log(top.bounds)) / -np.diff(np.log1p(-ranks))
    exposures = errors_of(rows, top, rows.deviations(top.places), seeks_faults=False).exposures
    variances = 1 / (exposures[1:-1] * np.diff(ranks))  # of the slopes' logarithms
    for last in range(slopes.size - _FEWEST_LEFT, 0, -1):
        if ranks[last] < _HIGHEST_START and any(
            _is_rough(slopes, variances, first, last) for first in (last - 1, last - 2) if first >= 0
        ):
            start = last + 1  # the next class may hold the end of the rough stretch
            return Top(top.places[start:], top.bounds[start:], top.heaps[start:])
    return top


def stretch_below(smooth: Top, sketch: Sketch) -> Stretch:
    """The survey's own incomes from a sketch's anchor up to its `smooth` top. It has no pieces if they meet."""
    rows, first, last = sketch.rows, sketch.top.places[0], smooth.places[0]
    if first == last:
        return NO_STRETCH
    start, end = -np.log1p(-rows.ranks[[first, last]])
    depths = np.linspace(start, end, min(round((end - start) / _PIECE), MOST_PIECES) + 1)[1:-1]
    places = [0, *rows.spaced(rows.place_near(-np.expm1(-depths)), first, last, FEWEST_IN_A_CLASS)]
    anchor, bound = sketch.top.bounds[0], smooth.bounds[0]
    incomes = np.clip([anchor, *map(rows.bound, places[2:-1]), bound], anchor, bound)
    shares = np.diff(rows.ranks[places])
    loadings = Noise.of(shares, rows.deviations(places)).factor[:, :_DIRECTIONS]
    return Stretch(np.log(incomes / anchor), shares, np.ascontiguousarray(loadings))
