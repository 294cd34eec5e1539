"""The flexible model's posterior, as residuals whose squares add up to -2 times its log density."""

import math
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.class_table import LOWER, MEAN, ROWS, SHARE, UPPER, add_up
from incdist_cli.indicators.programs import MOST_STEPS, Program, run_program
from incdist_cli.models.flexible.curve import (
    MOST_NODES,
    OBSERVED,
    TRUE,
    WORK_ROWS,
    Curve,
    body_chance,
    fill_top,
    node_count,
    responding,
    responding_above,
    share_below,
    work_out,
)
from incdist_cli.numerics.closures import unpack
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.pointers import as_matrix, scratch

MOST_BODY, MOST_TOP = 240, 64  # classes
_CELLS, _WORK = ROWS * (MOST_BODY + MOST_NODES), WORK_ROWS * MOST_NODES

ANCHOR_SD = 0.5  # of t where the smooth curve starts, about the sample's
FIRST_XI, FIRST_SD = 0.47, 0.45  # of the first knot, the second in logarithms
REVERSION = 0.25  # toward the usual xi, for each unit of t
STEP_FREEDOM = 3.0  # of the steps' t distribution, whose heavy tails let the curve have kinks
LOW_FREEDOM = 3.0  # likewise of the errors of a table's figures below the curve


class Steps(NamedTuple):
    """Each knot's level is usual + kept (the one before - usual) + scale * Student's t."""

    usual: float
    kept: Floats
    scales: Floats


def make_steps(knots: Floats, usual_xi: float, roughness: float) -> Steps:
    return Steps(math.log(usual_xi), np.exp(-REVERSION * np.diff(knots)), roughness * np.sqrt(np.diff(knots)))


class Body(NamedTuple):
    """The survey's classes below the anchor."""

    classes: Floats  # the first four rows of a table of classes. The shares add up to 1.
    logs: Floats  # of their means over the anchor, with a floor
    loadings: Floats  # by class: how its log share moves with each of a point's last coordinates


class Counts(NamedTuple):
    """The first class is all below the smooth curve. A count is Poisson, with the mean exposure * probability."""

    bounds: Floats  # log incomes over the anchor
    counts: Floats
    exposures: Floats
    loadings: Floats  # by class: how its log probability moves with the coordinates that follow the curve's


class Figures(NamedTuple):
    program: Program
    values: Floats
    errors: Floats  # each one's standard deviation, given the errors of those before it
    kinds: Floats  # ABSOLUTE, RELATIVE or LOW
    slopes: Floats = np.zeros((0, 0))  # of each one's error on the errors of those before it, if they share any


ABSOLUTE, RELATIVE, LOW = range(3)


class Posterior(NamedTuple):
    curve: Curve
    steps: Steps
    body: Body
    counts: Counts
    figures: Figures


@kernel
def _of_student(score: float, freedom: float) -> float:
    return math.copysign(math.sqrt((freedom + 1.0) * math.log1p(score * score / freedom)), score)


@kernel
def _deviance(count: float, expected: float) -> float:
    twice = 2.0 * (expected - count + (count * math.log(count / expected) if count else 0.0))
    return math.copysign(math.sqrt(max(twice, 0.0)), expected - count) if expected > 0.0 or not count else math.inf


@kernel
def _reweight_body(curve: Curve, model: int, work: Floats, logs: Floats, shares: Floats) -> float:
    """Turn the survey's shares into the population's. Return the share of the population that responds in the body."""
    seen = total = 0.0
    for b in range(logs.size):
        seen += shares[b]
        shares[b] /= body_chance(curve, model, work, logs[b])
        total += shares[b]
    for b in range(logs.size):
        shares[b] *= share_below(work) / total
    return share_below(work) * seen / total


@kernel
def _finish_table(curve: Curve, work: Floats, classes: Floats, version: int, table: Floats) -> None:
    """Its body's shares are filled in already."""
    for row in (LOWER, UPPER, MEAN):
        for b in range(classes.shape[1]):
            table[row, b] = classes[row, b]
    fill_top(curve, work, version, table, classes.shape[1])
    total = 0.0
    for share in table[SHARE]:
        total += share
    for i in range(table.shape[1]):
        table[SHARE, i] /= total
    add_up(table)


@kernel
def _score_figures(figures: Figures, steps: Floats, out: Floats) -> None:
    """Fill in a residual for each figure, from the values of the `steps` of their program."""
    for k in range(figures.values.size):
        own, value = steps[figures.program.results[k]], figures.values[k]
        out[k] = own - value if figures.kinds[k] == ABSOLUTE else math.log(max(own / value, 1e-9))
    for k in range(figures.values.size - 1, -1, -1):
        score = out[k]
        for j in range(min(k, len(figures.slopes))):
            score -= figures.slopes[k, j] * out[j]
        score /= figures.errors[k]
        out[k] = _of_student(score, LOW_FREEDOM) if figures.kinds[k] == LOW else score


def residuals(packed: Any, model: int, x: Floats, out: Floats) -> bool:
    """One for each coordinate's prior, then one for each class of the survey, and one for each figure."""
    curve, steps, body, counts, figures = unpack(packed)
    work, outer, knots, size = (
        as_matrix(scratch(_WORK), WORK_ROWS, MOST_NODES),
        curve.faults.rows.shape[1],
        curve.knots.size,
        body.logs.size,
    )
    if not work_out(curve, model, x, work):
        return False
    for j in range(x.size):
        out[j] = x[j]
    out[outer], out[outer + 1] = (x[outer] - curve.knots[0]) / ANCHOR_SD, (x[outer + 1] - math.log(FIRST_XI)) / FIRST_SD
    for j in range(knots - 1):
        step = x[outer + j + 2] - steps.usual - steps.kept[j] * (x[outer + j + 1] - steps.usual)
        out[outer + j + 2] = _of_student(step / steps.scales[j], STEP_FREEDOM)

    table = as_matrix(scratch(_CELLS), ROWS, size + node_count(curve))
    for b in range(size):
        shift = 0.0
        for k in range(body.loadings.shape[1]):
            shift += body.loadings[b, k] * x[x.size - body.loadings.shape[1] + k]
        table[SHARE, b] = body.classes[SHARE, b] * (math.exp(shift) if shift else 1.0)
    below, above, classes = (
        _reweight_body(curve, model, work, body.logs, table[SHARE]),
        scratch(MOST_TOP),
        counts.bounds.size,
    )
    responding_above(curve, work, counts.bounds, above)
    total, seen = 0.0, out[x.size :]
    for c in range(classes + 1):
        shift = 0.0
        for k in range(counts.loadings.shape[1]):
            shift += counts.loadings[c, k] * x[outer + 1 + knots + curve.stretch.loadings.shape[1] + k]
        seen[c] = (above[c - 1] if c else below + responding(work)) - (above[c] if c < classes else 0.0)
        seen[c] *= math.exp(shift) if shift else 1.0
        total += seen[c]
    for c in range(classes + 1):
        seen[c] = _deviance(counts.counts[c], counts.exposures[c] * seen[c] / total)

    if figures.values.size:
        found, first = scratch(MOST_STEPS), x.size + classes + 1
        _finish_table(curve, work, body.classes, TRUE, table)
        run_program(figures.program, table, found)
        _score_figures(figures, found, out[first:])
    return True


@routine
def tabulate(curve: Curve, body: Body, points: Floats, shares: Floats) -> Floats:
    """By version and point, a table of classes. `shares` has the survey's body for each point."""
    work, size = np.empty((WORK_ROWS, MOST_NODES)), body.logs.size
    out = np.empty((3, len(points), ROWS, size + node_count(curve)))
    for k in range(len(points)):
        model = int(points[k, -1])
        work_out(curve, model, points[k], work)
        for version in range(3):
            table = out[version, k]
            for b in range(size):
                table[SHARE, b] = shares[k, b]
            below = _reweight_body(curve, model, work, body.logs, table[SHARE])
            for b in range(size if version == OBSERVED else 0):
                table[SHARE, b] = shares[k, b] * below
            _finish_table(curve, work, body.classes, version, table)
    return out
