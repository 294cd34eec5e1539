"""Outside evidence on the income that is reported on, where the model is of a comparable income.

Carrying a draw from one income to the other is too slow for a likelihood. But near the posterior, a carried figure is
almost a linear function of the comparable income's mean in a few bands, and of the unknowns of carrying. A regression
on the draws of a short trial fit gives the first part, which stands in for the figure while the chains run. Each draw's
unknowns are then conditioned on the evidence, as normal numbers are on a linear measurement.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.indicators.definitions import Indicator, Population, Value, band_mean
from incdist_cli.indicators.of_classes import ClassPopulations
from incdist_cli.models.flexible.carry import Carrier
from incdist_cli.models.flexible.curve import TRUE
from incdist_cli.models.flexible.posterior import ABSOLUTE
from incdist_cli.models.flexible.problem import Measurement
from incdist_cli.spec.sections import FigureSpec

MOST_FIGURES = 12  # each takes some 40 of the steps that a program has
_BANDS = list(itertools.pairwise((0.0, 0.3, 0.5, 0.65, 0.75, 0.85, 0.9, 0.95, 0.99, 0.999, 1.0)))
_RIDGE = 1e-4  # for each draw, since neighbouring bands move almost as one


def _linear(constant: float, slopes: Sequence[float]) -> Indicator:
    def formula(population: Population) -> Value:
        return constant + sum(slope * band_mean(population, *band) for slope, band in zip(slopes, _BANDS))

    return Indicator("Stand-in for a carried figure", "index", formula)


class CarriedEvidence:
    def __init__(
        self, figures: Sequence[FigureSpec], carrier: Carrier, trial: Floats, rng: np.random.Generator
    ) -> None:
        """`trial` has the comparable income's tables, by version and draw, from near the posterior."""
        self._figures, self._carrier = figures, carrier
        self._values, self._errors = np.array([(one.value, one.se) for one in figures]).T
        spreads, usual = carrier.spreads, np.median(carrier.draw(1001, rng), axis=0)
        usual[2:] = 0
        carried = self._carried(trial, np.tile(usual, (trial.shape[1], 1)))

        means = np.column_stack([band_mean(ClassPopulations(trial[TRUE]), *band) for band in _BANDS])
        scales = means.std(axis=0) + 1e-12 * np.abs(means).max()
        x, y = (means - means.mean(axis=0)) / scales, carried - carried.mean(axis=0)
        slopes = np.linalg.solve(x.T @ x + _RIDGE * len(x) * np.eye(len(_BANDS)), x.T @ y)
        self._slopes, self._misfit = slopes / scales[:, None], (y - x @ slopes).std(axis=0)
        self._constants = carried.mean(axis=0) - means.mean(axis=0) @ self._slopes

        central = trial[:, np.full(spreads.size, np.argmin(np.sum(x**2, axis=1)))]
        up, down = (self._carried(central, usual + sign * np.diag(spreads)) for sign in (1, -1))
        self._loadings = (up - down).T / 2  # by figure and unknown, for one standard deviation of that

    def _carried(self, tables: Floats, unknowns: Floats) -> Floats:
        """By draw and figure."""
        population = ClassPopulations(self._carrier.carry(tables, unknowns, [TRUE])[0], self._carrier.refinement)
        return np.column_stack([one.indicator.of(population) for one in self._figures])

    @property
    def is_defined(self) -> bool:
        """Whether the figures exist in all trial draws."""
        return bool(np.isfinite(self._slopes).all() and np.isfinite(self._loadings).all())

    def stand_ins(self) -> list[Measurement]:
        """What the likelihood takes for the figures, with the unknowns of carrying integrated out."""
        measurements = []
        for k, one in enumerate(self._figures):
            formula = _linear(float(self._constants[k]), self._slopes[:, k].tolist())
            shared = {f"carrying {place}": loading for place, loading in enumerate(self._loadings[k].tolist())}
            error = float(np.hypot(one.se, self._misfit[k]))
            measurements.append(Measurement(formula, one.value, error, ABSOLUTE, True, shared))
        return measurements

    def conditioned(self, tables: Floats, unknowns: Floats, rng: np.random.Generator) -> Floats:
        """Draws of the `unknowns` given the evidence and each draw's `tables`, from draws of their prior."""
        noise = self._errors * rng.standard_normal((len(unknowns), self._errors.size))
        gaps = np.nan_to_num(self._values - self._carried(tables, unknowns) - noise)
        gain = np.linalg.solve(self._loadings @ self._loadings.T + np.diag(self._errors**2), self._loadings)
        return np.asarray(unknowns + gaps @ gain * self._carrier.spreads)
