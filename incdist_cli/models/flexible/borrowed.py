"""The doubt in a tax table that was carried from other waves.

The model is fitted to the carried table as to a real one. Each draw's top is then moved by a draw of the table's own
error. Within the likelihood, so wide an error would let the priors undo what the other waves' tables have shown.
"""

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.class_table import LOWER, MEAN, SHARE, START, UPPER, tables_of
from incdist_cli.likelihoods import table_drift
from incdist_cli.spec.tax import CarriedSpec

# A gap sometimes jumps for good, which a walk of likely steps underrates: its own 95% intervals held 92% of the real
# factors that they were tried on.
_WIDENING = 1.25
_MOST_MOVE = 0.7  # of the factor, which doubles P99. The tails of Student's t would go beyond all experience.
_LEAST_SLOPE = 0.1  # of its own, that a top keeps however far it falls


def draw_moves(carried: CarriedSpec, count: int, rng: np.random.Generator) -> Floats:
    """Draws of the error of the carried table's common factor."""
    moves = _WIDENING * table_drift.spread(carried) * rng.standard_t(carried.freedom, count)
    return moves.clip(-_MOST_MOVE, _MOST_MOVE)


def moved(tables: Floats, body: int, moves: Floats) -> Floats:
    """The populations' `tables`, with the incomes past their first `body` classes moved by one of the `moves` each."""
    lower, upper, mean = (tables[:, row].copy() for row in (LOWER, UPPER, MEAN))
    top = np.s_[:, body:]
    depths, logs = -np.log1p(-tables[:, START][top].clip(max=1 - 1e-12)), np.log(lower[top])
    steps = np.diff(logs, axis=1)
    steps = np.maximum(steps + moves[:, None] * np.diff(table_drift.movement(depths), axis=1), _LEAST_SLOPE * steps)
    starts = np.exp(logs[:, :1] + np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))))

    # A class's mean keeps its place between its bounds. That of the open one moves as its lower bound does.
    widths = np.diff(lower[top], axis=1)
    places = np.divide((mean - lower)[top][:, :-1], widths, out=np.zeros_like(widths), where=widths > 0)
    last = mean[:, -1:] * starts[:, -1:] / lower[:, -1:]
    mean[top] = np.hstack([starts[:, :-1] + places.clip(0, 1) * np.diff(starts, axis=1), last])
    lower[top], upper[:, body:-1] = starts, starts[:, 1:]
    return tables_of(tables[:, SHARE], lower, upper, mean)
