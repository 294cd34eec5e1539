"""The reach of a fit that has nothing but a clustered sample to go by.

The likelihood knows the design only by its covariances, and a sample that lacks the rich clusters understates those.
The survey's own intervals allow for that (see `direct.skewness`). So the draws that are high already get a steeper top,
and those that are low a flatter one, until the fit's intervals reach as far as the survey's own. Medians stay in place.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.data.surveys.records import Concept
from incdist_cli.direct.design import Clusters
from incdist_cli.distributions.table_curve import MOST_FAR_XI
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.indicators.of_classes import ClassPopulations
from incdist_cli.inference.summary import summarise
from incdist_cli.models.flexible.curve import TRUE
from incdist_cli.models.flexible.problem import Problem

JUDGED = {name: INDICATORS[name] for name in ("gini", "top1_share")}
_TILTS = np.array([-0.5, -0.2, 0.0, 0.15, 0.3, 0.5, 0.8])  # of the slopes' logarithms, at which their effect is found
_SCALES = np.linspace(0, 0.4, 41)  # the tilts that are tried for a draw one standard deviation from the middle
_MANY_CLUSTERS = 500  # with so many, the curve's own doubt about the tail gives a coverage of about 90% or more
_TRIED = 100  # draws

Intervals = Mapping[str, tuple[float, float]]


def has_few_clusters(concept: Concept) -> bool:
    design = concept.design.design
    return isinstance(design, Clusters) and design.is_clustered and design.stratum.size < _MANY_CLUSTERS


def own_intervals(concept: Concept) -> Intervals:
    """The survey's own, for those of the `JUDGED` indicators that it can give."""
    estimates = concept.estimator().estimate({name: one.of for name, one in JUDGED.items()})
    return {name: one.interval for name, one in estimates.items() if math.isfinite(one.se)}


def tilted(problem: Problem, points: Floats, tilts: Floats | float) -> Floats:
    """The points, with the slopes of their curves multiplied by about exp(tilt)."""
    points, first = points.copy(), problem.prior.outer + 1
    last = first + problem.curve.knots.size - 1
    points[..., first : last + 1] += np.asarray(tilts)[..., None]
    points[..., last] = points[..., last].clip(max=math.log(MOST_FAR_XI) - 1e-9)
    return points


def _effects(problem: Problem, points: Floats) -> dict[str, Floats]:
    """By indicator: its mean change over these points, at each of the `_TILTS`."""
    tables = [problem.tables(tilted(problem, points, tilt), np.random.default_rng(0))[TRUE] for tilt in _TILTS]
    means = {name: np.array([one.of(ClassPopulations(own)).mean() for own in tables]) for name, one in JUDGED.items()}
    return {name: values - values[_TILTS == 0] for name, values in means.items()}


def _least_scale(reaches: Callable[[float], bool]) -> float:
    return next((scale for scale in _SCALES.tolist() if reaches(scale)), float(_SCALES[-1]))


def tilts_for(problem: Problem, points: Floats, columns: Mapping[str, Floats], wanted: Intervals) -> Floats:
    """For each draw, the tilt by which the intervals of the indicators' `columns` come to hold the `wanted` ones."""
    draws = {name: columns[name].ravel() for name in wanted if np.isfinite(columns[name]).all()}
    if not draws:
        return np.zeros(points.shape[:-1])
    ranks = [values.argsort().argsort() for values in draws.values()]
    scores = np.mean(special.ndtri((np.array(ranks) + 0.5) / ranks[0].size), axis=0)
    flat = points.reshape(scores.size, -1)
    effects = _effects(problem, flat[:: -(-scores.size // _TRIED)])

    def tilts(down: float, up: float) -> Floats:
        return np.asarray(scores * np.where(scores > 0, up, down)).clip(_TILTS[0], _TILTS[-1])

    def holds(end: int, down: float, up: float) -> bool:
        """Whether the intervals reach to the wanted ones' lower ends (0), or to their upper ends (1)."""
        for name, values in draws.items():
            moved = summarise(name, values + np.interp(tilts(down, up), _TILTS, effects[name]))
            if moved.hpd_high < wanted[name][1] if end else moved.hpd_low > wanted[name][0]:
                return False
        return True

    up = _least_scale(lambda scale: holds(1, 0.0, scale))
    down = _least_scale(lambda scale: holds(0, scale, up))
    up = _least_scale(lambda scale: holds(1, down, scale))
    return tilts(down, up).reshape(points.shape[:-1])
