"""Direct estimates of any figure, for a whole survey or a group in it, over any implicates."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.direct.design import Design, OneByOne, Replicates
from incdist_cli.direct.linearised import Linear, LinearisedSample
from incdist_cli.indicators.definitions import INDICATORS, Value
from incdist_cli.indicators.of_sample import Nation, SamplePopulation

# A function of a population, such as `Indicator.of`.
Figure: TypeAlias = Callable[[Any], Value]

# A share that rests on this many incomes or fewer would give them away. So would a quantile that has this few beyond.
_FEWEST_IN_A_SHARE, _FEWEST_PAST_A_QUANTILE = 2, 5


class Direct(NamedTuple):
    """NaN for what does not exist, or is withheld."""

    value: float
    variance: float
    freedom: float
    deviations: Floats  # by the design's units: the part of the error that another estimate can share
    incomes_above: float = math.inf  # the highest rank at which it splits the total income

    @property
    def se(self) -> float:
        return math.sqrt(self.variance)

    @property
    def interval(self) -> tuple[float, float]:
        """95%, by Student's t."""
        reach = self.se * float(special.stdtrit(self.freedom, 0.975)) if self.variance else 0.0
        return self.value - reach, self.value + reach


ABSENT = Direct(math.nan, math.nan, math.nan, np.empty(0))


def _by_rubins_rules(parts: Sequence[Direct]) -> Direct:
    """With Barnard and Rubin's (1999) degrees of freedom."""
    if len(parts) == 1 or any(math.isnan(part.value) for part in parts):
        return parts[0] if len(parts) == 1 else ABSENT
    count, (values, variances, freedoms, deviations, above) = len(parts), zip(*parts)
    between, complete = (1 + 1 / count) * float(np.var(values, ddof=1)), float(np.mean(freedoms))
    variance = float(np.mean(variances)) + between
    lost = between / variance if variance > 0 else 0.0
    observed = (complete + 1) / (complete + 3) * complete * (1 - lost)
    freedom = 1 / (lost**2 / (count - 1) + 1 / observed) if observed > 0 else count - 1.0
    return Direct(float(np.mean(values)), variance, freedom, np.mean(deviations, axis=0), min(above))


class _Implicate:
    """One complete data set, and the groups in it."""

    def __init__(self, income: Floats, weight: Floats, rows: Integers, design: Design) -> None:
        self._income, self._weight, self._rows, self._design = income, weight, rows, design

    @functools.cached_property
    def whole(self) -> LinearisedSample:
        return LinearisedSample(self._income, self._weight, self._rows, self._design, None)

    @functools.cached_property
    def _on_few_replicates(self) -> "_Implicate | None":
        """Never itself, since that cycle would keep the survey in memory until the next collection."""
        few = self._design.few() if isinstance(self._design, Replicates) else self._design
        return None if few is self._design else _Implicate(self._income, self._weight, self._rows, few)

    @property
    def _rough(self) -> "_Implicate":
        """It is quicker, and enough to tell which figures are to be worked out anew for each replicate."""
        return self._on_few_replicates or self

    def _sample(self, rows: Integers) -> LinearisedSample:
        if rows is self._rows:
            return self.whole
        return LinearisedSample(self._income, self._weight, rows, self._design, self._nation)

    @functools.cached_property
    def _nation(self) -> Nation:
        return Nation(self.whole.quantile(0.5), self.whole.mean())

    def _replicated(self, sample: LinearisedSample, nations: Sequence[Nation] | None) -> Iterator[SamplePopulation]:
        assert isinstance(self._design, Replicates)
        plain = SamplePopulation(sample.income, sample.shares)
        plain.rows = sample.rows[plain.order]
        for number, weights in enumerate(self._design.weights):
            yield plain.reweighted(weights, nations[number] if nations else None)

    @functools.cached_property
    def _replicated_nations(self) -> list[Nation]:
        return [Nation(one.quantile(0.5), one.mean()) for one in self._replicated(self._rough.whole, None)]

    def linearise(self, sample: LinearisedSample, figure: Figure, freedom: float) -> Direct:
        sample.begin()
        found = figure(sample)
        if (
            not (isinstance(found, Linear) and math.isfinite(found))
            or sample.in_the_ends(sample.share_ranks, _FEWEST_IN_A_SHARE)
            or sample.in_the_ends(sample.quantile_ranks, _FEWEST_PAST_A_QUANTILE)
        ):
            return ABSENT
        deviations = self._design.deviations(found.totals)
        variance = float(deviations @ deviations) if freedom else math.nan
        return Direct(float(found), variance, freedom, deviations, sample.incomes_above(sample.share_ranks))

    def estimate(self, figures: Sequence[Figure], group: Flags | None) -> list[Direct]:
        """With replicate weights, each figure is worked out anew for each. A jackknife fails for what rests on a
        quantile, and all replicates fail at a heap, so there the linearised form is replicated instead."""
        design, rows = self._design, self._rows if group is None else self._rows[group[self._rows]]
        if not rows.size:
            return [ABSENT] * len(figures)
        sample, exact = self._rough._sample(rows), functools.cache(lambda: self._sample(rows))
        found, again, freedom = list[Direct](), list[int](), design.freedom(rows)
        for place, figure in enumerate(figures):
            found.append(one := self._rough.linearise(sample, figure, freedom))
            if not (isinstance(design, Replicates) and math.isfinite(one.value)):
                continue
            if math.isfinite(one.variance) and (sample.is_smooth or not (design.is_jackknife or sample.at_heap)):
                again.append(place)
            elif self._rough is not self:
                found[place] = self.linearise(exact(), figure, freedom)
        if again:
            samples = self._replicated(sample, None if group is None else self._replicated_nations)
            values = np.array([[figures[place](one) for place in again] for one in samples], float)
            for place, own in zip(again, values.T):
                deviations = design.deviations(own - found[place].value)
                found[place] = found[place]._replace(variance=float(deviations @ deviations), deviations=deviations)
        return found


class Estimator:
    """`rows` marks those that count. The others stay in the design, as members of no group."""

    def __init__(self, income: Floats, weight: Floats, rows: Flags, design: Design, implicate: Integers | None) -> None:
        self._income, self._weight, self.design = income, weight, design
        self._rows, self._implicate = rows, implicate
        counted = np.flatnonzero(rows)
        self._parts = (
            [counted] if implicate is None else [counted[implicate[counted] == k] for k in np.unique(implicate)]
        )

    @functools.cached_property
    def _implicates(self) -> list[_Implicate]:
        return [_Implicate(self._income, self._weight, rows, self.design) for rows in self._parts]

    def on(self, design: Design) -> "Estimator":
        return (
            self
            if design is self.design
            else Estimator(self._income, self._weight, self._rows, design, self._implicate)
        )

    @np.errstate(all="ignore")
    def estimate(self, figures: Mapping[str, Figure], group: Flags | None = None) -> dict[str, Direct]:
        """A group's relative poverty lines are the whole survey's, with their own errors."""
        parts = [one.estimate(list(figures.values()), group) for one in self._implicates]
        return dict(zip(figures, map(_by_rubins_rules, zip(*parts))))

    def one_by_one(self, figures: Sequence[Figure]) -> Iterator[Direct]:
        """For the many points of a curve, in ascending order. These are always linearised."""
        freedoms = [self.design.freedom(rows) for rows in self._parts]
        for figure in figures:
            with np.errstate(all="ignore"):
                parts = [one.linearise(one.whole, figure, own) for one, own in zip(self._implicates, freedoms)]
            yield _by_rubins_rules(parts)

    def equal_observations(self) -> float:
        """The size of a simple random sample that would give the mean and the Gini the errors that they have here.

        It is the geometric mean of the two sizes.
        """
        figures = {name: INDICATORS[name].of for name in ("mean", "gini")}
        rows = np.arange(self._income.size)
        single = Estimator(self._income, self._weight, self._rows, OneByOne(rows, np.zeros_like(rows)), None)
        own, unit = self.estimate(figures), single.estimate(figures)
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.prod([np.divide(unit[name].variance, own[name].variance) for name in figures])))
