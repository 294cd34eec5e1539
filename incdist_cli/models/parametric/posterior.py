"""A model, its priors and the data, as the log density that a sampler takes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.missing_rich.base import MOST_VALUES
from incdist_cli.distributions.missing_rich.model import assign, place_ceiling
from incdist_cli.errors import SpecError
from incdist_cli.likelihoods.lorenz_distance import Summary, simulate_distance
from incdist_cli.likelihoods.terms import Term, addresses, sum_terms
from incdist_cli.models.parametric.coordinates import Space, decode, encode
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.numerics.closures import close_over, unpack
from incdist_cli.numerics.density import DENSITY, SIMULATOR, evaluate_all
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.pointers import local_copy, scratch
from incdist_cli.parameters import Kind

_MOST_PARAMETERS = 3 * MOST_VALUES

_MOST_START_DRAWS = 200_000
_WHOLE_PRIOR = np.array([1e-5, 1 - 1e-5])


class _Problem(NamedTuple):
    model: Record
    space: Space
    terms: Integers


def _log_density(packed: Any, x: Floats) -> tuple[float, float]:
    problem = unpack(packed)
    model = local_copy(problem.model)
    prior = decode(model, problem.space, x, scratch(_MOST_PARAMETERS))
    if prior == -math.inf:
        return prior, prior
    return prior, sum_terms(problem.terms, model)


def _simulate(packed: Any, x: Floats, rng: np.random.Generator) -> tuple[float, float]:
    problem, summary = unpack(packed)
    model = local_copy(problem.model)
    prior = decode(model, problem.space, x, scratch(_MOST_PARAMETERS))
    if prior == -math.inf:
        return prior, math.inf
    place_ceiling(model)
    return prior + sum_terms(problem.terms, model), simulate_distance(model, summary, rng)


@routine
def _decode_all(template: Record, space: Space, points: Floats, rows: Floats) -> None:
    model = local_copy(template)
    for i in range(points.shape[0]):
        decode(model, space, points[i], rows[i])


@routine
def _encode_all(template: Record, space: Space, points: Floats, rows: Floats) -> None:
    model = local_copy(template)
    for i in range(points.shape[0]):
        if assign(model, space.places, rows[i]):
            encode(model, space, points[i], rows[i])


class Posterior:
    def __init__(self, prior: JointPrior, terms: Sequence[Term], summary: Summary | None = None) -> None:
        """With a `summary` there is a `simulator` for ABC, and `terms` hold only what comes from other sources."""
        self.prior, self.model = prior, prior.model
        self.dimension = len(prior.free)
        self._space = prior.space(max((term.highest for term in terms), default=-math.inf))
        problem = _Problem(self.model.record, self._space, addresses(terms))
        self.density = close_over(_log_density, DENSITY, problem, keep=terms)
        if summary:
            self.simulator = close_over(_simulate, SIMULATOR, (problem, summary), keep=terms)

    def values(self, points: Floats) -> Floats:
        """A row of all the model's parameters for each row of coordinates."""
        rows = np.full((len(points), len(self.model.parameters)), np.nan)
        _decode_all(self.model.record, self._space, np.ascontiguousarray(points), rows)
        return rows

    def coordinates(self, rows: Floats) -> Floats:
        """The inverse of `values`, with NaN where there is none."""
        points = np.full((len(rows), self.dimension), np.nan)
        _encode_all(self.model.record, self._space, points, np.ascontiguousarray(rows))
        return points

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        """Points from the prior at which the data are possible."""
        found = np.empty((0, self.dimension))
        drawn, batch = 0, 2 * count + 50
        while len(found) < count and drawn < _MOST_START_DRAWS:
            points = self.coordinates(self.prior.scatter(batch, rng))
            # Most prior draws of a ceiling fall below the largest income: spread those over what is left.
            points = np.where(np.isnan(points), rng.logistic(size=points.shape), points)
            possible = np.isfinite(evaluate_all(self.density, points).sum(axis=1))
            found = np.concatenate([found, points[possible]])
            drawn, batch = drawn + batch, 2 * batch
        if not len(found):
            self.model.check_possible(self.prior.scatter(1000, rng), "priors")
            raise SpecError("priors", self._why_impossible())
        return found[np.arange(count) % len(found)]

    def rugged_axes(self, point: Floats) -> list[tuple[int, float, float]]:
        """Each free threshold, from one end of its prior to the other."""
        names, axes = self.model.names, []
        free = [place for place in self.model.places if names[place["column"]] in self.prior.free]
        for axis, place in enumerate(free):
            if place["kind"] == Kind.RANK:
                rows = self.values(np.array([point, point]))
                rows[:, place["column"]] = self.prior.free[names[place["column"]]].quantile(_WHOLE_PRIOR)
                low, high = self.coordinates(rows)[:, axis]
                if math.isfinite(high - low):
                    axes.append((axis, low, high))
        return axes

    def _why_impossible(self) -> str:
        model, moment = self.model, self.prior.finite_moment
        needs = (
            [f"{model.upper_index} must be above {moment:g} (model.finite_moment)"]
            if moment and model.upper_index
            else []
        )
        needs += [
            f"the largest income, once corrected, must rank below {parameter.name}"
            for parameter in model.parameters
            if parameter.kind == Kind.CEILING
        ]
        return (
            "these priors and fixed values make the data impossible"
            + (f": {', and '.join(needs)}" if needs else "")
            + ". Free a fixed parameter or widen a prior, and check that they are in the data's units."
        )
