"""How a tax table's height over the survey moves from wave to wave, and so what it is in a wave with no table.

A table's *heights* are the logarithms of its figures over the survey's level of high incomes. A survey's own very top
is too noisy to tell how the table's has moved. The heights move together, by the pattern `movement`, and their common
factor is a random walk with noise. Its steps follow Student's t, with a scale that is partly learnt from the series.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.tables.tax_table import TaxFigure
from incdist_cli.likelihoods.table_errors import depth_of
from incdist_cli.spec.batch import CarrySpec
from incdist_cli.spec.tax import CarriedSpec

# At P90, P97, P99, P99.9 and P99.99: how far the heights of Latin American tables move, against that at P99.
_DEPTHS = -np.log([0.1, 0.03, 0.01, 0.001, 0.0001])
_MOVEMENT = (0.0, 0.8, 1.0, 2.0, 2.8)

_PRIOR_STEPS = 4  # the usual scale counts for as much as this many of a series' own steps
_MOST_FREEDOM = 6  # since even a long series has a few steps that are far larger than the rest


class Heights(NamedTuple):
    """One wave's table."""

    wave: str
    time: float  # in years
    figures: Sequence[TaxFigure]  # their values are over the survey's level


class Walk(NamedTuple):
    drift: float  # the standard deviation of a year's step
    noise: float  # and that of a wave's own

    def variogram(self, first: Floats, second: Floats) -> Floats:
        """Half the variance of the change from each of the `first` times to each of the `second`."""
        apart = np.abs(np.subtract.outer(first, second))
        return np.asarray(self.drift**2 * apart / 2 + self.noise**2 * (apart > 0))

    def weights(self, years: Floats) -> Floats:
        """Those of the best linear estimate at time 0 from values at these times. They add up to 1."""
        ones = np.ones((1, years.size))
        system = np.block([[self.variogram(years, years), ones.T], [ones, np.zeros((1, 1))]])
        return np.linalg.solve(system, np.append(self.variogram(years, np.zeros(1)), 1))[:-1]

    def surprise(self, times: Floats, values: Floats) -> tuple[float, float]:
        """The sum of the squared standard scores of a series' steps, and the log determinant of their covariance."""
        steps = np.diff(np.eye(times.size), axis=0)
        covariance = -steps @ self.variogram(times, times) @ steps.T
        changes = steps @ values
        return float(changes @ np.linalg.solve(covariance, changes)), float(np.linalg.slogdet(covariance)[1])


def movement(depths: Floats) -> Floats:
    """How far log incomes at these values of -log(1 - rank) move with the common factor."""
    return np.asarray(np.interp(depths, _DEPTHS, _MOVEMENT))


def _curve(figures: Sequence[TaxFigure]) -> tuple[Floats, Floats]:
    """Depths and heights. An open bracket's mean stands where a usual Pareto tail reaches it."""
    depths = np.array([depth_of(one) + 0.4 * (one.to == 1) for one in figures])
    return depths, np.log([one.value for one in figures])


def heights_at(figures: Sequence[TaxFigure], table: Heights) -> Floats:
    """A table's heights at another's `figures`. Past its own ends, it keeps its distance from those."""
    (depths, heights), (own_depths, own_heights) = _curve(figures), _curve(table.figures)
    within = depths.clip(own_depths.min(), own_depths.max())

    def along(at: Floats, x: Floats, y: Floats) -> Floats:
        beyond = at - at.clip(x.min(), x.max())
        return np.asarray(np.interp(at, np.sort(x), y[np.argsort(x)]) + 0.5 * beyond)

    gaps = along(within, own_depths, own_heights) - along(within, depths, heights)
    return np.asarray(heights + gaps)


def factors(figures: Sequence[TaxFigure], heights: Floats) -> Floats:
    """The common factor in each row of `heights`, apart from a constant. A figure counts by the income around it."""
    depths, own = _curve(figures)
    moves = movement(depths)
    weights = np.exp(own - depths) * moves
    return np.asarray(heights @ weights / (weights @ moves)) if weights.any() else np.zeros(len(heights))


def learnt_scale(surprise: float, steps: int) -> tuple[float, float]:
    """A series' scale over the usual one, and its degrees of freedom, from the `surprise` of so many of its steps."""
    return math.sqrt((_PRIOR_STEPS + surprise) / (_PRIOR_STEPS + steps)), min(_PRIOR_STEPS + steps, _MOST_FREEDOM)


def carry_to(time: float, tables: Sequence[Heights], settings: CarrySpec) -> CarriedSpec:
    """What a wave at this time borrows from these tables, which are in order. It has the nearest one's figures."""
    walk, years = Walk(settings.drift, settings.noise), np.array([table.time for table in tables]) - time
    figures = tables[int(np.argmin(np.abs(years)))].figures
    heights, weights = np.array([heights_at(figures, table) for table in tables]), walk.weights(years)
    surprise = walk.surprise(years, factors(figures, heights))[0] if years.size > 1 else 0.0
    scale, freedom = learnt_scale(surprise, years.size - 1)
    return CarriedSpec(
        figures=[(*one[:3], round(math.exp(height), 6)) for one, height in zip(figures, weights @ heights)],
        waves=[table.wave for table in tables],
        years=years.round(4).tolist(),
        weights=weights.round(6).tolist(),
        drift=settings.drift,
        noise=settings.noise,
        scale=round(scale, 4),
        freedom=freedom,
    )


def _covariance(first: CarriedSpec, second: CarriedSpec, years: float) -> float:
    """Of the errors of two carried factors, at the usual scale. The second wave is so many years after the first."""
    times = [np.array([0, *first.years]), np.array([0, *second.years]) + years]
    contrasts = [np.array([1, *-np.array(own.weights)]) for own in (first, second)]
    variogram = Walk(first.drift, first.noise).variogram(*(own.round(3) for own in times))
    return float(-contrasts[0] @ variogram @ contrasts[1])


def spread(carried: CarriedSpec) -> float:
    """The scale of the Student's t that the error of a carried factor follows."""
    return carried.scale * math.sqrt(max(_covariance(carried, carried, 0), 0))


def correlation(first: CarriedSpec, second: CarriedSpec, years: float) -> float:
    """Between the errors of two carried waves of one series. The second is so many years after the first."""
    variances = _covariance(first, first, 0) * _covariance(second, second, 0)
    return float(np.clip(_covariance(first, second, years) / math.sqrt(variances), 0, 1)) if variances > 0 else 0.0
