"""The points of a survey's own quantile function and Lorenz curve, as figures."""

import functools

from incdist_cli.arrays import Floats
from incdist_cli.direct.estimator import Figure
from incdist_cli.indicators import definitions
from incdist_cli.indicators.definitions import Population, Value

CURVES = ("quantile", "lorenz", "generalized_lorenz")


def _lorenz(p: Population, rank: float) -> Value:
    return p.ratio(p.total_below(rank), p.mean())


def _generalized_lorenz(p: Population, rank: float) -> Value:
    """A sample's totals are in money for each member of the population."""
    return p.total_below(rank)


def points(curve: str, ranks: Floats) -> list[Figure]:
    formula = dict(zip(CURVES, (definitions.quantile, _lorenz, _generalized_lorenz)))[curve]
    return [functools.partial(formula, rank=rank) for rank in ranks.tolist()]
